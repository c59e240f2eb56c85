"""The bound of a node: one set of duals bounds every completion of a partial order.

The duals z of `sweep` are feasible whoever fills the open positions, since those have the lowest rates. Their bound is
a sum of terms that each depend only on the patient p at one position i:

    mean(z[i] * minutes[p]) + the least of (mean z[i] - mean z[i-1]) * t over the starts t that p may have there,

less mean z[last] * closing time. Its least value over the completions is therefore an assignment problem. An assignment
that puts p at i costs at least the optimum plus the reduced cost of (i, p), which bounds each child of the node.
"""

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Matrix, MatrixOut
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.sequence.lineup import Lineup
from slotwright.subproblems.sequence.patients import Patients

_UNMATCHED = -1


@kernel
def _solve_assignment(costs: MatrixOut) -> float:
    """The cost of the cheapest assignment, by the Hungarian method. Leaves the reduced costs in `costs`."""
    size = len(costs)
    source = size  # an extra column, which holds the row that is being added
    row_of = np.empty(size + 1, np.int64)
    came_from = np.empty(size, np.int64)
    distance = np.empty(size + 1)
    reached = np.empty(size + 1, np.bool_)
    for column in range(size):
        row_of[column] = _UNMATCHED
    total = 0.0
    for row in range(size):
        # Dijkstra's shortest path from the new row to an unmatched column.
        for column in range(size):
            distance[column] = np.inf
            reached[column] = False
        row_of[source] = row
        distance[source] = 0.0
        reached[source] = False
        current = source
        while row_of[current] != _UNMATCHED:
            reached[current] = True
            nearest = -1
            for column in range(size):
                if not reached[column]:
                    through_current = distance[current] + costs[row_of[current], column]
                    if through_current < distance[column]:
                        distance[column] = through_current
                        came_from[column] = current
                    if nearest < 0 or distance[column] < distance[nearest]:
                        nearest = column
            if distance[nearest] == np.inf:
                return np.inf
            current = nearest
        total += distance[current]

        # Update the reduced costs, so that they are 0 along the path and nowhere negative in the rows added so far.
        for column in range(size + 1):
            if reached[column]:
                shift = distance[current] - distance[column]
                for other in range(size):
                    costs[row_of[column], other] -= shift
                    if column != source:
                        costs[other, column] += shift

        # Augment along the path.
        while current != source:
            row_of[current] = row_of[came_from[current]]
            current = came_from[current]
    return total


@kernel
def bound_completions(
    patients: Patients,
    lineup: Lineup,
    duals: Matrix,
    mean_dual: Floats,
    branching_patient: int,
    child_bounds: FloatsOut,
    costs: MatrixOut,
    begin: int,
    end: int,
) -> float:
    """Raise `child_bounds` to what the duals prove with the branching patient at each position.

    A call fills the rows of the assignment's `costs`, by (position, patient), from `begin` up to `end`.

    Returns:
        The least of the children's bounds, from the call that fills the last row. The others return -inf.
    """
    size, scenarios = duals.shape
    for position in range(begin, end):
        slope = mean_dual[position] - (mean_dual[position - 1] if position else 0.0)
        prices = duals[position]
        for patient in range(size):
            costs[position, patient] = np.inf
            if lineup.shares[position, patient] > 0:
                earliest = max(lineup.earliest[position], patients.earliest[patient])
                latest = min(lineup.latest[position], patients.latest[patient]) if position else earliest
                minutes = patients.busy[patient] if position < size - 1 else patients.minutes[patient]
                priced_minutes = 0.0
                for scenario in range(scenarios):
                    priced_minutes += prices[scenario] * minutes[scenario]
                costs[position, patient] = priced_minutes / scenarios + min(slope * earliest, slope * latest)
    if end < size:
        return -np.inf

    node_bound = _solve_assignment(costs) - mean_dual[size - 1] * patients.closes
    least = np.inf
    for position in range(size):
        reduced_cost = max(0.0, costs[position, branching_patient])
        child_bounds[position] = max(child_bounds[position], node_bound + reduced_cost)
        least = min(least, child_bounds[position])
    return least
