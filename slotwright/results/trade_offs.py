"""The two trade-offs that `frontier` traces: how a step changes the day, and how the points are put into words."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.figures import amount, percent, share
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.tolerances import ROUNDING
from slotwright.results.sentences import UNITS, costs_its_count
from slotwright.tables.words import counted

Point = dict[str, Any]
"""An entry of a frontier's `points`."""

_USUAL_LIMITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_USUAL_FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_LEAST_PRICED_SAVING = 0.01  # minutes of waiting; a ratio to less would be noise
_STATUS = {"optimal": "proven", "feasible": "best found", "infeasible": "no plan exists", "unknown": "none found"}


@dataclass(frozen=True)
class TradeOff(ABC):
    """One number of a day that is varied in steps.

    Attributes:
        day: The problem as it stands.
        varies: The number's name in the JSON.
        step_noun: Its name in a message.
        highest_step: The most that a user may ask for.
    """

    day: Day

    varies: ClassVar[str]
    step_noun: ClassVar[str]
    highest_step: ClassVar[int]

    @abstractmethod
    def own_step(self) -> float:
        """The step at which the day is unchanged."""

    @abstractmethod
    def default_steps(self) -> list[float]:
        """The steps that are planned unless the user names others, from the lowest."""

    @abstractmethod
    def day_at(self, step: float) -> Day:
        """The day to plan for a step."""

    def best_points(self, points: list[Point]) -> list[Point]:
        """The points, each with the best plan that is known for its step."""
        return points

    @abstractmethod
    def in_words(self, planned: Sequence[Point]) -> list[str]:
        """The summary of the points that have a plan, of which there is at least one."""

    @abstractmethod
    def table(self, points: Sequence[Point]) -> Finding:
        """The finding `steps`, with a row for each point."""


def trade_off_of(day: Day) -> TradeOff:
    """Risk against the cost of servers where a plan chooses them, and otherwise waiting against overtime."""
    if day.rules.chooses_servers:
        return RiskTradeOff(day)
    rates = (day.appointments.wait_cost, day.costs.wait_by_position, day.costs.pair_wait)
    if not any((rate > 0).any() for rate in rates if rate is not None):
        raise InputError("Waiting costs nothing in this problem, so there is nothing to trade. Set costs.wait above 0.")
    return WaitingTradeOff(day)


class RiskTradeOff(TradeOff):
    """A step is a risk limit, and a lower one takes more rooms."""

    varies = "risk_limit"
    step_noun = "risk limit"
    highest_step = 1

    def own_step(self) -> float:
        """The problem's own limit."""
        return self.day.risk.limit

    def default_steps(self) -> list[float]:
        """The usual limits, and the problem's own."""
        return sorted({*_USUAL_LIMITS, self.own_step()})

    def day_at(self, step: float) -> Day:
        """The day with that limit. A room with a limit of its own keeps it."""
        day = self.day
        limits = day.servers.risk_limit
        has_common_limit = (limits == day.risk.limit) & (day.risk.scope == "each")
        servers = replace(day.servers, risk_limit=np.where(has_common_limit, step, limits))
        return replace(day, risk=replace(day.risk, limit=step), servers=servers)

    def best_points(self, points: list[Point]) -> list[Point]:
        """A plan that keeps one limit keeps every looser one, where a search cut short may have done worse."""
        best = points[:1]
        for point in points[1:]:
            stricter = best[-1]
            if _is_cheaper(stricter, point):
                bound = min(point["bound"], stricter["objective"])
                best.append(stricter | {"step": point["step"], "status": "feasible", "bound": bound})
            else:
                best.append(point)
        return best

    def in_words(self, planned: Sequence[Point]) -> list[str]:
        """What the two ends take, and each step that saves something."""
        strictest = planned[0]
        loosest = planned[-1]
        opening = f"A risk limit of {percent(strictest['step'])} takes {_rooms_and_cost(strictest)}"
        if strictest is loosest:
            return [f"{opening}."]
        savings = [
            f"Accepting {percent(looser['step'])} rather than {percent(stricter['step'])} "
            f"brings it to {_rooms_and_cost(looser)}."
            for stricter, looser in pairwise(planned)
            if _is_cheaper(looser, stricter)
        ]
        at_loosest = _rooms_and_cost(loosest) if savings else "the same"
        return [f"{opening}, and one of {percent(loosest['step'])} takes {at_loosest}.", *savings]

    def table(self, points: Sequence[Point]) -> Finding:
        """The rooms and the cost at each limit."""
        rows = [
            {
                "limit": percent(point["step"]),
                "rooms": point["servers"],
                "cost": amount(point["objective"]) if point["schedule"] else None,
                **_minutes_cells(point),
                **_outcome_cells(point),
            }
            for point in points
        ]
        return Finding("steps", "Step by step", UNITS, tuple(rows))


