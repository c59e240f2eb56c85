"""Forecasts and their assessment, in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from slotwright.forecast.assessment import FEWEST_RECORDS, Assessment, DurationScores, NoShowScores
from slotwright.problem.findings import Cell, Finding
from slotwright.tables.words import counted, quoted

_TOO_GOOD = 0.65  # the share of the error that one predictor removes; little that is known beforehand does as well
_SHOWN = {"id": "id", "type": "type", "mean": "mean", "sd": "sd", "p10": "10%", "median": "median", "p90": "90%"}
_NOTICEABLE = 0.0005  # a smaller gain is shown as 0.0%


def quality_findings(assessment: Assessment | None) -> Iterator[Finding]:
    """How good the forecasts are, what each predictor adds, and a warning if one is too good to be true."""
    if assessment is None:
        text = f"With fewer than {FEWEST_RECORDS} records, or too few who came, the forecast cannot be tested."
        yield Finding("forecast", "How good the forecast is", text, warning=True)
        return
    if assessment.durations:
        yield _of_durations(assessment, assessment.durations)
    if assessment.no_shows:
        yield _of_no_shows(assessment, assessment.no_shows)
    scored = [scores for scores in (assessment.durations, assessment.no_shows) if scores]
    too_good = {name: adds for scores in scored for name, adds in _adds(scores).items() if adds > _TOO_GOOD}
    if too_good:
        named = " and ".join(f"{quoted(name)} alone removes {adds:.0%} of the error" for name, adds in too_good.items())
        text = (
            f"{named}, which suggests that it is known only after the operation. "
            "If so, the forecast looks better than it can be: remove it from the predictors."
        )
        yield Finding("too_good", "Is every predictor known beforehand?", text, (), {"adds": too_good}, warning=True)


def shown_forecasts(forecasts: Sequence[Mapping[str, Any]]) -> list[dict[str, Cell]]:
    """The rows of a table for people, without the columns that say nothing."""
    keys = [key for key in _SHOWN if any(forecast[key] for forecast in forecasts)]
    rows: list[dict[str, Cell]] = [{_SHOWN[key]: forecast[key] for key in keys} for forecast in forecasts]
    if any(forecast["no_show"] for forecast in forecasts):
        for row, forecast in zip(rows, forecasts, strict=True):
            row["no-show"] = f"{forecast['no_show']:.1%}"
    return rows


def _gain(loss: float, other: float) -> float:
    """The share of the other's loss that is saved."""
    return 1 - loss / other if other else 0.0


def _adds(scores: DurationScores | NoShowScores) -> dict[str, float]:
    return {name: _gain(scores.loss, loss) for name, loss in scores.loss_without.items()}


def _compared(gain: float) -> str:
    if abs(gain) < _NOTICEABLE:
        return "the same as"
    return f"{abs(gain):.1%} {'smaller' if gain > 0 else 'larger'} than"


def _tested(assessment: Assessment, cases: int) -> str:
    others = "later" if assessment.by_date else "other"
    return f"It was learnt from {counted(assessment.learnt_from, 'record')}, and tried on {cases:,} {others} ones."


def _values(assessment: Assessment, scores: DurationScores | NoShowScores) -> dict[str, Any]:
    return {
        "learnt_from": assessment.learnt_from,
        "tested_on": scores.cases,
        "by_date": assessment.by_date,
        "loss": scores.loss,
        "loss_by_type": scores.loss_by_type,
        "gain": _gain(scores.loss, scores.loss_by_type),
        "adds": _adds(scores),
    }


def _rows(scores: DurationScores | NoShowScores) -> tuple[dict[str, Cell], ...]:
    adds = _adds(scores)
    return tuple(
        {"predictor": name, "cuts the error by": f"{adds[name]:.1%}" if adds[name] >= _NOTICEABLE else "nothing"}
        for name in sorted(adds, key=lambda name: -adds[name])
    )


def _of_durations(assessment: Assessment, scores: DurationScores) -> Finding:
    values = _values(assessment, scores)
    sentences = [
        _tested(assessment, scores.cases),
        f"Its error (the pinball loss) is {_compared(values['gain'])} that of the type alone.",
    ]
    if booked := scores.booked:
        sentences.append(
            f"Its median misses by {booked.forecast_error:,.1f} minutes on average, which is "
            f"{_compared(_gain(booked.forecast_error, booked.error))} the {booked.error:,.1f} of {quoted(booked.name)}."
        )
    sentences.append(
        f"{scores.within[0.5]:.0%} of the cases ended within its 50% point, "
        f"and {scores.within[0.9]:.0%} within its 90% point."
    )
    if scores.rare_within_p90 is not None:
        rare = counted(scores.rare_cases, "case")
        sentences.append(f"Of {rare} of rare types, {scores.rare_within_p90:.0%} ended within the 90% point.")
    if math.isfinite(scores.half_life):
        sentences.append(
            f"Recent records forecast better, so a record's weight halves in {scores.half_life:,.0f} days."
        )
    sentences.append("Each predictor is measured beside all the others.")
    values |= {
        "within": [{"point": level, "share": share} for level, share in scores.within.items()],
        "rare_cases": scores.rare_cases,
        "rare_within_p90": scores.rare_within_p90,
        "booked": asdict(scores.booked) if scores.booked else None,
        "half_life_days": scores.half_life,
    }
    return Finding("forecast", "How good the forecast is", " ".join(sentences), _rows(scores), values)


def _of_no_shows(assessment: Assessment, scores: NoShowScores) -> Finding:
    values = _values(assessment, scores)
    values["bands"] = [{"chance": chance, "share": share} for chance, share in scores.bands]
    lowest_chance, lowest_share = scores.bands[0]
    highest_chance, highest_share = scores.bands[-1]
    text = (
        f"{_tested(assessment, scores.cases)} "
        f"Its error (the Brier score) is {_compared(values['gain'])} that of the type alone. "
        f"The fifth likeliest to come were given a chance of {lowest_chance:.1%}, and {lowest_share:.1%} stayed away. "
        f"The least likely fifth were given {highest_chance:.1%}, and {highest_share:.1%} stayed away."
    )
    return Finding("no_show_forecast", "How good the forecast of no-shows is", text, _rows(scores), values)
