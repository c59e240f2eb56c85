"""The line charts of the report, from a document's JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from slotwright.results.report.axes import Axis, number_axis, share_axis
from slotwright.results.sentences import Data

Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    name: str
    points: Sequence[Point]
    marked: bool = False  # whether each point has a mark


@dataclass(frozen=True)
class Plot:
    x: Axis
    y: Axis
    lines: Sequence[Line]
    ringed: Point | None = None


def bounds(result: Data) -> Plot | None:
    """The best plan and the bound, over the time of the solve."""
    if not result["schedule"]:
        return None
    lines = [
        Line(name, _stairs([(each["seconds"], each[key]) for each in result["history"] if each[key] is not None]))
        for name, key in (("Best plan", "objective"), ("No plan costs less", "bound"))
    ]
    return _plot(lines, "Seconds", "Cost")


def frontier(result: Data) -> Plot | None:
    points = [each for each in result["points"] if each["schedule"]]
    if not points:
        return None
    own = next((k for k, each in enumerate(points) if each["step"] == result["own_step"]), None)
    if result["varies"] == "risk_limit":
        costs = [(each["step"], each["objective"]) for each in points]
        counts = all(each["objective"] == each["servers"] for each in points)
        y = number_axis([0.0, *(cost for _, cost in costs)], "Rooms" if counts else "Cost", whole=counts)
        x = share_axis((limit for limit, _ in costs), "Risk limit")
        return Plot(x, y, [Line("Cheapest plan", costs, marked=True)], None if own is None else costs[own])
    lines = [
        Line(name, [(each["wait"], each[key]) for each in points], marked=True)
        for name, key in (("Overtime", "overtime"), ("Idle time", "idle"))
    ]
    plot = _plot(lines, "Minutes that a patient waits", "Minutes a day")
    return Plot(plot.x, plot.y, lines, None if own is None else lines[0].points[own])


def backtest(result: Data) -> Plot | None:
    """Running totals: of overruns beside the promise in `rooms`, else of what each usual rule would have cost more."""
    days = [day for day in result["by_day"] if day["plans"]]
    if not days:
        return None
    ours, *others = (plan["name"] for plan in result["plans"])
    real = {name: [day["plans"][name] for day in days] for name in (ours, *others)}
    by_room = result["risk_scope"] == "each"
    if result["promised_risk"] is not None:
        title = f"{'Room-days' if by_room else 'Days'} that ran over, so far"
        daily = {
            name: [each["servers_over"] if by_room else min(each["servers_over"], 1) for each in plans]
            for name, plans in real.items()
        }
        promised = [result["promised_risk"] * (each["servers"] if by_room else 1) for each in real[ours]]
        daily = {ours: daily[ours], "The promise": promised} | daily
    else:
        title = f"Cost beyond {ours}'s, so far"
        daily = {
            name: [theirs["cost"] - own["cost"] for theirs, own in zip(real[name], real[ours], strict=True)]
            for name in others
        }
    lines = [Line(name, list(enumerate(accumulate(each, initial=0.0)))) for name, each in daily.items()]
    first, last = days[0]["date"], days[-1]["date"]
    x = number_axis([0, len(days)], f"Days planned, {first} to {last}", whole=True)
    values = [value for line in lines for _, value in line.points]
    return Plot(x, number_axis(values, title, whole=result["promised_risk"] is not None), lines)


def _plot(lines: Sequence[Line], across: str, up: str) -> Plot:
    xs, ys = zip((0.0, 0.0), *(point for line in lines for point in line.points), strict=True)
    return Plot(number_axis(xs, across), number_axis(ys, up), lines)


def _stairs(points: Sequence[Point]) -> list[Point]:
    """Each value holds until the next."""
    return [*points[:1], *(corner for (_, held), (x, y) in pairwise(points) for corner in ((x, held), (x, y)))]
