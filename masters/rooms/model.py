"""The model `rooms`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method, Option
from slotwright.masters.model import Judge, Keys, Solver, Wording
from slotwright.problem.list_rules import ListRules

_OWN_KEYS = frozenset(
    {
        "ambiguity.bins",
        "ambiguity.confidence",
        "ambiguity.divergence",
        "ambiguity.radius",
        "ambiguity.rule",
        "appointments.group",
        "appointments.max_wait",
        "appointments.servers",
        "costs.assignment",
        "risk.confidence",
        "risk.limit",
        "risk.scope",
        "scenarios.file",
        "schedule.early_start",
        "servers.cost",
        "servers.risk_limit",
    }
)


_SEPARATION = {
    "separation": Option(("closed-form", "milp", "covers"), "how each server's list is ordered and timed"),
    "iis": Option((False, True), "start `covers` from infeasible subsystems (Algorithm 4)"),
}
_BIG_M = Option(("default", "iterative", "scenario", "knapsack"), "how the big-M values are strengthened")
_PROJECTION = Option((False, True), "add the projection cuts (18)")

_METHODS: tuple[Method, ...] = (
    Method(
        "columns",
        "slotwright.masters.rooms.columns.method",
        "Lists of cases as bitsets of overruns, the culprit bound and exact covers",
        kernel_needs="slotwright.masters.rooms.kernel_needs",
        takes_larger_samples=True,
    ),
    Method("direct", "slotwright.masters.rooms.papers.direct", "The big-M MILP (1)-(4) on HiGHS"),
    Method(
        "two-stage",
        "slotwright.masters.rooms.papers.two_stage",
        "An assignment master with no-good and optimality cuts",
        _SEPARATION,
    ),
    Method(
        "packing",
        "slotwright.masters.rooms.papers.packing",
        "The master with the packing constraint",
        {"big_m": _BIG_M, **_SEPARATION},
    ),
    Method(
        "branch-and-cut",
        "slotwright.masters.rooms.papers.branch_and_cut",
        "The packing master with the lifted cuts (14)",
        _SEPARATION,
    ),
    Method(
        "primal-bound",
        "slotwright.masters.rooms.papers.primal_bound",
        "Bounds from single scenarios (Algorithm 1)",
        {"projection": _PROJECTION, **_SEPARATION},
    ),
    Method(
        "dual-bound",
        "slotwright.masters.rooms.papers.dual_bound",
        "Dual decomposition with Polyak steps (Algorithm 2)",
        _SEPARATION,
    ),
    Method(
        "position-cuts",
        "slotwright.masters.rooms.papers.position_cuts",
        "Branch-and-cut on positions, with packing and scheduling cuts",
    ),
)


class RoomsModel:
    """Which rooms to open, who goes where and when (Deng and Shen; Deng, Shen and Denton)."""

    name = "rooms"
    question = "Which rooms to open, who goes where and when, under a limit on the risk of running over"
    keys = Keys(own=_OWN_KEYS, scenarios=2_000, cost_of_a_minute=0.0)
    rules = ListRules(chooses_servers=True)
    wording = Wording(
        server="room",
        a_server="a room",
        lists_heading="Each room's list",
        risk_heading="Each room's risk",
        frontier_heading="What less risk costs",
        overview=True,
    )
    methods = _METHODS
    worst_case = False
    replicable = False

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""
        from slotwright.masters.rooms import solver

        return solver

    def judge(self) -> Judge:
        """Load what scores its plans."""
        from slotwright.masters.rooms import judge

        return judge
