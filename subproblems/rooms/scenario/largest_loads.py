"""How much load a room can have in one scenario, given that it fits in others: the big-M values of Section 3.2."""

import numpy as np

from slotwright.problem.arrays import Flags, Floats, FloatsOut, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows, assignment_program
from slotwright.subproblems.rooms.scenario.packing import Packing
from slotwright.subproblems.watch import late, watching

STEPS = 3000  # for one knapsack, after which its LP bound stands in
_CUT_ROUNDS = 8


@inner
def _packs(packing: Packing, scenario: int, forced: IntsOut, tried: IntsOut, loads: FloatsOut) -> bool:
    """Whether all cases can fit the scenario, with each that is `forced` to a room in it. In doubt they can."""
    size, rooms = packing.capacity.shape
    loads.fill(0.0)
    case, tried[0] = 0, -1
    for _ in range(STEPS // 3):
        minutes, room, leader = packing.minutes[case, scenario], tried[case], packing.leader[case]
        if room >= 0:
            loads[room] -= minutes + packing.turnover[room] * (minutes > 0)
        for room in range(tried[case] + 1, rooms + 1):
            if room == rooms or forced[case] not in (-1, room) or (leader != case and tried[leader] != room):
                continue
            weight = minutes + packing.turnover[room] * (minutes > 0)
            if loads[room] + weight <= packing.capacity[case, room] + SLACK:
                loads[room] += weight
                break
        tried[case] = room
        case += 1 if room < rooms else -1
        if case < 0 or case == size:
            return case == size
        if room < rooms:
            tried[case] = -1
    return True


@inner
def _filled(values: FloatsOut, sizes: FloatsOut, first: int, count: int, space: float) -> float:
    """The LP bound on the items from `first`, which are in order of value per minute."""
    total = 0.0
    for item in range(first, count):
        if sizes[item] > space:
            return total + values[item] * space / sizes[item]
        total, space = total + values[item], space - sizes[item]
    return total


@kernel
def _lower_loads(
    packing: Packing, room: int, capacity: float, weights: Floats, members: Flags, others: Ints, whole: bool,
    steps: int, smallest: FloatsOut, watch: IntsOut,
) -> None:  # fmt: skip
    """For each of `others`, maximise the weights of the members that fit there. Keep the `smallest` maxima.

    With `whole`, the remaining cases must fit in that scenario too, which makes the knapsack problem (12). Those that
    there is no time for are left out, so the maxima that are kept can only be larger.
    """
    size = len(weights)
    values, sizes, loads = np.empty(size), np.empty(size), np.empty(len(packing.cost))
    cases, forced, tried = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    worst = smallest.argmax()
    for other in others:
        if late(watch, size * (size + steps) + len(smallest)):
            return
        count = 0
        for case in range(size):
            forced[case] = -1
            if members[case] and weights[case] > 0:
                minutes, at = packing.minutes[case, other], count
                minutes += packing.turnover[room] * (minutes > 0)
                while at > 0 and values[at - 1] * minutes < weights[case] * sizes[at - 1]:
                    values[at], sizes[at], cases[at] = values[at - 1], sizes[at - 1], cases[at - 1]
                    at -= 1
                values[at], sizes[at], cases[at], count = weights[case], minutes, case, count + 1
        best, value, space, item, left = 0.0, 0.0, capacity + SLACK, 0, steps
        while best < smallest[worst]:  # a larger maximum would not be kept
            left -= 1
            if left < 0:
                best = _filled(values, sizes, 0, count, capacity + SLACK)
                break
            if value + _filled(values, sizes, item, count, space) > best + 1e-9:
                while item < count and sizes[item] <= space:
                    value, space, forced[cases[item]] = value + values[item], space - sizes[item], room
                    item += 1
                if item < count:
                    item += 1
                    continue
                if not whole or _packs(packing, other, forced, tried, loads):
                    best = max(best, value)
                else:
                    left -= STEPS // 30
            item -= 1
            while item >= 0 and forced[cases[item]] < 0:
                item -= 1
            if item < 0:
                break
            value, space, forced[cases[item]] = value - values[item], space + sizes[item], -1
            item += 1
        if best < smallest[worst]:
            smallest[worst] = best
            worst = smallest.argmax()


def largest_load(
    rows: LoadRows, row: int, scenario: int, others: Ints, excused: int, whole: bool, steps: int, deadline: Deadline
) -> float:
    """A limit on a row's load in a scenario, for plans that fit all but `excused` of the `others`: (13)."""
    weights = rows.weights(row, np.array([scenario]))[0]
    smallest = np.full(min(excused, len(others)) + 1, weights.sum())
    if excused < len(others):
        _lower_loads(
            rows.packing, rows.room[row], rows.capacity[row], weights, rows.members[row], others, whole, steps,
            smallest, watching(deadline),
        )  # fmt: skip
    return float(smallest.max())


def safe_loads(
    task: tuple[int, Ints], rows: LoadRows, hardest: Ints, whole: bool, steps: int, deadline: Deadline
) -> Floats:
    """The most load of any safe plan, in one row and some scenarios. Trying the hardest first ends the rest early."""
    row, scenarios = task
    joint, own = rows.packing.allowed, int(rows.packing.allowed_each[rows.room[row]])
    limits = [(own, False)] if not whole else [(joint, True)] + [(own, False)] * (own < joint)
    loads = rows.weights(row, scenarios).sum(axis=1)  # with every case in the room
    for at, scenario in enumerate(scenarios):
        if deadline.passed():
            break
        loads[at] = min(largest_load(rows, row, scenario, hardest, *limit, steps, deadline) for limit in limits)
    return loads


def lifted_loads(task: tuple[int, Ints], rows: LoadRows, hardest: Ints, deadline: Deadline) -> tuple[Floats, Floats]:
    """The two loads of (14), for one row and some scenarios: the most if it does not fail, and the most of all."""
    row, scenarios = task
    joint = bool(rows.packing.allowed_each[rows.room[row]] >= rows.packing.allowed)  # else other rooms may fail in it
    fitting = rows.weights(row, scenarios).sum(axis=1)  # with every case in the room
    for at, scenario in enumerate(scenarios):
        if deadline.passed():
            break
        fitting[at] = largest_load(rows, row, scenario, scenarios[[at]], 0, joint, STEPS, deadline)
    return fitting, safe_loads(task, rows, hardest, True, STEPS, deadline)


def relaxed_excess(task: tuple[int, Ints], rows: LoadRows, big_m: Matrix, deadline: Deadline) -> Floats:
    """The LP (11), for one row and some scenarios.

    Projection cuts stand in for its rows and its variable for each scenario. With only some, the value is still valid.
    """
    row, scenarios = task
    if deadline.passed():
        return big_m[row, scenarios]
    program, placed, opened = assignment_program(rows.packing)
    program.set_options(presolve="off")
    columns, largest = np.append(placed, opened), big_m[row, scenarios].copy()
    for at in np.flatnonzero(largest):
        if deadline.passed():
            break
        program.set_costs(columns, -rows.combined(np.array([row]), scenarios[[at]], np.ones(1)))
        for _ in range(_CUT_ROUNDS):
            solution = program.solve(deadline)
            if solution.status != "optimal":
                return largest
            largest[at] = min(largest[at], max(0.0, SLACK - solution.objective))
            if not (cuts := list(rows.projection_cuts(big_m, solution.x))):
                break
            program.add_rows(columns, [each for each, _ in cuts], upper=[upper for _, upper in cuts])
    return largest
