"""One set of prices bounds every completion of a partial order.

The prices are feasible whoever fills the open positions, since those have the lowest rates. The bound that they give
is a sum of terms that each depend on one position's patient, so its least value is an assignment problem.
"""

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Matrix, MatrixOut
from slotwright.subproblems.compilation.kernel import kernel
from slotwright.subproblems.sequence.lineup import Lineup
from slotwright.subproblems.sequence.patients import Patients


@kernel
def _reduce(costs: MatrixOut) -> float:
    """The cost of the cheapest assignment, by shortest augmenting paths. Leaves the reduced costs in `costs`."""
    size, total = len(costs), 0.0
    holder, came_from, distance = np.empty(size + 1, np.int64), np.empty(size, np.int64), np.empty(size + 1)
    reached = np.empty(size + 1, np.bool_)
    for column in range(size):
        holder[column] = -1
    for row in range(size):
        for column in range(size):
            distance[column], reached[column] = np.inf, False
        at, holder[size], distance[size], reached[size] = size, row, 0.0, False
        while holder[at] >= 0:
            reached[at], nearest = True, -1
            for column in range(size):
                if not reached[column]:
                    if distance[at] + costs[holder[at], column] < distance[column]:
                        distance[column], came_from[column] = distance[at] + costs[holder[at], column], at
                    if nearest < 0 or distance[column] < distance[nearest]:
                        nearest = column
            if distance[nearest] == np.inf:
                return np.inf
            at = nearest
        total += distance[at]
        for column in range(size + 1):
            if reached[column]:
                shift = distance[at] - distance[column]
                for other in range(size):
                    costs[holder[column], other] -= shift
                    if column < size:
                        costs[other, column] += shift
        while at < size:
            holder[at], at = holder[came_from[at]], came_from[at]
    return total


@kernel
def bound_completions(
    patients: Patients, lineup: Lineup, price: Matrix, mean_price: Floats, patient: int, bounds: FloatsOut,
    costs: MatrixOut, begin: int, end: int,
) -> float:  # fmt: skip
    """Raise `bounds` to what the prices prove for this patient at each position. Returns the least of them.

    A call fills the rows of the assignment's `costs` from `begin` up to `end`. Only the one with the last row proves
    anything, and the others return -inf.
    """
    size, count = price.shape
    for position in range(begin, end):
        slope, prices = mean_price[position] - (mean_price[position - 1] if position else 0.0), price[position]
        for other in range(size):
            costs[position, other] = np.inf
            if lineup.shares[position, other] > 0:
                first = max(lineup.first[position], patients.first[other])
                last = min(lineup.last[position], patients.last[other]) if position else first
                minutes, earned = patients.busy[other] if position < size - 1 else patients.minutes[other], 0.0
                for scenario in range(count):
                    earned += prices[scenario] * minutes[scenario]
                costs[position, other] = earned / count + min(slope * first, slope * last)
    if end < size:
        return -np.inf
    cheapest, least = _reduce(costs) - mean_price[size - 1] * patients.closes, np.inf
    for position in range(size):
        bounds[position] = max(bounds[position], cheapest + max(0.0, costs[position, patient]))
        least = min(least, bounds[position])
    return least
