"""The model `sequence`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method
from slotwright.masters.model import Judge, Keys, Parts, Solver, Wording
from slotwright.masters.single_server.devices import AS_PUBLISHED
from slotwright.problem.list_rules import ListRules

_METHODS: tuple[Method, ...] = (
    Method(
        "branch-and-bound",
        "slotwright.masters.sequence.branch_and_bound",
        "Local search, then a tree of partial orders bounded by duals",
    ),
    Method(
        "milp-s",
        "slotwright.masters.sequence.milps.milp_s",
        "Model (S) of Shehadeh, Cohn and Epelman on HiGHS: costs by position",
        AS_PUBLISHED,
    ),
    Method(
        "milp-m",
        "slotwright.masters.sequence.milps.milp_m",
        "Model (M) of Mancilla and Storer on HiGHS: costs by patient or position",
        AS_PUBLISHED,
    ),
    Method(
        "milp-b",
        "slotwright.masters.sequence.milps.milp_b",
        "Model (B) of Berg, Denton, Erdogan, Rohleder and Huschka on HiGHS: costs by pair",
        AS_PUBLISHED,
    ),
)


class SequenceModel:
    """In which order one provider sees patients, and when (Shehadeh, Cohn and Epelman)."""

    name = "sequence"
    question = "In which order one provider sees patients, and when"
    keys = Keys(own=frozenset({"costs.by_position", "costs.pairs", "scenarios.file"}), scenarios=1_000)
    rules = ListRules()
    wording = Wording(action="Order and book")
    methods = _METHODS
    parts = Parts()
    worst_case = False
    replicable = True

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""
        from slotwright.masters.sequence import solver

        return solver

    def judge(self) -> Judge:
        """Load what scores its plans."""
        from slotwright.masters.sequence import judge

        return judge
