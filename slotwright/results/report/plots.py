"""The line charts of the report, from a document's JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from slotwright.results.report.axes import Axis, number_axis, share_axis
from slotwright.results.sentences import Data

Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """Points that are joined, and their name in the legend. If `marked`, each point has a dot."""

    name: str
    points: Sequence[Point]
    marked: bool = False


@dataclass(frozen=True)
class Plot:
    """Lines on two axes. The `ringed` point is the problem as it stands."""

    x: Axis
    y: Axis
    lines: Sequence[Line]
    ringed: Point | None = None


def bounds(result: Data) -> Plot | None:
    """The best plan and the bound, over the time of the solve."""
    if not result["schedule"]:
        return None
    lines = [
        Line("Best plan", _staircase(result["history"], "objective")),
        Line("No plan costs less", _staircase(result["history"], "bound")),
    ]
    return _from_origin(lines, "Seconds", "Cost")


def frontier(result: Data) -> Plot | None:
    """The trade-off, over the steps that have a plan."""
    points = [point for point in result["points"] if point["schedule"]]
    if not points:
        return None
    plot = _cost_of_risk(points) if result["varies"] == "risk_limit" else _cost_of_waiting(points)
    for point, place in zip(points, plot.lines[0].points, strict=True):
        if point["step"] == result["own_step"]:
            return replace(plot, ringed=place)
    return plot


def backtest(result: Data) -> Plot | None:
    """Running totals: of overruns if there is a risk limit, else of what each usual rule would have cost more."""
    days = [day for day in result["by_day"] if day["plans"]]
    if not days:
        return None
    if result["promised_risk"] is not None:
        return _overruns(result, days)
    return _extra_costs(result, days)


def _cost_of_risk(points: Sequence[Data]) -> Plot:
    limits = [point["step"] for point in points]
    costs = [point["objective"] for point in points]
    counts_rooms = all(point["objective"] == point["servers"] for point in points)
    x = share_axis(limits, "Risk limit")
    y = number_axis([0.0, *costs], "Rooms" if counts_rooms else "Cost", whole=counts_rooms)
    line = Line("Cheapest plan", list(zip(limits, costs, strict=True)), marked=True)
    return Plot(x, y, [line])


def _cost_of_waiting(points: Sequence[Data]) -> Plot:
    lines = [
        Line("Overtime", [(point["wait"], point["overtime"]) for point in points], marked=True),
        Line("Idle time", [(point["wait"], point["idle"]) for point in points], marked=True),
    ]
    return _from_origin(lines, "Minutes that a patient waits", "Minutes a day")


def _overruns(result: Data, days: Sequence[Data]) -> Plot:
    ours, *rules = [plan["name"] for plan in result["plans"]]
    by_room = result["risk_scope"] == "each"

    def daily(name: str, key: str) -> list[float]:
        """Rooms, if the limit is on each. Otherwise a day counts once, however many rooms it has."""
        rooms = [day["plans"][name][key] for day in days]
        return rooms if by_room else [min(count, 1) for count in rooms]

    series = {
        ours: daily(ours, "servers_over"),
        "The promise": [result["promised_risk"] * trials for trials in daily(ours, "servers")],
        **{name: daily(name, "servers_over") for name in rules},
    }
    unit = "Room-days" if by_room else "Days"
    return _running_totals(series, days, f"{unit} that ran over, so far", whole=True)


def _extra_costs(result: Data, days: Sequence[Data]) -> Plot:
    ours, *rules = [plan["name"] for plan in result["plans"]]
    series = {}
    for name in rules:
        series[name] = [day["plans"][name]["cost"] - day["plans"][ours]["cost"] for day in days]
    return _running_totals(series, days, f"Cost beyond {ours}'s, so far", whole=False)


def _running_totals(series: Mapping[str, Sequence[float]], days: Sequence[Data], title: str, *, whole: bool) -> Plot:
    lines = []
    heights = []
    for name, daily in series.items():
        totals = list(accumulate(daily, initial=0.0))
        lines.append(Line(name, list(enumerate(totals))))
        heights += totals
    x = number_axis([0, len(days)], f"Days planned, {days[0]['date']} to {days[-1]['date']}", whole=True)
    return Plot(x, number_axis(heights, title, whole=whole), lines)


def _from_origin(lines: Sequence[Line], x_title: str, y_title: str) -> Plot:
    points = [(0.0, 0.0)]
    for line in lines:
        points += line.points
    xs, ys = zip(*points, strict=True)
    return Plot(number_axis(xs, x_title), number_axis(ys, y_title), lines)


def _staircase(history: Sequence[Data], key: str) -> list[Point]:
    """One figure of a solve's history, of which each value holds until the next."""
    changes = [(entry["seconds"], entry[key]) for entry in history if entry[key] is not None]
    corners = changes[:1]
    for (_, held), (seconds, value) in pairwise(changes):
        corners += [(seconds, held), (seconds, value)]
    return corners
