"""The table of sessions, and who may go into each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.appointments import extras_of, server_names
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.day.servers import Site, read_server_entries, site_of
from slotwright.inputs.lists.cells import dates_of, match_texts
from slotwright.inputs.settings.keys import Settings
from slotwright.problem import limits
from slotwright.problem.arrays import FlagMatrix, Ints
from slotwright.problem.findings import Finding
from slotwright.problem.waiting import iso_date
from slotwright.tables.cells.kinds import SHARE
from slotwright.tables.words import Names, counted, figure_key, nearest, quoted, suggestion

COLUMNS = ("id", "date", "opens", "closes", "turnover", "risk_limit")
_MOST_UNMATCHED = 10  # names that a warning spells out


@dataclass(frozen=True)
class Sessions(Site):
    """The servers of `lists`.

    Attributes:
        date: By session.
        match: By heading of `match`: each session's cell, with "" for a blank.
        extras: By heading: the user's own columns.
    """

    date: Ints
    match: Mapping[str, Sequence[str]]
    extras: Mapping[str, Sequence[str]]

    def owners(self) -> tuple[str, ...]:
        """By session: its cells of the `match` columns."""
        by_heading = [_one_spelling(cells) for cells in self.match.values()]
        return tuple(", ".join(filter(None, (cells[row] for cells in by_heading))) for row in range(len(self.date)))


@dataclass(frozen=True)
class Patterns:
    """The fields of `WaitingList` that say who may go where."""

    of_patient: Ints
    allowed: FlagMatrix
    names: tuple[str, ...]


def read_sessions(context: ReadContext, settings: Settings) -> Sessions:
    """Faults in its cells go to the context."""
    entries = read_server_entries(context, settings, COLUMNS)
    site = site_of(context, settings, entries)
    limit = np.where(entries.given("risk_limit"), entries.values("risk_limit", SHARE, 0.0), settings.risk.limit)
    date = dates_of(entries, ["date"], required=True)["date"]
    usual = 0.0 if np.isnan(date).all() else float(np.nanmedian(date))
    date = np.nan_to_num(date, nan=usual)
    for row in np.flatnonzero(np.abs(date - usual) > limits.DAYS / 2):
        complaint = f"is over {limits.DAYS // 2:,} days from the middle session, on {iso_date(usual)}. Check the year."
        entries.complain(int(row), "date", complaint)
    match = {heading: match_texts(entries, heading) for heading in settings.lists.match}
    servers = replace(site.servers, risk_limit=limit)
    return Sessions(servers, site.clock, date.astype(np.int64), match, extras_of(entries).to_pydict())


def patterns_of(context: ReadContext, entries: Entries, sessions: Sessions, match: Mapping[str, list[str]]) -> Patterns:
    """`match` has each patient's cell, for some headings of the sessions' own."""
    ids = sessions.servers.ids
    known = Names(ids)
    keys = {heading: np.array([figure_key(cell) for cell in sessions.match[heading]]) for heading in match}
    spelled = {heading: _one_spelling(cells) for heading, cells in match.items()}
    numbers: dict[tuple[str, ...], int] = {}
    of_patient = []
    allowed = []
    names = []
    for row, cells in enumerate(zip(entries.texts("servers"), *spelled.values(), strict=True)):
        if cells not in numbers:
            numbers[cells] = len(numbers)
            named, *wanted = cells
            fits = np.full(len(ids), not named)
            for name in server_names(named, known):
                session = known.find(name)
                if session is None:
                    remedy = suggestion(name, ids, "sessions") + entries.way_out("servers")
                    entries.fault(row, "servers", f"{quoted(name)} is not a session. {remedy}")
                else:
                    fits[session] = True
            asks = [f"the id {quoted(named)}"] if named else []
            for heading, cell in zip(match, wanted, strict=True):
                if cell:
                    fits &= (keys[heading] == figure_key(cell)) | (keys[heading] == "")
                    asks.append(f"{heading} {quoted(cell)}")
            allowed.append(fits)
            names.append(" and ".join(asks))
        of_patient.append(numbers[cells])
    _warn_of_unmatched(context, sessions, spelled)
    return Patterns(np.array(of_patient, np.int64), np.array(allowed, bool).reshape(-1, len(ids)), tuple(names))


def _one_spelling(cells: Sequence[str]) -> list[str]:
    keys = {cell: figure_key(cell) for cell in dict.fromkeys(cells)}
    first: dict[str, str] = {}
    return [first.setdefault(keys[cell], cell) for cell in cells]


def _warn_of_unmatched(context: ReadContext, sessions: Sessions, match: Mapping[str, list[str]]) -> None:
    """A surgeon with patients and no session may be on leave, or misspelt."""
    unmatched = []
    for heading, cells in match.items():
        offered = {figure_key(cell): cell for cell in sessions.match[heading] if cell}
        lacking = [cell for cell in dict.fromkeys(cells) if cell and figure_key(cell) not in offered]
        unmatched += [(heading, cell, offered) for cell in lacking if offered]
    sentences = []
    for heading, cell, offered in unmatched[:_MOST_UNMATCHED]:
        patients = counted(match[heading].count(cell), "patient")
        others = " of their own, only those that name none" if "" in sessions.match[heading] else ""
        sentences.append(f"The {heading} {quoted(cell)} has {patients} but no session{others}.")
        if close := nearest(cell, offered.values()):
            sentences.append(f"Did you mean {quoted(close)}?")
    if len(unmatched) > _MOST_UNMATCHED:
        sentences.append(f"The same holds for {len(unmatched) - _MOST_UNMATCHED:,} more.")
    if sentences:
        context.reported.append(Finding("no_session", "Patients without a session", " ".join(sentences), warning=True))
