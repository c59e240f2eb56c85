"""The reader of the model `lists`. Its functions stand in for the common ones of the same names."""

from dataclasses import replace

import numpy as np

from slotwright.forecast.cases import Cases, Labels
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day import appointments as common
from slotwright.inputs.day.durations import read_drawn
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.day.recorded import Records
from slotwright.inputs.day.servers import Site
from slotwright.inputs.lists.bookings import promises_of
from slotwright.inputs.lists.capacities import read_capacities
from slotwright.inputs.lists.cells import dates_of, match_texts, yes_or_no
from slotwright.inputs.lists.sessions import Sessions, patterns_of, read_sessions
from slotwright.inputs.settings.keys import Listing, Settings
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day, Risk
from slotwright.problem.waiting import WAITING, WaitingList
from slotwright.tables.cells.kinds import COST
from slotwright.tables.words import Names, heading_key, quoted, suggestion

_OF_ONE_DAY = ("earliest", "latest", "wait_cost", "idle_cost", "max_wait", "group", "request")
COLUMNS = (
    *(name for name in common.COLUMNS if name not in _OF_ONE_DAY),
    *("priority", "weight", "listed", "due", "ready", "required", "booked"),
)
_KEYS_OF_ONE_DAY = {
    "costs": ("wait", "idle", "overtime", "wait_for_no_shows", "idle_until_close"),
    "scenarios": ("count", "seed", "correlation"),
    "schedule": ("grid",),
}


def read_servers(context: ReadContext, settings: Settings) -> Site:
    """The sessions. Keys that only a single day has are refused here too."""
    for name, keys in _KEYS_OF_ONE_DAY.items():
        for key in filter(getattr(settings, name).gives, keys):
            why = "since its cases follow one another without a gap, and their durations are independent and not drawn"
            context.refuse(f"{name}.{key}", f'the model "{settings.model}" has no use for this, {why}. Remove it.')
    if settings.risk.gives("scope") and settings.risk.scope != "each":
        context.refuse("risk.scope", f'in the model "{settings.model}" the limit holds for each session. Remove it.')
    return read_sessions(context, settings)


def read_appointment_entries(context: ReadContext, settings: Settings, listing: Listing) -> Entries:
    """The waiting list."""
    entries = common.read_appointment_entries(context, settings, listing, COLUMNS)
    named = {heading_key(heading) for heading in (*settings.lists.match, *listing.extra)}
    for column in entries.others:
        if column.heading in _OF_ONE_DAY and heading_key(column.heading) not in named:
            context.unused.append(f'{column.place()} has no effect in the model "{settings.model}".')
    return entries


def assemble(
    context: ReadContext, settings: Settings, entries: Entries, site: Site | None, records: Records | None
) -> Day:
    """The checked problem. Raises every fault so far."""
    entries = common.with_rivals_settled(entries, records.history if records else None)
    appointments = common.appointments_of(entries, settings, None)
    drawn = read_drawn(context, settings, entries, appointments, records)
    waiting = None
    if isinstance(site, Sessions):
        past = records if records and records.pooling else None
        waiting = _waiting_list(context, settings, entries, appointments.ids, site, past)
    context.faults.raise_any()
    assert drawn is not None
    assert site is not None
    scenarios, _ = drawn
    return Day(
        model=settings.model,
        appointments=replace(appointments, no_show=scenarios.no_show),
        servers=site.servers,
        scenarios=scenarios,
        risk=Risk(settings.risk.limit, "each"),
        clock=site.clock,
        waiting=waiting,
        rules=settings.definition.rules,
    )


def _waiting_list(
    context: ReadContext,
    settings: Settings,
    entries: Entries,
    ids: tuple[str, ...],
    sessions: Sessions,
    past: Records | None,
) -> WaitingList:
    """`past` is given if the patients are records of a history, which has no promises and no stays."""
    if past is None:
        match = {heading: match_texts(entries, heading) for heading in sessions.match}
        booked = promises_of(context, settings, entries, ids, sessions.servers.ids)
        capacities = tuple(read_capacities(context, settings, entries, int(sessions.date.min())))
    else:
        match = _recorded_match(settings, past.cases)
        booked = np.full(len(entries), WAITING)
        capacities = ()
    patterns = patterns_of(context, entries, sessions, match)
    priority, weight, within = _priorities(settings, entries)
    dates = dates_of(entries, ["listed", "due", "ready"])
    due = np.where(np.isnan(dates["due"]), dates["listed"] + within, dates["due"])
    undated = np.isfinite(within) & np.isnan(due)
    if undated.any():
        context.assumed.append(
            f"In {entries.table.name}, {undated.sum():,} with a priority have neither `listed` nor `due`, so they "
            "are never overdue."
        )
    return WaitingList(
        priority=priority,
        weight=np.where(entries.given("weight"), entries.values("weight", COST, 1.0), weight),
        listed=np.where(np.isnan(dates["listed"]), np.inf, dates["listed"]),
        due=np.where(np.isnan(due), np.inf, due),
        ready=np.where(np.isnan(dates["ready"]), -np.inf, dates["ready"]),
        required=yes_or_no(entries, "required"),
        booked=booked,
        pattern=patterns.of_patient,
        patterns=patterns.allowed,
        pattern_names=patterns.names,
        date=sessions.date,
        owner=sessions.owners(),
        capacities=capacities,
        late=settings.costs.late,
    )


def _priorities(settings: Settings, entries: Entries) -> tuple[tuple[str, ...], Floats, Floats]:
    """Each patient's priority as the problem file spells it, its weight, and its days."""
    known = Names(settings.priorities)
    texts = entries.texts("priority")
    numbers = {text: known.find(text) for text in set(texts) if text}
    if settings.priorities and "priority" not in entries.columns and entries.table.origin.path and len(entries):
        entries.notes.append(f"{entries.table.name} has no column `priority`, so [priorities] had no effect.")
    names = [""] * len(entries)
    weight = np.ones(len(entries))
    within = np.full(len(entries), np.inf)
    for row, text in enumerate(texts):
        number = numbers.get(text)
        if number is not None:
            names[row] = known.names[number]
            priority = settings.priorities[names[row]]
            weight[row] = priority.weight
            within[row] = np.inf if priority.within is None else priority.within
        elif text:
            hint = f"{suggestion(text, known.names, 'priorities')} " if known.names else ""
            remedy = f"A new one goes under [priorities], as {quoted(text)} = {{ weight = 2, within = 84 }}."
            entries.complain(row, "priority", f"is not a priority. {hint}{remedy}{entries.way_out('priority')}")
    return tuple(names), weight, within


def _recorded_match(settings: Settings, cases: Cases | None) -> dict[str, list[str]]:
    """The cells of those `match` columns that the history holds: as its type, its fallback or a predictor."""
    history = settings.history
    if cases is None or history is None:
        return {}
    held = {heading_key(history.type or ""): cases.types, heading_key(history.fallback or ""): cases.broader}
    for predictor in cases.predictors:
        if isinstance(predictor.values, Labels):
            held[heading_key(predictor.name)] = predictor.values
    return {name: held[heading_key(name)].texts() for name in settings.lists.match if heading_key(name) in held}
