"""What the order gained, and why there is no plan or no proof."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.sequence.convexity import reward_for_delay
from slotwright.masters.sequence.fixed_order import time_order
from slotwright.masters.sequence.instance import SequenceInstance
from slotwright.masters.single_server.comparison import Compared, as_finding, side_by_side
from slotwright.problem.arrays import Ints
from slotwright.problem.clock import time_of_day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.sequence.patients import sorted_within

_TIMING_SHARE = 0.3  # of the time left, for timing each other order
_CELLS_A_SECOND = 5_000_000  # patients × scenarios on which an order can be timed roughly
_FEWEST_SCENARIOS = 1_000  # on which it is timed
_SAME_COST = 0.0005  # a share below this would show as 0.0%


def order_gain(instance: SequenceInstance, plan: Plan, shards: Shards, deadline: Deadline) -> Finding:
    """Compare the plan with the listed order and with smallest variance first, each at its own best starts."""
    day = instance.day
    patients = instance.patients
    as_listed = np.arange(len(day.appointments))
    nearest_to_listed = sorted_within(patients.precedes, as_listed.astype(np.float64))
    orders = {"Listed order": nearest_to_listed, "Smallest variance first": patients.smallest_variance_first}
    other_plans, hurried = _time_other_orders(instance, plan, orders, deadline)
    plans = {"This plan": plan, **other_plans}
    starts = "the best starts found in the time left" if hurried else "its own best starts"
    compared = side_by_side(day, plans, shards, deadline=deadline)
    table = as_finding(
        compared, fresh=isinstance(day.scenarios, Drawn), key="order_gain", title="What the order gained"
    )
    _, listed, by_variance = compared
    text = (
        f"This plan costs {_against(listed)} the listed order, and {_against(by_variance)} smallest variance "
        f"first, each with {starts}. "
    )
    if not np.array_equal(nearest_to_listed, as_listed):
        text += "The windows forbid the listed order, so it is followed as far as they allow. "
    gains = {
        "listed": {"gain": listed.extra, "share": _share(listed)},
        "smallest_variance_first": {"gain": by_variance.extra, "share": _share(by_variance)},
    }
    return replace(table, text=text + table.text, values=table.values | gains)


def _time_other_orders(
    instance: SequenceInstance, plan: Plan, orders: Mapping[str, Ints], deadline: Deadline
) -> tuple[dict[str, Plan], bool]:
    """A plan for each order, and whether lack of time may have made any of them worse."""
    patients = instance.patients
    size, scenarios = patients.minutes.shape
    affordable = int(min(scenarios, deadline.left() * _CELLS_A_SECOND / size))
    count = max(_FEWEST_SCENARIOS, affordable)
    sample = patients._replace(minutes=patients.minutes[:, :count])
    hurried = count < scenarios
    plans = {}
    for name, order in orders.items():
        own_deadline = deadline.within(_TIMING_SHARE * deadline.left())
        timetable = time_order(order, instance.day, sample, DEFAULT_GAP / 10, own_deadline)
        hurried |= own_deadline.passed()
        same_order = np.array_equal(order, plan.lists[0].order)
        if same_order and (hurried or timetable.cost * (1 + DEFAULT_GAP) >= instance.cost(plan)):
            plans[name] = plan
        else:
            plans[name] = instance.plan(timetable)
    return plans, hurried


def empty_windows(instance: SequenceInstance) -> Iterator[Finding]:
    """Name the appointments whose windows hold no start."""
    day = instance.day
    patients = instance.patients
    on_grid = f" on the {day.grid:g}-minute grid" if day.grid else ""
    ids = []
    sentences = []
    for patient in np.flatnonzero(patients.earliest > patients.latest):
        name = day.appointments.ids[patient]
        latest = time_of_day(day.appointments.latest[patient])
        earliest = time_of_day(day.servers.opens[0] + patients.earliest[patient])
        ids.append(name)
        sentences.append(
            f'"{name}" must start by {latest}, but cannot start{on_grid} before {earliest}. Widen its window.'
        )
    if ids:
        yield Finding("empty_windows", "Why there is no plan", " ".join(sentences), values={"ids": ids}, warning=True)


def formulation(counts: Mapping[str, float]) -> Iterator[Finding]:
    """The size of the MILP and the bound of its relaxation, if the method built one."""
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


def kept_in_order(instance: SequenceInstance) -> Iterator[Finding]:
    """In a scenario file, swapping two columns of one type could cost less, so the proof's scope must be said."""
    patients = instance.patients
    if isinstance(instance.day.scenarios, Drawn):
        return
    differs = (patients.minutes != patients.minutes[patients.kind]).any(axis=1)
    types = sorted({instance.day.appointments.types[patient] for patient in np.flatnonzero(differs)})
    if types:
        text = (
            f"Appointments of one type ({', '.join(types)}) are taken to be interchangeable and keep their listed "
            "order, though their columns in the scenario file differ. The bound holds for the plans that keep it. "
            "To let them swap, give them different types or none."
        )
        yield Finding("kept_in_order", "What the bound covers", text, values={"types": types})


def why_unproven(instance: SequenceInstance) -> Iterator[Finding]:
    """Warn of idle costs that reward a late start, since they weaken the bounds."""
    cause = reward_for_delay(instance.day, instance.patients)
    if cause:
        text = f"{cause} As it is, the bounds are weaker, and a proof takes longer."
        yield Finding("non_convex_costs", "These idle costs make a proof hard", text, warning=True)


def _share(other: Compared) -> float:
    """The share of the other plan's cost that this plan saves."""
    if other.score.objective > ROUNDING:
        return other.extra / other.score.objective
    return 0.0


def _against(other: Compared) -> str:
    share = _share(other)
    if abs(share) < _SAME_COST:
        return "the same as"
    direction = "less" if share > 0 else "more"
    return f"{abs(share):.1%} {direction} than"
