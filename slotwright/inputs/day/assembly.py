"""Putting a Day together from its settings and tables."""

from dataclasses import replace

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.appointments import appointments_of, check_windows, with_rivals_settled
from slotwright.inputs.day.durations import read_drawn
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.day.matrices import read_assignment, read_scenarios
from slotwright.inputs.day.pairs import read_pairs
from slotwright.inputs.day.parameters import NUMBERS, read_parameters
from slotwright.inputs.day.recorded import Records
from slotwright.inputs.day.servers import Site
from slotwright.inputs.settings.keys import Settings
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Ambiguity, Appointments, Bound, Costs, Day, Risk
from slotwright.problem.scenarios import Drawn, Listed, Scenarios
from slotwright.tables.cells.times import shows_clock
from slotwright.tables.words import listed

_LAST_HOUR = 24  # a day that ends by this minute may have been written in hours
_OVERFULL = 3  # times the servers' hours; a list with more work than this was hardly meant for them
_SAMPLED_SCENARIOS = 100  # enough to tell that


def assemble(
    context: ReadContext, settings: Settings, entries: Entries, site: Site | None, records: Records | None
) -> Day:
    """The checked day. Raises every fault so far. `site` or `records` is None if it could not be read."""
    entries = with_rivals_settled(entries, records.history if records else None)
    appointments = appointments_of(entries, settings, site)
    scenarios: Scenarios = Listed.of(np.zeros((1, 1)))  # stands in after a fault, so that the checks can go on
    support = None
    if settings.scenarios.file is not None and settings.takes("scenarios.file"):
        _note_unused_beside_file(context, settings, entries)
        appointments = replace(appointments, no_show=np.zeros(len(entries)))
        with context.faults.gathered():
            scenarios = read_scenarios(context, settings.scenarios, appointments.ids)
    elif drawn := read_drawn(context, settings, entries, appointments, records):
        scenarios, support = drawn
        appointments = replace(appointments, no_show=scenarios.no_show)
    costs = _costs(context, settings, appointments, site)
    if site is None:
        context.faults.raise_any()
    assert site is not None
    windows = [entries.columns[name] for name in ("earliest", "latest") if name in entries.columns]
    day = Day(
        model=settings.model,
        appointments=appointments,
        servers=site.servers,
        scenarios=scenarios,
        costs=costs,
        risk=Risk(**settings.risk.model_dump()),
        grid=settings.schedule.grid,
        early_start=settings.schedule.early_start,
        ambiguity=_ambiguity(settings),
        moments=settings.ambiguity.moments,
        support=support,
        bounds=tuple(Bound(**bound.model_dump()) for bound in settings.bounds),
        clock=site.clock or any(map(shows_clock, windows)),
        rules=settings.definition.rules,
    )
    check_windows(entries, day)
    context.faults.raise_any()
    _note_hours_for_minutes(context, day)
    return day


def _note_unused_beside_file(context: ReadContext, settings: Settings, entries: Entries) -> None:
    read_parameters(entries)  # a negative duration is bad input even where it has no effect
    given = settings.appointments
    unused = [name for name in ("distribution", *NUMBERS, "shift", "no_show") if entries.given(name).any()]
    unused += [f"appointments.{key}" for key in ("distribution", "sd") if given and given.gives(key)]
    if settings.history is not None:
        unused.append("[history]")
    if settings.scenarios.gives("seed"):
        unused.append("scenarios.seed")
    if settings.risk.gives("confidence") and settings.risk.confidence:
        unused.append("risk.confidence")
    if unused:
        context.unused.append(f"The scenario file gives every duration and no-show, so {listed(unused)} had no effect.")


def _costs(context: ReadContext, settings: Settings, appointments: Appointments, site: Site | None) -> Costs:
    given = settings.costs
    whole_day = settings.definition.keys.charges_whole_day
    until_close = whole_day if given.idle_until_close is None else given.idle_until_close
    costs = Costs(
        wait_for_no_shows=whole_day if given.wait_for_no_shows is None else given.wait_for_no_shows,
        idle_until_close=until_close,
        wait_by_position=_by_position(context, settings, "wait", len(appointments), last_counts=True),
        idle_by_position=_by_position(context, settings, "idle", len(appointments), last_counts=until_close),
    )
    with context.faults.gathered():
        if given.assignment and site and settings.takes("costs.assignment"):
            costs = replace(costs, assignment=read_assignment(context, given.assignment, appointments, site.servers))
        if given.pairs and settings.takes("costs.pairs"):
            wait, idle = read_pairs(context, given.pairs, appointments, settings.model)
            costs = replace(costs, pair_wait=wait, pair_idle=idle)
    return costs


def _by_position(context: ReadContext, settings: Settings, key: str, size: int, last_counts: bool) -> Floats | None:
    """The rates of `wait` or `idle`, if they are a list. The last may be left out unless it counts."""
    rates = settings.rate(key)
    if not isinstance(rates, list) or not settings.takes("costs.by_position"):
        return None
    if len(rates) == size - 1 and not last_counts:
        rates = [*rates, 0.0]
    if len(rates) != size:
        context.refuse(f"costs.{key}", f"the list has {len(rates)} costs for {size} positions. Give one for each.")
    return np.array(rates, float)


def _ambiguity(settings: Settings) -> Ambiguity | None:
    given = settings.ambiguity
    if given.divergence is None:
        return None
    return Ambiguity(given.divergence, given.radius, given.confidence, given.bins, given.rule)


def _note_hours_for_minutes(context: ReadContext, day: Day) -> None:
    """8 to 16, 8.30 to 16.30 and a workbook's 0.33 to 0.67 are all valid minutes, but hardly what was meant."""
    closes = day.servers.closes.max()
    if not 0 < closes <= _LAST_HOUR:
        return
    scenarios = day.scenarios
    if isinstance(scenarios, Drawn):
        sample = scenarios.between(0, min(_SAMPLED_SCENARIOS, scenarios.count))
    else:
        sample = scenarios.whole()
    mean_work = sample.sum(axis=0).mean()
    is_overfull = mean_work > _OVERFULL * (day.servers.closes - day.servers.opens).sum()
    if is_overfull or (day.servers.opens > 0).all():
        context.assumed.append(f"Times are minutes, so the day ends at minute {closes:g}. Write times of day as 16:00.")
