"""The table of servers."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem import limits
from slotwright.problem.day import Servers
from slotwright.problem.errors import InputError
from slotwright.problem.reading.entries import Entries, Known, read_entries
from slotwright.problem.reading.intake import Intake
from slotwright.problem.reading.settings import Settings
from slotwright.problem.tables.kinds import COST, DURATION, SHARE, TIME
from slotwright.problem.tables.times import shows_clock
from slotwright.problem.tables.words import listed, suggestion

COLUMNS: Known = {
    "id": (),
    "opens": (),
    "closes": (),
    "cost": ("rooms",),
    "turnover": (),
    "overtime_cost": (),
    "risk_limit": ("rooms",),
}


@dataclass(frozen=True)
class Site:
    servers: Servers
    clock: bool  # whether their hours were written as times of day


def read_servers(intake: Intake, settings: Settings) -> Site:
    if settings.servers is None:
        raise InputError(
            f'{intake.name}, key "servers": it is missing. Name a table of them, or add [[servers]] entries.'
        )
    model, risk = settings.model, settings.risk
    entries = read_entries(intake, settings.servers, "servers", COLUMNS, model, limits.SERVERS)
    if model != "rooms" and len(entries) > 1:
        intake.faults.add(
            f'{entries.table.name}: there are {len(entries)} servers, but the model "{model}" takes exactly one. '
            'Keep one, or use the model "rooms".'
        )
    servers = Servers(
        ids=entries.ids(),
        opens=entries.values("opens", TIME, 0.0),
        closes=entries.values("closes", TIME, required=True),
        cost=entries.values("cost", COST, 1.0 if model == "rooms" else 0.0),
        turnover=entries.values("turnover", DURATION, 0.0),
        overtime_cost=entries.values("overtime_cost", COST, float(np.max(settings.rate("overtime")))),
        risk_limit=entries.values("risk_limit", SHARE, risk.limit if risk.scope == "each" else 1.0),
    )
    for row in np.flatnonzero(servers.closes <= servers.opens if model == "rooms" else servers.closes < servers.opens):
        remedy = "Write afternoons as 16:00 or 4:00 PM, and 2:00 the next morning as 26:00."
        entries.complain(int(row), "closes", f"is not after the opening time. {remedy}")
    _account_for_others(intake, entries, settings)
    clock = any(shows_clock(entries.columns[name]) for name in ("opens", "closes") if name in entries.columns)
    if clock and not entries.given("opens").all():
        intake.assumed.append(f"In {entries.table.name}, a server without `opens` opens at 00:00.")
    if entries.given("cost").any() and not entries.given("cost").all():
        intake.assumed.append(f"In {entries.table.name}, a server without a `cost` costs 1 to open.")
    return Site(servers, clock)


def _account_for_others(intake: Intake, entries: Entries, settings: Settings) -> None:
    """Unlike an appointment's, a server's other columns go nowhere."""
    declared = settings.servers.extra if settings.servers else []
    others = [column for column in entries.others if all(entries.table.find(each) is not column for each in declared)]
    if others and entries.table.origin.path:
        intake.unused.append(f"Of {entries.table.name}, {listed([each.heading for each in others])} had no effect.")
        return
    for column in others:
        hint = suggestion(column.heading, list(COLUMNS), "keys of a server")
        intake.faults.add(f"{column.place()}: there is no such key. {hint}")
