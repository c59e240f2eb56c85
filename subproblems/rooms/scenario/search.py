"""The exact search behind a scenario subproblem: v(w, S) of (15), and h0 and h1 of (17).

For each set of rooms in turn, cases are placed depth-first. A placement is dropped if it overruns in the scenario,
gives the room a list that breaks the room's limit by itself, completes an excluded assignment, or takes a *sum* to its
limit. Sum 0 is the objective, sum 1 the cost without multipliers, and any others are cuts. A sum counts each case that
is still to come at its least, so it only grows with depth.

All state is in the `Walk`, so the kernel can return for a look at the clock and go on where it was.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import FlagMatrix, Floats, FloatsOut, IntMatrixOut, IntsOut, Layout, Matrix, MatrixOut
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.scenario.packing import Packing

Excluded = Annotated[NDArray[np.uint8], Layout("uint8", 2)]
"""Sorted rows of room + 1 by case, ended by 0. A row excludes every assignment that begins with it."""

SET, DEPTH, STEPS, FOUND = range(4)
_TIE = 1e-9


class Walk(NamedTuple):
    at: IntsOut  # SET, DEPTH (-1 between sets), STEPS taken, assignments FOUND
    floor: FloatsOut  # one number: a bound on what the budget left unseen
    limits: FloatsOut  # by sum. Once `found` is full, that of the objective is the worst of its values
    weights: MatrixOut  # by (case, room): minutes with turnover, in the scenario
    to_come: MatrixOut  # by case: the total and the smallest weight from it on
    extra: MatrixOut  # by (case × rooms + room, sum): what it adds over its least in the set
    sums: MatrixOut  # by (depth, sum)
    choices: IntMatrixOut  # by depth: how many rooms are left to try, then those rooms, best last
    keys: FloatsOut  # of the choices being sorted
    matching: IntMatrixOut  # by depth: the first and the end row of the excluded that begin like the assignment
    assignment: IntsOut
    before: MatrixOut  # by case: its room's load and overtime cost without it
    state: MatrixOut  # by room: its load and overtime cost
    members: IntsOut  # by room: its cases as bits
    found: IntMatrixOut  # by (place in the pool, case)
    values: MatrixOut  # by place in the pool: the objective and the cost
    known_lists: IntMatrixOut  # by (room, hash): a cache, whose contents change the speed alone
    known_costs: MatrixOut
    scratch: MatrixOut  # two rows by scenario


@inner
def _overtime_cost(packing: Packing, room: int, members: int, load: FloatsOut, over: FloatsOut) -> float:
    """Expected over all scenarios; inf if the list overruns in more of them than the room may."""
    load.fill(0.0)
    over.fill(0.0)
    for case in range(len(packing.order)):
        if members >> case & 1:
            minutes, turnover, capacity = packing.minutes[case], packing.turnover[room], packing.capacity[case, room]
            for scenario in range(len(load)):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                late = load[scenario] - capacity
                over[scenario] = late if late > over[scenario] else over[scenario]
    total, overruns = 0.0, 0
    for scenario in range(len(load)):
        total += over[scenario]
        overruns += over[scenario] > SLACK
    return np.inf if overruns > packing.allowed_each[room] else packing.overtime_cost[room] * total / len(load)


@inner
def _first_from(excluded: Excluded, first: int, end: int, case: int, value: int) -> int:
    while first < end:
        middle = (first + end) // 2
        first, end = (middle + 1, end) if excluded[middle, case] < value else (first, middle)
    return first


@inner
def _enter(packing: Packing, walk: Walk, sets: FlagMatrix, terms: Matrix) -> bool:
    """Start the sums for a set of rooms. Returns whether they are all within their limits."""
    size, rooms = packing.capacity.shape
    chosen, within = sets[walk.at[SET]], True
    for part in range(len(walk.limits)):
        total = 0.0
        for room in range(rooms):
            total += terms[size * rooms + room, part] if chosen[room] else 0.0
        for case in range(size):
            least = np.inf
            for room in range(rooms):
                if chosen[room] and packing.capacity[case, room] >= 0:
                    least = min(least, terms[case * rooms + room, part])
            for room in range(rooms):
                walk.extra[case * rooms + room, part] = terms[case * rooms + room, part] - least
            total += least
        walk.sums[0, part] = total
        within &= total < walk.limits[part] - _TIE
    return within


@inner
def _list_choices(packing: Packing, walk: Walk, sets: FlagMatrix, case: int) -> None:
    """The rooms in which the case fits, by price and then by the time left. None if the rest cannot fit."""
    size, rooms = packing.capacity.shape
    leader, count, unused, spare = packing.leader[case], 0, 0, 0.0
    for room in range(rooms):
        if not sets[walk.at[SET], room]:
            continue
        unused += walk.members[room] == 0
        free = walk.weights[size, room] - walk.state[room, 0]
        spare += free if free >= walk.to_come[case, 1] else 0.0
        left = packing.capacity[case, room] + SLACK - walk.state[room, 0] - walk.weights[case, room]
        if left < 0 or (leader != case and walk.assignment[leader] != room):
            continue
        if packing.twin[room] >= 0 and walk.members[packing.twin[room]] == 0:
            continue  # identical rooms are taken into use in their order
        key, place = walk.extra[case * rooms + room, 0] - _TIE * left, count
        while place > 0 and walk.keys[place] < key:
            walk.keys[place + 1], walk.choices[case, place + 1] = walk.keys[place], walk.choices[case, place]
            place -= 1
        walk.keys[place + 1], walk.choices[case, place + 1] = key, room
        count += 1
    walk.choices[case, 0] = count if spare >= walk.to_come[case, 0] and unused <= size - case else 0


@inner
def _keep(packing: Packing, walk: Walk, sets: FlagMatrix) -> None:
    """Put a whole assignment into the pool, in place of the worst if that is full."""
    size, rooms = packing.capacity.shape
    for room in range(rooms):
        if sets[walk.at[SET], room] and walk.members[room] == 0:
            return  # it belongs to a smaller set
    place = walk.at[FOUND]
    if place == len(walk.found):
        place -= 1
        while walk.values[place, 0] < walk.limits[0]:
            place -= 1
    else:
        walk.at[FOUND] += 1
    walk.values[place, 0], walk.values[place, 1] = walk.sums[size, 0], walk.sums[size, 1]
    for case in range(size):
        walk.found[place, case] = walk.assignment[case]
    if walk.at[FOUND] == len(walk.found):
        walk.limits[0] = -np.inf
        for place in range(len(walk.found)):
            walk.limits[0] = max(walk.limits[0], walk.values[place, 0])


@kernel
def begin(packing: Packing, walk: Walk, minutes: Floats, shown: Floats, limits: Floats) -> None:
    """Set out for one scenario. The last row of the weights holds each room's whole capacity."""
    size, rooms = packing.capacity.shape
    walk.at[SET], walk.at[DEPTH], walk.at[STEPS], walk.at[FOUND], walk.floor[0] = -1, -1, 0, 0, np.inf
    for part in range(len(limits)):
        walk.limits[part] = limits[part]
    walk.to_come[size, 0], walk.to_come[size, 1] = 0.0, np.inf
    for room in range(rooms):
        walk.weights[size, room] = 0.0
    for case in range(size - 1, -1, -1):
        least = np.inf
        for room in range(rooms):
            walk.weights[case, room] = minutes[case] + packing.turnover[room] * shown[case]
            walk.weights[size, room] = max(walk.weights[size, room], packing.capacity[case, room] + SLACK)
            least = min(least, walk.weights[case, room])
        walk.to_come[case, 0] = walk.to_come[case + 1, 0] + least
        walk.to_come[case, 1] = min(walk.to_come[case + 1, 1], least)


