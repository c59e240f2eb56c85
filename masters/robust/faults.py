"""What would leave the `robust` model without a plan, a distribution or a convex cost."""

from collections.abc import Iterator

import numpy as np

from slotwright.masters.single_server.convexity import delay_faults
from slotwright.masters.single_server.windows import impossible_windows
from slotwright.problem import limits
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.robust.runs import impossible_stretch, least_limit, run_limit


def faults(day: Day) -> Iterator[str]:
    """A sentence for each reason to refuse the day, with its remedy."""
    if len(day.appointments) > limits.ROBUST_APPOINTMENTS:
        yield (
            f"The model robust takes at most {limits.ROBUST_APPOINTMENTS} appointments, not {len(day.appointments)}. "
            'Split the day into sessions, or set model = "timing".'
        )
        return
    yield from impossible_windows(day)
    yield from _after_closing(day)
    yield from _impossible_runs(day)
    yield from _unlike_costs(day)
    # The paper's condition c_u[i+1] - c_u[i] ≤ c_w[i+1].
    yield from (f"{fault}." for fault in delay_faults(day))


def _after_closing(day: Day) -> Iterator[str]:
    first = day.windows()[0][:, 0]
    closes = day.servers.closes[0]
    on_grid = f" on the {day.grid:g}-minute grid" if day.grid else ""
    for i in np.flatnonzero(first > closes + SLACK):
        yield (
            f'Appointment "{day.appointments.ids[i]}", column "earliest": it cannot start{on_grid} before '
            f"{time_of_day(first[i])}, and the model robust plans no start after closing, at {time_of_day(closes)}. "
            "Open its window sooner, or close later."
        )


def _unlike_costs(day: Day) -> Iterator[str]:
    people = day.appointments
    by_key = {"costs": np.concatenate([people.wait_cost, people.idle_cost, day.servers.overtime_cost])}
    for number, bound in enumerate(day.bounds, 1):
        by_key[f"bounds.{number}"] = np.array([bound.wait, bound.idle, bound.overtime])
    for key, rates in by_key.items():
        least = min(rates[rates > 0], default=np.inf)
        most = rates.max()
        if most > limits.ROBUST_COST_RATIO * least:
            yield (
                f'Key "{key}": a minute counts from {least:g} to {most:g}, and the model robust cannot weigh rates so '
                f"far apart exactly. Lower the largest to {limits.ROBUST_COST_RATIO * least:g}, or make the smallest 0."
            )


def _impossible_runs(day: Day) -> Iterator[str]:
    no_show = day.appointments.no_show
    limit = run_limit(day)
    stretch = impossible_stretch(no_show, limit)
    if stretch is None:
        return
    named = day.appointments.ids[stretch]
    who = f'one of "{named[0]}" to "{named[-1]}"' if limit else f'"{named[0]}"'
    yield (
        f'Key "ambiguity.max_consecutive_no_shows": {limit} means that {who} always comes, but by the column '
        f'"no_show" only {(1 - no_show[stretch]).sum():.6g} come on average. Raise it to {least_limit(no_show)}, '
        f'set it to "auto", or lower the sum of those rates from {no_show[stretch].sum():.6g} to {limit}.'
    )
