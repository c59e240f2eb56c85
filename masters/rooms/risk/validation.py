"""Telling the plans that keep the promise from those that their sample only flatters.

Every plan is screened on a large *tuning* sample. The last is confirmed on a *holdout*, which nothing was fitted to.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.exact.measuring import exact_score
from slotwright.masters.rooms.risk import promise
from slotwright.masters.rooms.risk.polish import polished
from slotwright.masters.rooms.risk.repair import ANNEALED_SCENARIOS, repaired
from slotwright.masters.scoring import HOLDOUT, Score, holdout
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Drawn, Stream
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import plan_cost

_TUNING_SCENARIOS = 32 * BLOCK
_TUNING_CELLS = 6_000_000  # cases × scenarios: a larger day gets fewer scenarios
_SMALLEST_HOLDOUT = 2 * BLOCK
_SCORING_PER_DRAWING = 2.5  # the time to draw and replay a scenario, over the time to draw it
_SCREENING_MARGIN = 0.5  # standard errors by which a plan must clear what the holdout will ask
_REFUSAL_CHANCE = 0.1  # that the holdout refuses starts that were polished up to the aim
_REPAIRABLE = 3.0  # a plan that fails this many times more often than it may is not worth repairing
_MOST_REFUSALS = 8


@dataclass(frozen=True)
class Screened:
    """A plan with its failures on the tuning sample: in any room, then in each."""

    plan: Plan
    objective: float  # on the day's own scenarios; inf if it fails too many of those
    failures: Ints


class RiskValidator:
    """Stands between the methods and the search, which only ever holds plans that pass the tuning sample."""

    def __init__(self, rooms: RoomsInstance, shards: Shards, search: Search) -> None:
        day = rooms.day
        assert isinstance(day.scenarios, Drawn)
        self._own = rooms
        self._shards = shards
        self._search = search
        self._passed: list[Screened] = []
        self._refusals = int(search.recalled.get("promise_draw", np.zeros(1))[0])
        self._holdout_count = HOLDOUT
        search.model_state["promise_draw"] = np.array([self._refusals])

        count = int(np.clip(_TUNING_CELLS // len(day.appointments), ANNEALED_SCENARIOS, _TUNING_SCENARIOS))
        tuning_day = replace(day, scenarios=day.scenarios.fresh(count, Stream.TUNE))
        self._tuning = RoomsInstance(tuning_day, count, np.full(len(day.servers), count))
        began = search.seconds
        self.tuning_count = self._tuning.durations.shape[1]
        self._seconds_a_scenario = _SCORING_PER_DRAWING * (search.seconds - began) / count

    @property
    def holdout_seconds(self) -> float:
        """About how long a whole holdout takes."""
        return HOLDOUT * self._seconds_a_scenario

    @property
    def exhausted(self) -> bool:
        """Whether so many holdouts have refused that one more might pass a plan by luck."""
        return self._refusals > _MOST_REFUSALS

    def fit_holdout_in(self, seconds: float) -> None:
        """Plan for a smaller holdout if a whole one would take longer. That asks a wider margin of every plan."""
        if seconds >= self.holdout_seconds:
            self._holdout_count = HOLDOUT
            return
        blocks = int(seconds / self._seconds_a_scenario) // BLOCK
        self._holdout_count = max(_SMALLEST_HOLDOUT, blocks * BLOCK)

    def aim(self, margin: float = _SCREENING_MARGIN) -> Floats:
        """The most risk that a plan may show on the tuning sample: in any room, then in each.

        It lies under each limit by what the holdout needs to confirm it, and by `margin` standard errors of the
        difference between the two samples. Each refusal adds one.
        """
        from scipy.special import ndtri

        day = self._own.day
        limits = promise.limits(day)
        to_confirm = max(0.0, ndtri(day.risk.confidence)) / math.sqrt(self._holdout_count)
        between_samples = math.sqrt(1 / self._holdout_count + 1 / self.tuning_count)
        errors = to_confirm + (margin + self._refusals) * between_samples
        return np.maximum(limits - np.sqrt(limits * (1 - limits)) * errors, 0.0)

    def screen(self, plan: Plan) -> Screened:
        """Try a plan on the tuning sample, and offer it to the search if it passes."""
        screened = Screened(plan, plan_cost(self._own, plan), promise.failures(self._tuning, plan))
        if self.passes(screened):
            self._passed.append(screened)
            self._search.offer(plan, screened.objective)
        return screened

    def passes(self, screened: Screened) -> bool:
        """Whether the plan may be expected to keep the promise."""
        return screened.objective < math.inf and bool((screened.failures <= self._allowance()).all())

    def excess(self, screened: Screened) -> Floats:
        """The plan's failures as a multiple of those that it may have: in any room, then in each."""
        return screened.failures / np.maximum(self._allowance(), 0.5)

    def repair(self, screened: Screened, deadline: Deadline) -> Screened:
        """Screen the safest plan like this one. Returns the safer of the two."""
        if deadline.passed() or (self._search.plan and self.excess(screened).max() > _REPAIRABLE):
            return screened
        tuning = promise.with_allowance(self._tuning, self._allowance())
        other = self.screen(repaired(screened.plan, self._own, tuning, self._shards, deadline))
        return min(other, screened, key=lambda candidate: self.excess(candidate).max())

    def withdraw_failing(self) -> None:
        """Leave the search with the cheapest plan that passes at the present aim."""
        search = self._search
        passing = [screened for screened in self._passed if self.passes(screened) and not self.exhausted]
        best = min(passing, key=lambda screened: screened.objective, default=None)
        if best is None and search.plan is not None:
            search.restart(None, math.inf)
        elif best is not None and not any(screened.plan is search.plan for screened in passing):
            search.restart(best.plan, best.objective)

    def polish(self, plan: Plan, deadline: Deadline) -> Plan:
        """Spend the risk that is left on shorter waits, with a margin that grows with the number of limits."""
        from scipy.special import ndtri

        limited = promise.limits(self._own.day) < 1
        active = int(limited[0]) + sum(limited[1 + served.server] for served in plan.lists)
        margin = -ndtri(_REFUSAL_CHANCE / max(1, active))
        tuning = promise.with_allowance(self._tuning, self._allowance(margin))
        return polished(plan, [self._own, tuning], self._shards, deadline, may_exceed=True)

    def samples(self) -> list[RoomsInstance]:
        """The day's own sample and the tuning sample, each with the failures that a plan may have on it."""
        return [self._own, promise.with_allowance(self._tuning, self._allowance())]

    def confirm(self, plan: Plan) -> tuple[Score, bool]:
        """The plan's score on a new holdout, and whether that confirms it. A refusal lowers the aim."""
        day = self._own.day
        fresh = self._holdout(plan, self._refusals)
        confirmed = promise.kept(day, fresh)
        # `evaluate` must agree. It judges by the exact risk where there is one, and else by the first holdout.
        exact = exact_score(day, plan) if confirmed else None
        if exact is not None:
            confirmed = not exact.over_limit
        elif confirmed and self._refusals:
            confirmed = not promise.seen_over(day, self._holdout(plan, 0))
        if not confirmed:
            self._refusals += 1
            self._search.model_state["promise_draw"] = np.array([self._refusals])
        return fresh, confirmed

    def _holdout(self, plan: Plan, draw: int) -> Score:
        fresh = holdout(self._own.day, plan, self._shards, draw, self._search.final_deadline, self._holdout_count)
        assert fresh is not None
        return fresh

    def _allowance(self, margin: float = _SCREENING_MARGIN) -> Ints:
        return np.floor(self.aim(margin) * self.tuning_count).astype(np.int64)
