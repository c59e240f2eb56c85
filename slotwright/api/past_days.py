"""The days of a history: each as it could be known beforehand, and as it then went."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from slotwright.distributed.local import LocalShards
from slotwright.forecast.history import History
from slotwright.inputs.problem import Problem
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import score
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day, Servers
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Listed
from slotwright.tables.words import Names

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class TuningParams:
    """How many earlier days a rival is tuned on, and how they are forecast.

    Attributes:
        days: The most, counted back from the latest. These measure a risk of 10% to 1.3 percentage points.
        cases: The most on those days together, which bounds the time that a large hospital's tuning takes.
        folds: They are cut into runs of days, each forecast from the other records at the cost of one learning. A run
            holds about one in so many of the earlier records, or fewer.
    """

    days: int = 500
    cases: int = 20_000
    folds: int = 5


TUNING = TuningParams()


@dataclass(frozen=True)
class PastDay:
    """One date of the history.

    Attributes:
        day: The problem of that morning. It holds nothing of how the day went.
        records: What happened, in the order of the day's appointments.
        known: The records that its durations were forecast from.
    """

    day: Day
    records: History
    known: History

    def replay(self, plan: Plan) -> dict[str, float]:
        """Score a plan on the one scenario that came true."""
        real = score(self.day, plan, Listed.of(self.records.minutes[:, None]), LocalShards())
        return {
            "servers": len(plan.lists),
            "servers_over": round(real.risk_by_server.sum()),
            "cost": real.objective,
            "wait": real.wait,
            "idle": real.idle,
            "overtime": real.overtime,
        }

    def rare_cases(self) -> int:
        """How many are of a type with too few known records to learn from."""
        samples = map(self.known.sample, self.day.appointments.types)
        return sum(sample is None or sample.own < self.known.min_records for sample in samples)

    def own_lists(self) -> list[tuple[int, list[int]]] | None:
        """The (server, order) of each room that the hospital used. None unless every case's room is a server."""
        rooms = self.records.room.texts() if self.records.room is not None else [""]
        if not all(rooms):
            return None
        server_of = _servers_named(sorted(set(rooms)), self.day.servers)
        if server_of is None:
            return None
        lists: dict[int, list[int]] = {}
        for case in np.argsort(self.records.starts, kind="stable").tolist():
            lists.setdefault(server_of[rooms[case]], []).append(case)
        return list(lists.items())


@dataclass(frozen=True)
class Past:
    """The history, and the part of it that each day may learn from.

    Attributes:
        first: The first day to plan. The days before it serve to learn from, and to tune a rival on.
        relearn: After how many days of the calendar it learns again. None for never.
        min_cases: Days with fewer cases are neither planned nor tuned on.
    """

    problem: Problem
    history: History
    first: np.datetime64
    relearn: int | None = None
    min_cases: int = 1
    _latest_known: dict[object, History] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, object]:
        """A shard picks the known records for itself, so they need not cross to it."""
        return self.__dict__ | {"_latest_known": {}}

    def learned_on(self, date: np.datetime64) -> np.datetime64:
        """The latest morning, up to that of a day to plan, on which it learned from all earlier days."""
        if self.relearn is None:
            return self.first
        elapsed = int((date - self.first).astype(np.int64))
        return date - np.timedelta64(elapsed % self.relearn, "D")

    def day(self, date: np.datetime64) -> PastDay:
        """A day to plan, or one of the `tuning_dates` before the first."""
        records = self.history.take(self._rows(date))
        known = self.known(date)
        return PastDay(self.problem.day_of(records, known), records, known)

    def cases_on(self, date: np.datetime64) -> int:
        """How many records have that date."""
        return int(np.count_nonzero(self.history.dates == date))

    @cached_property
    def tuning_dates(self) -> Dates:
        """The latest days before the first that are like those to plan. If all are too light, those stand in."""
        dates, cases = np.unique(self.history.dates[self.history.dates < self.first], return_counts=True)
        usable = cases <= MODELS[self.problem.model].keys.most_appointments
        if (usable & (cases >= self.min_cases)).any():
            usable &= cases >= self.min_cases
        latest_cases = cases[usable][::-1][: TUNING.days]
        count = np.count_nonzero(np.cumsum(latest_cases) <= TUNING.cases)
        return dates[usable][::-1][:count][::-1]

    @cached_property
    def _folds(self) -> list[Dates]:
        """The tuning dates, in runs that are kept from their own forecasts together."""
        tuning_cases = np.count_nonzero(np.isin(self.history.dates, self.tuning_dates))
        earlier_cases = np.count_nonzero(self.history.dates < self.first)
        return np.array_split(self.tuning_dates, math.ceil(TUNING.folds * tuning_cases / earlier_cases))

    def known(self, date: np.datetime64) -> History:
        """What a day may learn from. Days come in order, so keeping the latest saves learning again for each."""
        if date >= self.first:
            before = self.learned_on(date)
            unseen: Dates = self.tuning_dates[:0]
        else:
            before = self.first
            unseen = next(fold for fold in self._folds if date in fold)
        key = (before, *unseen[:1])
        if key not in self._latest_known:
            self._latest_known.clear()
            self._latest_known[key] = _without(self.history.before(before), unseen)
        return self._latest_known[key]

    def _rows(self, date: np.datetime64) -> Ints:
        """Shuffled, since the records' order may give their durations away. A fixed order is the real one."""
        random = np.random.default_rng(abs(int(date.astype(np.int64))))
        rows = random.permutation(np.flatnonzero(self.history.dates == date))
        if MODELS[self.problem.model].rules.keeps_order:
            return rows[np.argsort(self.history.starts[rows], kind="stable")]
        return rows


def _without(known: History, dates: Dates) -> History:
    """The records of other dates, if any has a duration.

    A rule that is tuned on days which its forecasts have seen would take those to be better than they are.
    """
    is_other = ~np.isin(known.dates, dates)
    if is_other.all() or not known.minutes[is_other].any():
        return known
    return known.take(is_other)


def _servers_named(rooms: list[str], servers: Servers) -> dict[str, int] | None:
    """The server of each of the history's rooms: that of the same id or, if all servers are alike, any."""
    ids = Names(servers.ids)
    found = {room: server for room in rooms if (server := ids.find(room)) is not None}
    if len(set(found.values())) == len(rooms):
        return found
    features: tuple[Floats, ...] = (servers.opens, servers.closes, servers.cost, servers.turnover)
    if len(rooms) <= len(servers) and not any(np.ptp(feature) for feature in features):
        return {room: server for server, room in enumerate(rooms)}
    return None
