"""The step of a proximal bundle method for the dual (17): the best multipliers by the cuts, near the current ones.

Every solution that a scenario has returned is a *cut*: the scenario's value is at most its cost + λ_w · y + ρ κ, where
κ is 1 for a solution of h1 and 0 for one of h0. The step maximises the sum of the scenarios' least cuts, less θ ρ, less
the squared distance from the centre over 2 t.

That problem is solved through its dual, which mixes each scenario's cuts with weights that sum to 1. If y_w is a
scenario's mixed assignment and ȳ their mean, then λ_w = centre + t (y_w - ȳ), and ρ rises with the mixed failures
beyond θ. Any weights give multipliers that sum to 0, so stopping early never makes a bound invalid.
"""

from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, Matrix, MatrixOut
from slotwright.subproblems.compilation.kernel import inner, kernel


class Cuts(NamedTuple):
    """Each scenario has the same number of slots for its cuts."""

    cells: IntMatrixOut  # by (scenario × slots + slot, case): case × rooms + its room
    costs: MatrixOut  # by (scenario, slot), like the next two; inf in an empty slot
    fails: MatrixOut  # κ
    weights: MatrixOut  # they sum to 1 in a scenario that has cuts


@inner
def _mix(cuts: Cuts, mixed: MatrixOut, mean: FloatsOut) -> tuple[int, float]:
    """Write each y_w, and ȳ. Returns how many scenarios have cuts, and their mixed failures."""
    scenarios, slots = cuts.costs.shape
    mixed.fill(0.0)
    mean.fill(0.0)
    total_weight = 0.0
    failures = 0.0
    for scenario in range(scenarios):
        for slot in range(slots):
            weight = cuts.weights[scenario, slot]
            if weight > 0:
                total_weight += weight
                failures += weight * cuts.fails[scenario, slot]
                for cell in cuts.cells[scenario * slots + slot]:
                    mixed[scenario, cell] += weight
                    mean[cell] += weight
    members = max(1, int(total_weight + 0.5))
    for cell in range(len(mean)):
        mean[cell] /= members
    return members, failures


@kernel
def proximal_step(
    cuts: Cuts, centre: Matrix, centre_price: float, allowed: int, reach: float, sweeps: int, trial: MatrixOut
) -> tuple[float, float]:
    """Improve the weights by pairwise Frank-Wolfe steps, one scenario at a time, and write the multipliers they give.

    Args:
        cuts: Their weights are the starting point, and are changed in place.
        centre: λ by (scenario, case × rooms + room).
        centre_price: ρ at the centre.
        allowed: θ.
        reach: t.
        sweeps: Over all scenarios.
        trial: Takes the new λ.

    Returns:
        The new ρ, and the mean of the mixed cuts there, which is at least the dual's value at that λ and ρ.
    """
    scenarios, slots = cuts.costs.shape
    cells = centre.shape[1]
    mixed = np.empty((scenarios, cells))
    mean = np.empty(cells)
    values = np.empty(slots)
    members, failures = _mix(cuts, mixed, mean)
    price_reach = reach / members  # all scenarios pay the one ρ, so its distance counts for each

    for _ in range(sweeps):
        for scenario in range(scenarios):
            # Find the least cut, and the greatest that has weight.
            price = max(0.0, centre_price + price_reach * (failures - allowed))
            least = -1
            greatest = -1
            for slot in range(slots):
                if cuts.costs[scenario, slot] == np.inf:
                    continue
                value = cuts.costs[scenario, slot] + price * cuts.fails[scenario, slot]
                for cell in cuts.cells[scenario * slots + slot]:
                    value += centre[scenario, cell] + reach * (mixed[scenario, cell] - mean[cell])
                values[slot] = value
                if least < 0 or value < values[least]:
                    least = slot
                if cuts.weights[scenario, slot] > 0 and (greatest < 0 or value > values[greatest]):
                    greatest = slot
            if least < 0 or values[greatest] <= values[least]:
                continue

            # Move weight from the one to the other, until their values meet.
            gaining = cuts.cells[scenario * slots + least]
            losing = cuts.cells[scenario * slots + greatest]
            more_failures = cuts.fails[scenario, least] - cuts.fails[scenario, greatest]
            curvature = price_reach * more_failures * more_failures
            for case in range(len(gaining)):
                if gaining[case] != losing[case]:
                    curvature += 2 * reach
            moved = cuts.weights[scenario, greatest]
            if curvature > 0:
                moved = min(moved, (values[greatest] - values[least]) / curvature)
            cuts.weights[scenario, least] += moved
            cuts.weights[scenario, greatest] -= moved
            failures += moved * more_failures
            for case in range(len(gaining)):
                mixed[scenario, gaining[case]] += moved
                mixed[scenario, losing[case]] -= moved
                mean[gaining[case]] += moved / members
                mean[losing[case]] -= moved / members

    # Mixing afresh clears the rounding errors, which would keep the multipliers from summing to 0.
    members, failures = _mix(cuts, mixed, mean)
    price = max(0.0, centre_price + price_reach * (failures - allowed))
    total = price * (failures - allowed)
    for scenario in range(scenarios):
        has_cuts = False
        for slot in range(slots):
            if cuts.weights[scenario, slot] > 0:
                has_cuts = True
                total += cuts.weights[scenario, slot] * cuts.costs[scenario, slot]
        for cell in range(cells):
            trial[scenario, cell] = centre[scenario, cell]
            if has_cuts:
                trial[scenario, cell] += reach * (mixed[scenario, cell] - mean[cell])
                total += trial[scenario, cell] * mixed[scenario, cell]
    return price, total / members
