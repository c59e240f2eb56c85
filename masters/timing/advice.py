"""What a plan is worth, and what the desk should know about it."""

from collections.abc import Iterator

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.single_server.comparison import Compared, as_finding, side_by_side
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.usual_rules import MEAN_SLOTS, mean_lengths, usual_rules
from slotwright.problem.arrays import Floats
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import SLACK

_MEAN_VALUE = "Mean slots, less no-shows"


def advice(timing: TimingInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    starts = plan.lists[0].starts
    yield from double_bookings(timing.day, starts)
    yield from _add_ons(timing.day, starts)
    yield from _worth(timing, plan, shards, deadline)
    yield from _free_of_charge(timing)


def mean_value_plan(timing: TimingInstance) -> Plan:
    """The best plan if every duration, no-shows included, were its mean (Erdogan and Denton, Proposition 3)."""
    day = timing.day
    absent = day.scenarios.no_show if isinstance(day.scenarios, Drawn) else timing.absent
    return timing.plan(timing.windows.in_slots((1 - absent) * (mean_lengths(day) + timing.tariff.turnover)))


def _worth(timing: TimingInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    plans = {"This plan": plan, **usual_rules(timing.day)}
    if timing.absent.any():
        plans[_MEAN_VALUE] = mean_value_plan(timing)
    compared = side_by_side(timing.day, plans, shards, deadline=deadline)
    fresh = isinstance(timing.day.scenarios, Drawn)
    yield as_finding(compared, fresh=fresh, key="comparison", title="Beside the usual rules")
    yield _stochastic_value(compared[list(plans).index(_MEAN_VALUE if _MEAN_VALUE in plans else MEAN_SLOTS)])


def _stochastic_value(mean_value: Compared) -> Finding:
    cost, saved, (low, high) = mean_value.score.objective, mean_value.extra, mean_value.extra_interval
    share = saved / cost if cost > 1e-9 else 0.0
    text = (
        f"Planning as if every duration were its mean would cost {cost:,.2f}. This plan costs {abs(saved):,.2f} "
        f"{'less' if saved > -0.005 else 'more'}, or {abs(share):.1%} (95% interval: {low:,.2f} to {high:,.2f})."
    )
    values = {"value": saved, "interval": [low, high], "share": share, "mean_value_objective": cost}
    return Finding("stochastic_value", "Value of the stochastic solution", text, values=values)


def double_bookings(day: Day, starts: Floats) -> Iterator[Finding]:
    ids = day.appointments.ids
    together = np.split(np.arange(len(starts)), 1 + np.flatnonzero(np.diff(starts) > SLACK))
    if groups := [group for group in together if len(group) > 1]:
        rows: tuple[dict[str, Cell], ...] = tuple(
            {"time": _shown(day, starts[group[0]]), "appointments": ", ".join(ids[i] for i in group)}
            for group in groups
        )
        values = {"groups": [{"start": float(starts[group[0]]), "ids": [ids[i] for i in group]} for group in groups]}
        yield Finding("double_bookings", "Double bookings", "These are asked to come at the same time.", rows, values)


def _add_ons(day: Day, starts: Floats) -> Iterator[Finding]:
    ids, reach = day.appointments.ids, np.cumprod(day.appointments.request)
    offers = [
        {"request": number, "id": ids[i], "start": float(starts[i]), "probability": float(reach[i])}
        for number, i in enumerate(np.flatnonzero(reach < 1), 1)
    ]
    if offers:
        rows: tuple[dict[str, Cell], ...] = tuple(
            {
                "request": _ordinal(number),
                "id": ids[i],
                "offer": _shown(day, starts[i]),
                "needed on": f"{reach[i]:.0%} of days",
            }
            for number, i in enumerate(np.flatnonzero(reach < 1), 1)
        )
        text = "Offer these times in the order in which the requests come."
        yield Finding("add_ons", "Times to offer add-ons", text, rows, {"offers": offers})


def _free_of_charge(timing: TimingInstance) -> Iterator[Finding]:
    tariff = timing.tariff
    if len(timing) == 1 or not tariff.wait.any() ^ (tariff.idle.any() or tariff.overtime.any()):
        return
    if tariff.wait.any():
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


def _shown(day: Day, minutes: float) -> str:
    return time_of_day(minutes) if day.clock else f"{round(minutes, 2):g}"


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"
