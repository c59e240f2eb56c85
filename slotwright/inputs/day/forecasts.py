"""Appointments as a forecast sees them: their predictors, what they lack, and the distribution that each gets."""

from collections.abc import Iterator

import numpy as np

from slotwright.forecast.cases import Cases, Labels, Predictor
from slotwright.forecast.coding import NameCoder
from slotwright.forecast.history import History, Sample
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.history.predictors import read_labels, read_numbers
from slotwright.problem.arrays import Flags
from slotwright.problem.findings import Finding
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column, Table
from slotwright.tables.words import CLOSE_MATCH, counted, listed, nearest, quoted, suggestion

_SHOWN = 3  # rows or values, for each kind of gap


def cases_of(entries: Entries, history: History) -> Cases:
    """What a list of appointments tells a forecast. Raises a fault for each predictor that it lacks."""
    table = entries.table
    faults = Faults()
    if history.typed and "type" not in entries.columns:
        faults.add(entries.lacks("type"))
    predictors = []
    for known in history.predictors:
        column = table.find(known.name)
        if column is None:
            faults.add(
                f"{table.name}: there is no column {quoted(known.name)}, which is one of the history's predictors. "
                f"Add it, or remove it from the predictors. {suggestion(known.name, table.headings, 'columns')}"
            )
        elif isinstance(known.values, Labels):
            predictors.append(Predictor(known.name, read_labels(column, len(table))))
        else:
            predictors.append(Predictor(known.name, read_numbers(column)))
    faults.raise_any()
    return Cases(Labels.of(entries.texts("type")), Labels.of(entries.texts("fallback")), tuple(predictors))


def predictors_used(history: History) -> Finding:
    """Says that each case has a forecast of its own."""
    names = [predictor.name for predictor in history.predictors]
    text = f"What a row does not give itself is forecast from the history, with {listed(names, len(names))}."
    return Finding("predictors", "Forecasts", text, values={"predictors": names})


def gaps_in(cases: Cases, history: History, table: Table) -> Iterator[Finding]:
    """A warning that counts the types and values which the history cannot speak for."""
    sentences = list(_unknown_types(cases.types, history))
    counts = {}
    for predictor, known in zip(cases.predictors, history.predictors, strict=True):
        column = table.require(predictor.name)
        blank = column.missing()
        new, outside = _new_and_outside(predictor, known)
        new &= ~blank
        if blank.any():
            sentences.append(f"{column.place()} is blank in {_rows(column, blank)}, so the forecast does without it.")
        if new.any():
            what = "a value that the history lacks" if isinstance(known.values, Labels) else "no number"
            sentences.append(
                f"{column.place()} has {what} in {_rows(column, new)}, so the forecast does without it: "
                f"{_values(column, new)}."
            )
        if outside.any():
            sentences.append(
                f"{column.place()} is outside the history's range in {_rows(column, outside)}, "
                f"so the nearer end of it was used: {_values(column, outside)}."
            )
        counts[predictor.name] = {"blank": int(blank.sum()), "new": int(new.sum()), "outside": int(outside.sum())}
    if sentences:
        title = "Cases that the history does not fully cover"
        yield Finding("forecast_gaps", title, " ".join(sentences), values={"predictors": counts}, warning=True)


def _unknown_types(types: Labels, history: History) -> Iterator[str]:
    coder = NameCoder.of(history.types)
    unknown = ~coder.code(types).known
    if not history.typed or not unknown.any():
        return
    names = list(dict.fromkeys(types.take(unknown).texts()))
    shown = listed([name or "(blank)" for name in names], _SHOWN)
    yield f"The history lacks the type of {counted(int(unknown.sum()), 'case')}, so other types stood in: {shown}."
    for name in filter(None, names[:_SHOWN]):
        if close := nearest(name, coder.names, CLOSE_MATCH):
            yield f"For {quoted(name)}, did you mean {quoted(close)}?"


def _new_and_outside(predictor: Predictor, known: Predictor) -> tuple[Flags, Flags]:
    """Which cases have no value that can be used, and which have a number beyond those of the records."""
    if isinstance(known.values, Labels):
        assert isinstance(predictor.values, Labels)
        new = ~NameCoder.of(known.values).code(predictor.values).known
        return new, np.zeros_like(new)
    assert not isinstance(predictor.values, Labels)
    outside = (predictor.values < np.nanmin(known.values)) | (predictor.values > np.nanmax(known.values))
    return predictor.blank(), outside


def _rows(column: Column, flags: Flags) -> str:
    first = ", ".join(map(str, column.origin.rows[flags][:_SHOWN]))
    return f"{counted(int(flags.sum()), 'row')} (first: {first})"


def _values(column: Column, flags: Flags) -> str:
    return listed(list(dict.fromkeys(column.take(np.flatnonzero(flags)).texts())), _SHOWN)


def forecast_samples(history: History, cases: Cases, as_many_as_records: bool) -> list[Sample]:
    """Each case's forecast, in the form of the records that would otherwise stand for it.

    Args:
        history: The records to learn from.
        cases: What is known of the appointments.
        as_many_as_records: Whether a forecast has just as many values as its type has records. A radius that is derived
            from the data counts those values, and a forecast is no more certain than the records behind it.
    """
    forecaster = history.forecaster
    no_show = forecaster.no_show(cases)
    minutes = [np.empty(0)] * len(cases)
    if history.timed and as_many_as_records:
        for row, names in enumerate(zip(cases.types.texts(), cases.broader.texts(), strict=True)):
            records = history.sample(*names)
            count = len(records.minutes) if records else min(history.min_records, len(history))
            (minutes[row],) = forecaster.minutes(cases.take(np.array([row])), count)
    elif history.timed:
        minutes = list(forecaster.minutes(cases))
    return [
        Sample(values, float(chance), own=len(values), fallback=None, size=len(values))
        for values, chance in zip(minutes, no_show, strict=True)
    ]
