"""The table of appointments, but for their durations."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from slotwright.forecast.history import History
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.clock_times import Hours
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.day.servers import Site
from slotwright.inputs.settings.keys import Listing, Settings
from slotwright.problem import limits
from slotwright.problem.arrays import FlagMatrix, Ints
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Appointments, Day, Servers
from slotwright.problem.tolerances import SLACK
from slotwright.tables.arrow import text_array
from slotwright.tables.cells.kinds import COST, DURATION, SHARE
from slotwright.tables.table import Column
from slotwright.tables.words import Names, fold, quoted, suggestion, unguarded

COLUMNS = (
    "id",
    "type",
    "distribution",
    "mean",
    "sd",
    "low",
    "high",
    "shift",
    "no_show",
    "earliest",
    "latest",
    "wait_cost",
    "idle_cost",
    "max_wait",
    "servers",
    "group",
    "request",
)
_MISPLACED = {"grid": "schedule", "early_start": "schedule", "limit": "risk", "correlation": "scenarios"}
_MISPLACED |= dict.fromkeys(("wait", "idle", "overtime", "wait_for_no_shows", "idle_until_close"), "costs")


def read_appointment_entries(
    context: ReadContext, settings: Settings, listing: Listing, headings: Sequence[str] = COLUMNS
) -> Entries:
    """A list from the same system as the history may use the history's headings for its types."""
    history = settings.history
    known = list(headings)
    also = {}
    if history and history.type:
        also["type"] = history.type
    if history and history.fallback:
        known.append("fallback")
        also["fallback"] = history.fallback
    predictors = history.predictors if history else []
    # A model that takes fewer than usual says so itself, with its reason.
    most = max(limits.APPOINTMENTS, settings.definition.keys.most_appointments)
    entries = read_entries(
        context,
        listing,
        "appointments",
        known,
        settings.model,
        most,
        also,
        predictors=predictors,
        may_be_empty=not settings.definition.rules.books_everyone,
    )
    if entries.table.origin.path is None:
        _check_misplaced_keys(entries, listing)
    return entries


def _check_misplaced_keys(entries: Entries, listing: Listing) -> None:
    """In TOML, a key at the end of the file falls into the last [[appointments]] entry."""
    for column in entries.others:
        section = _MISPLACED.get(column.heading)
        if section and column.heading not in listing.extra:
            entries.faults.add(f"{column.place()}: this key belongs under [{section}]. Move it there.")


def with_rivals_settled(entries: Entries, history: History | None) -> Entries:
    """Of a column under our heading and one under the history's, that which the history knows better is read."""
    columns = dict(entries.columns)
    for name, rival in entries.rivals.items():
        ours = columns[name]
        if history is None or rival.texts() == ours.texts():
            continue
        labels = history.types if name == "type" else history.broader
        candidates = [ours, rival] if ours.heading == name else [rival, ours]  # the first wins a tie
        hits = [_cells_known(column, labels.index) for column in candidates]
        chosen = candidates.pop(int(np.argmax(hits)))
        (other,) = candidates
        columns[name] = chosen
        entries.notes.append(
            f"{chosen.place()} was read as the {name}, and not {quoted(other.heading)}. "
            f"For that one, write {entries.advice.as_ours(name, other.heading)}."
        )
    return replace(entries, columns=columns)


def _cells_known(column: Column, known: Names) -> int:
    return sum(bool(text) and known.find(text) is not None for text in column.texts())


def appointments_of(entries: Entries, settings: Settings, site: Site | None) -> Appointments:
    """The appointments, with only the rates of no-shows that their own rows give."""
    hours = Hours.of(site.servers, site.clock) if site else None
    earliest = entries.times("earliest", hours, -np.inf)
    latest = entries.times("latest", hours, np.inf)
    for row in np.flatnonzero(latest < earliest):
        entries.complain(int(row), "latest", "is before `earliest`. Swap them, or widen the window.")
    return Appointments(
        ids=entries.ids(),
        types=_one_spelling(entries.texts("type")),
        earliest=earliest,
        latest=latest,
        max_wait=entries.values("max_wait", DURATION, np.inf),
        request=entries.values("request", SHARE, 1.0),
        no_show=entries.values("no_show", SHARE, 0.0),
        wait_cost=entries.values("wait_cost", COST, _default_rate(settings, "wait")),
        idle_cost=entries.values("idle_cost", COST, _default_rate(settings, "idle")),
        allowed=_allowed(entries, site.servers) if site else np.ones((len(entries), 1), bool),
        group=_groups(entries.texts("group")),
    )


