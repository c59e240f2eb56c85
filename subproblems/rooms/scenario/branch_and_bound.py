"""The exact search behind a scenario subproblem: v(w, S) of (15), and h0 and h1 of (17) (Deng and Shen).

For each set of rooms in turn, cases are placed depth-first, so a node's depth is the next case to place. A placement
is pruned if it

- overruns in the subproblem's scenario,
- gives the room a list that breaks the room's own limit on overruns,
- completes the beginning of an excluded assignment,
- takes the *tolled* bound to the objective's limit, or
- takes a *row* to its limit.

The rows are linear in the assignment: the objective, the cost without multipliers, and any cuts. A row's activity
counts each case that is still to come at its least coefficient, so it only grows with depth.

That bound on the objective is weak where cases have prices or multipliers, since it lets all of them have their
cheapest room. The tolled bound charges for each minute in a room, and refunds the charge for the room's whole capacity.
No assignment that fits pays more than is refunded, so the bound is valid for any tolls that are not negative.

All state is in the `Workspace`, so the kernel can return for a look at the clock and resume where it was.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import (
    FlagMatrix,
    Flags,
    Floats,
    FloatsOut,
    IntMatrixOut,
    IntsOut,
    Layout,
    Matrix,
    MatrixOut,
)
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.scenario.packing import Packing

Excluded = Annotated[NDArray[np.uint8], Layout("uint8", 2)]
"""The set S, as sorted rows of room + 1 by case, ended by 0. A row excludes every assignment that begins with it."""

SET, DEPTH, NODES, FOUND = range(4)  # the entries of `Workspace.progress`
OBJECTIVE, COST, FIRST_CUT = range(3)  # the rows
_LOAD, _OVERTIME = range(2)  # the columns of `Workspace.room_state`
_TOTAL, _SMALLEST = range(2)  # the columns of `Workspace.to_come`
_FIRST, _END = range(2)  # the columns of `Workspace.matching`

_CACHE_BITS = 17  # with up to this many cases, every list has a slot of its own in the cache; more share them
_HASH_FACTOR = 0x2545F4914F6CDD1D  # a large odd number, which mixes a list's bits into the product's high ones
_HASH_SHIFT = 40
_SCENARIOS_A_NODE = 8  # costing a list on this many scenarios takes about as long as a node
_TOLL_STEPS = 24  # of the subgradient method, for each set of rooms. More give a better bound, at a cost to every set
_TOLL_DECAY = 0.85  # of the length of those steps
_TRIAL, _BEST, _EXCESS = range(3)  # the rows of `Workspace.tolls`


class Workspace(NamedTuple):
    """The state of one search. The kernels allocate nothing, so it serves one subproblem after another."""

    progress: IntsOut  # the SET of rooms, the DEPTH (-1 between sets), NODES visited, and solutions FOUND
    unseen_bound: FloatsOut  # one number: a bound on what the limit on nodes left unseen
    limits: FloatsOut  # by row. Once the pool is full, the objective's is the worst value in it
    weights: MatrixOut  # by (case, room): minutes with turnover, in the scenario. Last, each room's whole capacity
    to_come: MatrixOut  # by case: the total and the smallest weight from it on
    extra: MatrixOut  # by (case × rooms + room, row): the coefficient, less the case's least in the set of rooms
    activity: MatrixOut  # by (depth, row)
    tolls: MatrixOut  # by room: the charge for a minute on trial, the best so far, and the load beyond capacity
    tolled_extra: MatrixOut  # by (case, room): like the objective's `extra`, with the best tolls
    tolled: FloatsOut  # by depth: the tolled bound
    branches: IntMatrixOut  # by depth: how many rooms are left to try, then those rooms, best last
    branch_keys: FloatsOut  # what the branches of one node are being sorted by
    matching: IntMatrixOut  # by depth: the range of the excluded rows that begin like the assignment
    assignment: IntsOut  # by case: its room
    state_before: MatrixOut  # by case: its room's state without it, for backtracking
    room_state: MatrixOut  # by room: its load and its expected cost of overtime
    members: IntsOut  # by room: its list, as a bit for each case
    pool: IntMatrixOut  # by (place, case): the best assignments so far
    pool_values: MatrixOut  # by place: the OBJECTIVE and the COST
    cached_lists: IntMatrixOut  # by (room, slot). What the cache holds changes the speed alone
    cached_costs: MatrixOut  # by (room, slot): `_overtime_cost` of that list
    scratch: MatrixOut  # two rows by scenario


def new_cache(packing: Packing) -> tuple[IntMatrixOut, MatrixOut]:
    """An empty cache of lists and their costs, which all workspaces of one problem can share."""
    size, rooms = packing.capacity.shape
    shape = (rooms, 2 ** min(size, _CACHE_BITS))
    return np.zeros(shape, np.int64), np.zeros(shape)


def new_workspace(packing: Packing, pool_size: int, rows: int, cache: tuple[IntMatrixOut, MatrixOut]) -> Workspace:
    """Room for a search with that many rows, which keeps its `pool_size` best solutions."""
    size, rooms = packing.capacity.shape
    return Workspace(
        progress=np.zeros(4, np.int64),
        unseen_bound=np.zeros(1),
        limits=np.zeros(rows),
        weights=np.zeros((size + 1, rooms)),
        to_come=np.zeros((size + 1, 2)),
        extra=np.zeros((size * rooms, rows)),
        activity=np.zeros((size + 1, rows)),
        tolls=np.zeros((3, rooms)),
        tolled_extra=np.zeros((size, rooms)),
        tolled=np.zeros(size + 1),
        branches=np.zeros((size, rooms + 1), np.int64),
        branch_keys=np.zeros(rooms + 1),
        matching=np.zeros((size + 1, 2), np.int64),
        assignment=np.zeros(size, np.int64),
        state_before=np.zeros((size, 2)),
        room_state=np.zeros((rooms, 2)),
        members=np.zeros(rooms, np.int64),
        pool=np.zeros((pool_size, size), np.int64),
        pool_values=np.zeros((pool_size, 2)),
        cached_lists=cache[0],
        cached_costs=cache[1],
        scratch=np.zeros((2, packing.minutes.shape[1])),
    )


@inner
def _overtime_cost(packing: Packing, room: int, members: int, load: FloatsOut, overtime: FloatsOut) -> float:
    """A list's expected cost of overtime over all scenarios; inf if it overruns in more than the room may."""
    load.fill(0.0)
    overtime.fill(0.0)
    for case in range(len(packing.order)):
        if members >> case & 1:
            minutes = packing.minutes[case]
            turnover = packing.turnover[room]
            capacity = packing.capacity[case, room]
            for scenario in range(len(load)):
                load[scenario] += minutes[scenario] + (turnover if minutes[scenario] > 0 else 0.0)
                excess = load[scenario] - capacity
                overtime[scenario] = excess if excess > overtime[scenario] else overtime[scenario]  # vectorises
    total = 0.0
    overruns = 0
    for scenario in range(len(load)):
        total += overtime[scenario]
        overruns += overtime[scenario] > SLACK
    if overruns > packing.allowed_each[room]:
        return np.inf
    return packing.overtime_cost[room] * total / len(load)


