"""What a shard is asked to solve in Algorithms 1 and 2 of Deng and Shen.

Each function takes a batch of subproblems. It returns an array with an entry for each, and the pool of their solutions.
Once the deadline has passed the entries mean nothing, and the coordinator drops them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import Floats, IntMatrix, Ints, Matrix
from slotwright.subproblems.rooms.scenario.branch_and_bound import Excluded
from slotwright.subproblems.rooms.scenario.solver import ScenarioSolver, SolutionPool, SubproblemInput

LagrangianPieces = NDArray[np.void]
"""A record for each scenario, with the fields of h0 and likewise of h1.

`h0` is its bound, `y0` the assignment found for it or -1s, `cost0` that assignment's cost without multipliers, and
`doubt0` as in `SubproblemResult`.
"""


Answer = tuple[NDArray[Any], SolutionPool]
"""The entries of one batch or of several, and the pool of their solutions."""


class ScenarioCopies(NamedTuple):
    """Some scenarios' copies of the assignment in the Lagrangian relaxation (17)."""

    scenarios: Ints
    multipliers: Matrix  # λ by (scenario of these, case, room)


def joined_answers(most_unsafe: int | None, earlier: Answer, later: Answer) -> Answer:
    """The answers of two batches as one."""
    return np.concatenate([earlier[0], later[0]]), earlier[1].merged(later[1], most_unsafe)


def deviations(assignments: IntMatrix, mean_copy: Matrix) -> Matrix:
    """By (scenario, case, room): each copy less the mean copy. 0 for a scenario whose search found nothing (-1s)."""
    found = (assignments[:, :, None] == np.arange(mean_copy.shape[1])).astype(float)
    found[assignments[:, 0] >= 0] -= mean_copy
    return found


def stepped(assignments: IntMatrix, mean_copy: Matrix, length: float, copies: ScenarioCopies) -> ScenarioCopies:
    """After a subgradient step. A scenario's step needs only its own assignment, and the mean of them all."""
    return copies._replace(multipliers=copies.multipliers + length * deviations(assignments, mean_copy))


def solve_room_set_subproblems(
    sets: Ints, solver: ScenarioSolver, excluded: Excluded, shared: SubproblemInput, pool_size: int
) -> tuple[Floats, SolutionPool]:
    """For each of these of the round's sets of rooms, a bound on its safe assignments, from no scenario."""
    bounds = []
    for index in sets:
        alone = replace(
            shared, room_sets=shared.room_sets[[index]], set_bounds=shared.set_bounds[[index]], unlisted_bound=math.inf
        )
        bounds.append(solver.solve(alone, excluded, None, pool_size).bound)
    return np.array(bounds), solver.take_pool(shared.deadline)


def solve_scenario_subproblems(
    scenarios: Sequence[int | None], solver: ScenarioSolver, excluded: Excluded, shared: SubproblemInput, pool_size: int
) -> tuple[Floats, SolutionPool]:
    """For each scenario w, v(w, S) of (15): the least cost of an assignment outside S that fits it.

    In place of a scenario, None asks for the least cost of any.
    """
    values = np.full(len(scenarios), -math.inf)
    for at, scenario in enumerate(scenarios):
        if shared.deadline.passed():
            break
        values[at] = solver.solve(shared, excluded, scenario, pool_size).bound
    return values, solver.take_pool(shared.deadline)


def solve_lagrangian_subproblems(
    copies: ScenarioCopies, solver: ScenarioSolver, excluded: Excluded, shared: SubproblemInput, pool_sizes: Ints
) -> tuple[LagrangianPieces, SolutionPool]:
    """For each copy, h1 and h0 of (17): Algorithm 2, lines 8 and 9.

    Both minimise cost plus multipliers outside S. In h0 the assignment must fit the scenario, and in h1 it need not.
    `pool_sizes` says for every scenario how many solutions h0 returns: 0 if it is known to have none.
    """
    size = len(solver.packing.order)
    numbers = [(name, np.float64) for name in ("h0", "h1", "cost0", "cost1", "doubt0", "doubt1")]
    record = np.dtype([*numbers, ("y0", np.int64, (size,)), ("y1", np.int64, (size,))])
    pieces = np.full(len(copies.scenarios), -1, record)
    for piece, scenario, multipliers in zip(pieces, copies.scenarios.tolist(), copies.multipliers, strict=True):
        if shared.deadline.passed():
            break
        pool_size = int(pool_sizes[scenario])
        # The paper collects the solutions of h0 alone.
        h1 = solver.solve(shared, excluded, None, 1, multipliers, collect=not solver.plain)
        h0 = h1  # the solution of h1 also solves h0 if it happens to fit
        if pool_size == 1:
            needs_search = not (len(h1.assignments) and solver.fits(h1.assignments[0], scenario))
        else:
            needs_search = pool_size > 1
        if needs_search:
            h0 = solver.solve(shared, excluded, scenario, pool_size, multipliers)
        elif pool_size and solver.plain:
            solver.collect(h1)

        piece["h1"] = h1.bound
        # A safe assignment that fits the scenario is also a solution of h1, so the bound of h1 holds for it too.
        piece["h0"] = max(h0.bound, h1.bound) if pool_size else math.inf
        piece["doubt1"] = h1.doubt
        piece["doubt0"] = h0.doubt
        if len(h1.assignments):
            piece["y1"] = h1.assignments[0]
            piece["cost1"] = h1.costs[0]
        if len(h0.assignments) and pool_size:
            piece["y0"] = h0.assignments[0]
            piece["cost0"] = h0.costs[0]
    return pieces, solver.take_pool(shared.deadline)
