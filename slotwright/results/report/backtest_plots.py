"""The chart of a backtest that sets rooms against the risk that came true."""

from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.results.report.axes import Axis, number_axis, share_axis
from slotwright.results.report.plots import Point
from slotwright.results.sentences import Data

_RISK_SHOWN = 1.25  # times the highest risk that is marked, so that the rival's curve runs on past the marks
_ROOMS_SHOWN = 1.1  # likewise, times the most rooms
_LEAST_RISK_SHOWN = 0.05


@dataclass(frozen=True)
class RoomsAndRisk:
    """Realised risk across, and rooms a day upwards.

    Attributes:
        ours: The totals of our plans, by limit.
        tuned: The totals of the rival as it was tuned, by limit.
        curve: The rival at every share that falls within the axes.
    """

    x: Axis
    y: Axis
    ours: Sequence[Data]
    tuned: Sequence[Data]
    curve: Sequence[Point]


def rooms_and_risk(result: Data) -> RoomsAndRisk | None:
    """None if the model has no rival, or no day has a plan."""
    if not result["by_limit"]:
        return None
    ours, tuned = zip(*(point["plans"] for point in result["by_limit"]), strict=True)
    marks = [*ours, *tuned]
    most_risk = max(_LEAST_RISK_SHOWN, *(totals["risk_interval"][1] for totals in marks))
    most_rooms = max(totals["servers"] for totals in marks)
    curve = [
        (totals["risk"], totals["servers"])
        for totals in result["by_share"]
        if totals["risk"] <= _RISK_SHOWN * most_risk and totals["servers"] <= _ROOMS_SHOWN * most_rooms
    ]
    unit = "Room-days" if result["risk_scope"] == "each" else "Days"
    x = share_axis([most_risk, *(risk for risk, _ in curve)], f"{unit} that ran over")
    y = number_axis([*(totals["servers"] for totals in marks), *(rooms for _, rooms in curve)], "Rooms a day")
    return RoomsAndRisk(x, y, ours, tuned, curve)
