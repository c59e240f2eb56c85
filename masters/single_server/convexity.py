"""Refusing the idle costs under which a cut would not be valid."""

import numpy as np

from slotwright.problem.arrays import Flags
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.single_server.cost_rates import CostRates, cost_rates_of

_DECIMALS = 1e4  # a suggested cost is rounded down to a multiple of one over this
_NOISE = 1e-6  # of such a multiple, which keeps an exact one from being rounded down


def may_miss(day: Day) -> Flags:
    """By appointment: whether it can be a no-show."""
    scenarios = day.scenarios
    return scenarios.no_show > 0 if isinstance(scenarios, Drawn) else scenarios.whole().min(axis=1) == 0


def require_convex(day: Day, *cost_rates: CostRates) -> None:
    """Raise `InputError` if a late start could save money, under the day's own rates or else under those given."""
    if faults := delay_faults(day, *cost_rates):
        way_out = "or use --method extensive, which solves such a day exactly on a small sample."
        raise InputError(*(f"{fault}, {way_out}" for fault in faults))


def delay_faults(day: Day, *cost_rates: CostRates) -> list[str]:
    """A fault for each appointment whose late start could save money. Each ends in a remedy, without a full stop."""
    missing = may_miss(day)
    faults = {}
    for rates in cost_rates or [cost_rates_of(day, np.arange(len(missing)))]:
        for position in rates.rewards_delay(missing[: len(rates)]):
            faults[position] = _fault(day, rates, position, missing[position])
    return [faults[position] for position in sorted(faults)]


def _fault(day: Day, cost_rates: CostRates, position: int, missing: bool) -> str:
    ids = day.appointments.ids
    idle = day.appointments.idle_cost
    uncharged = missing and not cost_rates.wait_for_no_shows
    saved = cost_rates.idle[position] - cost_rates.push[position]
    wait_rate = 0.0 if uncharged else cost_rates.wait[position]
    most = idle[position] * (cost_rates.idle[position] + wait_rate) / saved
    remedy = f"Lower it to {np.floor(most * _DECIMALS + _NOISE) / _DECIMALS:.10g} or less"
    if uncharged and cost_rates.push[position] + cost_rates.wait[position] >= 0:
        remedy += ", or set costs.wait_for_no_shows = true"
    return (
        f'Appointment "{ids[position]}", column "idle_cost": {idle[position]:g} is so far above the '
        f'{idle[position - 1]:g} of "{ids[position - 1]}" that starting "{ids[position]}" late would save money'
        f"{' when it is a no-show' if uncharged else ''}, and this method can then prove nothing. {remedy}"
    )
