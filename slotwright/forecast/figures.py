"""A few figures of each case's forecast."""

from collections.abc import Iterator

import numpy as np

from slotwright.forecast.cases import Cases
from slotwright.forecast.history import History
from slotwright.problem.arrays import Floats

POINTS = {"p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "p95": 0.95}
FIGURES = ("mean", "sd", *POINTS, "no_show")
_CASES_AT_ONCE = 2_000  # each has a thousand values


def forecast_figures(history: History, cases: Cases) -> Floats:
    """By (case, one of `FIGURES`), of just what a plan draws on. Minutes are nan if the history has none."""
    if history.predictors:
        return np.concatenate(list(_from_predictors(history, cases)))
    pooled = history.pooled()
    names = list(zip(cases.types.texts(), cases.broader.texts(), strict=True))
    by_name = {}
    for name in dict.fromkeys(names):
        sample = history.sample(*name) or pooled
        minutes = sample.minutes[None, :] if history.timed else np.full((1, 1), np.nan)
        by_name[name] = _figures(minutes, np.array([sample.no_show]))
    return np.concatenate([by_name[name] for name in names])


def _from_predictors(history: History, cases: Cases) -> Iterator[Floats]:
    for first in range(0, len(cases), _CASES_AT_ONCE):
        some = cases.take(np.arange(first, min(first + _CASES_AT_ONCE, len(cases))))
        minutes = history.forecaster.minutes(some) if history.timed else np.full((len(some), 1), np.nan)
        yield _figures(minutes, history.forecaster.no_show(some))


def _figures(minutes: Floats, no_show: Floats) -> Floats:
    points = np.quantile(minutes, list(POINTS.values()), axis=1)
    return np.column_stack([minutes.mean(axis=1), minutes.std(axis=1), *points, no_show])
