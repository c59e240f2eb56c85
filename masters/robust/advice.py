"""What a robust plan guards against, and what that costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.comparison import beside_timing
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.variants import Least, described, sweep
from slotwright.masters.robust.worst_case import WorstCase
from slotwright.masters.timing.advice import double_bookings
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan

_SHOWN = 8  # days in the table; the JSON has all


def advice(robust: RobustInstance, plan: Plan, cost: Least, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
    """The findings of a plan that has this cost."""
    day = robust.day
    yield from double_bookings(day, plan.lists[0].starts)
    if worst := robust.worst_cases(plan.lists[0].starts, deadline):
        yield _worst_days(robust, plan, worst[0])
        if day.bounds:
            yield _bounds(day, worst[1:])
    else:
        text = (
            "The plan's cost is proven to be no higher under any distribution, but there was no time to find the "
            "worst one and replay it. Raise the time limit to see it."
        )
        yield Finding("worst_case_missing", "The worst case is not shown", text, warning=True)
    auto = day.support is not None and day.support.max_consecutive_no_shows == "auto"
    yield from beside_timing(robust, plan, shards, deadline.within(deadline.left() / 2) if auto else deadline)
    if auto:
        yield sweep(day, cost, shards, deadline)


def _worst_days(robust: RobustInstance, plan: Plan, worst: WorstCase) -> Finding:
    day, unfolded = robust.day, worst.unfolded(robust.day, plan)
    ranked = np.argsort(-worst.probabilities * unfolded.cost, kind="stable")
    long = worst.minutes > robust.clinic.low[:, None]
    marks = np.where(worst.absent, "-", np.where(long, "L", "s"))
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "probability": f"{worst.probabilities[k]:.1%}",
            "day": " ".join("".join(marks[at : at + 10, k]) for at in range(0, len(marks), 10)),
            "wait": round(float(unfolded.wait[:, k].mean()), 1),
            "idle": round(float(unfolded.idle[k]), 1),
            "overtime": round(float(unfolded.overtime[k]), 1),
            "cost": round(float(unfolded.cost[k]), 2),
        }
        for k in ranked[:_SHOWN]
    )
    days = [
        {
            "probability": float(worst.probabilities[k]),
            "minutes": worst.minutes[:, k].tolist(),
            "no_show": worst.absent[:, k].tolist(),
            "cost": float(unfolded.cost[k]),
        }
        for k in ranked
    ]
    mixture = f"This mixture of {len(days)} days" if len(days) > 1 else "This day"
    text = (
        f"{mixture} has the given means and no-show rates, and no distribution that has them costs more. "
        + (f"The {_SHOWN} that add most to the mean cost are shown. " if len(days) > _SHOWN else "")
        + "Each appointment is at the short (s) or long (L) end of its range, or a no-show (-)."
    )
    values = {"objective": worst.ceiling, "ids": list(day.appointments.ids), "days": days}
    return Finding("worst_case", "The worst case", text, rows, values)


def _bounds(day: Day, worst: Sequence[WorstCase]) -> Finding:
    pairs = list(zip(day.bounds, worst, strict=True))
    rows: tuple[dict[str, Cell], ...] = tuple(
        {"bound": described(bound), "at most": bound.at_most, "worst case": round(each.ceiling, 2)}
        for bound, each in pairs
    )
    values = {"bounds": [{"at_most": bound.at_most, "value": each.ceiling} for bound, each in pairs]}
    return Finding("bounds", "The bounds", "Each is taken under its own worst distribution.", rows, values)
