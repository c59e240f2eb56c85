"""Which columns of a history hold the durations, types and dates, when the user names none."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from slotwright.inputs.history.data_warnings import unit_in_heading, words_of
from slotwright.inputs.history.lengths import holds_numbers, scaled
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.settings.conditions import headings_in
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.problem import limits
from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.tables.cells.numbers import durations, numbers
from slotwright.tables.cells.times import moments, shows_clock
from slotwright.tables.table import Column, Table
from slotwright.tables.words import fold, listed, quoted

_ROWS = 20_000  # that are looked at
_COLUMNS = 200  # likewise
_MOST_KINDS = 200  # in a column that is not headed as a type: more are likelier to be patients
_READABLE = 0.6  # the least share of a column's cells
_LONGEST_CLOCKED = 7 * 60  # a median written as h:mm that is above this is a time of day, and no duration
_MOST_NAMED = 4  # other candidates

_DURATION = re.compile(
    r"\b(dur|dur(ation|ée|ee|ata|aci[oó]n|ação)s?|\w*(dauer|duur|varighe[dt])|min(ute)?s?|minut(en|os|i|ter|er)"
    r"|sec(ond)?s?|hours|hrs|length|elapsed|time in \w+)\b"
)
_TIME = re.compile(r"(time|zeit|tid|tijd)\b|\b(took|temps|tiempo|tempo)\b")
_LIKE_DURATION = re.compile(r"\b(actual|time|consult(ation)?|serv(ice)?|surg(ery|ical)?)\b")
_NOT_ACTUAL = re.compile(r"\b(book|plan|sched|estim|expect|predict|wait|delay|turn|queue|recover|stay|overtime|slot)")
_MONEY_OR_CODE = re.compile(
    r"\b(fees?|pay|payments?|paid|amt|bill|billed|rate|usd|eur|gbp|chf|nok|sek|dkk|kr|prix|ids?|key|cpt|icd\d*|drg|hrg"
    r"|opcs|mrn|zip|zone|band|cm|mm|kg|ml)\b|cost|price|revenue|charge(?<!discharge)|amount|tarif|income|profit|reimburs|invoice"
    r"|salary|honorar|kosten|preis|betrag|montant|importe|[ck]ode\b|c[oó]digo"
)
_NOT_MINUTES = re.compile(
    r"\b(index|no|nr|num|number|year|month|week|day|date|age|room|suite|theat(re|er)|ward|bed|session|column|surgeon"
    r"|consultant|doctor|physician|provider|patient|type|class|grade|score|asa|bmi|weight|height|count|priority)\b"
)
_BEGINS = re.compile(r"\b(in|\w*start\w*|arriv\w*|\w*beg[ia]n\w*|from|enter\w*|entry|checkin|incision)\b")
_ENDS = re.compile(
    r"\b(out|(op|case|ane)?end(e|ed|time)?|depart(ure|ed)?|finish\w*|complet\w*|stop\w*|to|until|exit|left|leave"
    r"|checkout|clos(e|ed|ure)|done|slutt?)\b"
)
_TYPE = re.compile(
    r"\b(type?|proc\w*|special\w*|service|team|categ\w*|depart?ment|dept|descr\w*|operation|kind"
    r"|(op|case|visit|appt)(name|type))\b"
)


@dataclass(frozen=True)
class Proposal:
    """Keys of [history] that were guessed, and what else they could be."""

    keys: dict[str, str] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)  # by key, the next best headings
    unnamed: dict[str, str] = field(default_factory=dict)  # guesses that are only mentioned

    def findings(self, remarks: Remarks) -> Iterator[Finding]:
        """What the user should check."""
        others = "".join(
            f" The {key} could also be {listed(headings, _MOST_NAMED)}."
            for key, headings in self.others.items()
            if headings
        )
        if self.keys:
            named = ", ".join(f"{key} = {quoted(heading)}" for key, heading in self.keys.items())
            text = f"These were not named, so they are guesses: {named}. If one is wrong, name them all.{others}"
            values = {"keys": self.keys, "others": self.others}
            yield Finding("proposed", "Proposed columns", text, values=values, warning=True)
        if self.unnamed:
            text = (
                "No `type` was named, so all rows are described together. "
                f"To tell them apart, set {remarks.settings(self.unnamed)}.{others}"
            )
            yield Finding("not_proposed", "Columns not named", text, values={"keys": self.unnamed}, warning=True)


@dataclass(frozen=True)
class _Timing:
    """A way to get each row's minutes."""

    keys: dict[str, str]
    minutes: Floats
    rank: tuple[float, ...]  # the highest is proposed


