"""The sets of rooms that have time enough for the day, cheapest first."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Floats, Ints, Matrix
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.rooms.scenario.packing import Packing, add_lowest_prices

_SORTED = 1_000_000  # scenarios. Sorting more takes seconds


@dataclass(frozen=True)
class RoomChoices:
    """Some sets of rooms, with bounds that cover all sets.

    Attributes:
        rooms: By (set, room). Of identical rooms, a set has the first ones.
        bounds: By set: no plan that opens just these rooms costs less. `room_choices` lists them ascending.
        beyond: Likewise, for all sets that are left out for lack of space.
    """

    rooms: FlagMatrix
    bounds: Floats
    beyond: float


def room_hours(packing: Packing) -> Floats:
    """The most load that each room can take without an overrun, in minutes."""
    return np.maximum(packing.capacity.max(axis=0), 0.0) + SLACK


def needed_hours(packing: Packing) -> float:
    """The minutes that the open rooms must have: a safe plan fits one of the θ + 1 heaviest scenarios."""
    return heavy_load(packing.total_loads(), packing.allowed)


def hardest_first(packing: Packing) -> Ints:
    """All scenarios, by falling total load. Of very many, the lighter ones follow as they are listed."""
    lightness = -packing.total_loads()
    if len(lightness) <= _SORTED:
        return np.argsort(lightness, kind="stable")
    heavy = lightness < np.partition(lightness, _SORTED)[_SORTED]
    hardest = np.flatnonzero(heavy)
    return np.append(hardest[np.argsort(lightness[hardest], kind="stable")], np.flatnonzero(~heavy))


def heavy_load(loads: Floats, allowed: int) -> float:
    """The (`allowed` + 1)-th largest load, or 0 if there are not so many."""
    if allowed >= len(loads):
        return 0.0
    return float(np.partition(loads, -1 - allowed)[-1 - allowed])


def room_choices(packing: Packing, need: float, cutoff: float, most: int, hours: Floats | None = None) -> RoomChoices:
    """The cheapest sets of rooms, by a beam search over a covering knapsack that decides one room at a time.

    Args:
        packing: The problem.
        need: The minutes that a set must have in all.
        cutoff: Sets that cannot cost less than this are dropped.
        most: The width of the beam, and so the most sets that are returned.
        hours: Another positive measure, in place of each room's minutes.
    """
    if hours is None:
        hours = room_hours(packing)
    possible = packing.capacity >= 0
    prices = np.where(possible, packing.prices, np.inf)
    best_value_first = np.argsort(packing.cost / hours, kind="stable")

    # The beam: partial sets, each with its cost so far and the minutes that it still lacks.
    sets = np.zeros((1, len(hours)), bool)
    costs = prices.min(axis=1).sum(keepdims=True)
    missing = np.array([need])
    beyond = math.inf
    for at, room in enumerate(best_value_first):
        twin = packing.twin[room]
        may_add = sets[:, twin] if twin >= 0 else np.full(len(sets), possible[:, room].any())
        sets = np.vstack([sets, sets[may_add] | (np.arange(len(hours)) == room)])
        costs = np.append(costs, costs[may_add] + packing.cost[room])
        missing = np.append(missing, missing[may_add] - hours[room])

        undecided = best_value_first[at + 1 :]
        bounds = costs + _fractional_cost(missing, hours[undecided], packing.cost[undecided])
        ranked = _ascending_below(bounds, cutoff)
        beyond = min(beyond, bounds[ranked[most:]].min(initial=math.inf))
        kept = ranked[:most]
        sets = sets[kept]
        costs = costs[kept]
        missing = missing[kept]

    bounds = (sets * packing.cost).sum(axis=1) + _lowest_prices(sets, prices)
    ranked = _ascending_below(bounds, cutoff)
    return RoomChoices(sets[ranked], bounds[ranked], float(beyond))


def _fractional_cost(missing: Floats, hours: Floats, costs: Floats) -> Floats:
    """The knapsack's LP bound: what is missing is bought by the minute, from these rooms in their order."""
    return np.interp(missing, np.append(0, hours.cumsum()), np.append(0, costs.cumsum()), right=np.inf)


def _ascending_below(bounds: Floats, cutoff: float) -> Ints:
    below = np.flatnonzero(bounds < cutoff)
    return below[np.argsort(bounds[below], kind="stable")]


def _lowest_prices(sets: FlagMatrix, prices: Matrix) -> Floats:
    """By set: what the cases cost, each in its cheapest room of the set. inf if one may use none."""
    if not prices.any():
        return np.where(sets.any(axis=1), 0.0, np.inf)
    totals = np.zeros(len(sets))
    add_lowest_prices(sets, prices, np.argsort(prices, axis=1), totals)
    return totals