@inner
def _bisect(excluded: Excluded, first: int, end: int, case: int, value: int) -> int:
    """The first row of the range whose entry for the case is at least `value`."""
    while first < end:
        middle = (first + end) // 2
        if excluded[middle, case] < value:
            first = middle + 1
        else:
            end = middle
    return first


@inner
def _has_time(work: Workspace, is_open: Flags) -> bool:
    """Whether these rooms together can hold all cases."""
    capacity = 0.0
    for room in range(len(is_open)):
        capacity += work.weights[-1, room] * is_open[room]
    return bool(capacity >= work.to_come[0, _TOTAL])


@inner
def _bound_root(packing: Packing, work: Workspace, sets: FlagMatrix, coefficients: Matrix) -> bool:
    """Give each row its least activity in the current set of rooms. Returns whether all are within their limits."""
    size, rooms = packing.capacity.shape
    is_open = sets[work.progress[SET]]
    within = True
    for row in range(len(work.limits)):
        total = 0.0
        for room in range(rooms):
            if is_open[room]:
                total += coefficients[size * rooms + room, row]
        for case in range(size):
            least = np.inf
            for room in range(rooms):
                if is_open[room] and packing.capacity[case, room] >= 0:
                    least = min(least, coefficients[case * rooms + room, row])
            for room in range(rooms):
                work.extra[case * rooms + room, row] = coefficients[case * rooms + room, row] - least
            total += least
        work.activity[0, row] = total
        within &= total < work.limits[row] - ROUNDING
    return within


