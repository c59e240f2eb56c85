"""Stating (13b) by the arcs of longest paths, as they are needed."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.masters.robust.master.network import Network
from slotwright.masters.robust.master.program import Master, Term
from slotwright.masters.robust.master.rounds import Centre
from slotwright.masters.search import State
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.robust.longest_path import PathFinder
from slotwright.subproblems.robust.path import Path, spanning_paths

Found = tuple[int, Path]
"""A path, with the number of its term."""

# Exact steepest-edge weights would be recomputed after every added row, which takes longer than the pivots.
WARM = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "primal_feasibility_tolerance": 1e-8}
_PULLS = (0.8, 0.4)
_PATHS_A_STEP = 500  # between two looks at the clock


class Generation:
    def __init__(self, master: Master) -> None:
        self.master = master
        self.networks = [Network(master, term) for term in master.terms]
        self._found: list[Found] = []
        self._finder = PathFinder(master.clinic)
        self._spanned = 0  # how many networks have their first paths

    def span(self, deadline: Deadline) -> bool:
        """Give each network the paths without which the master is unbounded. False if the deadline comes first."""
        while self._spanned < len(self.networks):
            if deadline.passed():
                return False
            tariff = self.master.terms[self._spanned].tariff
            self.networks[self._spanned].add(spanning_paths(self.master.clinic, tariff))
            self._spanned += 1
        return True

    def separate(self, point: Floats, centre: Centre, deadline: Deadline) -> Floats | None:
        master, known = self.master, len(self._found)
        for trial in centre.trials(point, _PULLS):
            if deadline.passed():
                return None
            paths = [self._finder.longest(term.tariff, term.charges(trial)) for term in master.terms]
            ceilings = ceilings_at(master, trial, paths)
            centre.consider(trial, ceilings)
            for number, (term, path) in enumerate(zip(master.terms, paths, strict=True)):
                if violated(master, term, path, point) and self.networks[number].add([path]):
                    self._found.append((number, path))
            if len(self._found) > known:
                return None
        return ceilings

    def state(self) -> State:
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


def ceilings_at(master: Master, point: Floats, longest: Sequence[Path]) -> Floats:
    """On each criterion's worst case, given each term's longest path at the point."""
    terms = zip(master.terms, longest, strict=True)
    return master.values(point, [path.reward(master.clinic, term.charges(point)) for term, path in terms])


def violated(master: Master, term: Term, path: Path, point: Floats) -> bool:
    reward, top = path.reward(master.clinic, term.charges(point)), point[term.top]
    return reward > top and not math.isclose(reward, top, rel_tol=1e-12, abs_tol=1e-9)


def saved(found: Sequence[Found]) -> State:
    fields = {name: np.array([getattr(path, name) for _, path in found]) for name in ("prices", "long", "absent")}
    return {"term": np.array([term for term, _ in found], np.int64), **fields}


def recalled(state: State) -> list[Found]:
    if "term" not in state:
        return []
    paths = map(Path, state["prices"], state["long"], state["absent"])
    return list(zip(state["term"].tolist(), paths, strict=True))
