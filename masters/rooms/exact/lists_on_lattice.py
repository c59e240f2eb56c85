"""The exact risk and overtime of each list of a plan. A list that was met lately is not worked out again."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.recent import Recent
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.list_risk import measure_schedule, scratch_for
from slotwright.subproblems.convolution.tables import DayTables, Laws, distinct_laws, horizon_of, laws_on, step_of

_LONGEST_HORIZON = 2  # times the day's own, for a schedule that starts before opening
_LISTS_REMEMBERED = 8_192  # several times the most rooms of a day, at a few hundred bytes each
_LATTICES_REMEMBERED = 3  # the day's own, and those for starts that lie off it


@dataclass(frozen=True)
class MeasuredList:
    """A list's chance of running over, and the cost of its mean overtime, or nan if only a sample can tell that."""

    risk: float
    overtime_cost: float


@dataclass(frozen=True)
class _Timed:
    """When a list's cases are ready.

    Attributes:
        origin: Its room's opening, or its first start if that is sooner.
        early: The minutes by which that lies before the opening.
        offsets: By position, in minutes after the origin.
        on_own_step: Whether they lie on the day's own lattice.
    """

    origin: float
    early: float
    offsets: Floats
    on_own_step: bool


class ListsOnLattice:
    """Measures the plans of one day. Its `tables`, if they are at hand, spare putting it on the lattice again."""

    def __init__(self, day: Day, tables: DayTables | None = None) -> None:
        self._day = day
        self._step = tables.step if tables else step_of(day)
        self._horizon = horizon_of(day)
        self._law_of, self._distributions = distinct_laws(day)
        self._laws = Recent[Laws](_LATTICES_REMEMBERED)
        self._timed = Recent[_Timed](_LISTS_REMEMBERED)
        self._measured = Recent[MeasuredList](_LISTS_REMEMBERED)
        if tables:
            self._laws.put((self._step, self._horizon), tables.laws)

    def measure(self, plan: Plan) -> list[MeasuredList] | None:
        """In the order of the plan's lists. None if no lattice holds its starts."""
        keys = [served.key() for served in plan.lists]
        timed = [self._timed.get(key, self._time, served) for key, served in zip(keys, plan.lists, strict=True)]
        horizon = self._horizon + max(times.early for times in timed)
        step = self._step_holding(timed)
        if step is None or horizon > _LONGEST_HORIZON * self._horizon:
            return None
        return [
            self._measured.get((key, step, horizon), self._measure, served, times, step, horizon)
            for key, served, times in zip(keys, plan.lists, timed, strict=True)
        ]

    def _step_holding(self, timed: list[_Timed]) -> float | None:
        """The day's own step if these times lie on it, so that the figures are those that the search saw."""
        if all(times.on_own_step for times in timed):
            return self._step
        return step_of(self._day, np.concatenate([times.offsets for times in timed]))

    def _time(self, served: ServerList) -> _Timed:
        opens = self._day.servers.opens[served.server]
        ready = ready_times(self._day, served)
        origin = min(opens, ready.min())
        offsets = ready - origin
        step = self._step
        on_own_step = step is not None and (np.abs(offsets - step * np.round(offsets / step)) <= SLACK).all()
        return _Timed(origin, float(opens - origin), offsets, bool(on_own_step))

    def _measure(self, served: ServerList, times: _Timed, step: float, horizon: float) -> MeasuredList:
        servers = self._day.servers
        room = served.server
        laws = self._laws.get((step, horizon), lambda: laws_on(self._distributions, step, horizon)[0])
        scratch = scratch_for(laws.at_most.shape[1], len(served.order))
        closes = (servers.closes[room] - times.origin) / step
        steps = np.round(times.offsets / step).astype(np.int64)
        turnover = round(servers.turnover[room] / step)
        no_show = self._day.appointments.no_show[served.order]
        risk, overtime = measure_schedule(laws, self._law_of[served.order], no_show, steps, turnover, closes, scratch)
        if not servers.overtime_cost[room]:
            return MeasuredList(risk, 0.0)
        on_lattice = steps.max() <= closes + 0.5  # it ends at closing, so a later start's overtime is not known
        return MeasuredList(risk, servers.overtime_cost[room] * step * overtime if on_lattice else math.nan)


def ready_times(day: Day, served: ServerList) -> Floats:
    """By position: the time before which the case does not begin."""
    if day.early_start:
        return np.maximum(day.appointments.earliest[served.order], day.servers.opens[served.server])
    return served.starts
