"""The instance that the methods of `sequence` take. Every shard holds all the scenarios, and the work is orders."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shared
from slotwright.masters.scoring import score_of
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable
from slotwright.subproblems.tally import tally


@dataclass(frozen=True)
class SequenceInstance:
    """The day and its arrays on the coordinator, and handles to the shards' copies of both."""

    day: Day
    patients: Patients
    shared_day: Shared[Day]
    shared_patients: Shared[Patients]

    def plan(self, timetable: Timetable) -> Plan:
        """The timetable as a plan, in the day's own times."""
        return Plan.single(self.day.servers.opens[0] + timetable.starts, timetable.order)

    def cost(self, plan: Plan) -> float:
        """The plan's mean cost, by the recursion that replays every plan."""
        return _cost(self.day, self.patients, plan)


def offer_nearest(day: Day, patients: Patients, search: Search, order: Ints, starts: Floats) -> None:
    """Offer the nearest starts that keep the rules, at what they really cost. Starts are minutes after opening."""
    if patients.grid:
        starts = patients.grid * np.round(starts / patients.grid)
    # The first start is as early as its window allows, and starts never decrease.
    starts = np.maximum(np.append(0.0, starts[1:]), patients.earliest[order])
    rising = np.maximum.accumulate(starts)
    latest = np.minimum.accumulate(patients.latest[order][::-1])[::-1]
    allowed = np.minimum(rising, latest)
    plan = Plan.single(day.servers.opens[0] + allowed, order)
    search.offer(plan, _cost(day, patients, plan))


def _cost(day: Day, patients: Patients, plan: Plan) -> float:
    return score_of(day, plan, tally(patients.minutes, day, plan)).objective