class WaitingTradeOff(TradeOff):
    """A step is a factor on every cost of waiting, and a higher one brings more overtime and idle time."""

    varies = "wait_factor"
    step_noun = "factor on the cost of waiting"
    highest_step = 1000

    def own_step(self) -> float:
        """The costs as they are."""
        return 1.0

    def default_steps(self) -> list[float]:
        """From a tenth of the costs to ten times."""
        return list(_USUAL_FACTORS)

    def day_at(self, step: float) -> Day:
        """The day with its costs of waiting multiplied, whether by appointment, by position or by pair."""
        appointments = replace(self.day.appointments, wait_cost=step * self.day.appointments.wait_cost)
        costs = self.day.costs
        if costs.wait_by_position is not None:
            costs = replace(costs, wait_by_position=step * costs.wait_by_position)
        if costs.pair_wait is not None:
            costs = replace(costs, pair_wait=step * costs.pair_wait)
        return replace(self.day, appointments=appointments, costs=costs)

    def in_words(self, planned: Sequence[Point]) -> list[str]:
        """What changes from one end to the other."""
        low = planned[0]
        high = planned[-1]
        return [
            f"Cutting a patient's wait from {low['wait']:.1f} to {high['wait']:.1f} minutes takes overtime from "
            f"{low['overtime']:.1f} to {high['overtime']:.1f}, "
            f"and idle time from {low['idle']:.1f} to {high['idle']:.1f}."
        ]

    def table(self, points: Sequence[Point]) -> Finding:
        """The minutes at each factor, and the price of getting there."""
        rows = [
            {
                "waiting costs": f"× {point['step']:g}",
                **_minutes_cells(point),
                "price": _price(previous, point),
                **_outcome_cells(point),
            }
            for previous, point in zip([None, *points], points, strict=False)
        ]
        price = "The price is the minutes of overtime that each minute less of mean waiting adds, from the step above."
        return Finding("steps", "Step by step", f"{UNITS} {price}", tuple(rows))


def _is_cheaper(point: Point, other: Point) -> bool:
    return point["objective"] < other["objective"] * (1 - ROUNDING)


def _rooms_and_cost(point: Point) -> str:
    rooms = counted(point["servers"], "room")
    if costs_its_count(point["objective"], point["servers"]):
        return rooms
    return f"{rooms} at a cost of {amount(point['objective'])}"


def _minutes_cells(point: Point) -> dict[str, Cell]:
    keys = ("wait", "idle", "overtime")
    if not point["schedule"]:
        return dict.fromkeys(keys)
    return {key: f"{point[key]:.1f}" for key in keys}


def _outcome_cells(point: Point) -> dict[str, Cell]:
    risk = share(point["risk"]) if point["schedule"] else None
    return {"risk": risk, "plan": _STATUS[point["status"]]}


def _price(previous: Point | None, point: Point) -> str | None:
    """The minutes of overtime that were added for each minute of waiting that was saved."""
    if previous is None or not previous["schedule"] or not point["schedule"]:
        return None
    saved = previous["wait"] - point["wait"]
    if saved <= _LEAST_PRICED_SAVING:
        return None
    added = point["overtime"] - previous["overtime"]
    return f"{added / saved:.1f}"
