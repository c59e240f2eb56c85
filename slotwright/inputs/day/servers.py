"""The table of servers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.clock_times import ANY_DAY, is_dotted, without_colon
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.settings.keys import Settings
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Servers
from slotwright.problem.errors import InputError
from slotwright.tables.cells.kinds import COST, DURATION, SHARE
from slotwright.tables.cells.times import shows_clock
from slotwright.tables.words import listed, suggestion

COLUMNS = ("id", "opens", "closes", "cost", "turnover", "overtime_cost", "risk_limit")
_QUARTER = 15  # minutes; servers open and close on the quarter hour


@dataclass(frozen=True)
class Site:
    """The servers, and how their hours were written."""

    servers: Servers
    clock: bool  # whether their hours were written as times of day


def read_servers(context: ReadContext, settings: Settings) -> Site:
    """Read the table of servers. Faults in its cells go to the context."""
    entries = read_server_entries(context, settings, COLUMNS)
    site = site_of(context, settings, entries)
    _account_for_others(context, entries, settings)
    return site


def read_server_entries(context: ReadContext, settings: Settings, headings: Sequence[str]) -> Entries:
    """The table, with these as our headings."""
    if settings.servers is None:
        raise InputError(
            f'{context.name}, key "servers": it is missing. Name a table of them, or add [[servers]] entries.'
        )
    most = settings.definition.keys.most_servers
    return read_entries(context, settings.servers, "servers", headings, settings.model, most)


def site_of(context: ReadContext, settings: Settings, entries: Entries) -> Site:
    """The servers in a table."""
    model = settings.model
    risk = settings.risk
    several = settings.definition.rules.chooses_servers
    if not several and len(entries) > 1:
        context.faults.add(
            f'{entries.table.name}: there are {len(entries)} servers, but the model "{model}" takes exactly one. '
            'Keep one, or use the model "rooms".'
        )
    clock = _is_by_the_clock(entries)
    hours = ANY_DAY if clock else None
    servers = Servers(
        ids=entries.ids(),
        opens=entries.times("opens", hours, 0.0),
        closes=entries.times("closes", hours, required=True),
        cost=entries.values("cost", COST, 1.0 if several else 0.0),
        turnover=entries.values("turnover", DURATION, 0.0),
        overtime_cost=entries.values("overtime_cost", COST, float(np.max(settings.rate("overtime")))),
        risk_limit=entries.values("risk_limit", SHARE, risk.limit if risk.scope == "each" else 1.0),
    )
    # A lone server may close as it opens: all of its work is then overtime.
    backwards = servers.closes <= servers.opens if several else servers.closes < servers.opens
    for row in np.flatnonzero(backwards):
        remedy = "Write afternoons as 16:00 or 4:00 PM, and 2:00 the next morning as 26:00."
        entries.complain(int(row), "closes", f"is not after the opening time. {remedy}")
    if not clock:
        _note_lost_colons(entries, servers)
    if clock and not entries.given("opens").all():
        context.assumed.append(f"In {entries.table.name}, a server without `opens` opens at 00:00.")
    if entries.given("cost").any() and not entries.given("cost").all():
        context.assumed.append(f"In {entries.table.name}, a server without a `cost` costs 1 to open.")
    return Site(servers, clock)


def _is_by_the_clock(entries: Entries) -> bool:
    """Whether any time is written as 8:30, or all of them as 8.30."""
    columns = [entries.columns[name] for name in ("opens", "closes") if name in entries.columns]
    return any(map(shows_clock, columns)) or (len(columns) == 2 and all(map(is_dotted, columns)))


def _note_lost_colons(entries: Entries, servers: Servers) -> None:
    """800 to 1600 are valid minutes, but would be a working day as times too."""
    opens = without_colon(servers.opens)
    closes = without_colon(servers.closes)
    if (ANY_DAY.hold(opens) & (opens % _QUARTER == 0) & (closes % _QUARTER == 0)).all():
        entries.notes.append(
            f"In {entries.table.name}, {servers.opens[0]:g} to {servers.closes[0]:g} was read as minutes after "
            f"midnight, which is {time_of_day(servers.opens[0])} to {time_of_day(servers.closes[0])}. "
            f'If it means "{time_of_day(opens[0])}" to "{time_of_day(closes[0])}", write it so.'
        )


def _account_for_others(context: ReadContext, entries: Entries, settings: Settings) -> None:
    """Unlike an appointment's, a server's other columns go nowhere."""
    extra = settings.servers.extra if settings.servers else []
    declared = {id(entries.table.find(heading)) for heading in extra}
    others = [column for column in entries.others if id(column) not in declared]
    if others and entries.table.origin.path:
        headings = [column.heading for column in others]
        context.unused.append(f"Of {entries.table.name}, {listed(headings)} had no effect.")
        return
    for column in others:
        hint = suggestion(column.heading, list(COLUMNS), "keys of a server")
        context.faults.add(f"{column.place()}: there is no such key. {hint}")
