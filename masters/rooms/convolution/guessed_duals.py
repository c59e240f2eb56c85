"""Duals from means and variances alone, for a first bound on days whose master is slow to solve."""

import math
from statistics import NormalDist

from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.subproblems.convolution.columns import Duals

_SMALLEST_RISK = 1e-9
_LARGEST_RISK = 0.3  # beyond it the spread hardly matters


def guessed_duals(instance: ExactInstance, rooms: int) -> Duals:
    """As if each of so many lists were normal, and had an equal share of the variance and of the risk.

    A list then fits if its mean plus z spreads does. The duals are the slopes of that sum. Any duals give a valid cut.
    """
    tables = instance.tables
    risk = min(tables.most_hazard / rooms, float(tables.kinds.most_risk.mean()), _LARGEST_RISK)
    normal = NormalDist()
    z = -normal.inv_cdf(max(risk, _SMALLEST_RISK))
    spread = math.sqrt(float(instance.variance @ tables.items.copies) / rooms) or 1.0
    hazard = spread / normal.pdf(z) if tables.most_hazard < math.inf else 0.0
    return Duals(instance.mean + z / (2 * spread) * instance.variance, hazard, with_costs=False)
