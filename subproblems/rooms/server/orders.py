"""The exact choices for one order of a room's cases.

A scenario keeps the limits exactly when each start is early enough for the cases from it on to end by closing, and
follows each earlier start by their minutes less its waiting limit. These are bounds on differences of starts. So for a
set of scenarios that must hold, the earliest starts are closed-form, and the cheapest are a descent away.

A scenario that must hold is *kept*, and one that may fail is *excused*. Starts are in units, as in `instance`.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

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
from slotwright.subproblems.rooms.bitsets import as_bits, as_flags, words_for
from slotwright.subproblems.rooms.server.instance import (
    COLD_STEP,
    ServerInstance,
    assess,
    costs_of,
    costs_waiting,
    descend,
    with_turnover,
)
from slotwright.subproblems.watch import late, slices, watching

FINEST = 2.0**-21
"""The unit, in minutes, where there is no grid. Twice this is within `SLACK`, so no plan is lost between two units."""

_INNER_SLACK = 0.97 * SLACK  # above two units, and leaves the rest for the rounding of the plan's replay
_MOST_SCHEDULES = 50_000  # of one order: memory, against giving up on a proof
_STEPS_A_DESCENT = 200  # what a descent is charged to the budget, in steps of the enumeration
_RESUMED_STEP = 1  # minutes: the first step of a descent from starts that were best with a few more scenarios kept


class ScenarioBounds(NamedTuple):
    """What each scenario asks of the starts.

    Attributes:
        gaps: The least units from one start to a later one, by (earlier × size + later, scenario). It has no rows if
            there is no waiting limit.
        latest: The latest start, by (position, scenario).
    """

    gaps: Matrix
    latest: Matrix


class OrderSchedules(NamedTuple):
    """Ways to time one order, a row for each.

    Attributes:
        starts: By (schedule, position).
        costs: Of waiting, idling and overtime.
        failures: The scenarios that fail, as bits.
        steps: The work done, which passes the budget if the list is incomplete.
    """

    starts: Matrix
    costs: Floats
    failures: IntMatrix
    steps: int


@kernel
def _enumerate_earliest(
    gaps: Matrix,
    latest: Matrix,
    first: Floats,
    last: Floats,
    allowed: int,
    failures_only: bool,
    budget: int,
    found: MatrixOut,
    watch: IntsOut,
) -> tuple[int, int]:
    """Write the earliest starts for every set of at most `allowed` excused scenarios, by a depth-first search.

    An earliest start is the lowest that the window and the order permit, or just what some scenario needs. So each
    position tries those values, from the highest down. With `failures_only`, costs do not count, and starts that can
    only fail in more scenarios than others are skipped.

    Returns:
        How many were found and the steps taken, which pass the budget if it gave up.
    """
    size, count = latest.shape
    # The search's stack, by position.
    starts = np.zeros(size)
    lowest = np.zeros(size)
    needs = np.empty((size, count))  # the start from which a scenario's wait is within the limit
    failed = np.zeros((size + 1, count), np.bool_)  # by the starts before this position
    failures = np.zeros(size + 1, np.int64)  # how many those are
    fewest = np.zeros(size + 1, np.int64)  # the fewest failures of any schedule found below this node

    position = 0
    entering = True
    leaves = 0
    steps = 0
    while position >= 0 and steps <= budget:
        if late(watch, (4 + position) * count):
            return leaves, budget + 1
        need = needs[position]
        failed_before = failed[position]
        failed_after = failed[position + 1]
        latest_here = latest[position]
        if entering:
            entering = False
            need.fill(-np.inf)
            for earlier in range(position if len(gaps) else 0):
                gap = gaps[earlier * size + position]
                for scenario in range(count):
                    wanted = -np.inf if failed_before[scenario] else starts[earlier] + gap[scenario]
                    need[scenario] = wanted if wanted > need[scenario] else need[scenario]
            lowest[position] = max(first[position], starts[position - 1] if position else -np.inf)
            starts[position] = np.inf
            fewest[position] = count + 1

        # The next start to try is the highest need under the one tried last.
        start = lowest[position]
        for scenario in range(count):
            start = need[scenario] if start < need[scenario] < starts[position] else start
        long_waits = 0
        for scenario in range(count):
            long_waits += need[scenario] > start
        # An earlier start excuses more. That gains nothing once some schedule below has failed in no further scenario.
        dominated = failures_only and fewest[position] == failures[position]
        if start >= starts[position] or failures[position] + long_waits > allowed or dominated:
            position -= 1
            if position >= 0:
                fewest[position] = min(fewest[position], fewest[position + 1])
            continue

        starts[position] = start
        steps += 1
        total = 0
        for scenario in range(count):
            fails_here = (need[scenario] > start) | (latest_here[scenario] < start)
            failed_after[scenario] = failed_before[scenario] | fails_here
            total += failed_after[scenario]
        if total > allowed or start > last[position]:
            continue
        if position + 1 < size:
            position += 1
            failures[position] = total
            entering = True
        elif leaves == len(found):
            return leaves, budget + 1
        else:
            found[leaves] = starts
            leaves += 1
            fewest[position] = min(fewest[position], total)
            if failures_only and total == failures[position] + long_waits:
                starts[position] = -np.inf  # no scenario overruns, so an earlier start would save none
    return leaves, steps


@kernel
def _mark_failures(gaps: Matrix, latest: Matrix, starts: Matrix, failures: IntMatrixOut) -> None:
    """For each row of starts, set the bits of the scenarios whose bounds it breaks."""
    size, count = latest.shape
    failed = np.zeros(count, np.bool_)
    for row in range(len(starts)):
        failed.fill(False)
        for later in range(size):
            for scenario in range(count):
                failed[scenario] |= latest[later, scenario] < starts[row, later]
            for earlier in range(later if len(gaps) else 0):
                apart = starts[row, later] - starts[row, earlier]
                gap = gaps[earlier * size + later]
                for scenario in range(count):
                    failed[scenario] |= gap[scenario] > apart
        for scenario in range(count):
            failures[row, scenario >> 6] |= np.int64(failed[scenario]) << (scenario & 63)


class Order:
    """A room's cases in a fixed order, and the starts that are best for it.

    Once the deadline has passed, the starts that it gives are feasible, but may not be the cheapest.
    """

    def __init__(self, server: ServerInstance, order: Ints, deadline: Deadline) -> None:
        self.server = server
        self.order = order
        self._watch = watching(deadline)
        self._first = server.first[order]
        self._last = server.last[order]
        self._costs_waiting = costs_waiting(server)
        self._limits_waiting = bool(np.isfinite(server.max_wait[order[1:]]).any())

    def cheapest(self, kept: Flags, feasible: Floats | None = None) -> tuple[float, Floats]:
        """The least cost at which the `kept` scenarios hold, or inf, and its starts.

        The descent begins at the earliest starts, or at `feasible` ones if those are given.
        """
        if self.server.early_start:
            cost, starts, failed = self._with_early_start()
            return (math.inf if (failed & kept).any() else cost), starts

        server = self.server
        size = len(self.order)
        gaps = np.zeros((size, size))
        if self._limits_waiting:
            widest = self._bounds.gaps.max(axis=1, where=kept, initial=-np.inf)
            gaps = np.maximum(widest.reshape(size, size), 0.0)
        latest = np.minimum(self._bounds.latest.min(axis=1, where=kept, initial=np.inf), self._last)

        if feasible is None:
            starts = self._earliest(gaps)
            step = math.ceil(COLD_STEP / server.unit)
        else:
            starts = feasible.copy()
            step = math.ceil(_RESUMED_STEP / server.unit)
        if (starts > latest).any():
            return math.inf, starts
        movable = size if self._costs_waiting else 0  # overtime alone is least at the earliest starts
        moves = subsets(movable, with_first=bool(server.idle_cost.any()))
        cost = descend(server, self.order, gaps, latest, moves, step, 0.0, starts, self._watch)
        return cost, starts

    def schedules(self, allowed: int, blamed: Flags, credit: int, budget: int) -> OrderSchedules:
        """Enough ways to time the order, within a budget of steps.

        For any `allowed` scenarios, of which at most `credit` are `blamed`, they include the cheapest starts that fail
        in no others.
        """
        if self.server.early_start:
            cost, starts, failed = self._with_early_start()
            safe = np.array([failed.sum() <= allowed and cost < math.inf])
            return OrderSchedules(starts[None][safe], np.array([cost])[safe], as_bits(failed[None])[safe], 1)

        # With a price on waiting, the earliest starts only seed the search for cheaper ones.
        earliest_are_priced = bool(self.server.overtime_cost) and not self._costs_waiting
        capacity = min(budget, _MOST_SCHEDULES) if self._limits_waiting else 1
        earliest = np.empty((capacity, len(self.order)))
        count, steps = _enumerate_earliest(
            *self._bounds, self._first, self._last, allowed, not earliest_are_priced, budget, earliest, self._watch
        )
        starts, costs, failures = self._evaluate(earliest[:count], priced=earliest_are_priced)
        if self._costs_waiting and count:
            starts, costs, more_steps = self._excuse_more(failures, allowed, blamed, credit, budget - steps)
            starts, _, failures = self._evaluate(starts, priced=False)
            costs = costs[: len(starts)]
            steps += more_steps
        if self._watch.expired:
            steps = budget + 1
        return OrderSchedules(starts, costs, failures, steps)

    @cached_property
    def _bounds(self) -> ScenarioBounds:
        server = self.server
        minutes = server.minutes[self.order]
        size, count = minutes.shape
        # When each case would begin, if all were done back to back from time 0.
        ends = np.cumsum(with_turnover(server, minutes), axis=0)
        begins = np.vstack([np.zeros(count), ends[:-1]])
        remaining_load = begins[-1] + minutes[-1] - begins
        latest = np.floor((server.closes + _INNER_SLACK - remaining_load) / server.unit)
        if not self._limits_waiting:
            return ScenarioBounds(np.empty((0, count)), latest)

        gaps = np.full((size, size, count), -np.inf)
        for later in range(1, size):
            not_before = begins[later] - server.max_wait[self.order[later]] - _INNER_SLACK
            if not server.wait_for_no_shows:
                not_before = np.where(minutes[later] > 0, not_before, -np.inf)
            gaps[:later, later] = np.ceil((not_before - begins[:later]) / server.unit)
        return ScenarioBounds(gaps.reshape(size * size, count), latest)

    def _earliest(self, gaps: Matrix) -> Floats:
        """The longest paths through the gaps. No feasible start is sooner, so if these are too late, all are."""
        starts = self._first.copy()
        for later in range(1, len(starts)):
            starts[later] = max(starts[later], (starts[:later] + gaps[:later, later]).max())
        return starts

    def _excuse_more(
        self, seeds: IntMatrix, allowed: int, blamed: Flags, credit: int, budget: int
    ) -> tuple[Matrix, Floats, int]:
        """The cheapest starts, their costs and the steps taken, as ever more scenarios are excused beyond each seed.

        The cost is convex, so it falls only if a tight bound moves. That takes excusing all of the scenarios that set
        the bound, so only such sets are tried.
        """
        count = len(blamed)
        stack: list[tuple[Flags, Floats | None]] = []  # scenarios to keep, and starts that keep them
        seen: set[bytes] = set()
        found: dict[bytes, tuple[Floats, float]] = {}
        steps = 0
        while (stack or len(seeds)) and steps <= budget and not self._out_of_time():
            if not stack:
                excused = as_flags(seeds[-1:], count)[0]
                stack.append((~excused, None))
                seeds = seeds[:-1]
            kept, feasible = stack.pop()
            key = kept.tobytes()
            if key in seen or np.count_nonzero(blamed & ~kept) > credit:
                continue
            seen.add(key)
            cost, starts = self.cheapest(kept, feasible)
            found[starts.tobytes()] = (starts, cost)
            steps += _STEPS_A_DESCENT

            tight = self._tight(starts) & kept
            sizes = tight.sum(axis=1)
            spare = allowed - (count - np.count_nonzero(kept))
            for bound in np.flatnonzero((sizes > 0) & (sizes <= spare)):
                stack.append((kept & ~tight[bound], starts))
        all_starts = np.array([starts for starts, _ in found.values()]).reshape(-1, len(self.order))
        costs = np.array([cost for _, cost in found.values()])
        return all_starts, costs, steps

    def _tight(self, starts: Floats) -> FlagMatrix:
        """By (bound, scenario): whether these starts meet it with nothing to spare."""
        tight = self._bounds.latest == starts[:, None]
        if not self._limits_waiting:
            return tight
        apart = (starts - starts[:, None]).reshape(-1, 1)
        return np.vstack([tight, self._bounds.gaps == apart])

    def _evaluate(self, starts: Matrix, priced: bool) -> tuple[Matrix, Floats, IntMatrix]:
        """The rows of starts that there was time for, their costs if they are `priced`, and their failures as bits."""
        size, count = self.server.minutes.shape
        costs = np.zeros(len(starts))
        failures = np.zeros((len(starts), words_for(count)), np.int64)
        for rows in slices(len(starts), size * count):
            if self._out_of_time():
                return starts[: rows.start], costs[: rows.start], failures[: rows.start]
            _mark_failures(*self._bounds, starts[rows], failures[rows])
            if priced:
                costs_of(self.server, self.order, starts[rows], costs[rows])
        return starts, costs, failures

    def _with_early_start(self) -> tuple[float, Floats, Flags]:
        """The cost, the starts and the failures of the one schedule that is best in every way.

        Actual starts do not depend on planned ones, so each is planned as late as it can ever be, within its window.
        """
        server = self.server
        free = np.zeros(server.minutes.shape[1])
        starts = np.empty(len(self.order))
        for position, case in enumerate(self.order):
            actual = np.maximum(free, server.ready[case])
            starts[position] = math.ceil(actual.max() / server.unit)
            free = actual + server.minutes[case] + server.turnover * (server.minutes[case] > 0)
        starts = np.maximum.accumulate(np.maximum(starts, self._first))
        starts = brought_forward(starts, self._last)
        failed = np.zeros(len(free), bool)
        cost = assess(server, self.order, starts, failed)
        if (starts < self._first).any():
            cost = math.inf
        return cost, starts, failed

    def _out_of_time(self) -> bool:
        self._watch.look()
        return self._watch.expired


def brought_forward(starts: Floats, last: Floats) -> Floats:
    """The starts, made as little earlier as keeps each by its `last` and none after the next."""
    in_window = np.minimum(starts, last)
    return np.minimum.accumulate(in_window[::-1])[::-1].copy()


@cache
def subsets(size: int, with_first: bool) -> FlagMatrix:
    """All moves of a descent, the smallest first. Without a cost of idling, the first start gains nothing by moving."""
    masks = range(1, 2**size) if with_first else range(2, 2**size, 2)
    by_size = np.array(sorted(masks, key=int.bit_count), np.int64)
    return (by_size[:, None] >> np.arange(size) & 1).astype(bool)


def orders_of(server: ServerInstance) -> Iterator[Ints]:
    """The orders that the windows allow, and among which one is best."""
    if np.isfinite(server.max_wait).any() or costs_waiting(server):
        return _orders_within_windows(server)
    return _orders_by_last_case(server)


def _orders_by_last_case(server: ServerInstance) -> Iterator[Ints]:
    """Where waiting does not matter, cases go as they are ready. Only the last is a choice, as it saves a turnover."""
    soonest = np.argsort(server.ready, kind="stable")
    for case in soonest[::-1]:
        if server.last[case] >= server.first.max():
            yield np.append(soonest[soonest != case], case)


def _orders_within_windows(server: ServerInstance) -> Iterator[Ints]:
    """Depth first. A case may come next only if its window opens before every other closes, so there is no dead end."""
    first = server.first.tolist()
    last = server.last.tolist()
    order: list[int] = []
    remaining = set(range(len(first)))

    def candidates() -> list[int]:
        closing = min((last[case] for case in remaining), default=math.inf)
        return sorted((case for case in remaining if first[case] <= closing), reverse=True)

    untried = [candidates()]  # by position
    while untried:
        if untried[-1]:
            order.append(untried[-1].pop())
            remaining.remove(order[-1])
            untried.append(candidates())
            if not remaining:
                yield np.array(order)
        else:
            untried.pop()
            if order:
                remaining.add(order.pop())
