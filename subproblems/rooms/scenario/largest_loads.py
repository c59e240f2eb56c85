"""How much load a room can have in one scenario, given that it fits in others (Deng and Shen, Section 3.2).

These loads give the big-M values of (10a) and the coefficients of the lifted cuts (14). Each is a maximum, so any
number above it is valid too. Wherever a search is cut short, it errs upwards.
"""

import numpy as np

from slotwright.problem.arrays import Flags, Floats, FloatsOut, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import Packing
from slotwright.subproblems.watch import late, watching

KNAPSACK_NODES = 3000  # for one knapsack, after which its LP bound stands in
_PACKING_NODES = 1000  # to show that the other cases cannot be packed, after which they are taken to fit
_NODES_A_FAILED_PACKING = 100  # what showing so is charged to the knapsack
_CUT_ROUNDS = 8  # for one LP (11): more bring it nearer to its true value

RowScenarios = tuple[int, Ints]
"""A shard's task: one of the `LoadRows`, and some scenarios."""


@inner
def _can_pack(packing: Packing, scenario: int, forced: IntsOut, tried: IntsOut, loads: FloatsOut) -> bool:
    """Whether all cases can fit the scenario, with each that is `forced` to a room in it. In doubt they can.

    The search is depth-first. `tried` holds the last room that each case was put in.
    """
    size, rooms = packing.capacity.shape
    loads.fill(0.0)
    case = 0
    tried[0] = -1
    for _ in range(_PACKING_NODES):
        minutes = packing.minutes[case, scenario]
        leader = packing.leader[case]
        room = tried[case]
        if room >= 0:
            loads[room] -= minutes + packing.turnover[room] * (minutes > 0)
        room += 1
        while room < rooms:
            if forced[case] in (-1, room) and (leader == case or tried[leader] == room):
                weight = minutes + packing.turnover[room] * (minutes > 0)
                if loads[room] + weight <= packing.capacity[case, room] + SLACK:
                    loads[room] += weight
                    break
            room += 1
        tried[case] = room
        if room < rooms:
            case += 1
            if case == size:
                return True
            tried[case] = -1
        else:
            case -= 1
            if case < 0:
                return False
    return True


@inner
def _dantzig_bound(values: FloatsOut, sizes: FloatsOut, first: int, count: int, space: float) -> float:
    """The LP bound of a knapsack with the items from `first`, which are in order of value per minute."""
    total = 0.0
    for item in range(first, count):
        if sizes[item] > space:
            return total + values[item] * space / sizes[item]
        total += values[item]
        space -= sizes[item]
    return total


@kernel
def _keep_smallest_maxima(
    packing: Packing,
    room: int,
    capacity: float,
    weights: Floats,
    members: Flags,
    others: Ints,
    pack_all: bool,
    node_limit: int,
    smallest: FloatsOut,
    watch: IntsOut,
) -> None:
    """Solve a knapsack for each of the `others` scenarios, and keep the `smallest` of their maxima.

    Each maximises the `weights` of the `members` that fit into `capacity` in that scenario (Remark 1). With
    `pack_all`, the remaining cases must fit there too, which makes it problem (12). The knapsacks that there is no
    time for are left out, so the maxima that are kept can only be larger.
    """
    size = len(weights)
    values = np.empty(size)  # by item, like the next two
    sizes = np.empty(size)
    cases = np.empty(size, np.int64)
    forced = np.empty(size, np.int64)  # by case: `room` if it is in the knapsack, and else -1
    tried = np.empty(size, np.int64)
    loads = np.empty(len(packing.cost))
    largest_kept = smallest.argmax()
    for other in others:
        if late(watch, size * (size + node_limit) + len(smallest)):
            return

        # Sort the items by value per minute, by insertion.
        count = 0
        for case in range(size):
            forced[case] = -1
            if members[case] and weights[case] > 0:
                minutes = packing.minutes[case, other]
                minutes += packing.turnover[room] * (minutes > 0)
                at = count
                while at > 0 and values[at - 1] * minutes < weights[case] * sizes[at - 1]:
                    values[at] = values[at - 1]
                    sizes[at] = sizes[at - 1]
                    cases[at] = cases[at - 1]
                    at -= 1
                values[at] = weights[case]
                sizes[at] = minutes
                cases[at] = case
                count += 1

        # Branch and bound, as by Horowitz and Sahni.
        best = 0.0
        value = 0.0
        space = capacity + SLACK
        item = 0
        nodes_left = node_limit
        while best < smallest[largest_kept]:  # a larger maximum would not be kept
            nodes_left -= 1
            if nodes_left < 0:
                best = _dantzig_bound(values, sizes, 0, count, capacity + SLACK)
                break
            if value + _dantzig_bound(values, sizes, item, count, space) > best + ROUNDING:
                while item < count and sizes[item] <= space:
                    value += values[item]
                    space -= sizes[item]
                    forced[cases[item]] = room
                    item += 1
                if item < count:  # leave out the one that does not fit
                    item += 1
                    continue
                if not pack_all or _can_pack(packing, other, forced, tried, loads):
                    best = max(best, value)
                else:
                    nodes_left -= _NODES_A_FAILED_PACKING
            # Backtrack: take out the last item that went in.
            item -= 1
            while item >= 0 and forced[cases[item]] < 0:
                item -= 1
            if item < 0:
                break
            value -= values[item]
            space += sizes[item]
            forced[cases[item]] = -1
            item += 1

        if best < smallest[largest_kept]:
            smallest[largest_kept] = best
            largest_kept = smallest.argmax()


