"""A document's JSON as one page of HTML, which has no script and fetches nothing.

Each command has a template, and a function here that works out what the template shows.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2

from slotwright import __version__
from slotwright.masters.registry import MODELS, own_function
from slotwright.problem.figures import percent, share
from slotwright.results import sentences
from slotwright.results.report import plots
from slotwright.results.report.axes import number_axis, share_axis, time_axis
from slotwright.results.report.backtest_plots import rooms_and_risk
from slotwright.results.report.forecast_plots import forecast_context
from slotwright.results.sentences import Data

Context = dict[str, Any]
"""A template's variables."""

_TYPES_DRAWN = 40  # in the chart of a history
_TYPES_LISTED = 500  # in its table
_LEAST_RISK_SHOWN = 0.01  # the axis reaches this far, so that a tiny risk looks tiny


def page(data: Data) -> str:
    """The report of any verb's result."""
    template, context_of = _PAGES[data["command"]]
    wording = None
    if "model" in data:
        wording = MODELS[data["model"]].wording
        if own := own_function(data["model"], "results", "page_of"):
            template, context_of = own(data["command"])
    return _environment().get_template(template).render(data=data, wording=wording, **context_of(data))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("slotwright.results.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"version": __version__, "holds_figures": sentences.holds_figures}
    environment.filters |= {
        "cell": sentences.cell,
        "moment": sentences.moment,
        "percent": percent,
        "server_name": sentences.server_name,
        "share": share,
    }
    return environment


def _schedule(data: Data) -> Context:
    context: Context = {
        "headline": sentences.headline(data),
        "details": sentences.details(data),
        "lists": [],
        "proof": None,
        "bounds": None,
        "large": sentences.is_large(data),
    }
    if not data["schedule"]:
        return context

    times = []
    risks = [_LEAST_RISK_SHOWN]
    context["lists"] = sentences.lists(data)
    for server in data["servers"]:
        times += [server["opens"], server["closes"]]
        risks += [server["risk"], server["risk_limit"] or 0.0]
    for slot in data["schedule"]:
        times += [slot["start"], *slot["likely_start"], *slot["likely_finish"]]
    context["time"] = time_axis(times, data["clock"])
    context["risk"] = share_axis(risks)
    if data["command"] == "plan":
        context["proof"] = f"{sentences.proof(data)} {sentences.method(data)}"
        context["bounds"] = plots.bounds(data)
    return context


def _history(data: Data) -> Context:
    drawn = [summary for summary in data["types"] if summary["count"]][:_TYPES_DRAWN]
    minutes = [0.0]
    for summary in drawn:
        minutes += [summary["p90"], summary["mean"]]
    return {
        "headline": data["summary"],
        "details": [],
        "drawn": drawn,
        **forecast_context(data),
        "minutes": number_axis(minutes),
        "rows": [_type_row(summary) for summary in data["types"][:_TYPES_LISTED]],
    }


def _type_row(summary: Data) -> dict[str, Any]:
    return {
        "type": summary["type"] or "all",
        "count": f"{summary['count']:,}",
        **{key: summary[key] for key in ("mean", "sd", "p10", "median", "p90", "max")},
        "best fit": summary["distribution"],
    }


def _backtest(data: Data) -> Context:
    has_risk_limit = data["promised_risk"] is not None
    rows = [_day_row(day, has_risk_limit) for day in data["by_day"] if day["plans"]]
    return _summary(data) | {"plot": plots.backtest(data), "rooms_and_risk": rooms_and_risk(data), "rows": rows}


def _day_row(day: Data, has_risk_limit: bool) -> dict[str, Any]:
    ours, *_ = day["plans"].values()
    row = {"date": day["date"], "cases": day["cases"]}
    if has_risk_limit:
        row["rooms"] = ours["servers"]
        row["rooms over"] = ours["servers_over"]
    else:
        row["cost"] = f"{ours['cost']:,.1f}"
    return row | {key: f"{ours[key]:.1f}" for key in ("wait", "idle", "overtime")}


def _frontier(data: Data) -> Context:
    return _summary(data) | {"plot": plots.frontier(data)}


def _summary(data: Data) -> Context:
    headline, *details = data["summary"]
    return {"headline": headline, "details": details}


_PAGES: dict[str, tuple[str, Callable[[Data], Context]]] = {
    "plan": ("schedule.html", _schedule),
    "evaluate": ("schedule.html", _schedule),
    "fit": ("history.html", _history),
    "backtest": ("backtest.html", _backtest),
    "frontier": ("frontier.html", _frontier),
}
