"""Refusing the idle costs under which a cut would not be valid."""

import numpy as np

from slotwright.problem.arrays import Flags
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.single_server.cost_rates import CostRates, cost_rates_of


def may_miss(day: Day) -> Flags:
    """By appointment: whether it can be a no-show."""
    scenarios = day.scenarios
    return scenarios.no_show > 0 if isinstance(scenarios, Drawn) else scenarios.whole().min(axis=1) == 0


def require_convex(day: Day, *tariffs: CostRates) -> None:
    if faults := delay_faults(day, *tariffs):
        way_out = "or use --method extensive, which solves such a day exactly on a small sample."
        raise InputError(*(f"{fault}, {way_out}" for fault in faults))


def delay_faults(day: Day, *tariffs: CostRates) -> list[str]:
    """Of the day's own tariff, unless others are given. Each ends in a remedy, without a full stop."""
    missing, faults = may_miss(day), {}
    for tariff in tariffs or [cost_rates_of(day, np.arange(len(missing)))]:
        for position in tariff.rewards_delay(missing[: len(tariff)]):
            faults[position] = _fault(day, tariff, position, missing[position])
    return [faults[position] for position in sorted(faults)]


def _fault(day: Day, tariff: CostRates, position: int, missing: bool) -> str:
    ids, idle = day.appointments.ids, day.appointments.idle_cost
    uncharged = missing and not tariff.wait_for_no_shows
    saved = tariff.idle[position] - tariff.push[position]
    most = idle[position] * (tariff.idle[position] + (0.0 if uncharged else tariff.wait[position])) / saved
    remedy = f"Lower it to {np.floor(most * 1e4 + 1e-6) / 1e4:.10g} or less"
    if uncharged and tariff.push[position] + tariff.wait[position] >= 0:
        remedy += ", or set costs.wait_for_no_shows = true"
    return (
        f'Appointment "{ids[position]}", column "idle_cost": {idle[position]:g} is so far above the '
        f'{idle[position - 1]:g} of "{ids[position - 1]}" that starting "{ids[position]}" late would save money'
        f"{' when it is a no-show' if uncharged else ''}, and this method can then prove nothing. {remedy}"
    )
