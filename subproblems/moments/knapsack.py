"""Branch and bound over the lists whose standard deviation lies in one band.

Within a band, the root of the variance is at least its secant. So every safe list of the band fits a linear knapsack,
and Dantzig's bound prunes. A second bound comes from `tables.room_shares`, and prunes where worth follows the shares.
"""

import math
from typing import NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntsOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.watch import late

COMPLETE, CUT_SHORT = range(2)
FOUND, WORK = range(2)


class Knapsack(NamedTuple):
    """Units by falling worth over weight. Copies of an item are neighbours."""

    item: IntsOut
    load: FloatsOut
    variance: FloatsOut
    worth: FloatsOut
    weight: FloatsOut  # the load, and the variance at the secant's slope
    rate_from: FloatsOut  # the most worth for a share of a room, of this unit and all later ones
    most_weight: float
    most_variance: float
    capacity: float
    factor: float


class Found(NamedTuple):
    """The lists above the threshold."""

    starts: IntsOut
    listed: IntsOut
    tally: IntsOut  # how many there are, and the work that was done


@inner
def _dantzig(knapsack: Knapsack, first: int, spare: float, found: Found) -> float:
    """The most that the units from `first` on add in this weight, if one of them may be split."""
    worth = 0.0
    for unit in range(first, len(knapsack.item)):
        found.tally[WORK] += 1
        if knapsack.worth[unit] <= 0:
            break
        if knapsack.weight[unit] > spare:
            return worth + knapsack.worth[unit] * spare / knapsack.weight[unit]
        spare -= knapsack.weight[unit]
        worth += knapsack.worth[unit]
    return worth


@inner
def _free_share(knapsack: Knapsack, load: float, variance: float) -> float:
    """What a partial list, taken as one item, leaves of the room."""
    margin = knapsack.factor * math.sqrt(variance)
    return 1 - ((margin + math.sqrt(margin**2 + 4 * knapsack.capacity * load)) / (2 * knapsack.capacity)) ** 2


@kernel
def search_band(
    knapsack: Knapsack, forced: int, threshold: float, rising: bool, most_work: int, watch: IntsOut, found: Found
) -> int:
    """Fill `found` with the safe lists above the threshold, and return how the search ended.

    Every list holds the unit `forced`, unless that is -1. If `rising`, each list that is found becomes the threshold.
    """
    units = len(knapsack.item)
    chosen = np.zeros(units + 1, np.int64)
    # By depth: the sums of the partial list.
    load = np.zeros(units + 2)
    variance = np.zeros(units + 2)
    worth = np.zeros(units + 2)
    weight = np.zeros(units + 2)
    free_share = np.ones(units + 2)
    root = int(forced >= 0)
    depth = 0
    unit = max(forced, 0)
    while True:
        # Later units are worth no more for their weight, so once one cannot pay, none can.
        spare = knapsack.most_weight - weight[depth]
        shortfall = threshold - worth[depth]
        while depth >= root and unit < units:
            if knapsack.rate_from[unit] * free_share[depth] <= shortfall:
                unit = units
            elif knapsack.weight[unit] > spare or unit == forced:
                if max(knapsack.worth[unit], 0.0) * spare <= shortfall * knapsack.weight[unit]:
                    unit = units
                else:
                    unit += 1
                found.tally[WORK] += 1
            else:
                if _dantzig(knapsack, unit, spare, found) <= shortfall:
                    unit = units
                break
        if unit >= units:
            depth -= 1
            if depth < root:
                return COMPLETE
            unit = chosen[depth] + 1
            while unit < units and knapsack.item[unit] == knapsack.item[chosen[depth]]:
                unit += 1
            continue
        found.tally[WORK] += 4
        if found.tally[WORK] > most_work or late(watch, 100):
            return CUT_SHORT

        chosen[depth] = unit
        depth += 1
        load[depth] = load[depth - 1] + knapsack.load[unit]
        variance[depth] = variance[depth - 1] + knapsack.variance[unit]
        worth[depth] = worth[depth - 1] + knapsack.worth[unit]
        weight[depth] = weight[depth - 1] + knapsack.weight[unit]
        need = load[depth] + knapsack.factor * math.sqrt(variance[depth])
        if need > knapsack.capacity or variance[depth] > knapsack.most_variance:
            unit = units
            continue
        free_share[depth] = _free_share(knapsack, load[depth], variance[depth])
        unit = 0 if depth == root else unit + 1
        if worth[depth] > threshold:
            number = found.tally[FOUND]
            first = found.starts[number]
            if number + 1 == len(found.starts) or first + depth > len(found.listed):
                return CUT_SHORT
            for place in range(depth):
                found.listed[first + place] = knapsack.item[chosen[place]]
            found.starts[number + 1] = first + depth
            found.tally[FOUND] += 1
            if rising:
                threshold = worth[depth]