def propose(table: Table, settings: HistorySettings) -> Proposal:
    """Once the user has named where the durations are, a type is only mentioned: they may want all rows as one."""
    timed = bool(settings.duration or settings.end)
    if not len(table) or (timed and (settings.type or table.find("type"))):
        return Proposal()
    rows = np.arange(0, len(table), math.ceil(len(table) / _ROWS))
    columns = [_without_ambiguity(column.take(rows)) for column in table.columns[:_COLUMNS]]
    timings = _named_timing(columns, table, settings) if timed else _timings(columns, table, settings)
    if not timings and not settings.no_show:
        return Proposal()
    keys = dict(timings[0].keys) if timings else {}
    others = _other_timings(timings)
    spoken_for = [*headings_in(settings.no_show), settings.fallback, settings.duration, settings.start, settings.end]
    spoken_for += [*settings.predictors, settings.room]
    taken = {fold(heading) for heading in (*keys.values(), *_fixed_by_where(settings), *spoken_for) if heading}
    columns = [column for column in columns if fold(column.heading) not in taken]
    minutes = timings[0].minutes if timings else np.ones(len(rows))
    types = [] if settings.type else _types(columns, minutes)
    if types:
        keys = {"type": types[0], **keys}
        others["type"] = types[1:]
    if not settings.date and (date := _date(table, columns)):
        keys["date"] = date
    if timed and not settings.fallback:  # a fallback shows that types are wanted
        return Proposal(others=others, unnamed=keys if types else {})
    return Proposal(keys, others)


def _fixed_by_where(settings: HistorySettings) -> list[str]:
    """The columns of which one value is kept. Any other may still be the type or the date."""
    assert isinstance(settings.where, dict)
    return [heading for heading, comparisons in settings.where.items() if "=" in comparisons]


def _without_ambiguity(column: Column) -> Column:
    """Any reading serves to tell what a column is. The real one asks the user."""
    dialect = column.origin.dialect
    settled = replace(dialect, decimal=dialect.decimal or ".", day_first=bool(dialect.day_first))
    return replace(column, origin=replace(column.origin, dialect=settled))


def _named_timing(columns: Sequence[Column], table: Table, settings: HistorySettings) -> list[_Timing]:
    """Minutes that are good enough to rank the types by."""
    by_heading = {column.heading: column for column in columns}

    def sampled(heading: str | None) -> Column | None:
        column = table.find(heading or "")
        return by_heading.get(column.heading) if column else None

    duration = sampled(settings.duration)
    start = sampled(settings.start)
    end = sampled(settings.end)
    if duration:
        minutes = durations(duration)
    elif start and end:
        minutes = _times_of(end, settings) - _times_of(start, settings)
    else:
        return []
    return [_Timing({}, np.clip(minutes, -1, limits.MINUTES), ())]


def _timings(columns: Sequence[Column], table: Table, settings: HistorySettings) -> list[_Timing]:
    """The best first: a column that is called a duration or a time, a start and an end, then any other minutes."""
    called = []
    uncalled = []
    for column in columns:
        minutes = _minutes(column)
        if minutes is None:
            continue
        words = words_of(column.heading)
        keys = {"duration": column.heading}
        if not settings.gives("unit") and (unit := unit_in_heading(column)):
            keys["unit"] = unit
        score = 2 * bool(_DURATION.search(words)) + len(_LIKE_DURATION.findall(words))
        timing = _Timing(keys, minutes, (words == "duration", score))
        if _DURATION.search(words) or _TIME.search(words):
            called.append(timing)
        elif not settings.no_show or score:  # a history of attendance may well have no durations
            uncalled.append(timing)
    first = table.require(settings.start).heading if settings.start else None
    spans = [span for span in _spans(columns, settings) if first in (None, span.keys["start"])]
    if called or spans:
        return _ranked(called) + _ranked(spans)
    if len(uncalled) == 1 or any(timing.rank[1] for timing in uncalled):
        return _ranked(uncalled)
    return []


def _ranked(timings: Sequence[_Timing]) -> list[_Timing]:
    return sorted(timings, key=lambda timing: timing.rank, reverse=True)


def _other_timings(timings: Sequence[_Timing]) -> dict[str, list[str]]:
    """The headings of the timings that lost, by their key."""
    others: dict[str, list[str]] = {}
    for timing in timings[1:]:
        for key, heading in timing.keys.items():
            if key != "unit" and heading != timings[0].keys.get(key) and heading not in others.get(key, []):
                others.setdefault(key, []).append(heading)
    return others


