"""Jiang, Shen and Zhang's Algorithm 1: a cut for each worst day."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.generation import WARM, Found, ceilings_at, recalled, saved, violated
from slotwright.masters.robust.master.program import Master
from slotwright.masters.robust.master.rounds import Centre
from slotwright.masters.robust.methods.optimise import optimise
from slotwright.masters.search import Search, State
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.subproblems.robust.path import spanning_paths
from slotwright.subproblems.robust.separation import Separator, separator, worst_day

Separation = Literal["milp", "path"]

_MOST_FOR_MILP = 60  # appointments; the MILP has n³/3 variables
_PULLS = (0.8,)


def check(day: Day, separation: Separation, inequalities: bool) -> None:
    if separation == "path" and not inequalities:
        raise InputError("The option inequalities is about the MILP. Leave it out, or set separation=milp.")
    if separation == "milp" and len(day.appointments) > _MOST_FOR_MILP:
        raise InputError(
            f"The separation MILP takes at most {_MOST_FOR_MILP} appointments, not {len(day.appointments)}. "
            "Set the option separation=path, or use the method paths."
        )


def solve(robust: RobustInstance, shards: Shards, search: Search, separation: Separation, inequalities: bool) -> None:
    by = shards.build(separator, robust.clinic, separation, inequalities)
    optimise(robust, _Cuts(robust.new_master(**WARM), by, shards, search), search)
    shards.drop(by)


class _Cuts:
    def __init__(self, master: Master, by: Shared[Separator], shards: Shards, search: Search) -> None:
        self.master, self._by, self._shards, self._search = master, by, shards, search
        self._cuts: dict[tuple[int, bytes], Found] = {}
        # The paper starts with no cuts, which leaves the master unbounded.
        for number, term in enumerate(master.terms):
            if search.deadline.passed():  # the master is then never solved
                break
            self._add([(number, path) for path in spanning_paths(master.clinic, term.tariff)])
        self._add(recalled(search.recalled))

    def separate(self, point: Floats, centre: Centre, deadline: Deadline) -> Floats | None:
        """Steps 3 to 8, at the master's point and, in the same round, at one nearer to the best point so far."""
        master, terms = self.master, self.master.terms
        trials = centre.trials(point, _PULLS)
        asked = [(term.tariff, term.charges(trial)) for trial in trials for term in terms]
        with self._search.timed("separation"):
            answers = self._shards.map(worst_day, asked, self._by, deadline)
        found = [(at % len(terms), path) for at, path in enumerate(answers) if path]
        if len(found) < len(asked):
            return None
        for at, trial in enumerate(trials):
            ceilings = ceilings_at(master, trial, [path for _, path in found[at * len(terms) :][: len(terms)]])
            centre.consider(trial, ceilings)
        added = self._add([(number, path) for number, path in found if violated(master, terms[number], path, point)])
        self._search.count("cuts", added)
        return None if added else ceilings

    def state(self) -> State:
        return saved(list(self._cuts.values()))

    def _add(self, found: Sequence[Found]) -> int:
        """Returns how many were new."""
        known = len(self._cuts)
        for number, path in found:
            key = number, path.prices.tobytes() + path.long.tobytes() + path.absent.tobytes()
            if key not in self._cuts:
                self._cuts[key] = number, path
                term, work = self.master.terms[number], self.master.clinic.work(path.long, path.absent)
                columns = np.concatenate([[term.top], term.allowance, term.long, term.absent])
                coefficients = np.concatenate([[1.0], path.prices, path.long, path.absent])
                self.master.program.add_rows(columns, coefficients, lower=(path.prices * work).sum())
        return len(self._cuts) - known
