"""The results of the model `lists`. Its functions stand in for the common ones of the same names."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from slotwright.problem.arrays import Ints
from slotwright.problem.findings import Finding
from slotwright.results.document import plain, reported
from slotwright.results.lists import words
from slotwright.results.lists.files import schedule_files
from slotwright.results.lists.words import proof
from slotwright.results.sentences import Data

if TYPE_CHECKING:
    from slotwright.inputs.problem import Problem
    from slotwright.masters.solve import Outcome
    from slotwright.subproblems.lists.instance import ListsInstance

__all__ = ["booking_keys", "page_of", "proof", "schedule_files", "summary_of"]

SPAN = 2
"""The longest sessions over which likely times are worked out."""


def summary_of(problem: "Problem", outcome: "Outcome") -> dict[str, Any]:
    """The keys of a result that describe the problem, the plan and the findings."""
    findings: list[Finding] = []
    lists = None
    if outcome.plan is not None:
        lists = [np.zeros(0, np.int64)] * len(problem.day.servers)
        for served in outcome.plan.lists:
            lists[served.server] = served.order
    keys = booking_keys(problem, lists, "This plan", {}, findings)
    return {
        **keys,
        "proven_on": "distribution",
        "summary": words.of_plan(keys, outcome.status, outcome.stopped_by),
        **reported([*findings, *outcome.findings, *problem.findings]),
    }


def booking_keys(
    problem: "Problem", lists: Sequence[Ints] | None, name: str, rivals: Mapping[str, Ints], findings: list[Finding]
) -> dict[str, Any]:
    """What `plan` and `evaluate` both say of each session's list, if there are lists. It adds to the `findings`."""
    # These load kernels, which reading a stored result does not need.
    from slotwright.masters.lists.bookings import booking_from
    from slotwright.results.lists import findings as say
    from slotwright.results.lists import statistics
    from slotwright.subproblems.lists.instance import instance_of

    instance = instance_of(problem.day, SPAN)
    keys = problem_keys(instance)
    if lists is None:
        return keys
    booking = booking_from(instance, lists)
    extra = problem.extras.to_pydict()
    keys |= session_keys(problem, instance, lists)
    keys["schedule"] = statistics.schedule_of(instance, booking, lists, extra)
    keys["unbooked"] = statistics.unbooked_of(instance, booking, extra)
    if instance.patients:
        findings.append(say.by_priority(instance, booking))
        findings.append(say.comparison(instance, {name: booking, **rivals}))
        findings.extend(say.one_more_session(instance, booking))
    return plain(keys)


def problem_keys(instance: "ListsInstance") -> dict[str, Any]:
    """All the keys, as they are when there is no plan."""
    day = instance.day
    return {
        "scenarios": None,
        "clock": day.clock,
        "risk_limit": day.risk.limit,
        "risk_scope": "each",
        "available_servers": len(day.servers),
        "cost_of_nobody": instance.cost_of_nobody,
        **dict.fromkeys(("risk", "utilisation", "holdout", "sample")),
        **{key: [] for key in ("schedule", "servers", "unbooked", "capacities")},
    }


def session_keys(problem: "Problem", instance: "ListsInstance", lists: Sequence[Ints]) -> dict[str, Any]:
    """The keys on the sessions and the beds."""
    from slotwright.inputs.lists.sessions import Sessions
    from slotwright.masters.lists.bookings import booking_from
    from slotwright.masters.lists.use import use_of
    from slotwright.results.lists import statistics
    from slotwright.results.lists.findings import hours_used

    assert isinstance(problem.site, Sessions)
    booking = booking_from(instance, lists)
    use = use_of(instance, booking)
    return {
        "risk": use.risk.max(),
        "utilisation": hours_used(instance, use),
        "servers": statistics.sessions_of(instance, lists, use, problem.site.extras),
        "capacities": statistics.capacities_of(instance, booking),
    }


def page_of(command: str) -> tuple[str, Callable[[Data], dict[str, Any]]]:
    """The template of a command's report, and what works out its variables."""
    from slotwright.results.lists.page import PAGES

    return PAGES[command]
