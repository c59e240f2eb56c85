"""Reading a history: which rows count, and what becomes of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotwright.forecast.history import History, Labels
from slotwright.inputs.context import ReadContext
from slotwright.inputs.history.data_warnings import note_doubts
from slotwright.inputs.history.lengths import Lengths, Reasons, from_durations, from_start_and_end, holds_numbers
from slotwright.inputs.history.matching import Filter, yes_or_no
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.history.totals import total_rows
from slotwright.inputs.settings.conditions import headings_in
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.problem import limits
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.cells.times import Moments, moments
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column, Table
from slotwright.tables.words import clean, counted, fold, is_missing, listed, quoted

_ROLES = ("type", "duration", "start", "end", "date", "fallback")
_ROWS_NAMED = 5  # for each reason


@dataclass(frozen=True)
class Ledger:
    """A history, and what became of the table's other rows."""

    history: History
    rows: int
    filtered: int  # left out by `where`
    skipped: dict[str, Ints]  # the rows' numbers, by reason

    def finding(self) -> Finding:
        """The counts, and the first rows that were skipped for each reason."""
        count = sum(map(len, self.skipped.values()))
        text = f"Of {counted(self.rows, 'row')} in {self.history.name}, {len(self.history):,} were used"
        text += f", {self.filtered:,} did not match `where`" * bool(self.filtered)
        reasons = "; ".join(f"{len(rows):,} {reason}" for reason, rows in self.skipped.items())
        text += f" and {count:,} could not be used: {reasons}." if count else "."
        table: tuple[dict[str, Cell], ...] = tuple(
            {"skipped": reason, "count": len(rows), "first rows": _first(rows)} for reason, rows in self.skipped.items()
        )
        values = {"rows": self.rows, "used": len(self.history), "filtered": self.filtered, "skipped": count}
        return Finding("history", "The history", text, table, values, warning=count > 0)


def history_table(intake: ReadContext, settings: HistorySettings) -> Table:
    """Open the history's file."""
    if settings.file is None:
        raise InputError(f'{intake.name}, key "history.file": it is missing. Name the file of past durations.')
    named = [getattr(settings, role) for role in _ROLES if getattr(settings, role)]
    expected = [*named, *headings_in(settings.where), *headings_in(settings.no_show)]
    return intake.table(settings, "history", expected, limits.DATA_FILE)


@np.errstate(over="ignore")  # a cell such as 1e308 is skipped as impossibly long
def read_records(table: Table, settings: HistorySettings, remarks: Remarks) -> Ledger:
    """The settings' conditions must be by column. Whatever was assumed or looks wrong goes to `remarks`."""
    whole_columns, kept = _columns_and_rows(table, settings, remarks)
    absent, unclear = (flags[kept] for flags in _no_shows(table, settings, remarks))
    when = _moments(whole_columns, kept)
    columns = whole_columns
    if len(kept) < len(table):
        columns = {role: column.take(kept) for role, column in whole_columns.items()}
    timed = "duration" in columns or "end" in columns
    lengths = _lengths(columns, when, settings, remarks) if timed else Lengths(np.full(len(kept), np.nan))
    minutes = lengths.minutes
    all_minutes = np.full(len(table), np.nan)
    all_minutes[kept] = minutes
    types = _labels(columns.get("type"), len(kept))
    broader = _labels(columns.get("fallback"), len(kept))
    reasons: Reasons = [
        ("with more cells than headings", table.overflowing[kept]),
        ("with a total", total_rows(table, whole_columns, all_minutes, remarks)[kept]),
        ("with the headings again", _repeated_headings(table, settings)[kept]),
        ("with neither yes nor no for a no-show", unclear),
        *((reason, flags & ~absent) for reason, flags in lengths.faulty),
        ("with a negative duration", (minutes < 0) & ~absent),
        ("with a duration of 0", (minutes == 0) & ~absent),
        ("with an impossibly long duration", (minutes > limits.MINUTES) & ~absent),
        ("with no type", types.having("") & broader.having("") & ("type" in columns)),
    ]
    row_numbers = table.origin.rows[kept]
    usable, skipped = _sift(reasons, row_numbers)
    days, starts = _dates_and_starts(columns, when, lengths)
    history = History(
        table.name,
        types,
        broader,
        np.where(absent, 0.0, minutes),
        days.astype("datetime64[D]"),
        starts,
        settings.min_records,
        timed,
    )
    ledger = Ledger(history.take(_in_order(history, days, usable)), len(table), len(table) - len(kept), skipped)
    if not ledger.history.minutes.any():
        raise _nothing_to_learn(ledger, columns, absent)
    assumed = [(what, flags & ~absent) for what, flags in lengths.assumed]
    assumed += _unread_moments(columns, days, starts)
    assumed.append(("a no-show has a duration, which was not used", absent & (minutes > 0)))
    _note_assumed(table.name, [(what, row_numbers[flags & usable]) for what, flags in assumed], remarks)
    _note_most_are_absent(ledger.history, table, settings, remarks)
    if timed:
        note_doubts(ledger.history, columns, settings, remarks)
    return ledger


