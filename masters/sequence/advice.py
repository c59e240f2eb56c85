"""What the order gained, and why there is no plan or no proof."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.sequence.convexity import reward_for_delay
from slotwright.masters.sequence.fixed_order import timed
from slotwright.masters.sequence.instance import Clinic
from slotwright.masters.single_server.comparison import Compared, as_finding, side_by_side
from slotwright.problem.clock import time_of_day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.sequence.patients import sorted_within

_TIMING_SHARE = 0.3  # of the time left, for timing each other order
_CELLS_A_SECOND = 5_000_000  # patients × scenarios on which an order can be timed roughly
_FEWEST = 1_000  # scenarios on which it is timed


def order_gain(clinic: Clinic, plan: Plan, shards: Shards, deadline: Deadline) -> Finding:
    day, patients = clinic.day, clinic.patients
    listed = np.arange(len(day.appointments))
    orders = {
        "listed": ("Listed order", sorted_within(patients.precedes, listed.astype(np.float64))),
        "smallest_variance_first": ("Smallest variance first", patients.steadiest_first),
    }
    plans = {"This plan": plan}
    count = max(_FEWEST, int(min(patients.minutes.shape[1], deadline.left() * _CELLS_A_SECOND / len(listed))))
    sample = patients._replace(minutes=patients.minutes[:, :count])
    hurried = count < patients.minutes.shape[1]
    for name, order in orders.values():
        own_deadline = deadline.within(_TIMING_SHARE * deadline.left())
        other = timed(order, day, sample, DEFAULT_GAP / 10, own_deadline)
        hurried |= own_deadline.passed()
        same_order = np.array_equal(order, plan.lists[0].order)
        same = same_order and (hurried or other.cost * (1 + DEFAULT_GAP) >= clinic.cost(plan))
        plans[name] = plan if same else clinic.plan(other)
    starts = "the best starts found in the time left" if hurried else "its own best starts"
    compared = side_by_side(day, plans, shards, deadline=deadline)
    table = as_finding(
        compared, fresh=isinstance(day.scenarios, Drawn), key="order_gain", title="What the order gained"
    )
    text = (
        f"This plan costs {_against(compared[1])} the listed order, and {_against(compared[2])} smallest variance "
        f"first, each with {starts}. "
    )
    if not np.array_equal(orders["listed"][1], listed):
        text += "The windows forbid the listed order, so it is followed as far as they allow. "
    gains = {key: {"gain": each.extra, "share": _share(each)} for key, each in zip(orders, compared[1:], strict=True)}
    return replace(table, text=text + table.text, values=table.values | gains)


def empty_windows(clinic: Clinic) -> Iterator[Finding]:
    day, patients = clinic.day, clinic.patients
    empty = np.flatnonzero(patients.first > patients.last)
    on_grid = f" on the {day.grid:g}-minute grid" if day.grid else ""
    sentences = [
        f'"{day.appointments.ids[i]}" must start by {time_of_day(day.appointments.latest[i])}, but cannot '
        f"start{on_grid} before {time_of_day(day.servers.opens[0] + patients.first[i])}. Widen its window."
        for i in empty
    ]
    if sentences:
        values = {"ids": [day.appointments.ids[i] for i in empty]}
        yield Finding("empty_windows", "Why there is no plan", " ".join(sentences), values=values, warning=True)


def formulation(counts: Mapping[str, float]) -> Iterator[Finding]:
    if "variables" not in counts:
        return
    sizes = {name: int(counts[name]) for name in ("variables", "integer_variables", "constraints", "nonzeros")}
    bound = counts.get("relaxation_bound")
    text = (
        "{variables:,} variables, {integer_variables:,} of them integer, {constraints:,} constraints and "
        "{nonzeros:,} nonzeros. "
    )
    relaxed = "Its relaxation was not solved in time." if bound is None else f"Its relaxation's bound is {bound:,.2f}."
    yield Finding(
        "formulation", "The MILP", text.format(**sizes) + relaxed, values={**sizes, "relaxation_bound": bound}
    )


def kept_in_order(clinic: Clinic) -> Iterator[Finding]:
    """In a scenario file, swapping two columns of one type could cost less, so the proof's scope must be said."""
    patients = clinic.patients
    if isinstance(clinic.day.scenarios, Drawn):
        return
    differs = [
        not np.array_equal(patients.minutes[i], patients.minutes[first]) for i, first in enumerate(patients.kind)
    ]
    if types := sorted({clinic.day.appointments.types[i] for i in np.flatnonzero(differs)}):
        text = (
            f"Appointments of one type ({', '.join(types)}) are taken to be interchangeable and keep their listed "
            "order, though their columns in the scenario file differ. The bound holds for the plans that keep it. "
            "To let them swap, give them different types or none."
        )
        yield Finding("kept_in_order", "What the bound covers", text, values={"types": types})


def why_unproven(clinic: Clinic) -> Iterator[Finding]:
    if cause := reward_for_delay(clinic.day, clinic.patients):
        text = f"{cause} As it is, the bounds are weaker, and a proof takes longer."
        yield Finding("non_convex_costs", "These idle costs make a proof hard", text, warning=True)


def _share(other: Compared) -> float:
    return other.extra / other.score.objective if other.score.objective > 1e-9 else 0.0


def _against(other: Compared) -> str:
    share = _share(other)
    return "the same as" if abs(share) < 0.0005 else f"{abs(share):.1%} {'less' if share > 0 else 'more'} than"
