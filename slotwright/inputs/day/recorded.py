"""Durations that an appointment takes from the history of its type."""

from dataclasses import dataclass, field, replace

import numpy as np

from slotwright.forecast.cases import Cases
from slotwright.forecast.history import History, Sample
from slotwright.inputs.day.parameters import RANGED, WITHOUT_SD, CellError, Parameters, parametric
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.findings import Cell, Finding
from slotwright.tables.words import counted, listed, nearest, quoted


@dataclass
class Records:
    """Finds the records for each appointment, and remembers which were used."""

    history: History | None
    pooling: bool = False  # whether a type without records is given all records
    cases: Cases | None = None  # what is known of the appointments, if it is not to be read from their list
    used: dict[str, Sample] = field(default_factory=dict)
    rates: dict[str, Sample | None] = field(default_factory=dict)  # for rows that took only a rate of no-shows

    def find(self, of_type: str, broader: str) -> Sample | None:
        """The records that give the rate of no-shows to a row which has its own duration."""
        self.rates[of_type] = self._sample(of_type, broader)
        return self.rates[of_type]

    def _sample(self, of_type: str, broader: str) -> Sample | None:
        if self.history is None:
            return None
        return self.history.sample(of_type, broader) or (self.history.pooled() if self.pooling else None)

    def require(self, of_type: str, broader: str, worst_case: bool, forecast: Sample | None = None) -> Sample:
        """The row's forecast, else the records that give it its duration. Raises a CellError if there are none."""
        own = "`mean`, `low` and `high`" if worst_case else "`mean` and `sd`"
        if self.history is not None and not self.history.timed:
            remedy = f"Give the row {own}, or name the history's `duration`, or its `start` and `end`."
            raise CellError("", f"there is no duration to plan with, since the history is of attendance. {remedy}")
        if forecast:
            return forecast
        if sample := self._sample(of_type, broader):
            self.used[of_type] = sample
            return sample
        if self.history is None:
            raise CellError("", f"there is no duration to plan with. Give the row {own}, or add a [history] of types.")
        if not of_type:
            raise CellError("type", f"is blank, so the history gives no duration. Give a type, or {own}.")
        raise CellError("type", f"is not in the history. {_remedy_for_unknown(of_type, self.history, own)}")


def _remedy_for_unknown(of_type: str, history: History, own_columns: str) -> str:
    names = history.types.names
    codes = np.unique(history.types.codes[history.minutes > 0])
    known = [names[code] for code in codes if names[code]]
    close = nearest(of_type, known)
    if close:
        return f"Did you mean {quoted(close)}?"
    return (
        f"Its types are {listed(known)}. Give the row {own_columns}, "
        "or name a broader column in [history] fallback and give the row's group under the same heading."
    )


def from_records(own: Parameters, sample: Sample) -> Distribution:
    """The records themselves or, if the row names a distribution, that one with their mean and spread."""
    minutes = sample.minutes
    if own.family is None:
        return Recorded(minutes, own.shift)
    fitted = Parameters(own.family, float(minutes.mean()), shift=own.shift)
    if own.family in WITHOUT_SD:
        return parametric(fitted)
    if own.family in RANGED:
        raise CellError("distribution", "is not fitted to a history. Give `low` and `high`, or clear the cell.")
    return parametric(replace(fitted, sd=float(minutes.std(ddof=1)) if len(minutes) > 1 else 0.0))


def record_findings(records: Records) -> list[Finding]:
    """Warnings about the types that had few records, or none."""
    if records.history is None:
        return []
    least = records.history.min_records
    findings = []
    borrowed: list[dict[str, Cell]] = [
        {
            "type": name,
            "own records": sample.own,
            "planned as": sample.fallback or "any type",
            "records": len(sample.minutes),
        }
        for name, sample in records.used.items()
        if sample.fallback is not None
    ]
    if borrowed:
        pairs = ", ".join(f"{quoted(row['type'])} as {quoted(row['planned as'])}" for row in borrowed)
        text = f"With fewer than {least} records of their own, these were planned from a broader group: {pairs}."
        findings.append(Finding("fallback", "Types planned from a broader group", text, tuple(borrowed), warning=True))
    few = {name: len(sample.minutes) for name, sample in records.used.items() if len(sample.minutes) < least}
    if few:
        named = ", ".join(f"{quoted(name or 'all')} has {counted(count, 'record')}" for name, count in few.items())
        text = f"{named}. So few may miss the long cases; [history] fallback can name a broader column to draw on."
        findings.append(Finding("few_records", "Types with few records", text, values={"records": few}, warning=True))
    if (records.history.minutes == 0).any():
        findings += _rate_findings(records, least)
    return findings


def _rate_findings(records: Records, least: int) -> list[Finding]:
    sentences = []
    unknown = [name or "(blank)" for name, sample in records.rates.items() if sample is None]
    if unknown:
        sentences.append(
            f"The history has no patient of type {listed(unknown)} who came, so it gives no rate of no-shows, "
            "and 0 was used. Correct the type, or give those rows `no_show`."
        )
    for name, sample in records.rates.items():
        if sample is not None and sample.fallback is not None:
            sentences.append(f"The rate of {quoted(name)} is that of {quoted(sample.fallback)}, its broader group.")
        elif sample is not None and sample.size < least:
            sentences.append(f"The rate of {quoted(name or 'all')} rests on only {counted(sample.size, 'record')}.")
    if not sentences:
        return []
    return [Finding("no_show_rates", "Rates of no-shows", " ".join(sentences), warning=True)]
