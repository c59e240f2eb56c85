"""Column generation with heuristic pricing, and diving from its solution to whole lists."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rooms.convolution.master import Master, MasterSolution
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.rooms.convolution.pricer import Pricer
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.convolution.columns import KindAndItems


@dataclass(frozen=True)
class GenerationParameters:
    """When column generation stops, and how fast a dive goes down.

    Attributes:
        converged: The share of the rooms' worth by which new lists must beat the master's for it to go on.
        iterations_a_step: Of a dive.
        steps: A dive fixes so many lists at a time that it takes about this many steps.
    """

    converged: float = 2e-4
    iterations_a_step: int = 3
    steps: int = 30


PARAMETERS = GenerationParameters()
_WHOLE = 1e-6


def gain_share(solution: MasterSolution, best_worth: Floats, counts: Ints) -> float:
    """By how much lists of that worth would beat the master's, as a share of what its rooms are worth."""
    gain = float(np.maximum(best_worth - solution.room_worth, 0.0) @ counts)
    return gain / max(float(solution.room_worth @ counts), abs(solution.need), 1e-9)


def generate(
    master: Master, counts: Ints, iterations: int, pool: ColumnPool, pricer: Pricer, search: Search
) -> MasterSolution | None:
    """Solve the master and price lists in turn. None at the deadline."""
    master.set_rooms(counts)
    solution = None
    for _ in range(iterations):
        with search.timed("master"):
            solution = master.solve(search.deadline)
        if solution is None or search.finished():
            return None
        search.count("iterations")
        if not counts.any():
            break
        pricer.heuristically(solution, np.flatnonzero(counts))
        if gain_share(solution, pool.best_worth(solution.duals), counts) <= PARAMETERS.converged:
            break
    return solution


def rounded(solution: MasterSolution, pool: ColumnPool) -> list[KindAndItems]:
    """The lists of the solution as often as they are used whole, and then the rest by falling fraction."""
    lists = [column[:2] for column in pool.take(solution.support)]
    whole = np.floor(solution.amounts + _WHOLE).astype(np.int64)
    by_fraction = np.argsort(whole - solution.amounts, kind="stable")
    return [lists[place] for place in (*np.repeat(np.arange(len(lists)), whole), *by_fraction)]


def dive(master: Master, counts: Ints, pool: ColumnPool, pricer: Pricer, search: Search) -> list[KindAndItems]:
    """Round up the lists that are nearest to whole, and generate others for the rest, for as long as that fits.

    The master must be one of its own. Returns the last solution that fitted, rounded.
    """
    search.count("dives")
    lists: list[KindAndItems] = []
    at_a_time = math.ceil(counts.sum() / PARAMETERS.steps)
    while solution := generate(master, counts, PARAMETERS.iterations_a_step, pool, pricer, search):
        if not solution.fits:
            break
        lists = rounded(solution, pool)
        amounts = np.floor(solution.amounts + _WHOLE)
        fractions = solution.amounts - amounts
        if fractions.max(initial=0.0) <= _WHOLE:
            break
        taken: set[int] = set()
        for place in np.argsort(-fractions, kind="stable")[:at_a_time]:
            items = pool.columns[solution.support[place]].items
            if fractions[place] > _WHOLE and taken.isdisjoint(items):
                amounts[place] += 1
                taken.update(items)
        master.fix(solution.support[amounts > 0], amounts[amounts > 0])
    return lists
