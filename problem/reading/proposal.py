"""Which columns of a history hold the durations, types and dates, when the user names none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.problem import limits
from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.reading.history_settings import HistorySettings
from slotwright.problem.tables.numbers import durations
from slotwright.problem.tables.table import Column, Table
from slotwright.problem.tables.times import moments, shows_clock
from slotwright.problem.tables.words import fold, listed, quoted

_ROWS, _COLUMNS = 20_000, 200  # that are looked at
_MOST_KINDS = 200  # in a column that is not headed as a type: more are likelier to be patients
_READABLE = 0.6  # the least share of a column's cells

_DURATION = re.compile(r"\b(dur\w*|dauer|varighet|min(ute)?s?|sec(ond)?s?|hours|hrs|length|elapsed)\b")
_LIKE_DURATION = re.compile(r"\b(actual|time|consult\w*|serv\w*|surg\w*)\b")
_NOT_ACTUAL = re.compile(r"\b(book|plan|sched|estim|expect|predict|wait|delay|turn|queue|recover|stay)")
_NOT_MINUTES = re.compile(r"\b(id|index|no|nr|number|code|year|month|week|day|age|cost|room|suite|session|column)\b")
_BEGINS = re.compile(r"\b(in|start\w*|arriv\w*|beg[ia]n\w*|from|enter\w*|entry)\b")
_ENDS = re.compile(r"\b(out|end|ende|ended|depart\w*|finish\w*|stop\w*|to|until|exit|left|leave)\b")
_TYPE = re.compile(r"\b(type?|proc\w*|special\w*|service|team|categ\w*|depart?ment|dept|descr\w*|operation|kind)\b")
_UNITS = {"seconds": re.compile(r"\b(s|secs?|seconds?)\b"), "hours": re.compile(r"\b(h|hrs|hours)\b")}


@dataclass(frozen=True)
class Proposal:
    keys: dict[str, str]  # of [history]
    other_types: tuple[str, ...] = ()

    def findings(self) -> Iterator[Finding]:
        if self.keys:
            named = ", ".join(f"{key} = {quoted(heading)}" for key, heading in self.keys.items())
            text = f"These were not named, so they are guesses: {named}. Name any that is wrong."
            text += f" The type could also be {listed(self.other_types, 4)}." * bool(self.other_types)
            yield Finding("proposed", "Proposed columns", text, values={"keys": self.keys}, warning=True)


def propose(table: Table, settings: HistorySettings) -> Proposal:
    """Nothing, once the user has named where the durations are."""
    if settings.duration or settings.end or not len(table):
        return Proposal({})
    rows = np.arange(0, len(table), -(-len(table) // _ROWS))
    columns = [_without_ambiguity(each.take(rows)) for each in table.columns[:_COLUMNS]]
    keys, minutes = _timing(columns, table, settings)
    if not keys:
        return Proposal({})
    taken = [*keys.values(), *settings.where, settings.fallback]
    columns = [each for each in columns if each.heading not in taken]
    types = [] if settings.type else _types(columns, minutes)
    if types:
        keys = {"type": types[0], **keys}
    if not settings.date and (date := _date(table, columns)):
        keys["date"] = date
    return Proposal(keys, tuple(types[1:]))


def _words(column: Column) -> str:
    return re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.heading)))


def _without_ambiguity(column: Column) -> Column:
    """Any reading serves to tell what a column is. The real one asks the user."""
    dialect = column.origin.dialect
    settled = replace(dialect, decimal=dialect.decimal or ".", day_first=bool(dialect.day_first))
    return replace(column, origin=replace(column.origin, dialect=settled))


def _timing(columns: Sequence[Column], table: Table, settings: HistorySettings) -> tuple[dict[str, str], Floats]:
    """A column that is called a duration, else a start and an end, else the only column that could be minutes."""
    numeric = {each.heading: (each, minutes) for each in columns if (minutes := _minutes(each)) is not None}
    scores = {
        heading: 2 * bool(_DURATION.search(_words(column))) + len(_LIKE_DURATION.findall(_words(column)))
        for heading, (column, _) in numeric.items()
    }
    best = max(scores, key=lambda heading: (fold(heading) == "duration", scores[heading]), default=None)
    if best is None or not scores[best]:
        first = table.require(settings.start).heading if settings.start else None
        spans = [each for each in _spans(columns) if first in (None, each[0]["start"])]
        if spans:  # the widest is the time for which the room is taken
            return max(spans, key=lambda each: np.median(each[1][each[1] > 0]))
    if best is None or not (scores[best] or len(scores) == 1):
        return {}, np.zeros(0)
    column, minutes = numeric[best]
    units = [unit for unit, words in _UNITS.items() if words.search(_words(column)) and not settings.gives("unit")]
    return {"duration": best, **({"unit": units[0]} if units and not shows_clock(column) else {})}, minutes


def _minutes(column: Column) -> Floats | None:
    words = _words(column)
    if _NOT_ACTUAL.search(words):
        return None
    named = _DURATION.search(words)
    if not named and any(each.search(words) for each in (_NOT_MINUTES, _BEGINS, _ENDS)):
        return None
    minutes = np.clip(durations(column), -1, limits.MINUTES)
    if np.mean(minutes > 0) < _READABLE:
        return None
    times_of_day = shows_clock(column) and np.nanmedian(minutes) > 7 * 60
    return None if times_of_day and not named else minutes


def _spans(columns: Sequence[Column]) -> Iterator[tuple[dict[str, str], Floats]]:
    actual = [each for each in columns if not _NOT_ACTUAL.search(_words(each))]
    starts, ends = (
        {each.heading: moments(each)[0].minutes for each in actual if words.search(_words(each))}
        for words in (_BEGINS, _ENDS)
    )
    for start, first in starts.items():
        for end, last in ends.items():
            if np.mean(last > first) >= _READABLE / 2:  # a date that was read the wrong way round hides its time
                yield {"start": start, "end": end}, last - first


def _types(columns: Sequence[Column], minutes: Floats) -> list[str]:
    """The headings that sound like a type first, and among equals those that explain most of the variance."""
    usable, scores = minutes > 0, {}
    logs = np.log(minutes[usable])
    for column in columns:
        named, cells = bool(_TYPE.search(_words(column))), column.distinct[0].to_pylist()
        figures = sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in cells)
        if not named and (not 1 < len(cells) <= min(_MOST_KINDS, len(column) / 3) or 2 * figures > len(cells)):
            continue
        groups = np.unique(column.each(fold, object)[usable], return_inverse=True)[1]
        counts = np.bincount(groups)
        within = np.square(logs - (np.bincount(groups, logs) / counts)[groups]).sum()
        left = len(logs) - len(counts)
        scores[column.heading] = (not named, within / left if left else np.inf)
    return sorted(scores, key=lambda heading: scores[heading])


def _date(table: Table, columns: Sequence[Column]) -> str | None:
    for column in columns:
        if re.search(r"\b(date|day|datum|dato)\b", _words(column)) and "birth" not in _words(column):
            try:
                if np.mean(np.isnan(moments(table.require(column.heading))[0].days)) < 1 - _READABLE:
                    return column.heading
            except InputError:  # ambiguous, and `fit` has no need of dates
                continue
    return None
