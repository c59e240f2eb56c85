"""What Algorithms 1 and 2 share: the excluded assignments S, and a round of subproblems on the shards.

Every assignment in S is unsafe or has been timetabled. So a bound on the others, capped by the timetables' bounds,
holds for all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.rooms.relaxation.room_choices import hardest_first, needed_hours, room_choices
from slotwright.masters.search import State
from slotwright.problem.arrays import Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.scenario.problems import (
    MOST_CASES,
    MOST_ROOMS,
    Harvest,
    Question,
    ScenarioSolver,
    keys,
    of_sets,
)

_PARTS = 24
_SIEVED = 48  # sets of rooms in a round
_TIMETABLED = 32  # assignments in a batch
_MOST_SETS = 2**15
_MOST_FOUND = 2**16  # in a round
_MOST_EXCLUDED = 3_000_000  # then the method stalls, so that memory stays bounded


def check_size(day: Day, method: str) -> None:
    if len(day.appointments) > MOST_CASES or len(day.servers) > MOST_ROOMS:
        raise InputError(
            f"The method {method} takes up to {MOST_CASES} appointments and {MOST_ROOMS} servers, and the problem has "
            f"{len(day.appointments)} and {len(day.servers)}. Use the method columns."
        )


class Bounding:
    """Effort starts small and doubles as needed: the pool of solutions, the budget of steps, the list of room sets."""

    def __init__(self, bench: Decomposition) -> None:
        search = bench.search
        if "effort" in search.recalled and search.recalled["effort"][0] < search.cutoff:
            search.recalled = {}  # assignments were excluded for a wider gap
        self._bench, packing, recalled = bench, bench.packing, bench.search.recalled
        self._excluded = recalled.get("excluded", np.zeros((0, len(packing.order) + 1), np.uint8))
        self._floor, *effort = recalled.get("effort", np.array([math.inf, 1, 2**11, 2**8])).tolist()
        self._pool, self._budget, self._most_sets = map(int, effort)
        self.cuts: Matrix = np.zeros((0, packing.prices.size + len(packing.cost) + 1))
        self.harvests: list[Harvest] = []  # of this round
        self.hardest = hardest_first(packing)
        # The bound rests on `allowed` + 1 scenarios; twice as many leaves a choice. If all may fail, none tells.
        self.telling = min(2 * packing.allowed + 8, len(self.hardest)) if packing.allowed < len(self.hardest) else 0
        self._set_bounds: dict[bytes, float] = {}
        self._proven = -math.inf  # for the assignments outside S

    def state(self) -> State:
        effort = np.array([self._floor, self._pool, self._budget, self._most_sets])
        return {"excluded": self._excluded, "effort": effort}

    @property
    def pool(self) -> int:
        """How many solutions a telling subproblem returns."""
        return self._pool

    def rounds(self) -> Iterator[None]:
        """Each pass of the caller's loop may `solve` subproblems for one S. Their solutions then join it."""
        shards, search = self._bench.shards, self._bench.search
        self._solver = shards.build(ScenarioSolver, self._bench.held, search.deadline)
        while not search.finished() and self._proven < self._floor and len(self._excluded) < _MOST_EXCLUDED:
            search.count("iterations")
            self._held, self.harvests = shards.share(self._excluded), []
            self._sieve()
            if self.telling and not search.finished():
                yield
            shards.drop(self._held)
            if search.finished() or not self._exclude():
                break
        shards.drop(self._solver)

    def solve(self, function: Callable[..., tuple[Matrix, Harvest]], items: Any, *arguments: Any) -> Matrix | None:
        """A row for each item, from the shards; safe solutions are timetabled and offered. None if time ran out."""
        search, count = self._bench.search, min(_PARTS, len(items))
        question = replace(self._question, cutoff=self._cutoff(), cuts=self.cuts)
        with search.timed("subproblem"):
            parts = [items[first::count] for first in range(count)]
            answers = self._bench.shards.map(function, parts, self._solver, self._held, question, *arguments)
        harvests = [harvest for _, harvest in answers]
        self.harvests += harvests
        search.count("subproblems", sum(each.subproblems for each in harvests))
        search.count("nodes", sum(each.steps for each in harvests))
        self._timetable(harvests)
        if search.deadline.passed():
            return None
        rows = np.empty((len(items), answers[0][0].shape[1]))
        for first, (part, _) in enumerate(answers):
            rows[first::count] = part
        return rows

    def raise_bound(self, bound: float) -> None:
        """For the assignments that are neither in S nor found in this round."""
        self._proven = max(self._proven, bound)
        self._bench.search.raise_bound(min(self._proven, self._floor))

    def _cutoff(self) -> float:
        return self._bench.search.objective * (1 - 1e-10)

    def _sieve(self) -> None:
        """Bound the cheapest sets of rooms with no scenario, once, to spare each scenario the same work."""
        packing, known = self._bench.packing, self._set_bounds
        choices = room_choices(packing, needed_hours(packing), self._cutoff(), self._most_sets)
        sets, deadline = choices.rooms, self._bench.search.deadline
        bounds = np.maximum(choices.bounds, [known.get(each.tobytes(), 0.0) for each in sets])

        def ask() -> None:
            live = np.flatnonzero(bounds < self._cutoff())
            live = live[np.argsort(bounds[live], kind="stable")]
            self._question = Question(sets[live], bounds[live], choices.beyond, 0.0, self.cuts, self._budget, deadline)
            self.raise_bound(min(choices.beyond, bounds[live].min(initial=math.inf)))

        ask()
        first = self._question.sets[:_SIEVED]
        rows = self.solve(of_sets, np.arange(len(first)), 1 if self.telling else self._pool) if len(first) else None
        if rows is not None:
            known.update((each.tobytes(), bound) for each, bound in zip(first, rows[:, 0], strict=True))
            bounds = np.maximum(bounds, [known.get(each.tobytes(), 0.0) for each in sets])
            ask()

    def _timetable(self, harvests: Sequence[Harvest]) -> None:
        bench, search = self._bench, self._bench.search
        safe, distinct = np.unique(np.vstack([each.safe for each in harvests]), axis=0, return_index=True)
        costs = np.concatenate([each.costs for each in harvests])[distinct]
        waiting, size = np.argsort(costs, kind="stable"), 1
        while len(waiting := waiting[costs[waiting] < self._cutoff()]) and not search.deadline.passed():
            batch = [bench.packing.server_of(each) for each in safe[waiting[:size]]]
            for timetable in bench.separation.timetables(batch, search.cutoff):
                if timetable.plan is not None:
                    search.offer(timetable.plan, timetable.objective)
                self._floor = min(self._floor, timetable.bound)
            waiting, size = waiting[size:], min(2 * size, _TIMETABLED)

    def _exclude(self) -> bool:
        """Add the round's solutions to S, and set the next round's effort. Returns whether one could prove more."""
        width, beyond = self._excluded.shape[1], self._question.beyond
        new = np.unique(keys(np.vstack([self._excluded[:0], *(each.rows for each in self.harvests)])))
        old = keys(self._excluded)
        self._excluded = np.insert(old, np.searchsorted(old, new), new).view(np.uint8).reshape(-1, width)
        self._bench.search.count("cuts", len(new))
        asked = self.telling or _SIEVED
        if len(new) < asked * self._pool / 16 or not len(new):
            self._budget = min(2 * self._budget, 2**52)
        if 2 * self._pool * asked <= _MOST_FOUND and self._pool < 1024:
            self._pool *= 2
        if beyond < math.inf and (self._proven >= beyond or len(self._question.sets) < _SIEVED or not len(new)):
            if self._most_sets >= _MOST_SETS:
                return self._proven < beyond
            self._most_sets *= 2
        return True