@inner
def _tolled_bound(packing: Packing, work: Workspace, is_open: Flags, tolls: FloatsOut) -> float:
    """The root's bound if each case takes its cheapest room under these tolls. Writes `tolled_extra` and the excess."""
    size, rooms = packing.capacity.shape
    excess = work.tolls[_EXCESS]
    bound = work.activity[0, OBJECTIVE]
    for room in range(rooms):
        excess[room] = -work.weights[size, room] * is_open[room]
        bound += tolls[room] * excess[room]
    for case in range(size):
        least = np.inf
        cheapest = 0
        for room in range(rooms):
            price = work.extra[case * rooms + room, OBJECTIVE] + tolls[room] * work.weights[case, room]
            work.tolled_extra[case, room] = price
            if price < least and is_open[room] and packing.capacity[case, room] >= 0:
                least = price
                cheapest = room
        for room in range(rooms):
            work.tolled_extra[case, room] -= least
        excess[cheapest] += work.weights[case, cheapest]
        bound += least
    return bound


@inner
def _set_tolls(packing: Packing, work: Workspace, is_open: Flags) -> None:
    """Raise the tolls of overfull rooms and lower the others, by ever shorter steps. Keep the best tolled bound."""
    size, rooms = packing.capacity.shape
    trial = work.tolls[_TRIAL]
    best = work.tolls[_BEST]
    excess = work.tolls[_EXCESS]
    trial.fill(0.0)
    best.fill(0.0)

    # The first step is about what a minute of a case pays for missing its cheapest room.
    prices = 0.0
    minutes = 0.0
    for case in range(size):
        for room in range(rooms):
            if is_open[room] and packing.capacity[case, room] >= 0:
                prices += work.extra[case * rooms + room, OBJECTIVE]
                minutes += work.weights[case, room]
    step = prices / max(minutes, 1.0)

    best_bound = -np.inf
    for _ in range(_TOLL_STEPS if step > 0 else 0):
        bound = _tolled_bound(packing, work, is_open, trial)
        if bound > best_bound:
            best_bound = bound
            for room in range(rooms):
                best[room] = trial[room]
        norm = 0.0
        for room in range(rooms):
            if excess[room] > 0 or trial[room] > 0:
                norm += excess[room] * excess[room]
        if norm == 0 or bound >= work.limits[OBJECTIVE]:
            break
        for room in range(rooms):
            trial[room] = max(0.0, trial[room] + step * excess[room] / np.sqrt(norm))
        step *= _TOLL_DECAY
    work.tolled[0] = _tolled_bound(packing, work, is_open, best)


@inner
def _list_branches(packing: Packing, work: Workspace, sets: FlagMatrix, case: int) -> None:
    """List the rooms in which the case fits, by tolled price and then by the time left. None if the rest cannot fit."""
    size, rooms = packing.capacity.shape
    leader = packing.leader[case]
    count = 0
    empty_rooms = 0
    usable_minutes = 0.0
    for room in range(rooms):
        if not sets[work.progress[SET], room]:
            continue
        empty_rooms += work.members[room] == 0
        free = work.weights[size, room] - work.room_state[room, _LOAD]
        if free >= work.to_come[case, _SMALLEST]:
            usable_minutes += free

        left = packing.capacity[case, room] + SLACK - work.room_state[room, _LOAD] - work.weights[case, room]
        if left < 0 or (leader != case and work.assignment[leader] != room):
            continue
        if packing.twin[room] >= 0 and work.members[packing.twin[room]] == 0:
            continue  # identical rooms are taken into use in their order

        key = work.tolled_extra[case, room] - ROUNDING * left
        place = count
        while place > 0 and work.branch_keys[place] < key:  # an insertion sort
            work.branch_keys[place + 1] = work.branch_keys[place]
            work.branches[case, place + 1] = work.branches[case, place]
            place -= 1
        work.branch_keys[place + 1] = key
        work.branches[case, place + 1] = room
        count += 1
    if usable_minutes < work.to_come[case, _TOTAL] or empty_rooms > size - case:
        count = 0
    work.branches[case, 0] = count


