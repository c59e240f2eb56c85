"""Reading a history: which rows count, and what becomes of the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.forecast.cases import Labels, Predictor
from slotwright.forecast.history import History
from slotwright.inputs.context import ReadContext
from slotwright.inputs.history.data_warnings import note_data_warnings
from slotwright.inputs.history.lengths import Lengths, Reasons, from_durations, from_start_and_end, holds_numbers
from slotwright.inputs.history.matching import Filter, yes_or_no
from slotwright.inputs.history.ordering import in_order
from slotwright.inputs.history.predictors import MOST_PREDICTORS, note_predictors, read_labels, read_predictors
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
from slotwright.tables.cells.units import MINUTES_PER_DAY
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column, Table
from slotwright.tables.words import MOST_HEADINGS, clean, counted, listed, quoted

_ROLES = ("type", "duration", "start", "end", "date", "fallback")
_ROWS_NAMED = 5  # for each reason
_MOST_ABSENT = 0.5  # a larger share of no-shows suggests that `no_show` names those who came
_LAST_SERIAL_DAY = 1e6  # far beyond any date of a workbook, and small enough not to overflow


@dataclass(frozen=True)
class ParsedHistory:
    """A history, and what became of the table's other rows."""

    history: History
    rows: int
    filtered: int  # left out by `where`
    skipped: dict[str, Ints]  # the rows' numbers, by reason
    places: Ints  # of each record in the table

    def finding(self) -> Finding:
        """The counts, and the first rows that were skipped for each reason."""
        count = sum(map(len, self.skipped.values()))
        text = f"Of {counted(self.rows, 'row')} in {self.history.name}, {len(self.history):,} were used"
        if self.filtered:
            text += f", {self.filtered:,} did not match `where`"
        reasons = "; ".join(f"{len(rows):,} {reason}" for reason, rows in self.skipped.items())
        text += f" and {count:,} could not be used: {reasons}." if count else "."
        table: tuple[dict[str, Cell], ...] = tuple(
            {"skipped": reason, "count": len(rows), "first rows": _first(rows)} for reason, rows in self.skipped.items()
        )
        values = {"rows": self.rows, "used": len(self.history), "filtered": self.filtered, "skipped": count}
        return Finding("history", "The history", text, table, values, warning=count > 0)


def history_table(context: ReadContext, settings: HistorySettings) -> Table:
    """Open the history's file."""
    if settings.file is None:
        raise InputError(f'{context.name}, key "history.file": it is missing. Name the file of past durations.')
    named = [getattr(settings, role) for role in _ROLES if getattr(settings, role)]
    named += filter(None, [*settings.predictors, settings.room])
    expected = [*named, *headings_in(settings.where), *headings_in(settings.no_show)]
    return context.table(settings, "history", expected, limits.DATA_FILE)


@dataclass(frozen=True)
class _Cases:
    """What was read from the rows that `where` keeps. Each array has an entry for each of those rows."""

    rows: Ints  # their places in the table
    columns: Mapping[str, Column]  # by role
    moments: Mapping[str, Moments]  # by role, for the date, the start and the end
    lengths: Lengths
    types: Labels
    broader: Labels
    absent: Flags  # the no-shows
    unclear: Flags  # those that say neither yes nor no to being one


@np.errstate(over="ignore")  # a cell such as 1e308 is skipped as impossibly long
def read_records(table: Table, settings: HistorySettings, remarks: Remarks) -> ParsedHistory:
    """Turn a table into a history, skipping and counting the rows that cannot be used.

    The settings' conditions must be by column. Whatever was assumed or looks wrong goes to `remarks`.
    """
    columns, kept = _columns_and_rows(table, settings, remarks)
    cases = _read_cases(table, columns, kept, settings, remarks)
    row_numbers = table.origin.rows[kept]
    usable, skipped = _sift(_reasons_to_skip(table, columns, cases, settings, remarks), row_numbers)
    days, starts = _dates_and_starts(cases.columns, cases.moments, cases.lengths)
    unsorted = History(
        name=table.name,
        types=cases.types,
        broader=cases.broader,
        minutes=np.where(cases.absent, 0.0, cases.lengths.minutes),
        dates=days.astype("datetime64[D]"),
        starts=starts,
        min_records=settings.min_records,
        timed=_is_timed(columns),
        predictors=_predictors(table, columns, cases, usable, settings),
        room=read_labels(table.require(settings.room).take(kept), len(kept)) if settings.room else None,
    )
    order = in_order(unsorted, days, usable)
    history = unsorted.take(order)
    parsed = ParsedHistory(history, len(table), filtered=len(table) - len(kept), skipped=skipped, places=kept[order])
    if not history.minutes.any():
        raise _nothing_to_learn(parsed, cases.columns, cases.absent)

    assumed = [(what, row_numbers[flags & usable]) for what, flags in _assumptions(cases, days, starts)]
    _note_assumed(table.name, assumed, remarks)
    _note_most_are_absent(history, table, settings, remarks)
    note_predictors(table.name, history.predictors, remarks)
    if history.timed:
        note_data_warnings(history, cases.columns, settings, remarks)
    return parsed


