"""The model `rooms`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method
from slotwright.masters.model import Judge, Keys, Parts, Solver, Wording
from slotwright.masters.rooms.papers.catalog import METHODS_OF_THE_PAPERS
from slotwright.problem import limits
from slotwright.problem.list_rules import ListRules

_OWN_KEYS = frozenset(
    {
        "ambiguity.bins",
        "ambiguity.confidence",
        "ambiguity.divergence",
        "ambiguity.moments",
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


_METHODS: tuple[Method, ...] = (
    Method(
        "convolution",
        "slotwright.masters.rooms.convolution.method",
        "Column generation over lists whose risk is exact, for independent durations",
        kernel_needs="slotwright.masters.rooms.exact.kernel_needs",
        solver="slotwright.masters.rooms.exact.solver",
        exact="slotwright.masters.rooms.exact.measuring",
        most_appointments=limits.EXACT_APPOINTMENTS,
        most_servers=limits.EXACT_SERVERS,
    ),
    Method(
        "columns",
        "slotwright.masters.rooms.columns.method",
        "Lists of cases as bitsets of overruns, the culprit bound and exact covers",
        kernel_needs="slotwright.masters.rooms.kernel_needs",
        takes_larger_samples=True,
    ),
    *METHODS_OF_THE_PAPERS,
)


class RoomsModel:
    """Which rooms to open, who goes where and when (Deng and Shen; Deng, Shen and Denton)."""

    name = "rooms"
    question = "Which rooms to open, who goes where and when, under a limit on the risk of running over"
    keys = Keys(
        own=_OWN_KEYS,
        scenarios=2_000,
        most_appointments=limits.EXACT_APPOINTMENTS,
        most_servers=limits.EXACT_SERVERS,
        cost_of_a_minute=0.0,
    )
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
    parts = Parts()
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