def _first(rows: Ints) -> str:
    return ", ".join(map(str, rows[:_ROWS_NAMED]))


def _sift(reasons: Reasons, row_numbers: Ints) -> tuple[Flags, dict[str, Ints]]:
    """Which rows are usable, and the numbers of the others under the first reason that each has."""
    usable = np.ones(len(row_numbers), bool)
    skipped = {}
    for reason, flags in reasons:
        if (flags & usable).any():
            skipped[reason] = row_numbers[flags & usable]
        usable &= ~flags
    return usable, skipped


def _moments(columns: Mapping[str, Column], kept: Ints) -> dict[str, Moments]:
    dated = [role for role in ("date", "start", "end") if role in columns]
    if not dated:
        return {}
    read = moments(*(columns[role] for role in dated))  # rows left out may show the order of a date
    when = {
        role: Moments(whole.days[kept], whole.minutes[kept], whole.ahead[kept])
        for role, whole in zip(dated, read, strict=True)
    }
    if "date" in when and np.isnan(when["date"].days).all():
        complaint = "is not a date, nor is any other cell. Name another `date`, or none."
        raise InputError(columns["date"].fault(int(kept[0]), complaint))
    return when


def _lengths(
    columns: Mapping[str, Column], when: Mapping[str, Moments], settings: HistorySettings, remarks: Remarks
) -> Lengths:
    if "duration" in columns:
        return from_durations(columns["duration"], settings, remarks)
    return from_start_and_end(columns, when, settings, remarks)


def _nothing_to_learn(ledger: Ledger, columns: Mapping[str, Column], absent: Flags) -> InputError:
    name = ledger.history.name
    if absent.all():
        return InputError(f"{name}: every row is a no-show. In `no_show`, name what marks those who did not come.")
    timing = [role for role in ("duration", "start", "end") if role in columns]
    if "duration" in timing:
        timing = ["duration"]
    if not timing:
        return InputError(f"{name}: no row is of a patient who came. {ledger.finding().text}")
    row = int(absent.argmin())
    cells = " and ".join(f"{quoted(columns[role].text(row))} under {quoted(columns[role].heading)}" for role in timing)
    wanted = "A duration is written as 95 or 1:35"
    if timing != ["duration"]:
        wanted = "A start or an end is written as 08:30 or 2025-01-31 08:30"
    number = columns[timing[0]].origin.rows[row]
    return InputError(
        f"{name}: no row gives a duration. {ledger.finding().text} Row {number} has {cells}. "
        f"{wanted}: correct the cells, or name other columns."
    )


def _unread_moments(columns: Mapping[str, Column], days: Floats, starts: Floats) -> Reasons:
    """Dates and starts matter to a backtest alone, so a row is used without them."""
    reasons = []
    if "date" in columns:
        reasons.append(("the date is blank or unreadable, so a backtest leaves the row out", np.isnan(days)))
    if "start" in columns and "end" not in columns:
        unread = np.isnan(starts) & np.isnan(days if "date" not in columns else starts)
        if unread.any():
            unread[unread] = ~columns["start"].take(np.flatnonzero(unread)).missing()
        reasons.append(("the start is unreadable, so a backtest puts the row last in its day", unread))
    return reasons


def _note_assumed(name: str, assumed: Sequence[tuple[str, Ints]], remarks: Remarks) -> None:
    sentences = [
        f"In {counted(len(rows), 'row')} of {name}, {what} (first: {_first(rows)})."
        for what, rows in assumed
        if len(rows)
    ]
    if sentences:
        remarks.warn("history_assumed", "Assumed in reading the history", " ".join(sentences))


def _note_most_are_absent(history: History, table: Table, settings: HistorySettings, remarks: Remarks) -> None:
    """A column such as `Attended` says yes for those who came."""
    share = float(np.mean(history.minutes == 0))
    if share <= 0.5:
        return
    text = f"By `no_show`, {share:.0%} of the patients in {history.name} did not come."
    if isinstance(settings.no_show, str):
        heading = table.require(settings.no_show).heading
        text += f" If {quoted(heading)} marks those who came, set {remarks.setting('no_show', f'{heading}=false')}."
    else:
        text += " Check that it names those who did not, and not those who did."
    remarks.warn("no_show", "Is `no_show` as meant?", text)


def _in_order(history: History, days: Floats, usable: Flags) -> Ints:
    """The usable rows, by date, start, type and minutes. Unknown dates and starts go last.

    Sorting is the slowest step for a million rows, so the keys are few and narrow.
    """
    rows = np.flatnonzero(usable)
    keys: list[NDArray[Any]] = [history.broader.codes[rows]]
    if history.timed:
        keys.append(history.minutes[rows])
    else:
        keys.append(history.minutes[rows] == 0)
    keys.append(history.types.codes[rows])
    for moment in (history.starts, days):
        if not np.isnan(moment).all():
            keys.append(np.where(np.isnan(moment), np.nanmax(moment) + 1, moment)[rows])
    return rows[np.lexsort([_narrowed(key) for key in keys])]


