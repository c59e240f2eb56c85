"""The frontier of a waiting list: patients booked against the risk limit."""

from collections.abc import Sequence

from slotwright.problem.figures import amount, percent, share
from slotwright.problem.findings import Cell, Finding
from slotwright.results.trade_offs import Point, RiskTradeOff
from slotwright.tables.words import counted

_STATUS = {"optimal": "proven", "feasible": "best found", "infeasible": "no plan exists", "unknown": "none found"}


class BookingTradeOff(RiskTradeOff):
    """A step is the risk limit of each session that has none of its own."""

    def in_words(self, planned: Sequence[Point]) -> list[str]:
        """What the two ends book."""
        strictest = planned[0]
        loosest = planned[-1]
        opening = f"A risk limit of {percent(strictest['step'])} books {counted(strictest['booked'], 'patient')}"
        if strictest is loosest:
            return [f"{opening}."]
        return [
            f"{opening}, and one of {percent(loosest['step'])} books {loosest['booked']:,}.",
            f"The hours used go from {share(strictest['utilisation'])} to {share(loosest['utilisation'])}, and a "
            f"session's mean overtime from {strictest['overtime']:.1f} to {loosest['overtime']:.1f} minutes.",
        ]

    def table(self, points: Sequence[Point]) -> Finding:
        """The finding `steps`, with a row for each point."""
        text = "Overtime is the mean minutes of a session. Plans weigh minutes and urgency, so the count may dip."
        return Finding("steps", "Step by step", text, tuple(map(_row, points)))


def _row(point: Point) -> dict[str, Cell]:
    planned = point["booked"] is not None
    return {
        "risk limit": percent(point["step"]),
        "booked": point["booked"],
        "left overdue": point["overdue"],
        "hours used": share(point["utilisation"]) if planned else None,
        "mean risk": share(point["mean_risk"]) if planned else None,
        "overtime": point["overtime"],
        "cost": amount(point["objective"]) if planned else None,
        "status": _STATUS[point["status"]],
    }
