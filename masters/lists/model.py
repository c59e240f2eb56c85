"""The model `lists`: its keys, its rules and its methods."""

from typing import Any

from slotwright.masters.method import Method
from slotwright.masters.model import Judge, Keys, Parts, Solver, Wording
from slotwright.problem import limits
from slotwright.problem.list_rules import ListRules

_OWN_KEYS = frozenset(
    {
        "appointments.servers",
        "capacities",
        "costs.late",
        "lists.booked",
        "lists.match",
        "priorities",
        "risk.limit",
        "risk.scope",
        "servers.risk_limit",
    }
)


def _method(name: str, module: str, summary: str) -> Method:
    return Method(
        name,
        f"slotwright.masters.lists.{module}",
        summary,
        most_appointments=limits.WAITING_PATIENTS,
        most_servers=limits.SESSIONS,
    )


class ListsModel:
    """Who from the waiting list goes into which of the sessions that are fixed weeks ahead."""

    name = "lists"
    question = "Who from the waiting list goes into which session, with beds, under a limit on each session's risk"
    keys = Keys(
        own=_OWN_KEYS,
        scenarios=1,  # nothing is drawn
        most_appointments=limits.WAITING_PATIENTS,
        most_servers=limits.SESSIONS,
        cost_of_a_minute=0.0,
    )
    rules = ListRules(chooses_servers=True, books_everyone=False)
    wording = Wording(server="session", a_server="a session", frontier_heading="Patients booked against the risk limit")
    methods: tuple[Method, ...] = (
        _method("columns", "columns", "Column generation with a smoothed master, dives and rebooking"),
        _method("integer-program", "integer_program", "Every full list of types, in one integer program on HiGHS"),
    )
    parts = Parts(
        reader="slotwright.inputs.lists.reader",
        results="slotwright.results.lists.document",
        verbs="slotwright.api.lists.verbs",
        terminal="slotwright.cli.terminal.lists",
    )
    worst_case = False
    replicable = False

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""
        from slotwright.masters.lists import solver

        return solver

    def judge(self) -> Judge:
        """It has none, since a judge scores samples. Its own verbs measure a booking exactly."""
        raise TypeError("A booking is not scored on a sample.")
