"""A checked problem, as the solvers see it. Times are minutes, and costs are per minute."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Floats, Ints, Matrix
from slotwright.problem.list_rules import ListRules
from slotwright.problem.scenarios import Scenarios
from slotwright.problem.tolerances import ROUNDING
from slotwright.problem.waiting import WaitingList

Measure = Literal["mean", "cvar"]


@dataclass(frozen=True)
class Appointments:
    """One entry per appointment, in the listed order."""

    ids: tuple[str, ...]
    types: tuple[str, ...]  # "" where there is none
    earliest: Floats  # -inf where there is none
    latest: Floats  # inf where there is none
    max_wait: Floats  # inf where there is none
    request: Floats  # probability of being booked, given that the one before was
    no_show: Floats  # 0 with a scenario file, whose zeros are the no-shows
    wait_cost: Floats  # its own, else that of [costs]; nan where the cost by position applies
    idle_cost: Floats  # likewise, for the idle time after it
    allowed: FlagMatrix  # by (appointment, server)
    group: Ints  # those with one number share a server; an appointment on its own has its own number

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Servers:
    """One entry per server, in the listed order."""

    ids: tuple[str, ...]
    opens: Floats
    closes: Floats
    cost: Floats  # of opening it; 0 outside `rooms`
    turnover: Floats
    overtime_cost: Floats  # its own, else that of [costs]
    risk_limit: Floats  # its own, else the limit if the scope is `each`, else 1

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class Costs:
    """What is charged beside the rates of `Appointments` and `Servers`.

    The rate of a wait, or of the idle time before it, is that of the pair if there is one, else that of the
    appointment, else that of the position.
    """

    wait_for_no_shows: bool = False
    idle_until_close: bool = False
    assignment: Matrix | None = None  # by (appointment, server)
    wait_by_position: Floats | None = None
    idle_by_position: Floats | None = None  # of the idle time after each position
    pair_wait: Matrix | None = None  # by (before, after): the rate of after's wait; nan where not given
    pair_idle: Matrix | None = None  # by (before, after): the rate of the idle time between; nan where not given


@dataclass(frozen=True)
class Risk:
    """The limit on the risk of running over, and how the scenarios' costs become one objective."""

    limit: float = 0.1
    scope: Literal["joint", "each"] = "joint"
    confidence: float = 0.95
    measure: Measure = "mean"
    level: float = 0.0  # of the CVaR: the mean of the worst 1 - level share


@dataclass(frozen=True)
class Bound:
    """`robust`: a cap on the worst case of a weighted sum of minutes."""

    measure: Measure
    level: float
    wait: float
    idle: float
    overtime: float
    at_most: float


@dataclass(frozen=True)
class Ambiguity:
    """`rooms`: how far the true distribution may be from the sample's. Without a radius, the history gives one."""

    divergence: Literal["kl", "burg", "pearson", "neyman", "hellinger", "variation"]
    radius: float | None = None
    confidence: float = 0.95
    bins: int = 5
    rule: Literal["marginal", "joint"] = "marginal"


@dataclass(frozen=True)
class Support:
    """`robust`: all that is trusted of each duration, given that the patient comes."""

    mean: Floats
    low: Floats
    high: Floats
    max_consecutive_no_shows: int | Literal["auto"] | None = None
    coverage: float = 0.9


@dataclass(frozen=True)
class Day:
    """One problem of any model. A part that its model does not use has its default."""

    model: str  # its name in the registry
    appointments: Appointments
    servers: Servers
    scenarios: Scenarios
    costs: Costs = Costs()
    risk: Risk = Risk()
    grid: float = 0.0  # 0 for none
    early_start: bool = False
    ambiguity: Ambiguity | None = None
    support: Support | None = None
    bounds: tuple[Bound, ...] = ()
    clock: bool = False  # whether times were written as times of day
    moments: bool = False  # `rooms`: whether only each duration's mean and spread are trusted
    waiting: WaitingList | None = None  # `lists`, whose patterns stand in for `Appointments.allowed`
    rules: ListRules = field(kw_only=True)  # those of the model

    def windows(self) -> tuple[Matrix, Matrix]:
        """The first and last start that may be planned, on the grid, each by (appointment, server)."""
        opens = self.servers.opens[None, :]
        first = np.maximum(self.appointments.earliest[:, None], opens)
        last = self.appointments.latest[:, None] + 0 * opens
        if self.grid:
            first = opens + self.grid * np.ceil((first - opens) / self.grid - ROUNDING)
            last = opens + self.grid * np.floor((last - opens) / self.grid + ROUNDING)
        return first, last
