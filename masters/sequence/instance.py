"""The instance that the methods of `sequence` take. Every shard holds all the scenarios, and the work is orders."""

from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shared
from slotwright.masters.scoring import combine
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.sequence.patients import Patients
from slotwright.subproblems.sequence.screen import Timetable
from slotwright.subproblems.tally import tally


@dataclass(frozen=True)
class Clinic:
    day: Day
    patients: Patients
    shared_day: Shared[Day]
    shared_patients: Shared[Patients]

    def plan(self, timetable: Timetable) -> Plan:
        return Plan.single(self.day.servers.opens[0] + timetable.starts, timetable.order)

    def cost(self, plan: Plan) -> float:
        return _cost(self.day, self.patients, plan)


def offer_nearest(day: Day, patients: Patients, search: Search, order: Ints, starts: Floats) -> None:
    """Offer the nearest starts that keep the rules, at what they really cost. Starts are minutes after opening."""
    rounded = patients.grid * np.round(starts / patients.grid) if patients.grid else starts
    rising = np.maximum.accumulate(np.maximum(np.append(0.0, rounded[1:]), patients.first[order]))
    allowed = np.minimum(rising, np.minimum.accumulate(patients.last[order][::-1])[::-1])
    plan = Plan.single(day.servers.opens[0] + allowed, order)
    search.offer(plan, _cost(day, patients, plan))


def _cost(day: Day, patients: Patients, plan: Plan) -> float:
    return combine(day, plan, [tally(patients.minutes, day, plan)]).objective
