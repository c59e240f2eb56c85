"""Reading a history: which rows count, and how long each took."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem import limits
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.history import History, Labels
from slotwright.problem.reading.history_settings import HistorySettings
from slotwright.problem.reading.intake import Intake
from slotwright.problem.reading.matching import matching, yes_or_no
from slotwright.problem.tables.faults import Faults
from slotwright.problem.tables.numbers import durations
from slotwright.problem.tables.table import Column, Table
from slotwright.problem.tables.times import Moments, moments
from slotwright.problem.tables.words import clean, counted, fold, is_missing, is_total, listed

_ROLES = ("type", "duration", "start", "end", "date", "fallback")
_LONGEST_NIGHT = 16 * 60  # an end before the start means the next day, unless the case would last longer than this

Reasons = list[tuple[str, Flags]]


@dataclass(frozen=True)
class Ledger:
    """A history, and what became of the table's other rows."""

    history: History
    rows: int
    filtered: int  # left out by `where`
    skipped: dict[str, Ints]  # the rows' numbers, by reason

    def finding(self) -> Finding:
        count = sum(map(len, self.skipped.values()))
        text = f"Of {counted(self.rows, 'row')} in {self.history.name}, {len(self.history):,} were used"
        text += f", {self.filtered:,} did not match `where`" * bool(self.filtered)
        reasons = "; ".join(f"{len(rows):,} {reason}" for reason, rows in self.skipped.items())
        text += f" and {count:,} could not be used: {reasons}." if count else "."
        table: tuple[dict[str, Cell], ...] = tuple(
            {"skipped": reason, "count": len(rows), "first rows": ", ".join(map(str, rows[:5]))}
            for reason, rows in self.skipped.items()
        )
        values = {"rows": self.rows, "used": len(self.history), "filtered": self.filtered, "skipped": count}
        return Finding("history", "The history", text, table, values, warning=count > 0)


def history_table(intake: Intake, settings: HistorySettings) -> Table:
    if settings.file is None:
        raise InputError(f'{intake.name}, key "history.file": it is missing. Name the file of past durations.')
    named = [getattr(settings, role) for role in _ROLES if getattr(settings, role)]
    no_show = [settings.no_show] if isinstance(settings.no_show, str) else list(settings.no_show or ())
    return intake.table(settings, "history", [*named, *settings.where, *no_show], limits.DATA_FILE)


def read_records(table: Table, settings: HistorySettings) -> Ledger:
    columns, kept = _columns_and_rows(table, settings)
    absent, unclear = (each[kept] for each in _no_shows(table, settings.no_show))
    dated = [role for role in ("date", "start", "end") if role in columns]
    read = moments(*(columns[role] for role in dated)) if dated else []  # rows left out may show the order of a date
    when: dict[str, Moments] = {
        role: Moments(*(part[kept] for part in vars(each).values())) for role, each in zip(dated, read, strict=True)
    }
    if "date" in when and np.isnan(when["date"].days).all():
        raise InputError(
            columns["date"].fault(0, "is not a date, nor is any other cell. Name another `date`, or none.")
        )
    if len(kept) < len(table):
        columns = {role: column.take(kept) for role, column in columns.items()}
    minutes, faulty = _timed(columns, settings) if "duration" in columns else _between(columns, when)
    types, broader = (_labels(columns.get(role), len(kept)) for role in ("type", "fallback"))
    nameless = types.having("") & broader.having("") if "type" in columns else np.zeros(len(kept), bool)
    reasons: Reasons = [
        ("with more cells than headings", table.overflowing[kept]),
        ("with a total", np.isin(types.codes, [at for at, name in enumerate(types.names) if is_total(name)])),
        ("with neither yes nor no for a no-show", unclear),
        *((reason, flags & ~absent) for reason, flags in faulty),
        ("with a negative duration", (minutes < 0) & ~absent),
        ("with a duration of 0", (minutes == 0) & ~absent),
        ("with an impossibly long duration", (minutes > limits.MINUTES) & ~absent),
        ("with no type", nameless),
    ]
    usable, skipped = np.ones(len(kept), bool), {}
    for reason, flags in reasons:
        if (flags & usable).any():
            skipped[reason] = table.origin.rows[kept[flags & usable]]
        usable &= ~flags
    days, starts = _dates_and_starts(when, len(kept))
    minutes = np.where(absent, 0.0, minutes)
    history = History(table.name, types, broader, minutes, days.astype("datetime64[D]"), starts, settings.min_records)
    order = _in_order(history, days)
    ledger = Ledger(history.take(order[usable[order]]), len(table), len(table) - len(kept), skipped)
    if not ledger.history.minutes.any():
        raise InputError(f"{table.name}: no row gives a duration. {ledger.finding().text} Check the columns' names.")
    return ledger


def _in_order(history: History, days: Floats) -> Ints:
    """Few and narrow keys, since sorting is the slowest step for a million rows. Unknown dates and starts go last."""
    moment = 1e5 * np.nan_to_num(days, nan=1e7) + np.nan_to_num(history.starts, nan=9e4)
    broader, types = (
        each.codes.astype(np.min_scalar_type(len(each.names))) for each in (history.broader, history.types)
    )
    return np.lexsort([broader, history.minutes, types, moment])


