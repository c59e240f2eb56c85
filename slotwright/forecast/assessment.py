"""How good the forecasts are on records that they were not learnt from."""

from dataclasses import dataclass, replace

import numpy as np

from slotwright.forecast.cases import Labels
from slotwright.forecast.history import History, Sample
from slotwright.forecast.regression import FOLDS, folds_of, thinned
from slotwright.forecast.safeguard import SCORED, pinball_losses
from slotwright.problem.arrays import Flags, Floats, Ints

FEWEST_RECORDS = 50
"""A fifth of fewer would show nothing."""

_SHOWN = np.array([0.05, *SCORED, 0.95, 0.99])
_MOST_RECORDS = 10_000  # each predictor is left out in turn, and more would make that slow
_MOSTLY_DATED = 0.9
_NO_SHOW_BANDS = 5
_BOOKED_RATIO = 2.0  # a number is taken for a booked time if its median is within this factor of the durations'
_BOOKED_CORRELATION = 0.3  # and if their logarithms are at least so correlated


@dataclass(frozen=True)
class Booked:
    """The mean absolute errors, in minutes, of a booked time and of the median forecast for the same cases."""

    name: str
    error: float
    forecast_error: float


@dataclass(frozen=True)
class DurationScores:
    """Losses are pinball losses, in minutes."""

    cases: int
    loss: float
    loss_by_type: float
    loss_without: dict[str, float]  # by predictor
    within: dict[float, float]  # by level: the share of cases that ended by that point of their forecast
    rare_cases: int
    rare_within_p90: float | None
    booked: Booked | None
    half_life: float


@dataclass(frozen=True)
class NoShowScores:
    """Losses are Brier scores: the mean squares of the chances' errors."""

    cases: int
    loss: float
    loss_by_type: float
    loss_without: dict[str, float]
    bands: list[tuple[float, float]]  # from the least likely fifth up: the mean chance, and the share of no-shows


@dataclass(frozen=True)
class Assessment:
    """The scores of a forecast from four fifths of the records on the last fifth."""

    learnt_from: int
    by_date: bool  # whether that fifth is the latest, and not a random one
    durations: DurationScores | None
    no_shows: NoShowScores | None


def assess(history: History, booked_units: dict[str, float]) -> Assessment | None:
    """None if the records are too few.

    Args:
        history: Records with predictors.
        booked_units: For each predictor that may be a booked time, the minutes in one of its units.
    """
    known, unseen, by_date = _split(history)
    if len(history) < FEWEST_RECORDS or not known.minutes.any():
        return None
    reduced = {predictor.name: _without(known, predictor.name) for predictor in known.predictors}
    took_place = unseen.take(unseen.minutes > 0)
    durations = _score_durations(known, took_place, reduced, booked_units) if len(took_place) else None
    no_shows = _score_no_shows(known, unseen, reduced) if (known.minutes == 0).any() else None
    return Assessment(len(known), by_date, durations, no_shows)


def pinball_loss(quantiles: Floats, minutes: Floats) -> float:
    """The mean, of forecasts by (case, level of `SCORED`)."""
    return float(pinball_losses(quantiles, minutes).mean())


def quantiles_by_type(known: History, unseen: History) -> Floats:
    """By (case, level of `SCORED`): what a plan without predictors draws on."""
    samples, which = _samples(known, unseen)
    return np.array([np.quantile(sample.minutes, SCORED) for sample in samples])[which]