def _minutes(column: Column) -> Floats | None:
    """The column as durations, unless its heading or its cells show that it is something else."""
    words = words_of(column.heading)
    if _NOT_ACTUAL.search(words) or _MONEY_OR_CODE.search(words) or re.search("[$€£¥#%]", column.heading):
        return None
    named = _DURATION.search(words)
    timed = _TIME.search(words)
    if not named and (_BEGINS.search(words) or _ENDS.search(words)):
        return None
    if not named and not timed and (_NOT_MINUTES.search(words) or _looks_like_money_or_codes(column)):
        return None
    minutes = np.clip(durations(column), -1, limits.MINUTES)
    if np.mean(minutes > 0) < _READABLE:
        return None
    if not named and _looks_like_times_of_day(column, minutes):
        return None
    return minutes


def _looks_like_times_of_day(column: Column, minutes: Floats) -> bool:
    known = minutes[minutes > 0]
    if shows_clock(column):
        return bool(np.median(known) > _LONGEST_CLOCKED)
    return bool(np.median(known) > 700 and known.max() <= 2400 and (known % 100 < 60).all())  # 830 for 08:30


def _looks_like_money_or_codes(column: Column) -> bool:
    """For a column whose heading does not say what it is."""
    cells = [text.strip() for text in column.distinct[0].to_pylist() if text.strip()]
    figures = numbers(column)
    figures = figures[np.isfinite(figures)]
    if not len(figures):
        return False
    values = np.unique(figures)
    in_cents = all(re.fullmatch(r"\d+[.,]\d\d", cell) for cell in cells)
    padded = any(re.fullmatch(r"0\d+", cell) for cell in cells)
    same_width = len({len(cell) for cell in cells}) == 1 and values[0] >= 1000
    counts_rows = len(figures) > 2 and (np.diff(figures) == 1).all()
    few_and_odd = len(figures) >= 5 * len(values) and len(values) <= 10 and (values % 5).any()
    return bool(in_cents or padded or same_width or counts_rows or few_and_odd)


def _times_of(column: Column, settings: HistorySettings) -> Floats:
    if settings.gives("unit") and holds_numbers(column):
        return scaled(numbers(column), settings.unit)
    return moments(column)[0].minutes


def _spans(columns: Sequence[Column], settings: HistorySettings) -> Iterator[_Timing]:
    """The widest ranks highest, since it is the time for which the room is taken."""
    starts = {}
    ends = {}
    for column in columns:
        words = words_of(column.heading)
        if _NOT_ACTUAL.search(words):
            continue
        if _BEGINS.search(words):
            starts[column.heading] = _times_of(column, settings)
        if _ENDS.search(words):
            ends[column.heading] = _times_of(column, settings)
    for start, first in starts.items():
        for end, last in ends.items():
            if np.mean(last > first) >= _READABLE / 2:  # a date that was read the wrong way round hides its time
                minutes = last - first
                yield _Timing({"start": start, "end": end}, minutes, (float(np.median(minutes[minutes > 0])),))


def _types(columns: Sequence[Column], minutes: Floats) -> list[str]:
    """The headings that sound like a type first, and among equals those that explain most of the variance."""
    usable = minutes > 0
    scores = {}
    logs = np.log(minutes[usable])
    for column in columns:
        named = bool(_TYPE.search(words_of(column.heading)))
        if not named and not _has_few_names(column):
            continue
        groups = np.unique(column.map(fold, object)[usable], return_inverse=True)[1]
        counts = np.bincount(groups)
        within = np.square(logs - (np.bincount(groups, logs) / counts)[groups]).sum()
        degrees_of_freedom = len(logs) - len(counts)
        unexplained = within / degrees_of_freedom if degrees_of_freedom else np.inf
        scores[column.heading] = (not named, unexplained)
    return sorted(scores, key=lambda heading: scores[heading])


def _has_few_names(column: Column) -> bool:
    cells = column.distinct[0]
    if not 1 < len(cells) <= min(_MOST_KINDS, len(column) / 3):
        return False
    figures = sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in cells.to_pylist())
    return 2 * figures <= len(cells)


def _date(table: Table, columns: Sequence[Column]) -> str | None:
    """The heading of the first column that is called a date and holds dates."""
    for column in columns:
        words = words_of(column.heading)
        if not re.search(r"\b(date|day|datum|dato)\b", words) or "birth" in words:
            continue
        try:
            (read,) = moments(table.require(column.heading))
        except InputError:  # ambiguous, and `fit` has no need of dates
            continue
        if np.mean(np.isnan(read.days)) < 1 - _READABLE:
            return column.heading
    return None