@inner
def _add_to_pool(packing: Packing, work: Workspace, sets: FlagMatrix) -> None:
    """Keep a whole assignment, in place of the worst if the pool is full."""
    size, rooms = packing.capacity.shape
    for room in range(rooms):
        if sets[work.progress[SET], room] and work.members[room] == 0:
            return  # it belongs to a smaller set
    place = work.progress[FOUND]
    if place == len(work.pool):
        place -= 1
        while work.pool_values[place, OBJECTIVE] < work.limits[OBJECTIVE]:
            place -= 1
    else:
        work.progress[FOUND] += 1
    work.pool_values[place, OBJECTIVE] = work.activity[size, OBJECTIVE]
    work.pool_values[place, COST] = work.activity[size, COST]
    for case in range(size):
        work.pool[place, case] = work.assignment[case]
    if work.progress[FOUND] == len(work.pool):
        work.limits[OBJECTIVE] = -np.inf
        for place in range(len(work.pool)):
            work.limits[OBJECTIVE] = max(work.limits[OBJECTIVE], work.pool_values[place, OBJECTIVE])


@kernel
def start_search(packing: Packing, work: Workspace, minutes: Floats, turnovers: Floats, limits: Floats) -> None:
    """Reset the workspace for a scenario, in which each case takes these minutes and this many turnovers."""
    size, rooms = packing.capacity.shape
    work.progress[SET] = -1
    work.progress[DEPTH] = -1
    work.progress[NODES] = 0
    work.progress[FOUND] = 0
    work.unseen_bound[0] = np.inf
    for row in range(len(limits)):
        work.limits[row] = limits[row]
    work.to_come[size, _TOTAL] = 0.0
    work.to_come[size, _SMALLEST] = np.inf
    for room in range(rooms):
        work.weights[size, room] = 0.0
    for case in range(size - 1, -1, -1):
        least = np.inf
        for room in range(rooms):
            work.weights[case, room] = minutes[case] + packing.turnover[room] * turnovers[case]
            work.weights[size, room] = max(work.weights[size, room], packing.capacity[case, room] + SLACK)
            least = min(least, work.weights[case, room])
        work.to_come[case, _TOTAL] = work.to_come[case + 1, _TOTAL] + least
        work.to_come[case, _SMALLEST] = min(work.to_come[case + 1, _SMALLEST], least)