def _split(history: History) -> tuple[History, History, bool]:
    """The records to learn from, those to test on, and whether the latter are the later."""
    dated = ~np.isnat(history.dates)
    if dated.mean() >= _MOSTLY_DATED:
        latest = history.take(np.flatnonzero(dated)[-_MOST_RECORDS:])
        tested: Flags = latest.dates >= latest.dates[len(latest) * (FOLDS - 1) // FOLDS]
        if tested.mean() < 1 / 2:
            return latest.take(~tested), latest.take(tested), True
    sample = history.take(thinned(len(history), _MOST_RECORDS))
    tested = folds_of(len(sample)) == 0
    return sample.take(~tested), sample.take(tested), False


def _without(history: History, name: str) -> History:
    return replace(history, predictors=tuple(predictor for predictor in history.predictors if predictor.name != name))


def _samples(known: History, unseen: History) -> tuple[list[Sample], Ints]:
    """The records that stand for each different case by its type alone, and which of them each case has."""
    keys = unseen.types.codes * len(unseen.broader.names) + unseen.broader.codes
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    different = unseen.take(firsts)
    pooled = known.pooled()
    names = zip(different.types.texts(), different.broader.texts(), strict=True)
    return [known.sample(of_type, broader) or pooled for of_type, broader in names], which


def _quantiles(known: History, unseen: History, levels: Floats) -> Floats:
    assert known.forecaster.durations is not None
    return known.forecaster.durations.quantiles(unseen.cases, levels)


def _score_durations(
    known: History, unseen: History, reduced: dict[str, History], booked_units: dict[str, float]
) -> DurationScores:
    minutes = unseen.minutes
    points = dict(zip(_SHOWN.tolist(), _quantiles(known, unseen, _SHOWN).T, strict=True))
    counts = np.bincount(known.types.codes[known.minutes > 0], minlength=len(known.types.names))
    rare = counts[unseen.types.codes] < known.min_records
    assert known.forecaster.durations is not None
    return DurationScores(
        cases=len(unseen),
        loss=pinball_loss(_quantiles(known, unseen, SCORED), minutes),
        loss_by_type=pinball_loss(quantiles_by_type(known, unseen), minutes),
        loss_without={
            name: pinball_loss(_quantiles(history, _without(unseen, name), SCORED), minutes)
            for name, history in reduced.items()
        },
        within={level: float(np.mean(minutes <= point)) for level, point in points.items()},
        rare_cases=int(rare.sum()),
        rare_within_p90=float(np.mean(minutes[rare] <= points[0.9][rare])) if rare.any() else None,
        booked=_best_booked(unseen, points[0.5], booked_units),
        half_life=known.forecaster.durations.half_life,
    )


def _best_booked(unseen: History, medians: Floats, booked_units: dict[str, float]) -> Booked | None:
    """Of the predictors that look like an estimate of the duration, that with the least error."""
    candidates = []
    for predictor in unseen.predictors:
        if isinstance(predictor.values, Labels) or predictor.name not in booked_units:
            continue
        filled = predictor.values > 0
        booked = predictor.values[filled] * booked_units[predictor.name]
        minutes = unseen.minutes[filled]
        if not filled.any() or not 1 / _BOOKED_RATIO <= np.median(booked) / np.median(minutes) <= _BOOKED_RATIO:
            continue
        varies = np.ptp(booked) > 0 and np.ptp(minutes) > 0
        if not varies or np.corrcoef(np.log(booked), np.log(minutes))[0, 1] >= _BOOKED_CORRELATION:
            error = float(np.abs(booked - minutes).mean())
            candidates.append(Booked(predictor.name, error, float(np.abs(medians[filled] - minutes).mean())))
    return min(candidates, key=lambda booked: booked.error, default=None)


def _score_no_shows(known: History, unseen: History, reduced: dict[str, History]) -> NoShowScores:
    absent = unseen.minutes == 0

    def brier(chances: Floats) -> float:
        return float(np.mean((chances - absent) ** 2))

    chances = known.forecaster.no_show(unseen.cases)
    samples, which = _samples(known, unseen)
    # Ties are broken at random, since the records of a day are sorted by how they turned out.
    order = np.lexsort((np.random.default_rng(0).random(len(chances)), chances))
    return NoShowScores(
        cases=len(unseen),
        loss=brier(chances),
        loss_by_type=brier(np.array([sample.no_show for sample in samples])[which]),
        loss_without={
            name: brier(history.forecaster.no_show(_without(unseen, name).cases)) for name, history in reduced.items()
        },
        bands=[
            (float(chances[band].mean()), float(absent[band].mean()))
            for band in np.array_split(order, _NO_SHOW_BANDS)
            if len(band)
        ],
    )