@kernel
def go_on(
    packing: Packing, walk: Walk, sets: FlagMatrix, bounds: Floats, terms: Matrix, excluded: Excluded, budget: int,
    effort: int,
) -> bool:  # fmt: skip
    """Search until done, which it returns, or for about `effort` steps' worth of time.

    `bounds` are on each set's objective, ascending. `terms` has the sums' coefficients: a row for each (case, room),
    then one for each room. After `budget` steps, the sets that are left only lower the floor.
    """
    size, rooms = packing.capacity.shape
    at, limits, sums, choices, state, members = walk.at, walk.limits, walk.sums, walk.choices, walk.state, walk.members
    matching, slots = walk.matching, walk.known_lists.shape[1]
    while effort > 0:
        case, effort = at[DEPTH], effort - 1
        if case < 0:
            at[SET] += 1
            if at[SET] == len(sets) or bounds[at[SET]] >= min(limits[0], walk.floor[0]) - _TIE:
                return True
            effort -= size * len(limits)
            if _enter(packing, walk, sets, terms):
                state.fill(0.0)
                members.fill(0)
                matching[0, 0], matching[0, 1], at[DEPTH] = 0, len(excluded), 0
                _list_choices(packing, walk, sets, 0)
            continue
        if case == size or choices[case, 0] == 0 or max(sums[case, 0], bounds[at[SET]]) >= limits[0] - _TIE:
            at[DEPTH] = case = case - 1
            if case >= 0:
                room = walk.assignment[case]
                members[room] ^= 1 << case
                state[room, 0], state[room, 1] = walk.before[case, 0], walk.before[case, 1]
            continue
        if at[STEPS] >= budget:
            walk.floor[0], at[DEPTH] = min(walk.floor[0], max(sums[0, 0], bounds[at[SET]])), -1
            continue

        at[STEPS] += 1
        room = choices[case, choices[case, 0]]
        choices[case, 0] -= 1
        listed = members[room] | 1 << case
        slot = (listed * 0x2545F4914F6CDD1D >> 40 if size > 17 else listed) & (slots - 1)
        if walk.known_lists[room, slot] != listed:
            walk.known_lists[room, slot] = listed
            walk.known_costs[room, slot] = _overtime_cost(packing, room, listed, walk.scratch[0], walk.scratch[1])
            effort -= walk.scratch.shape[1] // 8
        overtime, within = walk.known_costs[room, slot], True
        for part in range(len(limits)):
            added = walk.extra[case * rooms + room, part] + (overtime - state[room, 1] if part < 2 else 0.0)
            sums[case + 1, part] = sums[case, part] + added
            within &= sums[case + 1, part] < limits[part] - _TIE
        if overtime == np.inf or not within:
            continue
        first = _first_from(excluded, matching[case, 0], matching[case, 1], case, room + 1)
        end = _first_from(excluded, first, matching[case, 1], case, room + 2)
        if first < end and excluded[first, case + 1] == 0:
            continue

        matching[case + 1, 0], matching[case + 1, 1], at[DEPTH] = first, end, case + 1
        walk.assignment[case], walk.before[case, 0], walk.before[case, 1] = room, state[room, 0], state[room, 1]
        members[room], state[room, 0], state[room, 1] = listed, state[room, 0] + walk.weights[case, room], overtime
        if case + 1 < size:
            _list_choices(packing, walk, sets, case + 1)
        else:
            _keep(packing, walk, sets)
    return False
