"""Jiang, Shen and Zhang's Algorithm 1: a cut for each worst day.

Its loop and its step 2, the master, are in `master.rounds`. Steps 1, 3, 4 and 7 are here. Two steps are not the
paper's: the first cuts of `_add_spanning_cuts`, without which its master is unbounded, and a second point of
separation in each round, which `as_published` leaves out.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.generation import (
    WARM_START_OPTIONS,
    TermPath,
    recalled,
    saved,
    upper_bounds_at,
    violated,
)
from slotwright.masters.robust.master.program import Master
from slotwright.masters.robust.master.rounds import StabilityCentre
from slotwright.masters.robust.methods.optimise import optimise
from slotwright.masters.search import Search, State
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.subproblems.robust.path import spanning_paths
from slotwright.subproblems.robust.separation import Separator, root_rewards, separator, worst_day

Separation = Literal["milp", "path"]

_MOST_FOR_MILP = 60  # appointments; the MILP has n³/3 variables
_PULLS = (0.8,)  # towards the centre. Each costs a separation a round, and saves rounds.


def check(day: Day, separation: Separation, inequalities: bool, as_published: bool) -> None:
    """Refuse options that exclude each other, and a MILP that is too large."""
    if separation == "path" and as_published:
        raise InputError("The option as_published cannot take separation=path, which the paper lacks. Leave one out.")
    if separation == "path" and not inequalities:
        raise InputError("The option inequalities is about the MILP. Leave it out, or set separation=milp.")
    if separation == "milp" and len(day.appointments) > _MOST_FOR_MILP:
        raise InputError(
            f"The separation MILP takes at most {_MOST_FOR_MILP} appointments, not {len(day.appointments)}. "
            "Set the option separation=path, or use the method paths."
        )


def solve(
    robust: RobustInstance,
    shards: Shards,
    search: Search,
    separation: Separation,
    inequalities: bool,
    as_published: bool,
) -> None:
    """Run Algorithm 1, with the separation problems on the shards."""
    shared = shards.build(separator, robust.ambiguity, separation, inequalities)
    master = robust.new_master(**WARM_START_OPTIONS)
    pulls = () if as_published else _PULLS
    optimise(robust, _CutGeneration(master, shared, shards, search, pulls), search, as_published=as_published)
    shards.drop(shared)


class _CutGeneration:
    """A `RowGenerator` that states (13b) by one row for each path."""

    def __init__(
        self, master: Master, shared: Shared[Separator], shards: Shards, search: Search, pulls: tuple[float, ...]
    ) -> None:
        self.master = master
        self._separator = shared
        self._shards = shards
        self._search = search
        self._pulls = pulls
        self._root_is_counted = False
        self._cuts: dict[tuple[int, bytes], TermPath] = {}
        self._add_spanning_cuts()
        self._add(recalled(search.recalled))

    def separate(self, point: Floats, centre: StabilityCentre, deadline: Deadline) -> Floats | None:
        """Steps 3 to 7, for every term and trial point in one round of the shards."""
        master = self.master
        terms = master.terms
        trials = centre.trials(point, self._pulls)  # the last is the master's own point

        # Step 3: solve the separation problem (14).
        asked = [(term.cost_rates, term.read(trial)) for trial in trials for term in terms]
        with self._search.timed("separation"):
            answers = self._shards.map(worst_day, asked, self._separator, deadline)
        found = [answer for answer in answers if answer]
        self._search.count("separations", len(found))
        self._search.count("separation_nodes", sum(answer.nodes for answer in found))
        if len(found) < len(asked):
            return None
        paths = [answer.path for answer in found]

        # Step 4: compare each reward with δ.
        violations = []
        for at, trial in enumerate(trials):
            longest = paths[at * len(terms) : (at + 1) * len(terms)]
            upper_bounds = upper_bounds_at(master, trial, longest)
            centre.consider(trial, upper_bounds)
            for number, path in enumerate(longest):
                if violated(master, terms[number], path, point):
                    violations.append((number, path))

        # Step 7: add the cuts. With none, the point is optimal (step 5).
        added = self._add(violations)
        self._search.count("cuts", added)
        if added:
            return None
        if not self._root_is_counted:
            self._count_root(point, deadline)
        return upper_bounds

    def state(self) -> State:
        """The paths of the cuts, for a checkpoint."""
        return saved(list(self._cuts.values()))

    def _count_root(self, point: Floats, deadline: Deadline) -> None:
        """At the master's optimum, count the upper bound from the MILP's relaxation, and what (20) takes off it."""
        self._root_is_counted = True
        master = self.master
        asked = [(term.cost_rates, term.read(point)) for term in master.terms]
        answers = self._shards.map(root_rewards, asked, self._separator, deadline)
        roots = [answer for answer in answers if answer]
        if len(roots) < len(asked):
            return
        plain = master.values(point, [root.plain for root in roots])[0]
        as_solved = master.values(point, [root.as_solved for root in roots])[0]
        self._search.count("separation_root_bound", float(as_solved))
        self._search.count("inequalities_gain_bound", max(0.0, float(plain - as_solved)))

    def _add_spanning_cuts(self) -> None:
        """Step 1. The paper starts with no cuts, which leaves the master unbounded."""
        for number, term in enumerate(self.master.terms):
            if self._search.deadline.passed():  # the master is then never solved
                break
            self._add([(number, path) for path in spanning_paths(self.master.ambiguity, term.cost_rates)])

    def _add(self, found: Sequence[TermPath]) -> int:
        """Add the cut δ ≥ reward for each path that is new. Returns how many were."""
        known = len(self._cuts)
        for number, path in found:
            key = number, path.prices.tobytes() + path.long.tobytes() + path.absent.tobytes()
            if key in self._cuts:
                continue
            self._cuts[key] = number, path
            term = self.master.terms[number]
            work = self.master.ambiguity.work(path.long, path.absent)
            columns = np.concatenate([[term.delta], term.allowance, term.long, term.absent])
            coefficients = np.concatenate([[1.0], path.prices, path.long, path.absent])
            self.master.program.add_rows(columns, coefficients, lower=(path.prices * work).sum())
        return len(self._cuts) - known
