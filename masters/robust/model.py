"""The model `robust`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method, Option
from slotwright.masters.model import Judge, Keys, Parts, Solver, Wording
from slotwright.masters.single_server.devices import AS_PUBLISHED
from slotwright.problem import limits
from slotwright.problem.list_rules import ListRules

_OWN_KEYS = frozenset(
    {
        "ambiguity.coverage",
        "ambiguity.max_consecutive_no_shows",
        "ambiguity.quantiles",
        "bounds",
        "risk.measure",
    }
)


_METHODS: tuple[Method, ...] = (
    Method(
        "paths",
        "slotwright.masters.robust.methods.paths",
        "The dual of a longest path through the day, with its arcs generated as needed",
    ),
    Method(
        "cutting-plane",
        "slotwright.masters.robust.methods.cutting_plane",
        "A cut for each worst day (Algorithm 1)",
        {
            "separation": Option(("milp", "path"), "how the worst day is found: the MILP (19), or a longest path"),
            "inequalities": Option((True, False), "strengthen the MILP with Proposition 1"),
            **AS_PUBLISHED,
        },
    ),
    Method(
        "hull",
        "slotwright.masters.robust.methods.hull",
        "The LPs of Section 4, for no two no-shows in a row and for no limit",
        AS_PUBLISHED,
    ),
)


class RobustModel:
    """When each patient is asked to come, if only means, ranges and no-show rates are known (Jiang, Shen and Zhang)."""

    name = "robust"
    question = "When each patient is asked to come, if only means, ranges and no-show rates can be trusted"
    keys = Keys(own=_OWN_KEYS, most_appointments=limits.ROBUST_APPOINTMENTS, charges_whole_day=True)
    rules = ListRules(keeps_order=True, starts_by_closing=True)
    wording = Wording()
    methods = _METHODS
    parts = Parts()
    worst_case = True
    replicable = False

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""
        from slotwright.masters.robust import solver

        return solver

    def judge(self) -> Judge:
        """Load what scores its plans."""
        from slotwright.masters.robust import judge

        return judge
