"""Making a plan less risky without opening another room."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.risk.promise import allowance_of, failures, with_allowance
from slotwright.masters.rooms.separation.retiming import retimed
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import BLOCK, Drawn
from slotwright.subproblems.rooms.columns.anneal import Attempt, anneal, steps_for
from slotwright.subproblems.rooms.columns.room_types import room_types_of
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting, soonest_plan
from slotwright.subproblems.rooms.server.retiming import PROHIBITIVE, Request, retime

ANNEALED_SCENARIOS = 4 * BLOCK
"""The most drawn scenarios that annealing counts overruns on. More flatter a plan less, and slow every step."""

_MOST_STEPS = 15_000  # of annealing on the scenarios, which starts near a good assignment
# Efforts of annealing, as `steps_for` takes them. More finds safer assignments, and delays the method that waits.
_EFFORT_BY_MOMENTS = 1
_EFFORT_ON_SCENARIOS = 3
_EFFORT_FOR_ALL_ROOMS = 5


def repaired(plan: Plan, own: RoomsInstance, tuning: RoomsInstance, shards: Shards, deadline: Deadline) -> Plan:
    """Other starts where they matter, or else the safest assignment. The result may still be too risky."""
    if not minds_waiting(own.day):
        return safest(plan, tuning, shards, deadline)
    samples: Sequence[RoomsInstance] = [own, tuning]
    held: Shared[Sequence[RoomsInstance]] = shards.share(samples)
    later = retimed(plan, samples, held, shards, deadline)
    shards.drop(held)
    return later or plan


def safest(plan: Plan, rooms: RoomsInstance, shards: Shards, deadline: Deadline) -> Plan:
    """The assignment to the plan's rooms that annealing finds to be least risky, each case as soon as it may be."""
    if deadline.passed():
        return plan
    annealed = _shortened(rooms)
    room_types = room_types_of(annealed)
    start = np.zeros(room_types.groups, np.int64)
    start[room_types.group_of] = plan.server_of()
    open_rooms = np.unique(start)
    attempts = [
        Attempt(open_rooms, steps_for(room_types, _EFFORT_BY_MOMENTS), 0, start, safest=True, by_moments=True),
        Attempt(open_rooms, min(steps_for(room_types, _EFFORT_ON_SCENARIOS), _MOST_STEPS), 1, start, safest=True),
    ]
    held = shards.share(room_types)
    answers = shards.map(anneal, attempts, held, deadline)
    shards.drop(held)
    plans = [soonest_plan(rooms, answer.room_of[room_types.group_of]) for answer in answers if answer is not None]
    allowance = allowance_of(rooms) + 1
    return min(plans, key=lambda other: (failures(rooms, other) / allowance).max(), default=plan)


def safest_of_all_rooms(rooms: RoomsInstance, deadline: Deadline) -> Plan | None:
    """The least risky plan that annealing finds with every room open. None if some case may use no room."""
    day = rooms.day
    count = rooms.durations.shape[1]
    # Annealing lowers the joint risk only if a limit holds it, and else each room's beyond its own limit.
    joint = count if day.risk.scope == "each" else count - 1
    room_types = room_types_of(with_allowance(rooms, np.append(joint, rooms.allowed_each)))
    waiting = minds_waiting(day)
    attempt = Attempt(
        np.arange(len(day.servers)), steps_for(room_types, _EFFORT_FOR_ALL_ROOMS), 0, safest=True, padded=waiting
    )
    answer = anneal(attempt, room_types, deadline)
    if answer is None:
        return None
    plan = soonest_plan(rooms, answer.room_of[room_types.group_of])
    if not waiting:
        return plan
    requests = [Request(served, PROHIBITIVE, reorder=True, for_people=True) for served in plan.lists]
    return Plan(tuple(retime(request, [rooms], deadline).served for request in requests))


def _shortened(rooms: RoomsInstance) -> RoomsInstance:
    """The first `ANNEALED_SCENARIOS` of a drawn sample, of which the same share may fail."""
    drawn = rooms.day.scenarios
    if not isinstance(drawn, Drawn) or drawn.count <= ANNEALED_SCENARIOS:
        return rooms
    allowance = allowance_of(rooms) * ANNEALED_SCENARIOS // drawn.count
    day = replace(rooms.day, scenarios=replace(drawn, count=ANNEALED_SCENARIOS))
    shorter = RoomsInstance(day, int(allowance[0]), allowance[1:])
    vars(shorter)["durations"] = np.ascontiguousarray(rooms.durations[:, :ANNEALED_SCENARIOS])
    return shorter
