"""Starts for people: what a plan leaves of the risk limit is spent on less waiting, at no rise in its cost.

Each room trades waiting for risk at a price, which is bisected until its own limit or the joint one is just met. Of
all the timetables that this meets, each room then gets the one that makes the best use of the limit.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.problem.arrays import Flags
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.solver import ListSolver
from slotwright.subproblems.convolution.starts.timetables import Room, Timer, Timetable
from slotwright.subproblems.convolution.tables import distinct_laws, hazard_of


@dataclass(frozen=True)
class StartsParameters:
    """Prices are of a certain overrun, in minutes of waiting.

    Attributes:
        lowest_price: At this, risk hardly counts.
        highest_price: At this, a start adds next to no risk, and so next to no overtime.
        halvings: Of the range of the price's logarithm. More come nearer to the limit, at a round each.
        reordering_halving: The one that tries other orders too. By then the price is about right.
        dearer_share: Of the plan's cost, by which overtime may rise. It is far below what replaying a plan resolves.
    """

    lowest_price: float = 10.0
    highest_price: float = 1e12
    halvings: int = 10
    reordering_halving: int = 4
    dearer_share: float = 1e-8


PARAMETERS = StartsParameters()


def timed_for_people(instance: ExactInstance, plan: Plan, cost: float, shards: Shards, deadline: Deadline) -> Plan:
    """A safe plan of this cost with the same cases in each room, and short waits. The deadline leaves them longer."""
    day = instance.day
    step = instance.tables.step
    rooms = _rooms_of(instance, plan)
    if any(room.release.max() > room.top for room in rooms):  # such a start lies beyond the lattice
        return plan
    soonest = shards.map(_first_timetable, rooms, day.early_start, instance.solver, deadline)
    chosen = [timetable for timetable in soonest if timetable is not None]
    if len(chosen) < len(rooms):
        return plan
    if not day.early_start:
        limits = _limits_of(instance, plan, chosen, cost)
        chosen = _best_within(limits, _menus(instance, rooms, chosen, limits, shards, deadline))
    # Rounding leaves a whole minute whole, where the step is a third of one.
    return Plan.of(
        (served.server, served.order[table.order], day.servers.opens[served.server] + np.round(table.starts * step, 9))
        for served, table in zip(plan.lists, chosen, strict=True)
    )


@dataclass(frozen=True)
class _Limits:
    """What later starts may use up: by list its risk and its steps of overtime, and the hazard of all together."""

    risk: Sequence[float]
    overtime: Sequence[float]
    hazard: float

    def allow(self, place: int, timetable: Timetable) -> bool:
        """Whether a list is within its own limits."""
        return timetable.risk <= self.risk[place] and timetable.overtime <= self.overtime[place]


def _limits_of(instance: ExactInstance, plan: Plan, soonest: Sequence[Timetable], cost: float) -> _Limits:
    day = instance.day
    risks = []
    overtimes = []
    for served, timetable in zip(plan.lists, soonest, strict=True):
        risks.append(max(day.servers.risk_limit[served.server], timetable.risk))
        rate = day.servers.overtime_cost[served.server] * instance.tables.step
        more = PARAMETERS.dearer_share * cost / len(soonest) / rate if rate else math.inf
        overtimes.append(timetable.overtime + more)
    joint = hazard_of(day.risk.limit) if day.risk.scope == "joint" else math.inf
    return _Limits(risks, overtimes, max(joint, _hazard(soonest)))


def _menus(
    instance: ExactInstance,
    rooms: Sequence[Room],
    soonest: Sequence[Timetable],
    limits: _Limits,
    shards: Shards,
    deadline: Deadline,
) -> list[list[Timetable]]:
    """By list: the timetables within its own limits that the bisection meets. The first is the safest."""
    menus = [[timetable] for timetable in soonest]
    latest = list(soonest)
    movable = [place for place, room in enumerate(rooms) if len(room.law) > 1]
    # By list, the logarithms of a price that is too low to be safe, and of one that is high enough.
    low = np.full(len(rooms), math.log(PARAMETERS.lowest_price))
    high = np.full(len(rooms), math.log(PARAMETERS.highest_price))
    for halving in range(PARAMETERS.halvings):
        if deadline.passed():
            break
        middle = (low + high) / 2
        requests = [(rooms[place], latest[place], math.exp(middle[place]) / instance.tables.step) for place in movable]
        reorder = halving == PARAMETERS.reordering_halving
        answers = shards.map(_at_price, requests, reorder, instance.solver, deadline)
        for place, timetable in zip(movable, answers, strict=True):
            if timetable is not None:
                latest[place] = timetable
                if limits.allow(place, timetable):
                    menus[place].append(timetable)
        over = _over(limits, latest, menus)
        low = np.where(over, middle, low)
        high = np.where(over, high, middle)
    return menus


def _over(limits: _Limits, latest: Sequence[Timetable], menus: Sequence[Sequence[Timetable]]) -> Flags:
    """By list: whether its price must rise. One that is over its own limits counts as it last was within them."""
    over_own = np.array([timetable is not menu[-1] for timetable, menu in zip(latest, menus, strict=True)])
    return over_own | (_hazard([menu[-1] for menu in menus]) > limits.hazard)


def _best_within(limits: _Limits, menus: Sequence[Sequence[Timetable]]) -> list[Timetable]:
    """A timetable from each menu. Greedy for this knapsack: the change that saves most for its hazard comes first."""
    if limits.hazard == math.inf:
        return [min(menu, key=lambda timetable: timetable.discomfort) for menu in menus]
    chosen = [menu[0] for menu in menus]
    spare = limits.hazard - _hazard(chosen)
    changes: list[tuple[float, int, int]] = []

    def added_hazard(place: int, entry: int) -> float:
        return hazard_of(menus[place][entry].risk) - hazard_of(chosen[place].risk)

    def propose(place: int) -> None:
        options = [
            (added_hazard(place, entry) / (chosen[place].discomfort - timetable.discomfort), place, entry)
            for entry, timetable in enumerate(menus[place])
            if timetable.discomfort < chosen[place].discomfort and added_hazard(place, entry) <= spare
        ]
        if options:
            heapq.heappush(changes, min(options))

    for place in range(len(menus)):
        propose(place)
    while changes:
        _, place, entry = heapq.heappop(changes)
        if added_hazard(place, entry) <= spare:
            spare -= added_hazard(place, entry)
            chosen[place] = menus[place][entry]
        propose(place)
    return chosen


def _hazard(timetables: Sequence[Timetable]) -> float:
    return math.fsum(hazard_of(timetable.risk) for timetable in timetables)


def _rooms_of(instance: ExactInstance, plan: Plan) -> list[Room]:
    day = instance.day
    servers = day.servers
    tables = instance.tables
    step = tables.step
    law_of, _ = distinct_laws(day)
    # What lies beyond the lattice is left out, which only ranks the cases a little differently.
    deviations = np.arange(tables.points) - tables.laws.mean[:, None]
    variances = (tables.chances * deviations**2).sum(axis=1)
    release, latest = day.windows()

    rooms = []
    for served in plan.lists:
        cases = served.order
        server = served.server
        opens = servers.opens[server]
        law = law_of[cases]
        no_show = day.appointments.no_show[cases]
        turnover = round(servers.turnover[server] / step)
        first = release[cases, server]
        ready = np.maximum(day.appointments.earliest[cases], opens) if day.early_start else first
        last = np.minimum((latest[cases, server] - opens) / step + SLACK, tables.points)
        stride = max(1, round((day.grid or 1.0) / step))
        room = Room(
            law=law,
            no_show=no_show,
            variance=(1 - no_show) * (variances[law] + no_show * (tables.laws.mean[law] + turnover) ** 2),
            ready=np.round((ready - opens) / step).astype(np.int64),
            release=np.round((first - opens) / step).astype(np.int64),
            latest=np.floor(last).astype(np.int64),
            turnover=turnover,
            closes=float(servers.closes[server] - opens) / step,
            stride=stride,
            pays_overtime=bool(servers.overtime_cost[server]),
        )
        rooms.append(room)
    return rooms


def _first_timetable(room: Room, early_start: bool, solver: ListSolver, deadline: Deadline) -> Timetable | None:
    """On a shard. None at the deadline."""
    if deadline.passed():
        return None
    timer = Timer(room, solver.tables.laws, deadline)
    return _if_finished(timer.at_medians() if early_start else timer.soonest())


def _at_price(
    request: tuple[Room, Timetable, float], reorder: bool, solver: ListSolver, deadline: Deadline
) -> Timetable | None:
    """On a shard. None at the deadline."""
    room, before, price = request
    if deadline.passed():
        return None
    return _if_finished(Timer(room, solver.tables.laws, deadline).at_price(before, price, reorder))


def _if_finished(timetable: Timetable) -> Timetable | None:
    return timetable if timetable.discomfort < math.inf else None
