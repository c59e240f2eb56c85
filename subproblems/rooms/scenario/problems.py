"""What a shard solves for Algorithms 1 and 2 of Deng and Shen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import FlagMatrix, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.rooms.scenario.packing import Packing, safe_lengths
from slotwright.subproblems.rooms.scenario.search import FOUND, STEPS, Excluded, Walk, begin, go_on

MOST_CASES = 63  # a list is the bits of one integer
MOST_ROOMS = 63
_EFFORT = 500_000  # between looks at the clock
_CHECKED_AT_ONCE = 20_000_000  # likewise, in cases × scenarios


@dataclass(frozen=True)
class Question:
    """What the subproblems of one round share."""

    sets: FlagMatrix  # of rooms, one of which a solution opens
    bounds: Floats  # on each set's cost, ascending
    beyond: float  # on the cost of any other set
    cutoff: float  # only cheaper assignments count
    cuts: Matrix  # by (cut, term): coefficients of each (case, room) and each room, then the upper limit
    budget: int  # steps for one subproblem
    deadline: Deadline


@dataclass(frozen=True)
class Cheapest:
    least: float  # a bound on the objective: its minimum, unless the budget ran out. inf if there is no solution
    after: float  # likewise, once `assignments` are excluded too
    assignments: IntMatrix  # the best ones, the very best first
    costs: Floats  # of these, without multipliers


@dataclass(frozen=True)
class Harvest:
    """The distinct solutions of some subproblems, checked on all scenarios."""

    rows: Excluded  # all of them, the unsafe cut short where they become so
    safe: IntMatrix
    costs: Floats  # of the safe ones, without waiting and idling
    unsafe: IntMatrix  # a few
    subproblems: int
    steps: int


class ScenarioSolver:
    """One for each shard."""

    def __init__(self, packing: Packing, deadline: Deadline) -> None:
        self.packing = packing
        size, rooms = packing.capacity.shape
        self._known = np.zeros((rooms, 2 ** min(size, 17)), np.int64), np.zeros((rooms, 2 ** min(size, 17)))
        self._walks: dict[tuple[int, int], Walk] = {}
        self._solved: list[Cheapest] = []
        self._steps = 0
        # A safe list fits in `kept` scenarios, so also in their mean, where no case is shorter than this.
        kept = packing.minutes.shape[1] - int(packing.allowed_each.max())
        self._implied = np.zeros(size), np.zeros(size)  # minutes and turnovers; 0 is valid where time runs out
        for case, minutes in enumerate(packing.minutes):
            if deadline.passed():
                break
            shortest = np.sort(minutes)[:kept]
            self._implied[0][case] = shortest.sum() / max(kept, 1)
            self._implied[1][case] = np.count_nonzero(shortest) / max(kept, 1)

    def cheapest(
        self, question: Question, excluded: Excluded, scenario: int | None, pool: int = 1,
        multipliers: Matrix | None = None,
    ) -> Cheapest:  # fmt: skip
        """The `pool` best assignments that fit the scenario, if one is given, with multipliers by (case, room)."""
        packing, cuts = self.packing, question.cuts
        terms = np.empty((cuts.shape[1] - 1, 2 + len(cuts)))
        terms[:, :2], terms[:, 2:] = np.append(packing.prices, packing.cost)[:, None], cuts[:, :-1].T
        discount = 0.0
        if multipliers is not None:
            terms[: multipliers.size, 0] += multipliers.ravel()
            discount = float(multipliers.min(axis=1).sum())
        walk = self._walk(pool, terms.shape[1])
        limits = np.concatenate([(math.inf, question.cutoff), cuts[:, -1] + 1e-6])
        if scenario is None:
            begin(packing, walk, *self._implied, limits)
        else:
            begin(packing, walk, packing.minutes[:, scenario].copy(), np.sign(packing.minutes[:, scenario]), limits)
        bounds, done = question.bounds + discount, False
        while not done and not question.deadline.passed():
            done = go_on(packing, walk, question.sets, bounds, terms, excluded, question.budget, _EFFORT)
        floor = min(float(walk.floor[0]), question.beyond + discount) if done else -math.inf
        order = np.argsort(walk.values[: walk.at[FOUND], 0], kind="stable")
        least = min(floor, float(walk.values[order[0], 0])) if len(order) else floor
        self._solved.append(
            Cheapest(least, min(floor, float(walk.limits[0])), walk.found[order], walk.values[order, 1])
        )
        self._steps += int(walk.at[STEPS])
        return self._solved[-1]

    def fits(self, assignment: Ints, scenario: int) -> bool:
        packing, cases = self.packing, np.arange(len(assignment))
        minutes = packing.minutes[:, scenario]
        weights = minutes + packing.turnover[assignment] * (minutes > 0)
        loads = (np.tril(assignment[:, None] == assignment) * weights).sum(axis=1)
        return bool((loads <= packing.capacity[cases, assignment]).all())

    def harvest(self, deadline: Deadline) -> Harvest:
        """Check what was found since the last harvest. Past the deadline, some of it is left out."""
        solved, steps, size = self._solved, self._steps, len(self.packing.order)
        self._solved, self._steps = [], 0
        checked = [] if deadline.passed() else solved
        assignments = np.vstack([np.zeros((0, size), np.int64), *(each.assignments for each in checked)])
        distinct = np.unique(keys(_rows(assignments)), return_index=True)[1]
        assignments, costs = assignments[distinct], np.concatenate([[], *(each.costs for each in checked)])[distinct]
        lengths, step = np.zeros(len(distinct), np.int64), max(1, _CHECKED_AT_ONCE // self.packing.minutes.size)
        for first in range(0, len(lengths), step):
            if deadline.passed():
                assignments, costs, lengths = assignments[:first], costs[:first], lengths[:first]
                break
            safe_lengths(self.packing, assignments[first : first + step], lengths[first : first + step])
        safe = lengths == size
        rows = _rows(np.where(np.arange(size) <= lengths[:, None], assignments, -1))
        rows = rows[np.unique(keys(rows), return_index=True)[1]]
        return Harvest(rows, assignments[safe], costs[safe], assignments[~safe][:2], len(solved), steps)

    def _walk(self, pool: int, sums: int) -> Walk:
        if (pool, sums) not in self._walks:
            size, rooms = self.packing.capacity.shape
            self._walks[pool, sums] = Walk(
                at=np.zeros(4, np.int64), floor=np.zeros(1), limits=np.zeros(sums),
                weights=np.zeros((size + 1, rooms)), to_come=np.zeros((size + 1, 2)),
                extra=np.zeros((size * rooms, sums)), sums=np.zeros((size + 1, sums)),
                choices=np.zeros((size, rooms + 1), np.int64), keys=np.zeros(rooms + 1),
                matching=np.zeros((size + 1, 2), np.int64), assignment=np.zeros(size, np.int64),
                before=np.zeros((size, 2)), state=np.zeros((rooms, 2)), members=np.zeros(rooms, np.int64),
                found=np.zeros((pool, size), np.int64), values=np.zeros((pool, 2)), known_lists=self._known[0],
                known_costs=self._known[1], scratch=np.zeros((2, self.packing.minutes.shape[1])),
            )  # fmt: skip
        return self._walks[pool, sums]


def keys(rows: Excluded) -> NDArray[np.bytes_]:
    """The rows as strings, which sort and compare quickly."""
    return rows.reshape(-1).view(f"S{rows.shape[1]}")


def _rows(assignments: IntMatrix) -> Excluded:
    rows = np.zeros((len(assignments), assignments.shape[1] + 1), np.uint8)
    rows[:, :-1] = assignments + 1
    return rows


def of_sets(
    sets: Ints, solver: ScenarioSolver, excluded: Excluded, question: Question, pool: int
) -> tuple[Matrix, Harvest]:
    """A row for each of these sets of rooms: a bound on its assignments, with no scenario."""
    bounds = []
    for each in sets:
        alone = replace(question, sets=question.sets[[each]], bounds=question.bounds[[each]], beyond=math.inf)
        bounds.append([solver.cheapest(alone, excluded, None, pool).least])
    return np.array(bounds), solver.harvest(question.deadline)


def of_scenarios(
    scenarios: Ints, solver: ScenarioSolver, excluded: Excluded, question: Question, pool: int
) -> tuple[Matrix, Harvest]:
    """A row for each scenario: v(w, S), and its value once the harvest has joined S."""
    values = np.full((len(scenarios), 2), -math.inf)
    for row, scenario in zip(values, scenarios, strict=True):
        if question.deadline.passed():
            break
        solved = solver.cheapest(question, excluded, scenario, pool)
        row[:] = solved.least, solved.after
    return values, solver.harvest(question.deadline)


def of_copies(
    copies: Sequence[tuple[int, int, Matrix]], solver: ScenarioSolver, excluded: Excluded, question: Question
) -> tuple[Matrix, Harvest]:
    """Two rows for each (scenario, pool, multipliers): h0 and then h1, each followed by its solution or by -1s.

    A pool of 0 says that h0 is known to have no solution.
    """
    rows = np.full((len(copies), 2, 1 + len(solver.packing.order)), -1.0)
    for row, (scenario, pool, multipliers) in zip(rows, copies, strict=True):
        if question.deadline.passed():
            break
        free = bound = solver.cheapest(question, excluded, None, 1, multipliers)
        if pool > 1 or (pool and not (len(free.assignments) and solver.fits(free.assignments[0], scenario))):
            bound = solver.cheapest(question, excluded, scenario, pool, multipliers)
        row[:, 0] = max(bound.least, free.least) if pool else math.inf, free.least
        for side, each in enumerate((bound, free)):
            if len(each.assignments):
                row[side, 1:] = each.assignments[0]
    return rows.reshape(len(copies), -1), solver.harvest(question.deadline)