def _predictors(
    table: Table, columns: Mapping[str, Column], cases: _Cases, usable: Flags, settings: HistorySettings
) -> tuple[Predictor, ...]:
    """In the order in which they are named, each once. `columns` have all the table's rows."""
    if not settings.predictors:
        return ()
    named = {id(column): column for column in map(table.require, settings.predictors)}
    roles = {role: [column] for role, column in columns.items()}
    roles["no_show"] = [table.require(heading) for heading in headings_in(settings.no_show)]
    minutes = np.where(cases.absent, 0.0, cases.lengths.minutes)
    return read_predictors(list(named.values()), roles, cases.rows, minutes, usable)


def _is_timed(columns: Mapping[str, Column]) -> bool:
    return "duration" in columns or "end" in columns


def _read_cases(
    table: Table, columns: Mapping[str, Column], kept: Ints, settings: HistorySettings, remarks: Remarks
) -> _Cases:
    absent, unclear = _no_shows(table, settings, remarks)
    moments_by_role = _moments(columns, kept)
    if len(kept) < len(table):
        columns = {role: column.take(kept) for role, column in columns.items()}
    if "duration" in columns:
        lengths = from_durations(columns["duration"], settings, remarks)
    elif "end" in columns:
        lengths = from_start_and_end(columns, moments_by_role, settings, remarks)
    else:
        lengths = Lengths(np.full(len(kept), np.nan))
    types = read_labels(columns.get("type"), len(kept))
    broader = read_labels(columns.get("fallback"), len(kept))
    return _Cases(kept, columns, moments_by_role, lengths, types, broader, absent[kept], unclear[kept])


def _reasons_to_skip(
    table: Table, columns: Mapping[str, Column], cases: _Cases, settings: HistorySettings, remarks: Remarks
) -> Reasons:
    """`columns` have all the table's rows. A no-show needs no duration."""
    minutes = cases.lengths.minutes
    all_minutes = np.full(len(table), np.nan)
    all_minutes[cases.rows] = minutes
    came = ~cases.absent
    return [
        ("with more cells than headings", table.overflowing[cases.rows]),
        ("with a total", total_rows(table, columns, all_minutes, remarks)[cases.rows]),
        ("with the headings again", _repeated_headings(table, settings)[cases.rows]),
        ("with neither yes nor no for a no-show", cases.unclear),
        *((reason, flags & came) for reason, flags in cases.lengths.faulty),
        ("with a negative duration", (minutes < 0) & came),
        ("with a duration of 0", (minutes == 0) & came),
        ("with an impossibly long duration", (minutes > limits.MINUTES) & came),
        ("with no type", cases.types.having("") & cases.broader.having("") & ("type" in columns)),
    ]


def _assumptions(cases: _Cases, days: Floats, starts: Floats) -> Reasons:
    """What was assumed, and of which rows."""
    assumed = [(what, flags & ~cases.absent) for what, flags in cases.lengths.assumed]
    assumed += _unread_moments(cases.columns, days, starts)
    assumed.append(("a no-show has a duration, which was not used", cases.absent & (cases.lengths.minutes > 0)))
    return assumed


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
    moments_by_role = {
        role: Moments(whole.days[kept], whole.minutes[kept], whole.ahead[kept])
        for role, whole in zip(dated, read, strict=True)
    }
    if "date" in moments_by_role and np.isnan(moments_by_role["date"].days).all():
        complaint = "is not a date, nor is any other cell. Name another `date`, or none."
        raise InputError(columns["date"].fault(int(kept[0]), complaint))
    return moments_by_role