def _narrowed(key: NDArray[Any]) -> NDArray[Any]:
    """In 16 bits if that loses nothing, since numpy sorts those by radix."""
    if not len(key) or key.min() < 0 or key.max() >= 2**16:
        return key
    narrow = key.astype(np.uint16)
    return narrow if (narrow == key).all() else key


def _columns_and_rows(table: Table, settings: HistorySettings, remarks: Remarks) -> tuple[dict[str, Column], Ints]:
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Export it again.")
    faults = Faults()
    columns = {}
    for role in _ROLES:
        with faults.gathered():
            if heading := getattr(settings, role):
                columns[role] = table.require(heading)
            elif (role == "type" or (role == "duration" and not settings.end)) and (column := table.find(role)):
                columns[role] = column
    faults.add(*(f"{table.name}: {fault}" for fault in _key_faults(table, settings, columns)))
    kept = np.ones(len(table), bool)
    assert isinstance(settings.where, dict)
    for heading, comparisons in settings.where.items():
        with faults.gathered():
            kept &= Filter(table.require(heading), "where", remarks).meeting(comparisons)
    faults.raise_any()
    if not kept.any():
        raise InputError(f"{table.name}: no row matches all of `where`. Loosen it.")
    return columns, np.flatnonzero(kept)


def _key_faults(table: Table, settings: HistorySettings, columns: Mapping[str, Column]) -> Sequence[str]:
    has_duration = settings.duration or "duration" in columns
    timed = has_duration or (settings.start and settings.end)
    of_attendance = settings.no_show and not timed and not settings.end
    checks = (
        (
            not timed and not of_attendance,
            "name the column of its `duration`, or its `start` and `end`, or for attendance alone `no_show`. "
            f"The columns are {listed(table.headings, 30)}.",
        ),
        (has_duration and settings.end, "both `duration` and `end` are given. Keep `duration`, or `start` and `end`."),
        (of_attendance and settings.gives("unit"), "`unit` applies to durations. Name their column, or remove it."),
        (of_attendance and settings.missing, "`missing` applies to durations. Name their column, or remove it."),
        (
            settings.fallback and not settings.type and "type" not in columns,
            "`fallback` needs a `type`. Name its column.",
        ),
    )
    return [fault for wrong, fault in checks if wrong]


def _no_shows(table: Table, settings: HistorySettings, remarks: Remarks) -> tuple[Flags, Flags]:
    """Which rows are no-shows, and which do not say."""
    if isinstance(settings.no_show, str):
        return yes_or_no(table.require(settings.no_show), remarks)
    absent, unclear = np.zeros((2, len(table)), bool)
    if isinstance(settings.no_show, dict):
        for heading, comparisons in settings.no_show.items():
            absent |= Filter(table.require(heading), "no_show", remarks).meeting(comparisons)
    return absent, unclear


def _repeated_headings(table: Table, settings: HistorySettings) -> Flags:
    """Their unreadable duration gives such rows away, but a no-show or a history of attendance needs none."""
    repeated = np.zeros(len(table), bool)
    if isinstance(settings.no_show, dict) and settings.no_show:
        column = table.require(next(iter(settings.no_show)))
        rows = np.flatnonzero(column.each(lambda text: clean(text) == column.heading, bool))
        repeats = sum(other.take(rows).each(clean, object) == other.heading for other in table.columns)
        repeated[rows] = repeats > 1
    return repeated


def _dates_and_starts(
    columns: Mapping[str, Column], when: Mapping[str, Moments], lengths: Lengths
) -> tuple[Floats, Floats]:
    unknown = Moments(*np.full((3, len(lengths.minutes)), np.nan))
    date = when.get("date", unknown)
    start = when.get("start", unknown)
    if lengths.starts is not None:
        days = np.where(np.isnan(date.days), _days_of_starts(columns["start"], start, lengths.starts), date.days)
        return days, lengths.starts
    if "start" in columns and np.isnan(start.minutes).all() and "date" in when and holds_numbers(columns["start"]):
        return date.days, numbers(columns["start"])  # in any unit, they give the order of the day
    days = np.where(np.isnan(date.days), start.days, date.days)
    return days, np.where(np.isnan(start.minutes), date.minutes, start.minutes)


def _days_of_starts(column: Column, read: Moments, starts: Floats) -> Floats:
    """A number is a date only if it counts days: 30600 seconds would also pass for a workbook's date."""
    figures = numbers(column)
    in_days = np.abs(starts - 1440 * np.clip(figures, 0, 1e6)) < 1
    return np.where(in_days | np.isnan(figures), read.days, np.nan)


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
