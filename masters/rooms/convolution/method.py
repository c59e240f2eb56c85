"""The method `convolution`: annealing for plans, column generation for the bound, and listing to close the gap.

See docs/convolution.md.
"""

import itertools
import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.bound_solver import BoundSolver
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.rooms.convolution.pricer import Pricer
from slotwright.masters.rooms.convolution.primal_heuristic import PrimalHeuristic
from slotwright.masters.rooms.convolution.room_sets import RoomCut, RoomSets, Settled
from slotwright.masters.search import Search, State

_EFFORT_GROWTH = 3
_MANY = 250  # items, from which the master takes a second or more; or cases, from which annealing does
_VERY_MANY = 1_500  # items, from which the master may take a minute
_MOST_ROUNDS = 16  # by then every budget is out of reach, so a gap that is still open has stalled


def solve(instance: ExactInstance, shards: Shards, search: Search) -> None:
    """Rounds of growing effort. Budgets count steps and never seconds, so every back end takes the same path."""
    if np.isinf(instance.tables.kinds.price).all(axis=0).any():  # some item may use no room
        search.raise_bound(math.inf)
        return
    pool = ColumnPool(instance.tables)
    primal = PrimalHeuristic(instance, pool, shards, search)
    bounds = BoundSolver(instance, pool, Pricer(instance, pool, shards, search), primal, search)
    bounds.adopt(*_recalled(search.recalled))
    search.remember(lambda: _state(bounds.proven))

    items = len(instance.mean)
    if items > _MANY:
        primal.descend(primal.guess(), effort=1, bisections=1)
        bounds.bound_by_guess()
    if items > _VERY_MANY or instance.tables.items.copies.sum() <= _MANY:
        primal.descend(primal.guess(), effort=1)
    else:  # the master's duals will soon guide the descent far better
        primal.descend(primal.guess(), effort=1, bisections=1)
    for number in itertools.takewhile(lambda _: not search.finished(), range(_MOST_ROUNDS)):
        bounds.round(effort=_EFFORT_GROWTH**number, patience=2 + 2 * number)


def _state(proven: RoomSets) -> State:
    return {
        "cut_needs": np.array([cut.need for cut in proven.cuts]),
        "cut_worths": np.array([cut.worth for cut in proven.cuts]),
        "cut_on_cost": np.array([cut.on_cost for cut in proven.cuts], bool),
        "settled_counts": np.array([entry.counts for entry in proven.settled], np.int64),
        "settled_costs": np.array([entry.least_cost for entry in proven.settled]),
    }


def _recalled(state: State) -> tuple[list[RoomCut], list[Settled]]:
    if "cut_needs" not in state:
        return [], []
    cuts = zip(state["cut_needs"].tolist(), state["cut_worths"], state["cut_on_cost"].tolist(), strict=True)
    settled = zip(state["settled_counts"], state["settled_costs"].tolist(), strict=True)
    return list(itertools.starmap(RoomCut, cuts)), list(itertools.starmap(Settled, settled))
