"""A document's JSON as one page of HTML, which has no script and fetches nothing."""

from functools import cache
from typing import Any

import jinja2

from slotwright import __version__
from slotwright.masters.registry import MODELS
from slotwright.results import sentences
from slotwright.results.report import plots
from slotwright.results.report.axes import number_axis, share_axis, time_axis
from slotwright.results.sentences import Data

_TYPES_DRAWN, _TYPES_LISTED = 40, 500


def page(data: Data) -> str:
    name, context = {
        "plan": ("schedule", _schedule),
        "evaluate": ("schedule", _schedule),
        "fit": ("history", _history),
        "backtest": ("backtest", _backtest),
        "frontier": ("frontier", _frontier),
    }[data["command"]]
    wording = MODELS[data["model"]].wording if "model" in data else None
    return _environment().get_template(f"{name}.html").render(data=data, wording=wording, **context(data))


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
    environment.filters |= {"cell": sentences.cell, "share": sentences.share, "percent": sentences.percent}
    environment.filters |= {"moment": sentences.moment, "server_name": sentences.server_name}
    return environment


def _schedule(data: Data) -> dict[str, Any]:
    context = {"headline": sentences.headline(data), "details": sentences.details(data), "lists": []}
    if not data["schedule"]:
        return context
    servers, slots, planned = data["servers"], data["schedule"], data["command"] == "plan"
    times = [server[key] for server in servers for key in ("opens", "closes")]
    times += [each for slot in slots for each in (slot["start"], *slot["likely_start"], *slot["likely_finish"])]
    limits = [server["risk_limit"] or 0.0 for server in servers]
    return context | {
        "lists": [(server, [slot for slot in slots if slot["server"] == server["id"]]) for server in servers],
        "time": time_axis(times, data["clock"]),
        "risk": share_axis([0.01, *limits, *(server["risk"] for server in servers)]),
        "proof": sentences.proof(data) if planned else None,
        "bounds": plots.bounds(data) if planned else None,
    }


def _history(data: Data) -> dict[str, Any]:
    drawn = [each for each in data["types"] if each["count"]][:_TYPES_DRAWN]
    rows = [
        {"type": each["type"] or "all", "count": f"{each['count']:,}"}
        | {key: each[key] for key in ("mean", "sd", "p10", "median", "p90", "max")}
        | {"best fit": each["distribution"]}
        for each in data["types"][:_TYPES_LISTED]
    ]
    minutes = number_axis([0.0, *(each[key] for each in drawn for key in ("p90", "mean"))])
    return {"headline": data["summary"], "details": [], "drawn": drawn, "minutes": minutes, "rows": rows}


def _backtest(data: Data) -> dict[str, Any]:
    rows = []
    for day in data["by_day"]:
        if real := next(iter(day["plans"].values()), None):
            row = {"date": day["date"], "cases": day["cases"]}
            if data["promised_risk"] is not None:
                row |= {"rooms": real["servers"], "rooms over": real["servers_over"]}
            else:
                row["cost"] = f"{real['cost']:,.1f}"
            rows.append(row | {key: f"{real[key]:.1f}" for key in ("wait", "idle", "overtime")})
    return _study(data) | {"plot": plots.backtest(data), "rows": rows}


def _frontier(data: Data) -> dict[str, Any]:
    return _study(data) | {"plot": plots.frontier(data)}


def _study(data: Data) -> dict[str, Any]:
    return {"headline": data["summary"][0], "details": data["summary"][1:]}
