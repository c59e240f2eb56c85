"""The list of cases that `fit` is asked to forecast."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from slotwright.forecast.cases import Cases
from slotwright.forecast.history import History
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.appointments import extras_of, with_rivals_settled
from slotwright.inputs.day.entries import read_entries
from slotwright.inputs.day.forecasts import cases_of, gaps_in
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.problem_file import validated
from slotwright.masters.registry import MODELS
from slotwright.tables.words import listed, quoted

MOST_CASES = 100_000


@dataclass(frozen=True)
class ForecastList:
    """Cases to forecast, with what the user knows them by."""

    ids: tuple[str, ...]
    cases: Cases
    extras: pa.Table  # the user's own columns, as text


def read_forecast_list(context: ReadContext, table: Any, settings: HistorySettings, history: History) -> ForecastList:
    """Read it as a list of appointments, of which only the ids, types and predictors count."""
    listing = validated(Listing, context.name, table, context.faults)
    context.faults.raise_any()
    if settings.decimal and not listing.decimal:
        listing = listing.model_copy(update={"decimal": settings.decimal})
    known = ["id", "type", "fallback"] if settings.fallback else ["id", "type"]
    also = {name: heading for name in known[1:] if (heading := getattr(settings, name))}
    any_model = next(iter(MODELS))  # they all take these columns
    entries = read_entries(
        context, listing, "appointments", known, any_model, MOST_CASES, also, predictors=settings.predictors
    )
    entries = with_rivals_settled(entries, history)
    ids = entries.ids()
    if history.typed and "type" not in entries.columns:
        context.faults.add(
            f"{entries.table.name}: there is no column {quoted(settings.type or 'type')}, for the type of each case. "
            f"Add it. The columns are {listed(entries.table.headings)}."
        )
    context.faults.raise_any()
    cases = cases_of(entries, history)
    context.reported += gaps_in(cases, history, entries.table)
    return ForecastList(ids, cases, extras_of(entries))
