"""Raising the bound: test the cheapest set of rooms that is left, and search its covers if it passes.

A test from the pool alone is a hope until a walk has priced every column. Walks can take seconds, so hopes are
collected first, and only those that the bound needs are confirmed.
"""

import math
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.blame import Blame, tuned
from slotwright.masters.rooms.columns.covering import Candidate, search_covers
from slotwright.masters.rooms.columns.master import Goal, Relaxed, Test, relax
from slotwright.masters.rooms.columns.pool import Pool
from slotwright.masters.rooms.columns.primal_heuristic import Planner
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.subproblems.rooms.columns.pricing import Prices

_WALK_WORK = 600_000_000  # steps × words in a round of the least effort
_COVER_STEPS = 8_000_000
_TIMINGS = 40_000  # columns × scenarios, likewise
_TIMED = 48  # columns between two LPs
_TUNING = 10
_STARTS = 12  # of a local search, for each shape
_PRICED = 300  # columns of a shape that a walk brings back, at least
_WORK_A_COLUMN = 60_000
_WORK_AN_EFFORT = 3_000_000  # so that annealing one set takes no longer than a walk
_MOST_COVERS = 2**15


class Prover:
    def __init__(
        self,
        pool: Pool,
        blame: Blame,
        sets: RoomSets,
        planner: Planner,
        separation: Separation,
        shards: Shards,
        search: Search,
    ) -> None:
        self._pool, self._sets, self._planner, self._separation = pool, sets, planner, separation
        self._shapes, self._shards, self._search = pool.shapes, shards, search
        self._blame = blame
        self._hopes: list[Test] = []
        self._start = np.zeros(0, np.int64)  # the columns that the next LP begins with
        self._work, self._timings = 0.0, 0

    @property
    def _harvest(self) -> int:
        """The dearer a walk, the more columns it brings back, so that few are needed."""
        return max(_PRICED, int(self._pool.walk_work // _WORK_A_COLUMN))

    @property
    def _dear(self) -> bool:
        return self._harvest > 4 * _PRICED

    def round(self, effort: int, patience: int) -> None:
        """Until `patience` sets have resisted. Every budget grows with the `effort`."""
        sets, search, fresh = self._sets, self._search, np.ones(len(self._sets.fixed), bool)
        self._work, self._timings = effort * _WALK_WORK, effort * _TIMINGS
        while patience and not search.finished():
            hoped = np.where(fresh, sets.after(self._hopes), np.inf)
            if hoped.min() >= search.cutoff:
                if self._confirm(search.cutoff):
                    break
                continue
            chosen = int(np.where(hoped == hoped.min(), sets.roominess, -np.inf).argmax())
            candidate = self._tested(chosen, effort)
            after = sets.after(self._hopes)
            if after[chosen] >= search.cutoff or after[chosen] > max(after[fresh].min(), hoped[chosen] * (1 + 1e-6)):
                continue
            if self._confirm(float(after[chosen])):
                self._settle(chosen, candidate, effort)
                fresh[chosen] = False
                patience -= bool(sets.bounds[chosen] < search.cutoff)

    def _tested(self, chosen: int, effort: int) -> Candidate:
        sets, shapes, counts = self._sets, self._shapes, self._sets.counts[chosen]
        if self._pool.thin():
            self._start = self._start[:0]
        if chosen in self._planner.best:
            room_of = self._planner.best[chosen]
            used = np.unique(room_of)
            self._pool.add(shapes.shape_of[used], (room_of == used[:, None]) @ (1 << np.arange(shapes.groups)))
        joint = shapes.allowed < shapes.scenarios
        goals: tuple[Goal, Goal] = "credit" if joint else "fit", "cost"
        relaxed = self._relax(counts, goals[0])
        slack = -float(relaxed.test.side(counts))
        margin = 0.1 * shapes.allowed * self._dear  # a narrow win may not survive the walk
        if joint and not self._separation.minds_waiting and -margin <= slack < 0.3 * shapes.allowed:
            columns = self._pool.columns
            near = (counts[columns.shape] > 0) & (
                relaxed.values - relaxed.test.least[columns.shape] <= slack + 2 * margin + 1
            )
            before, rounds = self._blame, _TUNING * min(effort, 6)
            with self._search.timed("master"):
                self._blame = tuned(shapes, columns.take(near), counts, before, rounds, margin, self._search.deadline)
            relaxed = relaxed if self._blame is before else self._relax(counts, "credit")
        tests = [relaxed.test]
        if relaxed.test.side(counts) <= 0 and (shapes.costs_vary or self._separation.costs_waiting):
            tests.append(self._relax(counts, "cost").test)
        while self._separation.minds_waiting and self._timings > 0 and not self._search.finished():
            candidate = Candidate(sets.open_rooms(chosen), counts, float(sets.fixed[chosen]), tests)
            left = candidate.survivors(self._pool.columns, self._search.cutoff)[0]
            if not len(left := left[~self._pool.columns.timed[left]][:_TIMED]):
                break
            with self._search.timed("separation"):
                self._pool.time(left, self._separation.closed_form)
            self._timings -= len(left) * max(shapes.scenarios, 200)
            tests = [self._relax(counts, goal).test for goal in goals[: len(tests)]]
        if self._pool.whole.all():
            tests = [replace(test, listed=np.full(len(counts), np.inf)) for test in tests]
            for test in tests:
                self._apply(test)
        else:
            self._hopes += tests
        return Candidate(sets.open_rooms(chosen), counts, float(sets.fixed[chosen]), tests)

    def _relax(self, counts: Ints, goal: Goal) -> Relaxed:
        def more(prices: Prices, support: Ints) -> int:
            if pool.whole.all():
                return 0
            # The test speaks of other sets of rooms too, so in the end every shape is searched.
            return pool.improve(prices, pool.columns.take(support)) or pool.improve(prices, pool.best(prices, _STARTS))

        pool, search = self._pool, self._search
        search.count("relaxations")
        with search.timed("master"):
            relaxed = relax(
                self._shapes, lambda: pool.columns, counts, self._blame.bits, goal, self._start, search.deadline, more
            )
        self._start = np.union1d(self._start[-150:], relaxed.support)
        return relaxed

    def _confirm(self, level: float) -> bool:
        """Bring the bound up to `level`, as far as the work allows. Returns False if a hope proved too high."""
        sets, search = self._sets, self._search
        while self._hopes and (short := sets.bounds < level).any():
            gains = [np.minimum(sets.after([each])[short], level) for each in self._hopes]
            # The one that lifts the lowest set, and with it the most of the others.
            lowest = sets.bounds[short].argmin()
            merit = [(gain[lowest] > sets.bounds[short][lowest], gain.min(), gain.sum()) for gain in gains]
            best = max(range(len(merit)), key=merit.__getitem__)
            if gains[best].sum() <= sets.bounds[short].sum() or self._pool.walk_work > self._work:
                break
            if (test := self._walked(self._hopes[best], math.inf if self._dear else 0.0, self._harvest)) is None:
                break
            del self._hopes[best]
            self._apply(test)
            if (np.minimum(sets.bounds[short], level) < gains[best] * (1 - 1e-6)).any():
                self._hopes = []  # they came from the same pool, which has just been shown to lack good columns
                return search.finished()
        return True

    def _walked(self, test: Test, slack: float, most: int) -> Test | None:
        priced = self._pool.price(test.prices, test.least + slack + 1e-9, most, 3 * self._work)
        self._work -= self._pool.walk_work
        return None if priced is None else replace(test, least=np.minimum(test.least, priced[0]), listed=priced[1])

    def _apply(self, test: Test) -> None:
        self._sets.apply(test)
        self._search.count("cuts")
        self._search.raise_bound(self._sets.bound)

    def _settle(self, chosen: int, candidate: Candidate, effort: int) -> None:
        sets, search, pool = self._sets, self._search, self._pool
        confirmed = sets.bounds.min() >= sets.after(self._hopes).min()  # if not, the next walk gains more
        self._planner.pursue(chosen, effort, pool.walk_work / _WORK_AN_EFFORT if confirmed else effort)
        for _ in range(3):  # a walk that finds better columns calls for new prices
            if sets.bounds[chosen] >= search.cutoff:
                return
            if candidate.listed(search.cutoff) or 8 * pool.walk_work > self._work:
                break
            *others, last = candidate.tests
            last, others = (last, others) if search.plan else (candidate.tests[0], [])
            if (test := self._walked(last, 1.1 * candidate.slack(last, search.cutoff), pool.space // 4)) is None:
                break
            self._apply(test)
            # Another test's least values are the pool's, which is enough once that holds all columns that matter.
            candidate = replace(candidate, tests=[*(self._refreshed(each) for each in others), test])
            if not candidate.listed(search.cutoff):
                candidate = self._tested(chosen, effort)
        most = min(_MOST_COVERS, effort**2 * (1 if self._separation.soonest_is_best else 16))
        bound = search_covers(
            self._shapes, pool.columns, candidate, most, effort * _COVER_STEPS, self._separation, self._shards, search
        )
        sets.settle(chosen, bound)
        search.raise_bound(sets.bound)

    def _refreshed(self, test: Test) -> Test:
        columns, least = self._pool.columns, np.zeros(len(test.least))
        np.minimum.at(least, columns.shape, columns.values(test.prices, columns.credits(test.prices.blame)))
        return replace(test, least=least)
