"""What a model is. Everything outside a model's folders knows it only by these protocols.

A `Model` is a description that loads at once. Its `Solver` and its `Judge` import kernels, so each is loaded when it
is needed. A module may stand for either.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from slotwright.masters.method import Method, MethodCall
from slotwright.problem import limits
from slotwright.problem.list_rules import ListRules

if TYPE_CHECKING:
    from slotwright.distributed.shards import Shards
    from slotwright.masters.scoring import Score
    from slotwright.masters.search import Search
    from slotwright.problem.day import Day
    from slotwright.problem.deadline import Deadline
    from slotwright.problem.findings import Finding
    from slotwright.problem.plan import Plan

Instance = TypeVar("Instance")


@dataclass(frozen=True)
class Keys:
    """What a model takes from a problem file.

    Attributes:
        own: Its keys and columns, of those that only some models honour, as in `risk.limit` or `servers.cost`.
        scenarios: How many are drawn, unless the file says.
        most_durations: The limit on appointments × drawn scenarios.
        most_appointments: The limit on appointments, of the method that takes most.
        most_servers: Likewise.
        cost_of_a_minute: Of waiting, idling and overtime, unless the file says.
        charges_whole_day: The default of both `wait_for_no_shows` and `idle_until_close`.
    """

    own: frozenset[str] = frozenset({"scenarios.file"})
    scenarios: int = 10_000
    most_durations: int = limits.DRAWN_DURATIONS
    most_appointments: int = limits.APPOINTMENTS
    most_servers: int = limits.SERVERS
    cost_of_a_minute: float = 1.0
    charges_whole_day: bool = False


@dataclass(frozen=True)
class Wording:
    """A model's parts of the report and of the terminal's text.

    Attributes:
        action: What the headline tells the user to do with the appointments.
        server: What a server is called.
        a_server: The same, as the subject of a sentence on averages.
        lists_heading: Above the lists.
        risk_heading: Above the servers' risks.
        frontier_heading: Above the plot of `frontier`.
        overview: Whether the report opens with every server's day in one chart.
    """

    action: str = "Book"
    server: str = "provider"
    a_server: str = "the provider"
    lists_heading: str = "The list"
    risk_heading: str = "The risk of running over"
    frontier_heading: str = "What less waiting costs"
    overview: bool = False


@dataclass(frozen=True)
class Parts:
    """Modules of a model's own, for a problem that is not one day on which everyone is seen.

    They are named and not imported, since they lie in the layers above. Each has functions with the names and the
    arguments of the common ones that they replace. `registry.own_or` finds them.

    Attributes:
        reader: Reads its tables.
        results: Puts a result into keys, words, a page and files.
        verbs: Does the work of `evaluate`, `frontier` and `backtest`.
        terminal: Prints a plan.
    """

    reader: str | None = None
    results: str | None = None
    verbs: str | None = None
    terminal: str | None = None


@dataclass(frozen=True)
class Verdict:
    """What a model makes of any schedule.

    Attributes:
        objective: What its methods minimise.
        over_limit: Whether the risk is above a limit. None where the model has none.
        broken_rules: A sentence for each rule of the model's own that the schedule breaks.
    """

    objective: float
    over_limit: bool | None = None
    broken_rules: tuple[str, ...] = ()


class Solver(Protocol[Instance]):
    """What surrounds each of a model's methods. `masters.solve` calls these in turn."""

    def check(self, day: Day) -> None:
        """Raise `InputError` for what the model cannot honour."""

    def prepare(self, day: Day, shards: Shards, run: Deadline) -> Instance:
        """Put the data in place, off the clock. It may raise `InterruptedError` once `run` is interrupted."""

    def solve(self, instance: Instance, method: MethodCall, shards: Shards, search: Search) -> Score | None:
        """Run the method, and what comes before and after it. Returns the plan's score on a holdout, if it took one."""

    def replay(self, instance: Instance, plan: Plan, shards: Shards) -> float:
        """The plan's objective, by the one recursion."""

    def explain(self, instance: Instance, shards: Shards, search: Search) -> Iterable[Finding]:
        """The findings, also when there is no plan."""


class Judge(Protocol):
    """How a model scores any plan, and the plans that it is measured against."""

    def check(self, day: Day) -> None:
        """Raise `InputError` if no schedule of this day can be scored."""

    def verdict(self, day: Day, plan: Plan, sampled: Score, fresh: Score | None, run: Deadline) -> Verdict:
        """From the plan's scores on the day's own scenarios and on a holdout."""

    def baselines(self, day: Day) -> dict[str, Plan]:
        """The plans of the rules by which hospitals book without a solver, by name."""

    def comparison(
        self, day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline
    ) -> Finding:
        """The finding `comparison`: the `scored` plans, and then the baselines."""


class Model(Protocol):
    """One question that Slotwright answers. `masters.registry` lists them.

    Attributes:
        name: The value of the problem file's key `model`.
        question: What it decides, in a line.
        keys: What it takes from a problem file.
        rules: What it asks of a list.
        wording: Its parts of the report.
        parts: What it does not share with the other models.
        methods: The default is the first that takes the day.
        worst_case: Whether it minimises the worst case over means and ranges, and not an average over scenarios.
        replicable: Whether solving more samples bounds its true optimum.
    """

    name: str
    question: str
    keys: Keys
    rules: ListRules
    wording: Wording
    parts: Parts
    methods: tuple[Method, ...]
    worst_case: bool
    replicable: bool

    def solver(self) -> Solver[Any]:
        """Load what surrounds its methods."""

    def judge(self) -> Judge:
        """Load what scores its plans."""
