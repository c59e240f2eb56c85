"""What a plan is worth, and what the desk should know about it."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.single_server.comparison import Compared, as_finding, side_by_side
from slotwright.masters.single_server.double_bookings import double_bookings, shown_time
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.usual_rules import MEAN_SLOTS, mean_lengths, usual_rules
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING

_MEAN_VALUE = "Mean slots, less no-shows"
_SHOWN_AS_ZERO = 0.005  # a smaller cost is printed as 0.00


def advice(timing: TimingInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    """The findings of a `timing` plan."""
    starts = plan.lists[0].starts
    yield from double_bookings(timing.day, starts)
    yield from _add_ons(timing.day, starts)
    yield from _worth(timing, plan, shards, deadline)
    yield from _free_of_charge(timing)


def mean_value_plan(timing: TimingInstance) -> Plan:
    """The best plan if every duration, no-shows included, were its mean (Erdogan and Denton, Proposition 3)."""
    day = timing.day
    absent = day.scenarios.no_show if isinstance(day.scenarios, Drawn) else timing.absent
    return timing.plan(timing.windows.in_slots((1 - absent) * (mean_lengths(day) + timing.cost_rates.turnover)))


def _worth(timing: TimingInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    """The plan beside the usual rules, and beside the mean-value plan."""
    plans = {"This plan": plan, **usual_rules(timing.day)}
    if timing.absent.any():
        plans[_MEAN_VALUE] = mean_value_plan(timing)
    compared = side_by_side(timing.day, plans, shards, deadline=deadline)
    fresh = isinstance(timing.day.scenarios, Drawn)
    yield as_finding(compared, fresh=fresh, key="comparison", title="Beside the usual rules")
    mean_value = _MEAN_VALUE if _MEAN_VALUE in plans else MEAN_SLOTS
    yield _stochastic_value(compared[list(plans).index(mean_value)])


def _stochastic_value(mean_value: Compared) -> Finding:
    cost = mean_value.score.objective
    saved = mean_value.extra
    low, high = mean_value.extra_interval
    share = saved / cost if cost > ROUNDING else 0.0
    less_or_more = "less" if saved > -_SHOWN_AS_ZERO else "more"
    text = (
        f"Planning as if every duration were its mean would cost {cost:,.2f}. This plan costs {abs(saved):,.2f} "
        f"{less_or_more}, or {abs(share):.1%} (95% interval: {low:,.2f} to {high:,.2f})."
    )
    values = {"value": saved, "interval": [low, high], "share": share, "mean_value_objective": cost}
    return Finding("stochastic_value", "Value of the stochastic solution", text, values=values)


def _add_ons(day: Day, starts: Floats) -> Iterator[Finding]:
    """The time to offer each add-on request, and how often it is needed."""
    booked = np.cumprod(day.appointments.request)
    rows: list[dict[str, Cell]] = []
    offers = []
    for number, i in enumerate(np.flatnonzero(booked < 1), 1):
        name = day.appointments.ids[i]
        time = shown_time(day, starts[i])
        rows.append({"request": _ordinal(number), "id": name, "offer": time, "needed on": f"{booked[i]:.0%} of days"})
        offers.append({"request": number, "id": name, "start": float(starts[i]), "probability": float(booked[i])})
    if offers:
        text = "Offer these times in the order in which the requests come."
        yield Finding("add_ons", "Times to offer add-ons", text, tuple(rows), {"offers": offers})


def _free_of_charge(timing: TimingInstance) -> Iterator[Finding]:
    """A warning, if only the patients' time or only the provider's has a cost."""
    rates = timing.cost_rates
    charges_patients = rates.wait.any()
    charges_provider = rates.idle.any() or rates.overtime.any()
    if len(timing) == 1 or charges_patients == charges_provider:
        return
    if charges_patients:
        text = (
            "Idle time and overtime cost nothing, so slots are as long as the longest durations, however late the day "
            "ends. Set costs.idle or costs.overtime for a tighter day."
        )
    else:
        text = (
            "Waiting costs nothing, so everyone is called for the soonest time that they could be seen. "
            "Set costs.wait to spread them out."
        )
    yield Finding("one_sided_costs", "Only one side's time has a cost", text, warning=True)


def _ordinal(number: int) -> str:
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"
