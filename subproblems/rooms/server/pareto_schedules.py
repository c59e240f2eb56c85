"""The schedules of a room that no other dominates, and the cheapest safe choice of one for each room.

A *schedule* is an order and its starts. It dominates another if it costs no more, and fails only in scenarios in which
the other fails too. Swapping it in then makes no plan dearer or riskier, so the other is never needed.
"""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, FlagsOut, Floats, IntMatrix, Ints, IntsOut, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.bitsets import ones
from slotwright.subproblems.watch import late, watching


@dataclass(frozen=True)
class ParetoSchedules:
    """One room's schedules, a row for each, by rising cost.

    Attributes:
        orders: The appointment, by (schedule, position).
        starts: In minutes, likewise.
        costs: Of waiting, idling and overtime.
        failures: The scenarios that fail, as bits. None are set where there is no joint limit.
        complete: Whether every schedule that was asked for is here or dominated, so that they prove a bound.
    """

    orders: IntMatrix
    starts: Matrix
    costs: Floats
    failures: IntMatrix
    complete: bool = True

    def rows(self, chosen: Ints | Flags) -> "ParetoSchedules":
        """Only these schedules."""
        return ParetoSchedules(self.orders[chosen], self.starts[chosen], self.costs[chosen], self.failures[chosen])

    def merged_with(self, other: "ParetoSchedules", deadline: Deadline) -> "ParetoSchedules":
        """The schedules of both that are not dominated. Past the deadline, some that are may stay."""
        both = ParetoSchedules(
            np.concatenate([self.orders, other.orders]),
            np.concatenate([self.starts, other.starts]),
            np.concatenate([self.costs, other.costs]),
            np.concatenate([self.failures, other.failures]),
        )
        ranked = np.lexsort((count_bits(both.failures), both.costs))  # so a schedule follows any that dominates it
        kept = np.ones(len(ranked), bool)
        _drop_dominated(both.failures[ranked], kept, watching(deadline))
        return both.rows(ranked[kept])


def count_bits(bits: IntMatrix) -> Ints:
    """How many bits are set in each row."""
    return np.bitwise_count(bits.view(np.uint64)).sum(axis=1)


@kernel
def _drop_dominated(failures: IntMatrix, kept: FlagsOut, watch: IntsOut) -> None:
    """Clear `kept` for each row of which an earlier row is a subset, as far as there is time."""
    words = failures.shape[1]
    kept_rows = np.empty(len(failures), np.int64)
    count = 0
    for row in range(len(failures)):
        if late(watch, count * words):
            return
        for place in range(count):
            outside = 0
            for word in range(words):
                outside |= failures[kept_rows[place], word] & ~failures[row, word]
            if outside == 0:
                kept[row] = False
                break
        kept_rows[count] = row
        count += kept[row]


@kernel
def join(
    costs: Floats,
    failures: IntMatrix,
    ends: Ints,
    allowed: int,
    cutoff: float,
    budget: int,
    best: IntsOut,
    watch: IntsOut,
) -> tuple[float, int]:
    """The cheapest choice of a schedule for each room, such that their failures together are within `allowed`.

    It is a branch-and-bound that chooses for one room at each depth. A choice filters the candidates of all later rooms
    down to those that still fit, and the cheapest that is left of each bounds the cost.

    Args:
        costs: Of the schedules, room after room, and rising within each room.
        failures: Of the schedules, as bits.
        ends: Where each room's schedules end. Every room has at least one.
        allowed: How many scenarios may fail in some room.
        cutoff: Only a choice that costs less is of interest.
        budget: The most steps.
        best: Receives each room's chosen row.
        watch: Ends the search as if the budget were spent.

    Returns:
        The cost, or inf, and the steps, which pass the budget if it gave up.
    """
    rooms = len(ends)
    words = failures.shape[1]
    # The search's stack, by depth. A room's candidates lie from `begins[depth, room]` up to the next room's.
    candidates = np.zeros((rooms, len(costs)), np.int64)
    begins = np.zeros((rooms, rooms + 1), np.int64)
    next_place = np.zeros(rooms, np.int64)
    chosen = np.zeros(rooms, np.int64)
    union = np.zeros((rooms + 1, words), np.int64)  # the failures of the rooms before this one
    cost_before = np.zeros(rooms)
    least_after = np.zeros(rooms)  # a bound on the cost of the rooms after this one

    candidates[0] = np.arange(len(costs))
    begins[0, 1:] = ends
    for room in range(1, rooms):
        least_after[0] += costs[ends[room - 1]]
    best_cost = np.inf
    steps = 0
    depth = 0
    while depth >= 0 and steps <= budget:
        if next_place[depth] == begins[depth, depth + 1]:
            depth -= 1
            continue
        row = candidates[depth, next_place[depth]]
        cost = cost_before[depth] + costs[row]
        if cost + least_after[depth] >= cutoff:  # and so are the room's further candidates, which cost no less
            depth -= 1
            continue
        chosen[depth] = row
        next_place[depth] += 1
        child = depth + 1
        if child == rooms:
            best[:] = chosen
            best_cost = cost
            cutoff = cost
            continue

        for word in range(words):
            union[child, word] = union[depth, word] | failures[row, word]
        spare = cutoff - cost - least_after[depth]  # what the later rooms may cost beyond their cheapest candidates
        least = 0.0
        length = 0
        begins[child, child] = 0
        for room in range(child, rooms):
            first = length
            cheapest_before = costs[candidates[depth, begins[depth, room]]]
            for place in range(begins[depth, room], begins[depth, room + 1]):
                other = candidates[depth, place]
                steps += 1
                if costs[other] - cheapest_before >= spare:
                    break
                if length > first and child + 1 == rooms:  # of the last room, the cheapest that fits is enough
                    break
                if late(watch, words + 4):
                    return best_cost, budget + 1
                failing = 0
                for word in range(words):
                    failing += ones(union[child, word] | failures[other, word])
                candidates[child, length] = other
                length += failing <= allowed
            if length == first:
                least = np.inf
                break
            begins[child, room + 1] = length
            cheapest = costs[candidates[child, first]]
            spare -= cheapest - cheapest_before
            if room > child:
                least += cheapest
        if least < np.inf:
            depth = child
            next_place[depth] = 0
            cost_before[depth] = cost
            least_after[depth] = least
    return best_cost, steps
