"""Tuning a backtest's rival: the fullest share that would have kept a limit on the days before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.api.past_days import TUNING, PastDay
from slotwright.distributed.local import LocalShards
from slotwright.masters.rival import Rival
from slotwright.masters.scoring import score
from slotwright.problem.arrays import Ints
from slotwright.problem.scenarios import BLOCK, Drawn, Stream

Replay = dict[str, float]


@dataclass(frozen=True)
class Trial:
    """How the rival would have fared on one day, at every share.

    Attributes:
        replays: By share. Shares with the same plan hold the same replay.
        least_risk: What the forecasts expected of its safest plan.
        by_room: Whether the limit is on each room, and not on the day.
    """

    date: np.datetime64
    replays: tuple[Replay, ...]
    least_risk: float
    by_room: bool

    @cached_property
    def overruns_and_chances(self) -> tuple[Ints, Ints]:
        """By share: how many rooms ran over, and of how many; or whether the day did, of one."""
        overruns = np.array([replay["servers_over"] for replay in self.replays], np.int64)
        if self.by_room:
            return overruns, np.array([replay["servers"] for replay in self.replays], np.int64)
        return np.minimum(overruns, 1), np.ones_like(overruns)


def trial_of(rival: Rival, date: np.datetime64, past_day: PastDay) -> Trial:
    """Replay each of the rival's plans for a day."""
    day = past_day.day
    rungs = rival.ladder(day)
    replays = [past_day.replay(rung.plan) for rung in rungs]
    rung_of = np.searchsorted([rung.share for rung in rungs], rival.SHARES, side="right") - 1
    scenarios = day.scenarios
    if isinstance(scenarios, Drawn):
        scenarios = scenarios.fresh(BLOCK, Stream.COMPARE)
    least_risk = score(day, rungs[0].plan, scenarios, LocalShards()).risk
    return Trial(date, tuple(replays[rung] for rung in rung_of), least_risk, day.risk.scope == "each")


def tuned(trials: Sequence[Trial], before: np.datetime64, limit: float) -> int:
    """The number of the fullest share that kept the limit on the latest days before a date, or else of the safest.

    A day on which even the safest plan was expected to break the limit does not count, just as a day with no plan is
    left out of the backtest. It would else hold the rival to a promise that we do not make.
    """
    earlier = [trial for trial in trials if trial.date < before][-TUNING.days :]
    plannable = [trial for trial in earlier if trial.least_risk <= limit]
    counted = plannable or earlier
    if not counted:
        return 0
    overruns, chances = np.sum([trial.overruns_and_chances for trial in counted], axis=0)
    return int(np.flatnonzero(overruns / chances <= limit).max(initial=0))