def _columns_and_rows(table: Table, settings: HistorySettings) -> tuple[dict[str, Column], Ints]:
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Export it again.")
    faults, columns = Faults(), {}
    for role in _ROLES:
        with faults.gathered():
            if heading := getattr(settings, role):
                columns[role] = table.require(heading)
            elif (role == "type" or (role == "duration" and not settings.end)) and (column := table.find(role)):
                columns[role] = column
    faults.add(*(f"{table.name}: {fault}" for fault in _key_faults(table, settings, columns)))
    kept = np.ones(len(table), bool)
    for heading, wanted in settings.where.items():
        with faults.gathered():
            kept &= matching(table.require(heading), wanted, "where")
    faults.raise_any()
    if not kept.any():
        raise InputError(f"{table.name}: no row matches all of `where`. Loosen it.")
    return columns, np.flatnonzero(kept)


def _key_faults(table: Table, settings: HistorySettings, columns: Mapping[str, Column]) -> Sequence[str]:
    timed = settings.duration or "duration" in columns
    checks = (
        (
            not timed and not (settings.start and settings.end),
            f"name the column of its `duration`, or its `start` and `end`. The columns are {listed(table.headings)}.",
        ),
        (timed and settings.end, "both `duration` and `end` are given. Keep `duration`, or `start` and `end`."),
        (not timed and settings.unit != "minutes", "`unit` applies to a `duration` column alone. Remove it."),
        (not timed and settings.missing, "`missing` applies to a `duration` column alone. Remove it."),
        (
            settings.fallback and not settings.type and "type" not in columns,
            "`fallback` needs a `type`. Name its column.",
        ),
    )
    return [fault for wrong, fault in checks if wrong]


def _no_shows(table: Table, given: str | Mapping[str, Sequence[str]] | None) -> tuple[Flags, Flags]:
    """Which rows are no-shows, and which do not say."""
    absent, unclear = np.zeros((2, len(table)), bool)
    if isinstance(given, str):
        return yes_or_no(table.require(given))
    for heading, wanted in (given or {}).items():
        absent |= matching(table.require(heading), wanted, "no_show")
    return absent, unclear


def _missing_among(column: Column, suspects: Flags) -> Flags:
    missing = np.zeros(len(column), bool)
    missing[suspects] = column.take(np.flatnonzero(suspects)).missing()
    return missing


def _timed(columns: Mapping[str, Column], settings: HistorySettings) -> tuple[Floats, Reasons]:
    column = columns["duration"]
    minutes = durations(column, settings.unit)
    marked = matching(column, settings.missing) if settings.missing else np.zeros(len(column), bool)
    return minutes, [
        ("with no duration", marked | _missing_among(column, np.isnan(minutes))),
        ("with an unreadable duration", np.isnan(minutes)),
    ]


def _between(columns: Mapping[str, Column], when: Mapping[str, Moments]) -> tuple[Floats, Reasons]:
    start, end = when["start"], when["end"]
    days = end.days - start.days
    undated = np.isnan(days)
    # A workbook shows midnight as a bare date.
    first, last = (np.where(np.isnan(each.minutes) & ~undated, 0.0, each.minutes) for each in (start, end))
    minutes = np.round(1440 * np.nan_to_num(days) + (last - end.ahead) - (first - start.ahead), 9)
    minutes[np.isnan(start.minutes) & np.isnan(end.minutes)] = np.nan
    has_evenings = (first >= 13 * 60).any()  # else it may be a 12-hour clock without AM and PM
    minutes[undated & has_evenings & (minutes < 0) & (minutes + 1440 <= _LONGEST_NIGHT)] += 1440
    unread = np.isnan(minutes)
    return minutes, [
        ("with no start or no end", _missing_among(columns["start"], unread) | _missing_among(columns["end"], unread)),
        ("with an unreadable start or end", unread),
        ("with the end before the start", minutes < 0),
    ]


def _dates_and_starts(when: Mapping[str, Moments], size: int) -> tuple[Floats, Floats]:
    unknown = Moments(*np.full((3, size), np.nan))
    date, start = when.get("date", unknown), when.get("start", unknown)
    return (
        np.where(np.isnan(date.days), start.days, date.days),
        np.where(np.isnan(start.minutes), date.minutes, start.minutes),
    )


def _labels(column: Column | None, size: int) -> Labels:
    """Each name in its commonest spelling."""
    if column is None:
        return Labels(("",), np.zeros(size, np.int64))
    cells, codes = column.distinct
    texts = ["" if is_missing(text) else clean(text) for text in cells.to_pylist()]
    counts: dict[str, int] = {}
    for text, count in zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True):
        counts[text] = counts.get(text, 0) + count
    spelling: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        spelling.setdefault(fold(text), text)
    number = {key: at for at, key in enumerate(sorted(spelling))}
    return Labels(
        tuple(spelling[key] for key in number), np.array([number[fold(text)] for text in texts], np.int64)[codes]
    )
