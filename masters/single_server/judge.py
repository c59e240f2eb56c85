"""Scoring any plan for one server, and setting it beside the usual rules."""

from collections.abc import Mapping

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.model import Verdict
from slotwright.masters.scoring import Score
from slotwright.masters.single_server.comparison import compare
from slotwright.masters.single_server.usual_rules import usual_rules
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan


def check(day: Day) -> None:
    """Any day that could be read can be scored."""


def verdict(day: Day, plan: Plan, sampled: Score, fresh: Score | None, run: Deadline) -> Verdict:
    """The objective is the cost on the day's own scenarios."""
    return Verdict(sampled.objective)


def baselines(day: Day) -> dict[str, Plan]:
    """The usual rules, in the listed order."""
    return usual_rules(day)


def comparison(day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline) -> Finding:
    """The nearer the deadline, the fewer scenarios it rests on."""
    return compare(day, with_baselines(day, scored), shards, deadline=deadline)


def with_baselines(day: Day, scored: Mapping[str, tuple[Plan, Score]]) -> dict[str, Plan]:
    """The plans, and then the usual rules. Those take the first plan's order if the windows forbid the listed one."""
    plans = {name: plan for name, (plan, _) in scored.items()}
    usual = usual_rules(day)
    order = next(iter(plans.values())).lists[0].order
    if not usual and np.array_equal(np.sort(order), np.arange(len(day.appointments))):
        usual = usual_rules(day, order)
    return plans | usual