def _default_rate(settings: Settings, key: str) -> float:
    """For a row that gives none. It is nan where the rates go by position."""
    rate = settings.rate(key)
    return np.nan if isinstance(rate, list) else rate


def _one_spelling(names: list[str]) -> tuple[str, ...]:
    first: dict[str, str] = {}
    return tuple(first.setdefault(fold(name), name) for name in names)


def _groups(names: list[str]) -> Ints:
    """The first row of each row's group. A row without a name is a group of its own."""
    first: dict[str, int] = {}
    return np.array([first.setdefault(fold(name), row) if name else row for row, name in enumerate(names)], np.int64)


def _allowed(entries: Entries, servers: Servers) -> FlagMatrix:
    """By (appointment, server). A blank cell allows every server."""
    allowed = np.ones((len(entries), len(servers)), bool)
    known = Names(servers.ids)
    for row, text in enumerate(entries.texts("servers")):
        names = server_names(text, known)
        if names:
            allowed[row] = False
        for name in names:
            server = known.find(name)
            if server is None:
                remedy = suggestion(name, servers.ids, "servers") + entries.way_out("servers")
                entries.fault(row, "servers", f"{quoted(name)} is not a server. {remedy}")
            else:
                allowed[row, server] = True
    return allowed


def server_names(text: str, known: Names) -> list[str]:
    """Cut at bars, and then at commas and semicolons, but not if the whole is a server's name."""
    parts = [text] if known.find(text) is not None else text.split("|")
    names: list[str] = []
    for part in parts:
        names += [part] if known.find(part) is not None else re.split("[,;]", part)
    return [name.strip() for name in names if name.strip()]


def extras_of(entries: Entries) -> pa.Table:
    """The user's own columns as text, under headings that differ. The group, often a surgeon, is among them."""
    columns: dict[str, pa.Array] = {}
    group = [entries.columns["group"]] if entries.given("group").any() else []
    for column in (*group, *entries.others):
        heading = column.heading
        copy = 1
        while heading in columns:
            copy += 1
            heading = f"{column.heading} ({copy})"
        columns[heading] = text_array(column.map(lambda text: unguarded(text.strip()), object).tolist())
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def check_windows(entries: Entries, day: Day) -> None:
    """With one server, windows that leave no start are bad input. With several they only rule servers out."""
    if day.rules.chooses_servers:
        return
    first_by_server, last_by_server = day.windows()
    first = first_by_server[:, 0]
    last = last_by_server[:, 0]
    opens = day.servers.opens[0]
    closes = day.servers.closes[0]

    def shown(minutes: float) -> str:
        return time_of_day(minutes) if day.clock else f"minute {minutes:g}"

    for row in range(len(entries)):
        ahead = int(np.argmax(first[: row + 1]))
        if day.appointments.latest[row] < opens - SLACK:
            entries.complain(row, "latest", f"is before the opening at {shown(opens)}. Move the window.")
        elif first[row] > last[row] + SLACK:
            entries.complain(row, "latest", f"leaves no start on the {day.grid:g}-minute grid. Widen the window.")
        elif day.rules.keeps_order and first[ahead] > last[row] + SLACK:
            entries.complain(
                row,
                "latest",
                f"contradicts the order: {quoted(day.appointments.ids[ahead])} is listed ahead and cannot start before "
                f'{shown(first[ahead])}. Reorder the rows, widen a window, or use the model "sequence".',
            )
        elif day.rules.starts_by_closing and first[row] > closes + SLACK:
            entries.complain(row, "earliest", f"leaves no start by the closing at {shown(closes)}. Move the window.")
