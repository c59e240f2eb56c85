"""The charts on how good a history's forecasts are."""

from typing import Any

from slotwright.results.forecast_quality import shown_forecasts
from slotwright.results.report.axes import number_axis
from slotwright.results.report.plots import Line, Plot
from slotwright.results.sentences import Data

_FORECASTS_LISTED = 500
_LEAST_GAIN_SHOWN = 0.01  # the axis reaches this far, so that a tiny gain looks tiny


def forecast_context(data: Data) -> dict[str, Any]:
    """The variables of the template forecast.html."""
    durations = data["findings"].get("forecast", {})
    no_shows = data["findings"].get("no_show_forecast", {})
    charts = []
    if "within" in durations:
        points = [(point["point"], point["share"]) for point in durations["within"]]
        plot = _calibration(points, 1.0, "The point of the forecast", "Cases that ended within it")
        charts.append({"title": "Do the forecasts come true?", "plot": plot, **_gains(durations)})
    if "bands" in no_shows:
        points = [(band["chance"], band["share"]) for band in no_shows["bands"]]
        plot = _calibration(points, max(map(max, points)), "The forecast chance", "Patients who stayed away")
        charts.append({"title": "Do the chances of a no-show come true?", "plot": plot, **_gains(no_shows)})
    listed = data.get("forecasts", [])[:_FORECASTS_LISTED]
    return {"forecast_charts": charts, "forecast_rows": shown_forecasts(listed)}


def _calibration(points: list[tuple[float, float]], most: float, across: str, up: str) -> Plot:
    label = "{:.0%}".format
    return Plot(
        x=number_axis([0.0, most], across, label),
        y=number_axis([0.0, most], up, label),
        lines=[
            Line("On records that it did not learn from", points, marked=True),
            Line("Ideal", [(0, 0), (most, most)]),
        ],
    )


def _gains(finding: Data) -> dict[str, Any]:
    bars = [("All together, against the type alone", finding["gain"])]
    bars += sorted(finding["adds"].items(), key=lambda bar: -bar[1])
    gains = [0.0, _LEAST_GAIN_SHOWN, *(gain for _, gain in bars)]
    return {"bars": bars, "axis": number_axis(gains, label="{:.1%}".format)}