def _nothing_to_learn(parsed: ParsedHistory, columns: Mapping[str, Column], absent: Flags) -> InputError:
    name = parsed.history.name
    if absent.all():
        return InputError(f"{name}: every row is a no-show. In `no_show`, name what marks those who did not come.")
    timing = [role for role in ("duration", "start", "end") if role in columns]
    if "duration" in timing:
        timing = ["duration"]
    if not timing:
        return InputError(f"{name}: no row is of a patient who came. {parsed.finding().text}")
    row = int(absent.argmin())
    cells = " and ".join(f"{quoted(columns[role].text(row))} under {quoted(columns[role].heading)}" for role in timing)
    wanted = "A duration is written as 95 or 1:35"
    if timing != ["duration"]:
        wanted = "A start or an end is written as 08:30 or 2025-01-31 08:30"
    number = columns[timing[0]].origin.rows[row]
    return InputError(
        f"{name}: no row gives a duration. {parsed.finding().text} Row {number} has {cells}. "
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
    if share <= _MOST_ABSENT:
        return
    text = f"By `no_show`, {share:.0%} of the patients in {history.name} did not come."
    if isinstance(settings.no_show, str):
        heading = table.require(settings.no_show).heading
        text += f" If {quoted(heading)} marks those who came, set {remarks.setting('no_show', f'{heading}=false')}."
    else:
        text += " Check that it names those who did not, and not those who did."
    remarks.warn("no_show", "Is `no_show` as meant?", text)


def _columns_and_rows(table: Table, settings: HistorySettings, remarks: Remarks) -> tuple[dict[str, Column], Ints]:
    """The columns by their role, and the rows that `where` keeps."""
    if not len(table):
        raise InputError(f"{table.name}: the table has no rows. Export it again.")
    faults = Faults()
    columns = {}
    for role in _ROLES:
        with faults.gathered():
            column = _column_for(role, table, settings)
            if column is not None:
                columns[role] = column
    for heading in settings.predictors:
        with faults.gathered():
            table.require(heading)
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


def _column_for(role: str, table: Table, settings: HistorySettings) -> Column | None:
    """The column that the user has named. One headed "type" or "duration" need not be named."""
    heading = getattr(settings, role)
    if heading:
        return table.require(heading)
    if role == "type" or (role == "duration" and not settings.end):
        return table.find(role)
    return None


def _key_faults(table: Table, settings: HistorySettings, columns: Mapping[str, Column]) -> Iterator[str]:
    """The keys that are lacking, or that do not go together."""
    has_duration = settings.duration or "duration" in columns
    timed = has_duration or (settings.start and settings.end)
    of_attendance = settings.no_show and not timed and not settings.end
    if not timed and not of_attendance:
        yield (
            "name the column of its `duration`, or its `start` and `end`, or for attendance alone `no_show`. "
            f"The columns are {listed(table.headings, MOST_HEADINGS)}."
        )
    if has_duration and settings.end:
        yield "both `duration` and `end` are given. Keep `duration`, or `start` and `end`."
    if of_attendance and settings.gives("unit"):
        yield "`unit` applies to durations. Name their column, or remove it."
    if of_attendance and settings.missing:
        yield "`missing` applies to durations. Name their column, or remove it."
    if settings.fallback and not settings.type and "type" not in columns:
        yield "`fallback` needs a `type`. Name its column."
    if len(settings.predictors) > MOST_PREDICTORS:
        yield f"{len(settings.predictors)} predictors are over the limit of {MOST_PREDICTORS}. Keep the most telling."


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
        rows = np.flatnonzero(column.map(lambda text: clean(text) == column.heading, bool))
        repeats = sum(other.take(rows).map(clean, object) == other.heading for other in table.columns)
        repeated[rows] = repeats > 1
    return repeated


def _dates_and_starts(
    columns: Mapping[str, Column], moments_by_role: Mapping[str, Moments], lengths: Lengths
) -> tuple[Floats, Floats]:
    """Each row's day, and what orders it within the day. Either may come from the date or the start."""
    unknown = Moments(*np.full((3, len(lengths.minutes)), np.nan))
    date = moments_by_role.get("date", unknown)
    start = moments_by_role.get("start", unknown)
    if lengths.starts is not None:
        days = np.where(np.isnan(date.days), _days_of_starts(columns["start"], start, lengths.starts), date.days)
        return days, lengths.starts
    if (
        "start" in columns
        and np.isnan(start.minutes).all()
        and "date" in moments_by_role
        and holds_numbers(columns["start"])
    ):
        return date.days, numbers(columns["start"])  # in any unit, they give the order of the day
    days = np.where(np.isnan(date.days), start.days, date.days)
    return days, np.where(np.isnan(start.minutes), date.minutes, start.minutes)


def _days_of_starts(column: Column, read: Moments, starts: Floats) -> Floats:
    """A number is a date only if it counts days: 30600 seconds would also pass for a workbook's date."""
    figures = numbers(column)
    in_days = np.abs(starts - MINUTES_PER_DAY * np.clip(figures, 0, _LAST_SERIAL_DAY)) < 1
    return np.where(in_days | np.isnan(figures), read.days, np.nan)
