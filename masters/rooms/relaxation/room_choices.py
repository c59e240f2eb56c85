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
    rooms: FlagMatrix  # by (set, room). Of identical rooms, a set has the first ones
    bounds: Floats  # ascending: no plan that opens just these rooms costs less
    beyond: float  # likewise for all sets that are left out for lack of space


def room_hours(packing: Packing) -> Floats:
    """The most load that each room can take without an overrun."""
    return np.maximum(packing.capacity.max(axis=0), 0.0) + SLACK


def needed_hours(packing: Packing) -> float:
    """A safe plan fits the whole load of one of the `allowed` + 1 heaviest scenarios."""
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
    """The (`allowed` + 1)-th largest, or 0 if there are not so many."""
    return float(np.partition(loads, -1 - allowed)[-1 - allowed]) if allowed < len(loads) else 0.0


def room_choices(packing: Packing, need: float, cutoff: float, most: int, hours: Floats | None = None) -> RoomChoices:
    """Up to `most` sets with `need` minutes in all, that might cost less than `cutoff`.

    `hours` puts another positive measure in place of each room's minutes.
    """
    hours, possible = room_hours(packing) if hours is None else hours, packing.capacity >= 0
    prices = np.where(possible, packing.prices, np.inf)
    order = np.argsort(packing.cost / hours, kind="stable")
    sets, costs, missing = np.zeros((1, len(hours)), bool), prices.min(axis=1).sum(keepdims=True), np.array([need])
    beyond = math.inf
    for at, room in enumerate(order):
        may = sets[:, packing.twin[room]] if packing.twin[room] >= 0 else np.full(len(sets), possible[:, room].any())
        sets = np.vstack([sets, sets[may] | (np.arange(len(hours)) == room)])
        costs = np.append(costs, costs[may] + packing.cost[room])
        missing = np.append(missing, missing[may] - hours[room])
        # The rest is bought by the minute, from the best value on.
        more_hours, more_cost = (np.append(0, each[order[at + 1 :]].cumsum()) for each in (hours, packing.cost))
        bounds = costs + np.interp(missing, more_hours, more_cost, right=np.inf)
        kept = np.flatnonzero(bounds < cutoff)
        kept = kept[np.argsort(bounds[kept], kind="stable")]
        beyond = min(beyond, bounds[kept[most:]].min(initial=math.inf))
        sets, costs, missing = (each[kept[:most]] for each in (sets, costs, missing))
    costs = (sets * packing.cost).sum(axis=1)
    costs += _lowest_prices(sets, prices)
    kept = np.flatnonzero(costs < cutoff)
    kept = kept[np.argsort(costs[kept], kind="stable")]
    return RoomChoices(sets[kept], costs[kept], float(beyond))


def _lowest_prices(sets: FlagMatrix, prices: Matrix) -> Floats:
    """By set: what the cases cost, each in its cheapest room of the set. inf if one may use none."""
    if not prices.any():
        return np.where(sets.any(axis=1), 0.0, np.inf)
    totals = np.zeros(len(sets))
    add_lowest_prices(sets, prices, np.argsort(prices, axis=1), totals)
    return totals
