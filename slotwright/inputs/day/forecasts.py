"""A list's predictors, read as the history has them."""

from collections.abc import Sequence

import numpy as np

from slotwright.forecast.cases import Cases, Labels, Predictor
from slotwright.forecast.history import History, Sample
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.history.predictors import read_labels, read_numbers
from slotwright.tables.faults import Faults
from slotwright.tables.table import Table
from slotwright.tables.words import quoted, suggestion


def cases_of(entries: Entries, history: History) -> Cases:
    """What a list of appointments tells a forecast. Raises a fault for each predictor that it lacks."""
    return read_cases(entries.table, entries.texts("type"), entries.texts("fallback"), history)


def read_cases(table: Table, types: Sequence[str], broader: Sequence[str], history: History) -> Cases:
    """The cases of a table with these types and broader names."""
    faults = Faults()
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
    return Cases(Labels.of(tuple(types)), Labels.of(tuple(broader)), tuple(predictors))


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