def largest_load(
    rows: LoadRows,
    row: int,
    scenario: int,
    others: Ints,
    excused: int,
    pack_all: bool,
    node_limit: int,
    deadline: Deadline,
) -> float:
    """A limit on a row's load in a scenario, for plans that fit all but `excused` of the `others`: (13).

    Such a plan fits one of any `excused` + 1 of them, so the (`excused` + 1)-th smallest of their maxima holds.
    """
    weights = rows.weights(row, np.array([scenario]))[0]
    smallest = np.full(min(excused, len(others)) + 1, weights.sum())
    if excused < len(others):
        _keep_smallest_maxima(
            rows.packing,
            rows.room[row],
            rows.capacity[row],
            weights,
            rows.members[row],
            others,
            pack_all,
            node_limit,
            smallest,
            watching(deadline),
        )
    return float(smallest.max())


def safe_loads(
    task: RowScenarios, rows: LoadRows, hardest: Ints, pack_all: bool, node_limit: int, deadline: Deadline
) -> Floats:
    """The most load of any safe plan, by scenario. Trying the `hardest` first ends the other knapsacks early."""
    row, scenarios = task
    joint = rows.packing.allowed
    own = int(rows.packing.allowed_each[rows.room[row]])
    # All rooms fit in all but `joint` scenarios, and this room in all but `own`.
    conditions = []
    if pack_all:
        conditions.append((joint, True))
    if not pack_all or own < joint:
        conditions.append((own, False))

    loads = rows.weights(row, scenarios).sum(axis=1)  # with every case in the room
    for at, scenario in enumerate(scenarios):
        if deadline.passed():
            break
        loads[at] = min(
            largest_load(rows, row, scenario, hardest, excused, all_rooms, node_limit, deadline)
            for excused, all_rooms in conditions
        )
    return loads


def lifted_loads(task: RowScenarios, rows: LoadRows, hardest: Ints, deadline: Deadline) -> tuple[Floats, Floats]:
    """The two loads of (14), by scenario: the most if the scenario does not fail, and the most of any safe plan."""
    row, scenarios = task
    # A room with a tighter limit has its own κ, and other rooms may fail where that is 0.
    pack_all = bool(rows.packing.allowed_each[rows.room[row]] >= rows.packing.allowed)
    fitting = rows.weights(row, scenarios).sum(axis=1)  # with every case in the room
    for at, scenario in enumerate(scenarios):
        if deadline.passed():
            break
        fitting[at] = largest_load(rows, row, scenario, scenarios[[at]], 0, pack_all, KNAPSACK_NODES, deadline)
    return fitting, safe_loads(task, rows, hardest, True, KNAPSACK_NODES, deadline)


def relaxed_excess(task: RowScenarios, rows: LoadRows, big_m: Matrix, deadline: Deadline) -> Floats:
    """The next big-M values by the LP (11), by scenario: the most excess that the present values permit.

    Projection cuts stand in for its rows and its variable for each scenario. With only some, the value is still valid.
    """
    row, scenarios = task
    if deadline.passed():
        return big_m[row, scenarios]
    program, placed, opened = assignment_program(rows.packing)
    program.set_options(presolve="off")
    columns = np.append(placed, opened)
    largest = big_m[row, scenarios].copy()
    for at in np.flatnonzero(largest):
        if deadline.passed():
            break
        program.set_costs(columns, -rows.combined(np.array([row]), scenarios[[at]], np.ones(1)))
        for _ in range(_CUT_ROUNDS):
            solution = program.solve(deadline)
            if solution.status != "optimal":
                return largest
            largest[at] = min(largest[at], max(0.0, SLACK - solution.objective))
            cuts = list(rows.projection_cuts(big_m, solution.x))
            if not cuts:
                break
            coefficients, uppers = zip(*cuts, strict=True)
            program.add_rows(columns, coefficients, upper=uppers)
    return largest
