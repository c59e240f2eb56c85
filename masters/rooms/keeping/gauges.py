"""What one room's list costs and risks, in a form that adds up over the rooms of a day."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from slotwright.problem.arrays import Flags, Ints
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.list_risk import measure_schedule, scratch_of
from slotwright.subproblems.convolution.tables import RISK_TOLERANCE, DayTables, distinct_laws, hazard_of, numbered
from slotwright.subproblems.moments.cantelli import case_moments, worst_risks
from slotwright.subproblems.recursion import unfold
from slotwright.subproblems.rooms.instance import RoomsInstance

_NEARLY_CERTAIN = 0.999  # a risk from which only the overtime tells a bad list from a worse one
_DURATIONS_A_STEP = 1_500  # that are replayed in the time of one convolved list


class Load(NamedTuple):
    """One list, measured.

    Attributes:
        cost: Of its overtime, waiting and idling.
        excess: How far it is over its room's own limit, or 0.
        risk: Its chance of failing.
        use: What it takes of the joint limit. Those of a day's lists add up.
    """

    cost: float
    excess: float
    risk: float
    use: Any


EMPTY = Load(0.0, 0.0, 0.0, 0)


class Gauge(Protocol):
    """Measures lists as the day's solver does.

    Attributes:
        day: The problem.
        likeness: By case: equal for those whose durations it cannot tell apart.
        may_be_absent: By case.
        effort: How many times longer a list takes than by convolution.
    """

    day: Day
    likeness: Ints
    may_be_absent: Flags
    effort: float

    def load(self, served: ServerList) -> Load | None:
        """None if these starts cannot be measured."""

    def joint_excess(self, use: Any) -> float:
        """How far lists with this sum of `Load.use` are over the joint limit, or 0."""


class _ByHazard:
    """For independent rooms, whose hazards add up."""

    effort = 1.0

    def __init__(self, day: Day) -> None:
        self.day = day
        self._law_of, _ = distinct_laws(day)
        self.likeness, _ = numbered(zip(self._law_of.tolist(), day.appointments.no_show.tolist(), strict=True))
        self.may_be_absent: Flags = day.appointments.no_show > 0
        self._most_hazard = hazard_of(day.risk.limit + RISK_TOLERANCE) if day.risk.scope == "joint" else math.inf

    def joint_excess(self, use: Any) -> float:
        """In hazard."""
        return max(0.0, float(use) - self._most_hazard)

    def _load(self, room: int, risk: float, hours: float, cost: float) -> Load:
        """`hours` are any that grow with how far the list runs over."""
        hazard = hazard_of(min(risk, _NEARLY_CERTAIN))
        if risk > _NEARLY_CERTAIN:
            hazard += risk - _NEARLY_CERTAIN + hours
        limit = self.day.servers.risk_limit[room] + RISK_TOLERANCE
        excess = hazard - hazard_of(min(limit, _NEARLY_CERTAIN)) if risk > limit else 0.0
        return Load(cost, excess, risk, hazard)


class ExactGauge(_ByHazard):
    """By convolution."""

    def __init__(self, day: Day, tables: DayTables) -> None:
        super().__init__(day)
        self._tables = tables
        self._scratch = scratch_of(tables)

    def load(self, served: ServerList) -> Load | None:
        """None for starts that are off the lattice, or past closing."""
        servers = self.day.servers
        room = served.server
        step = self._tables.step
        closes = (servers.closes[room] - servers.opens[room]) / step
        begins = self.day.appointments.earliest[served.order] if self.day.early_start else served.starts
        ready = np.maximum(begins - servers.opens[room], 0.0) / step
        steps = np.rint(ready).astype(np.int64)
        if np.abs(ready - steps).max() > SLACK or steps.max() > closes + 0.5:
            return None
        law = self._law_of[served.order]
        no_show = self.day.appointments.no_show[served.order]
        turnover = round(servers.turnover[room] / step)
        risk, overtime = measure_schedule(self._tables.laws, law, no_show, steps, turnover, closes, self._scratch)
        return self._load(room, risk, overtime * step / 60, float(servers.overtime_cost[room]) * step * overtime)


class MomentGauge(_ByHazard):
    """By the worst case over all durations with the given means and spreads."""

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._moments = case_moments(day)

    def load(self, served: ServerList) -> Load | None:
        """Such a day has no price on overtime."""
        mean, _ = self._moments
        risk = worst_risks(self.day, Plan((served,)), self._moments).item(served.server)
        return self._load(served.server, risk, float(mean[served.order].sum()) / 60, 0.0)


class SampleGauge:
    """On samples, each with the failures that it allows. Costs are those of the first."""

    def __init__(self, samples: Sequence[RoomsInstance]) -> None:
        self.day = samples[0].day
        self._samples = samples
        self._counts = [sample.durations.shape[1] for sample in samples]
        self._ends = np.cumsum(self._counts).tolist()
        self.likeness = np.arange(len(self.day.appointments))
        self.may_be_absent: Flags = (samples[0].durations == 0).any(axis=1)
        self.effort = max(1.0, sum(self._counts) / _DURATIONS_A_STEP)

    def load(self, served: ServerList) -> Load | None:
        """Its use has a flag for each scenario of each sample."""
        days = [unfold(self.day, served, sample.durations) for sample in self._samples]
        excess = 0.0
        for sample, unfolded, count in zip(self._samples, days, self._counts, strict=True):
            excess += max(0, np.count_nonzero(unfolded.broke) - int(sample.allowed_each[served.server])) / count
        failed = np.concatenate([unfolded.broke for unfolded in days])
        return Load(float(days[0].cost.mean()), excess, float(failed.mean()), failed.view(np.uint8))

    def joint_excess(self, use: Any) -> float:
        """As a share of the scenarios. A scenario fails once, however many rooms fail in it."""
        if not np.ndim(use):
            return 0.0
        excess = 0.0
        for sample, end, count in zip(self._samples, self._ends, self._counts, strict=True):
            excess += max(0, np.count_nonzero(use[end - count : end]) - sample.allowed) / count
        return excess
