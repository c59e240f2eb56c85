"""The exact choices for one order of a room's cases.

A scenario keeps the limits exactly when each start is early enough for the cases from it on to end by closing, and
follows each earlier start by their minutes less its waiting limit. These are bounds on differences of starts. So for a
set of scenarios that must hold, the earliest starts are closed-form, and the cheapest are a descent away.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from slotwright.problem.arrays import (
    FlagMatrix,
    Flags,
    Floats,
    IntMatrix,
    IntMatrixOut,
    Ints,
    IntsOut,
    Matrix,
    MatrixOut,
)
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.rooms.bitsets import as_bits, as_flags
from slotwright.subproblems.rooms.server.instance import ServerInstance, assess, costs_of, improve
from slotwright.subproblems.watch import late, slices, watching

FINEST = 2.0**-21  # minutes: twice this is within the slack of a limit, so no plan is lost between two units
_TOLERANCE = 0.97 * SLACK
_MOST_FOUND = 50_000
_STEPS_A_DESCENT = 200


@kernel
def _earliest(
    gaps: Matrix, latest: Matrix, first: Floats, last: Floats, allowed: int, free_of_cost: bool, budget: int,
    found: MatrixOut, watch: IntsOut,
) -> tuple[int, int]:  # fmt: skip
    """The earliest starts for every set of scenarios that may be excused: each start is tried at each need for it.

    Returns how many were found and the steps taken, which pass the budget if it gave up.
    """
    size, count = latest.shape
    failed, needs = np.zeros((size + 1, count), np.bool_), np.empty((size, count))
    starts, lowest, failures = np.zeros(size), np.zeros(size), np.zeros(size + 1, np.int64)
    position, entering, leaves, steps, fewest = 0, True, 0, 0, np.zeros(size + 1, np.int64)
    while position >= 0 and steps <= budget:
        if late(watch, (4 + position) * count):
            return leaves, budget + 1
        need, before, after, tail = needs[position], failed[position], failed[position + 1], latest[position]
        if entering:
            need.fill(-np.inf)
            for earlier in range(position if len(gaps) else 0):
                gap = gaps[earlier * size + position]
                for scenario in range(count):
                    wanted = -np.inf if before[scenario] else starts[earlier] + gap[scenario]
                    need[scenario] = wanted if wanted > need[scenario] else need[scenario]
            lowest[position] = max(first[position], starts[position - 1] if position else -np.inf)
            starts[position], fewest[position], entering = np.inf, count + 1, False
        start, waits = lowest[position], 0
        for scenario in range(count):
            start = need[scenario] if start < need[scenario] < starts[position] else start
        for scenario in range(count):
            waits += need[scenario] > start
        # An earlier start excuses more. That gains nothing once some plan below has failed in no further scenario.
        spent = free_of_cost and fewest[position] == failures[position]
        if start >= starts[position] or failures[position] + waits > allowed or spent:
            position -= 1
            if position >= 0:
                fewest[position] = min(fewest[position], fewest[position + 1])
            continue
        starts[position], steps, total = start, steps + 1, 0
        for scenario in range(count):
            after[scenario] = before[scenario] | (need[scenario] > start) | (tail[scenario] < start)
            total += after[scenario]
        if total > allowed or start > last[position]:
            continue
        if position + 1 < size:
            position, entering, failures[position + 1] = position + 1, True, total
        elif leaves == len(found):
            return leaves, budget + 1
        else:
            found[leaves], leaves, fewest[position] = starts, leaves + 1, min(fewest[position], total)
            if free_of_cost and total == failures[position] + waits:  # none overruns, so none is saved by going on
                starts[position] = -np.inf
    return leaves, steps


@kernel
def _failing(gaps: Matrix, latest: Matrix, starts: Matrix, words: IntMatrixOut) -> None:
    size, count = latest.shape
    broke = np.zeros(count, np.bool_)
    for row in range(len(starts)):
        broke.fill(False)
        for later in range(size):
            for scenario in range(count):
                broke[scenario] |= latest[later, scenario] < starts[row, later]
            for earlier in range(later if len(gaps) else 0):
                apart, gap = starts[row, later] - starts[row, earlier], gaps[earlier * size + later]
                for scenario in range(count):
                    broke[scenario] |= gap[scenario] > apart
        for scenario in range(count):
            words[row, scenario >> 6] |= np.int64(broke[scenario]) << (scenario & 63)


class Order:
    """Once the deadline has passed, the starts that it gives are feasible, but may not be the cheapest."""

    def __init__(self, roster: ServerInstance, order: Ints, deadline: Deadline) -> None:
        self.roster, self.order = roster, order
        self._watch = watching(deadline)
        self._first, self._last = roster.first[order], roster.last[order]
        self._costs_waiting = bool(roster.wait_cost.any() or roster.idle_cost.any())
        self._limited = bool(np.isfinite(roster.max_wait[order[1:]]).any())

    @cached_property
    def _needs(self) -> tuple[Matrix, Matrix]:
        """By scenario: the least units from each start to each later one, and the latest of each start.

        The first has no rows if there is no waiting limit.
        """
        roster, size = self.roster, len(self.order)
        minutes = roster.minutes[self.order]
        ends = np.cumsum(minutes + roster.turnover * (minutes > 0), axis=0)
        begins = np.vstack([0 * ends[:1], ends[:-1]])
        latest = np.floor((roster.closes + _TOLERANCE - (begins[-1] + minutes[-1] - begins)) / roster.unit)
        if not self._limited:
            return np.empty((0, minutes.shape[1])), latest
        gaps = np.full((size, size, minutes.shape[1]), -np.inf)
        for later in range(1, size):
            due = begins[later] - roster.max_wait[self.order[later]] - _TOLERANCE
            due = due if roster.wait_for_no_shows else np.where(minutes[later] > 0, due, -np.inf)
            gaps[:later, later] = np.ceil((due - begins[:later]) / roster.unit)
        return gaps.reshape(size * size, -1), latest

    def cheapest(self, kept: Flags, start: Floats | None = None) -> tuple[float, Floats]:
        """The cost and the starts, such that the `kept` scenarios keep the limits. The cost is inf if none can."""
        if self.roster.early_start:
            cost, starts, broke = self._early()
            return math.inf if (broke & kept).any() else cost, starts
        gaps, latest = self._needs
        gap = gaps.max(axis=1, where=kept, initial=-np.inf) if self._limited else np.zeros(len(latest) ** 2)
        return self._cheapest(gap, latest.min(axis=1, where=kept, initial=np.inf), start)

    def variants(self, allowed: int, blamed: Flags, credit: int, budget: int) -> tuple[Matrix, Floats, IntMatrix, int]:
        """Starts, their costs and their failures as bits, and the steps taken, which pass the budget if it gave up.

        For any `allowed` scenarios, of which at most `credit` are `blamed`, they include the cheapest starts that fail
        in no others.
        """
        if self.roster.early_start:
            cost, starts, broke = self._early()
            safe = np.array([broke.sum() <= allowed and cost < math.inf])
            return starts[None][safe], np.array([cost])[safe], as_bits(broke[None])[safe], 1
        found = np.empty((min(budget, _MOST_FOUND) if self._limited else 1, len(self.order)))
        free = not (self._costs_waiting or self.roster.overtime_cost)
        count, steps = _earliest(
            *self._needs, self._first, self._last, allowed, free or self._costs_waiting, budget, found, self._watch
        )
        starts, costs, bits = self._judged(found[:count], priced=not (free or self._costs_waiting))
        if self._costs_waiting and count:
            starts, costs, more = self._relaxed(bits, allowed, blamed, credit, budget - steps)
            starts, _, bits = self._judged(starts, priced=False)
            costs = costs[: len(starts)]
            steps += more
        return starts, costs, bits, budget + 1 if self._watch.expired else steps

    def _relaxed(
        self, roots: IntMatrix, allowed: int, blamed: Flags, credit: int, budget: int
    ) -> tuple[Matrix, Floats, int]:
        """Excusing more scenarios lowers the cost only if they are all those that set some bound which is tight."""
        (gaps, latest), size = self._needs, len(self.order)
        waiting: list[tuple[Flags, Floats | None]] = []
        seen, found, steps = set(), {}, 0
        while (waiting or len(roots)) and steps <= budget and not self._out_of_time():
            if not waiting:
                waiting.append((~as_flags(roots[-1:], len(blamed))[0], None))
                roots = roots[:-1]
            kept, start = waiting.pop()
            if (key := kept.tobytes()) in seen or np.count_nonzero(blamed > kept) > credit:
                continue
            seen.add(key)
            cost, starts = self.cheapest(kept, start)
            found[starts.tobytes()], steps = (starts, cost), steps + _STEPS_A_DESCENT
            tight = latest == starts[:, None]
            if self._limited:
                tight = np.vstack([tight, gaps == (starts - starts[:, None]).reshape(size * size, 1)])
            tight &= kept
            counts, spare = tight.sum(axis=1), allowed - (len(kept) - np.count_nonzero(kept))
            waiting += [(kept ^ tight[row], starts) for row in np.flatnonzero((counts > 0) & (counts <= spare))]
        return (
            np.array([each for each, _ in found.values()]).reshape(-1, size),
            np.array([cost for _, cost in found.values()]),
            steps,
        )

    def _judged(self, starts: Matrix, priced: bool) -> tuple[Matrix, Floats, IntMatrix]:
        """The rows of starts that there was time for, their costs if they are `priced`, and their failures as bits."""
        size, count = self.roster.minutes.shape
        costs = np.zeros(len(starts))
        words = np.zeros((len(starts), -(-count // 64)), np.int64)
        for rows in slices(len(starts), size * count):
            if self._out_of_time():
                return starts[: rows.start], costs[: rows.start], words[: rows.start]
            _failing(*self._needs, starts[rows], words[rows])
            if priced:
                costs_of(self.roster, self.order, starts[rows], costs[rows])
        return starts, costs, words

    def _out_of_time(self) -> bool:
        self._watch.look()
        return self._watch.expired

    def _cheapest(self, gap: Floats, latest: Floats, start: Floats | None = None) -> tuple[float, Floats]:
        roster, size = self.roster, len(self.order)
        gaps, latest = np.maximum(gap.reshape(size, size), 0.0), np.minimum(latest, self._last)
        starts = self._first.copy() if start is None else start.copy()
        for later in range(1, size if start is None else 0):
            starts[later] = max(starts[later], (starts[:later] + gaps[:later, later]).max())
        if (starts > latest).any():
            return math.inf, starts
        moves = subsets(size, bool(roster.idle_cost.any())) if self._costs_waiting else subsets(0, False)
        step = math.ceil((25 if start is None else 1) / roster.unit)
        return improve(roster, self.order, gaps, latest, moves, step, 0.0, starts, self._watch), starts

    def _early(self) -> tuple[float, Floats, Flags]:
        """Actual starts do not depend on planned ones, so each is planned as late as it can ever be, if it may."""
        roster, free, starts = self.roster, np.zeros(self.roster.minutes.shape[1]), np.empty(len(self.order))
        for position, case in enumerate(self.order):
            free = np.maximum(free, roster.ready[case])
            starts[position] = math.ceil(free.max() / roster.unit)
            free = free + roster.minutes[case] + roster.turnover * (roster.minutes[case] > 0)
        starts = np.minimum(np.maximum.accumulate(np.maximum(starts, self._first)), self._last)
        starts, broke = np.minimum.accumulate(starts[::-1])[::-1].copy(), np.zeros(len(free), bool)
        cost = assess(roster, self.order, starts, broke)
        return cost if (starts >= self._first).all() else math.inf, starts, broke


@cache
def subsets(size: int, with_first: bool) -> FlagMatrix:
    """Without a cost of idling, the first start gains nothing by being later."""
    masks = sorted(range(1, 2**size) if with_first else range(2, 2**size, 2), key=int.bit_count)
    return (np.array(masks, np.int64)[:, None] >> np.arange(size) & 1).astype(bool)


def orders_of(roster: ServerInstance) -> Iterator[Ints]:
    """Those that the windows allow. Where waiting does not matter, only the choice of the last case does."""
    size = len(roster.first)
    if not (np.isfinite(roster.max_wait).any() or roster.wait_cost.any() or roster.idle_cost.any()):
        soonest = np.argsort(roster.ready, kind="stable")
        lasts = soonest[::-1][roster.last[soonest[::-1]] >= roster.first.max()]
        yield from (np.append(soonest[soonest != case], case) for case in lasts)
        return

    # Depth first. A case may come next only if its window opens before every other closes, so no branch is a dead end.
    first = roster.first.tolist()
    last = roster.last.tolist()
    order: list[int] = []
    left = set(range(size))

    def candidates() -> list[int]:
        closing = min((last[case] for case in left), default=math.inf)
        return sorted((case for case in left if first[case] <= closing), reverse=True)

    untried = [candidates()]  # by position
    while untried:
        if untried[-1]:
            order.append(untried[-1].pop())
            left.remove(order[-1])
            untried.append(candidates())
            if not left:
                yield np.array(order)
        else:
            untried.pop()
            if order:
                left.add(order.pop())
