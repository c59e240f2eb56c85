"""A simple rule with one setting, which a backtest tunes on earlier days and sets beside the plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from slotwright.masters.model import Model
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan


@dataclass(frozen=True)
class Rung:
    """A plan of the rule. It is the one for every share from its own up to that of the next rung."""

    share: float
    plan: Plan


class Rival(Protocol):
    """Fills servers to a share of their hours. A module may stand for it.

    Attributes:
        NAME: Its name among the plans of a day.
        SHARES: The shares that tuning chooses from, lowest first.
    """

    NAME: str
    SHARES: tuple[float, ...]

    def ladder(self, day: Day) -> list[Rung]:
        """Its different plans, from that of the lowest share, which is the safest."""

    def booked(self, day: Day, lists: Sequence[tuple[int, Sequence[int]]]) -> Plan:
        """Give each (server, order) its starts, as the rule does for its own lists."""


@runtime_checkable
class _JudgeWithRival(Protocol):
    def rival(self) -> Rival: ...


def rival_of(model: Model) -> Rival | None:
    """The rule that a model's judge names, if it has one."""
    judge = model.judge()
    return judge.rival() if isinstance(judge, _JudgeWithRival) else None
