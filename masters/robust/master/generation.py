"""Stating (13b) by the arcs of longest paths, as they are needed."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.masters.robust.master.network import Network
from slotwright.masters.robust.master.program import Master, Term
from slotwright.masters.robust.master.rounds import StabilityCentre
from slotwright.masters.search import State
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import IMPROVEMENT, ROUNDING
from slotwright.subproblems.robust.longest_path import PathFinder
from slotwright.subproblems.robust.path import Path, spanning_paths

TermPath = tuple[int, Path]
"""A path, with the number of its term."""

# Exact steepest-edge weights would be recomputed after every added row, which takes longer than the pivots.
WARM_START_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "primal_feasibility_tolerance": 1e-8}
_PULLS = (0.8, 0.4)  # towards the centre, tried in turn. A stronger pull finds deeper rows, but more often none.
_PATHS_A_STEP = 500  # between two looks at the clock


class ArcGeneration:
    """A `RowGenerator` with a network for each term of the master."""

    def __init__(self, master: Master) -> None:
        self.master = master
        self.networks = [Network(master, term) for term in master.terms]
        self._found: list[TermPath] = []
        self._finder = PathFinder(master.ambiguity)
        self._spanned = 0  # how many networks have their first paths

    def span(self, deadline: Deadline) -> bool:
        """Give each network the paths without which the master is unbounded. False if the deadline comes first."""
        while self._spanned < len(self.networks):
            if deadline.passed():
                return False
            cost_rates = self.master.terms[self._spanned].cost_rates
            self.networks[self._spanned].add(spanning_paths(self.master.ambiguity, cost_rates))
            self._spanned += 1
        return True

    def separate(self, point: Floats, centre: StabilityCentre, deadline: Deadline) -> Floats | None:
        """Try points from near the centre out to the master's own, and stop at the first whose paths cut that off."""
        master = self.master
        known = len(self._found)
        for trial in centre.trials(point, _PULLS):
            if deadline.passed():
                return None
            paths = [self._finder.longest(term.cost_rates, term.read(trial)) for term in master.terms]
            upper_bounds = upper_bounds_at(master, trial, paths)
            centre.consider(trial, upper_bounds)
            for number, (term, path) in enumerate(zip(master.terms, paths, strict=True)):
                if violated(master, term, path, point) and self.networks[number].add([path]):
                    self._found.append((number, path))
            if len(self._found) > known:
                return None
        return upper_bounds  # of the last trial, which is the point itself

    def state(self) -> State:
        """The paths found so far, for a checkpoint."""
        return saved(self._found)

    def recall(self, state: State, deadline: Deadline) -> None:
        """Take up the saved paths. Those that the deadline leaves out of the master are still saved again."""
        self._found += recalled(state)
        if not self.span(deadline):
            return
        for number, network in enumerate(self.networks):
            paths = [path for term, path in self._found if term == number]
            for first in range(0, len(paths), _PATHS_A_STEP):
                if deadline.passed():
                    return
                network.add(paths[first : first + _PATHS_A_STEP])


def upper_bounds_at(master: Master, point: Floats, longest: Sequence[Path]) -> Floats:
    """An upper bound on each criterion's worst case, given each term's longest path at the point."""
    terms = zip(master.terms, longest, strict=True)
    return master.values(point, [path.reward(master.ambiguity, term.read(point)) for term, path in terms])


def violated(master: Master, term: Term, path: Path, point: Floats) -> bool:
    """Whether the path's reward is above the term's δ by more than rounding."""
    reward = path.reward(master.ambiguity, term.read(point))
    delta = point[term.delta]
    return reward > delta and not math.isclose(reward, delta, rel_tol=IMPROVEMENT, abs_tol=ROUNDING)


def saved(found: Sequence[TermPath]) -> State:
    """These paths as arrays, for a checkpoint."""
    return {
        "term": np.array([term for term, _ in found], np.int64),
        "prices": np.array([path.prices for _, path in found]),
        "long": np.array([path.long for _, path in found]),
        "absent": np.array([path.absent for _, path in found]),
    }


def recalled(state: State) -> list[TermPath]:
    """The paths that `saved` stored, if any."""
    if "term" not in state:
        return []
    paths = map(Path, state["prices"], state["long"], state["absent"])
    return list(zip(state["term"].tolist(), paths, strict=True))
