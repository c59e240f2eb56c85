"""What a robust plan guards against, and what that costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.comparison import beside_timing
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.variants import Minimum, described, sweep
from slotwright.masters.robust.worst_case import WorstCase
from slotwright.masters.single_server.double_bookings import double_bookings
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.plan import Plan

_SHOWN = 8  # days in the table; the JSON has all
_GROUP = 10  # appointments between two spaces, where a day is spelt out


def advice(robust: RobustInstance, plan: Plan, cost: Minimum, shards: Shards, deadline: Deadline) -> Iterator[Finding]:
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
    if day.support is not None and day.support.max_consecutive_no_shows == "auto":
        yield from beside_timing(robust, plan, shards, deadline.within(deadline.left() / 2))
        yield sweep(day, cost, shards, deadline)
    else:
        yield from beside_timing(robust, plan, shards, deadline)


def _worst_days(robust: RobustInstance, plan: Plan, worst: WorstCase) -> Finding:
    """The days of the worst distribution, from the one that adds most to the mean cost."""
    day = robust.day
    unfolded = worst.unfolded(day, plan)
    ranked = np.argsort(-worst.probabilities * unfolded.cost, kind="stable")
    long = worst.minutes > robust.ambiguity.low[:, None]
    marks = np.where(worst.absent, "-", np.where(long, "L", "s"))
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "probability": f"{worst.probabilities[k]:.1%}",
            "day": _spelt("".join(marks[:, k])),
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
    values = {"objective": worst.upper_bound, "ids": list(day.appointments.ids), "days": days}
    return Finding("worst_case", "The worst case", text, rows, values)


def _spelt(marks: str) -> str:
    return " ".join(marks[at : at + _GROUP] for at in range(0, len(marks), _GROUP))


def _bounds(day: Day, worst: Sequence[WorstCase]) -> Finding:
    pairs = list(zip(day.bounds, worst, strict=True))
    rows: tuple[dict[str, Cell], ...] = tuple(
        {"bound": described(bound), "at most": bound.at_most, "worst case": round(case.upper_bound, 2)}
        for bound, case in pairs
    )
    values = {"bounds": [{"at_most": bound.at_most, "value": case.upper_bound} for bound, case in pairs]}
    return Finding("bounds", "The bounds", "Each is taken under its own worst distribution.", rows, values)