@kernel
def resume_search(
    packing: Packing,
    work: Workspace,
    sets: FlagMatrix,
    set_bounds: Floats,
    coefficients: Matrix,
    excluded: Excluded,
    node_limit: int,
    effort: int,
) -> bool:
    """Search for a while. Returns whether the search is done.

    Args:
        packing: The problem.
        work: As `start_search` or the last call left it.
        sets: By (set, room): the sets of rooms, one of which a solution opens.
        set_bounds: A bound on each set's objective, ascending.
        coefficients: By (variable, row). The variables are each (case, room), and then each room.
        excluded: The assignments that do not count.
        node_limit: After this many nodes, the sets that are left only lower `work.unseen_bound`.
        effort: About how many nodes' worth of time this call may take.
    """
    size, rooms = packing.capacity.shape
    progress = work.progress
    limits = work.limits
    activity = work.activity
    branches = work.branches
    room_state = work.room_state
    members = work.members
    matching = work.matching
    slots = work.cached_lists.shape[1]
    while effort > 0:
        effort -= 1
        case = progress[DEPTH]

        # Between sets of rooms: begin the next, unless its bound shows that none of the rest can help.
        if case < 0:
            progress[SET] += 1
            if progress[SET] == len(sets):
                return True
            if set_bounds[progress[SET]] >= min(limits[OBJECTIVE], work.unseen_bound[0]) - ROUNDING:
                return True
            effort -= size * len(limits)
            if _has_time(work, sets[progress[SET]]) and _bound_root(packing, work, sets, coefficients):
                effort -= size * _TOLL_STEPS
                _set_tolls(packing, work, sets[progress[SET]])
                room_state.fill(0.0)
                members.fill(0)
                matching[0, _FIRST] = 0
                matching[0, _END] = len(excluded)
                progress[DEPTH] = 0
                _list_branches(packing, work, sets, 0)
            continue

        # Backtrack from a leaf, from a node with no branch left, and from one that cannot enter the pool.
        node_bound = max(activity[case, OBJECTIVE], work.tolled[case], set_bounds[progress[SET]])
        if case == size or branches[case, 0] == 0 or node_bound >= limits[OBJECTIVE] - ROUNDING:
            case -= 1
            progress[DEPTH] = case
            if case >= 0:
                room = work.assignment[case]
                members[room] ^= 1 << case
                room_state[room, _LOAD] = work.state_before[case, _LOAD]
                room_state[room, _OVERTIME] = work.state_before[case, _OVERTIME]
            continue

        # Out of nodes: the bound at the set's root stands for all that is unseen in it.
        if progress[NODES] >= node_limit:
            root_bound = max(work.tolled[0], set_bounds[progress[SET]])
            work.unseen_bound[0] = min(work.unseen_bound[0], root_bound)
            progress[DEPTH] = -1
            continue

        # Take the best branch that is left, and cost the list that it gives the room.
        progress[NODES] += 1
        room = branches[case, branches[case, 0]]
        branches[case, 0] -= 1
        new_list = members[room] | 1 << case
        slot = new_list
        if size > _CACHE_BITS:
            slot = new_list * _HASH_FACTOR >> _HASH_SHIFT
        slot &= slots - 1
        if work.cached_lists[room, slot] != new_list:
            work.cached_lists[room, slot] = new_list
            work.cached_costs[room, slot] = _overtime_cost(packing, room, new_list, work.scratch[0], work.scratch[1])
            effort -= work.scratch.shape[1] // _SCENARIOS_A_NODE
        overtime = work.cached_costs[room, slot]

        # Prune by the room's own limit, by the tolled bound, by the rows, and by S.
        work.tolled[case + 1] = work.tolled[case] + work.tolled_extra[case, room]
        within = work.tolled[case + 1] < limits[OBJECTIVE] - ROUNDING
        for row in range(len(limits)):
            added = work.extra[case * rooms + room, row]
            if row < FIRST_CUT:
                added += overtime - room_state[room, _OVERTIME]
            activity[case + 1, row] = activity[case, row] + added
            within &= activity[case + 1, row] < limits[row] - ROUNDING
        if overtime == np.inf or not within:
            continue
        first = _bisect(excluded, matching[case, _FIRST], matching[case, _END], case, room + 1)
        end = _bisect(excluded, first, matching[case, _END], case, room + 2)
        if first < end and excluded[first, case + 1] == 0:
            continue

        # Descend.
        progress[DEPTH] = case + 1
        matching[case + 1, _FIRST] = first
        matching[case + 1, _END] = end
        work.assignment[case] = room
        work.state_before[case, _LOAD] = room_state[room, _LOAD]
        work.state_before[case, _OVERTIME] = room_state[room, _OVERTIME]
        members[room] = new_list
        room_state[room, _LOAD] += work.weights[case, room]
        room_state[room, _OVERTIME] = overtime
        if case + 1 < size:
            _list_branches(packing, work, sets, case + 1)
        else:
            _add_to_pool(packing, work, sets)
    return False
