"""The model `timing`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method, Option
from slotwright.masters.model import Judge, Keys, Parts, Solver, Wording
from slotwright.masters.single_server.devices import AS_PUBLISHED
from slotwright.problem import limits
from slotwright.problem.list_rules import ListRules

_NESTED = {
    "multicut": Option((False, True), "two cuts a stage: one for the day ending there, one for what follows"),
    "two_variable": Option((False, True), "solve each stage's master by Dyer's linear-time algorithm"),
    "valid": Option((0, 1, 2, 3), "add Valid-1, -2 or -3, from the mean-value problem; 0 for none"),
    **AS_PUBLISHED,
}

_METHODS: tuple[Method, ...] = (
    Method(
        "cutting-plane",
        "slotwright.masters.single_server.starts.cutting_plane",
        "Cuts from closed-form duals, stabilised by a learnt metric",
    ),
    Method(
        "extensive",
        "slotwright.masters.single_server.starts.extensive",
        "Every scenario in one LP, on HiGHS",
        AS_PUBLISHED,
    ),
    Method(
        "l-shaped",
        "slotwright.masters.timing.benders.l_shaped",
        "One cut a round, at the master's own solution",
        AS_PUBLISHED,
    ),
    Method(
        "nested",
        "slotwright.masters.timing.nested.passes",
        "Forward and backward passes over a master for each request",
        _NESTED,
    ),
)


class TimingModel:
    """When each patient is asked to come, in a fixed order (Erdogan and Denton)."""

    name = "timing"
    question = "When each patient is asked to come, in a fixed order"
    keys = Keys(
        own=frozenset({"appointments.request", "risk.measure", "scenarios.file"}),
        most_durations=limits.SHARDED_DURATIONS,
    )
    rules = ListRules(keeps_order=True)
    wording = Wording()
    methods = _METHODS
    parts = Parts()
    worst_case = False
    replicable = True

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""
        from slotwright.masters.timing import solver

        return solver

    def judge(self) -> Judge:
        """Load what scores its plans."""
        from slotwright.masters.single_server import judge

        return judge
