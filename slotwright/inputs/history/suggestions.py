"""The columns of a history that would be worth naming as predictors."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from slotwright.forecast.cases import Predictor
from slotwright.forecast.history import History
from slotwright.forecast.regression import thinned
from slotwright.forecast.screening import share_explained
from slotwright.inputs.history.predictors import may_be_booked, read_predictor, sounds_like_outcome, why_unfit
from slotwright.inputs.history.records import ParsedHistory
from slotwright.inputs.settings.conditions import headings_in
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.tables.table import Column, Table
from slotwright.tables.words import fold, heading_key, listed

_FEWEST_RECORDS = 100
_MOST_RECORDS = 5_000
_MOST_COLUMNS = 60
_MOST_SUGGESTED = 6
_CELLS_SEEN = 20  # of a column, to tell whether it holds dates or times
_WORTHWHILE = 0.005  # the least share of the squared error that a suggestion explains
_TOO_GOOD = 0.85  # nothing that is known beforehand explains so much
_MOMENT = re.compile(r"\d:\d\d|\d[-/.]\d+[-/.]\d")
_PERIODS = ("date", "year", "quarter", "month", "week", "session")  # a later case shares none of their values


def suggest_predictors(table: Table, settings: HistorySettings, parsed: ParsedHistory) -> Iterator[Finding]:
    """A finding, if columns that have no use yet tell more about the durations or no-shows than the type does."""
    if len(parsed.history) < _FEWEST_RECORDS:
        return
    rows = thinned(len(parsed.history), _MOST_RECORDS)
    records = parsed.history.take(rows)
    shares = {}
    for column in _spare_columns(table, settings)[:_MOST_COLUMNS]:
        with suppress(InputError):  # a column that nobody has named may be as ambiguous as it likes
            sample = column.take(parsed.places[rows])
            if _holds_moments(sample):
                continue
            predictor = read_predictor(sample)
            if not why_unfit(predictor, records.minutes):
                shares[column.heading] = _explained(predictor, records)
    telling = sorted((name for name in shares if shares[name] >= _WORTHWHILE), key=lambda name: -shares[name])
    doubtful = [name for name in telling if shares[name] > _TOO_GOOD or sounds_like_outcome(name)]
    suggested = [name for name in telling if name not in doubtful][:_MOST_SUGGESTED]
    if not suggested:
        return
    text = (
        "Each of these columns explains some of the variation that the type leaves. "
        "Try those that are known beforehand, each with --predictor, or as `predictors` under [history]."
    )
    if doubtful:
        text += f" Left out, since they may be known only after the operation: {listed(doubtful)}."
    shown: tuple[dict[str, Cell], ...] = tuple(
        {"column": name, "explains": f"{shares[name]:.1%}"} for name in suggested
    )
    yield Finding("suggested_predictors", "Columns that may help to forecast", text, shown, {"predictors": suggested})


def _spare_columns(table: Table, settings: HistorySettings) -> list[Column]:
    roles = (settings.type or "type", settings.duration or "duration", settings.start, settings.end, settings.date)
    named = [*filter(None, roles), settings.fallback or "", *settings.predictors, *headings_in(settings.no_show)]
    taken = {*map(heading_key, named), *_PERIODS}
    return [column for column in table.columns if heading_key(column.heading) not in taken]


def _holds_moments(column: Column) -> bool:
    """Dates and times are mostly those at which things really happened. A booked 1:30 is none."""
    cells = column.take(np.arange(_CELLS_SEEN)).texts()
    return any(_MOMENT.search(fold(cell)) for cell in cells) and not may_be_booked(column.heading)


def _explained(predictor: Predictor, records: History) -> float:
    """Of the durations or of the no-shows, whichever is more."""
    shares = [0.0]
    timed = records.minutes > 0
    if timed.any():
        shares.append(share_explained(predictor.take(timed), records.types.take(timed), np.log(records.minutes[timed])))
    absent = records.minutes == 0
    if absent.any():
        shares.append(share_explained(predictor, records.types, absent.astype(float)))
    return max(shares)
