"""Keeping an earlier plan for one server: the starts and the places in the order that cost nothing to keep."""

from collections.abc import Callable, Iterator

import numpy as np

from slotwright.masters.keeping import Keeping
from slotwright.masters.search import Search
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.masters.single_server.windows import windows_of
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.rules import broken_rules
from slotwright.problem.tolerances import SLACK

Costing = Callable[[Plan, Deadline], float]
"""A plan's objective. It is infinite if the plan breaks a rule of the model's own, or if the deadline comes first."""

_PASSES = 2  # over the appointments. One that could not go back may do so once its neighbours have


def start_from_kept(day: Day, search: Search, keeping: Keeping, costing: Costing) -> None:
    """Offer the kept plan, if it can be mended."""
    plan = _mended(day, keeping.kept)
    if plan is not None:
        search.offer(plan, costing(plan, keeping.mending))
        search.kept_cost = search.objective


def stay_near_kept(day: Day, search: Search, keeping: Keeping, costing: Costing) -> None:
    """Exchange the search's plan for ones that are as good, and have more of the kept starts."""
    if search.plan is None:
        return
    wanted = _kept_starts(day, keeping.kept)
    ceiling = search.ceiling

    def attempt(plan: Plan | None) -> None:
        assert search.plan is not None
        if plan is None or _in_place(plan, wanted) <= _in_place(search.plan, wanted) or broken_rules(day, plan):
            return
        cost = costing(plan, keeping.nearing)
        if cost <= ceiling:
            search.exchange(plan, cost)

    attempt(_mended(day, keeping.kept))
    for case in np.tile(np.flatnonzero(~np.isnan(wanted)), _PASSES).tolist():
        if keeping.nearing.passed():
            return
        for plan in _with_one_back(search.plan.lists[0], case, wanted):
            attempt(plan)


def _kept_starts(day: Day, kept: Plan) -> Floats:
    """By appointment; nan where there is none."""
    starts = np.full(len(day.appointments), np.nan)
    for served in kept.lists:
        starts[served.order] = served.starts
    return starts


def _in_place(plan: Plan, wanted: Floats) -> int:
    (served,) = plan.lists
    return int((np.abs(served.starts - wanted[served.order]) <= SLACK).sum())


def _mended(day: Day, kept: Plan) -> Plan | None:
    """The kept order and starts, moved into their windows. A newcomer follows the one before by its mean."""
    order = np.arange(len(day.appointments))
    if kept.lists and not day.rules.keeps_order:
        known = kept.lists[0].order
        order = np.concatenate([known, np.setdiff1d(order, known)])
    windows = windows_of(day, order)
    if not windows.possible:
        return None
    starts = _kept_starts(day, kept)[order]
    slots = mean_lengths(day)[order] + day.servers.turnover[0]
    for position in np.flatnonzero(np.isnan(starts)).tolist():
        starts[position] = starts[position - 1] + slots[position - 1] if position else windows.first[0]
    plan = Plan.single(windows.allowed(starts), order)
    return None if broken_rules(day, plan) else plan


def _with_one_back(served: ServerList, case: int, wanted: Floats) -> Iterator[Plan]:
    """The case takes its kept start: where it stands, and then in exchange with whoever is nearest to that time."""
    position = int(np.flatnonzero(served.order == case)[0])
    nearest = int(np.abs(served.starts - wanted[case]).argmin())
    for place in dict.fromkeys((position, nearest)):
        order = served.order.copy()
        order[[position, place]] = order[[place, position]]
        starts = served.starts.copy()
        starts[place] = wanted[case]
        yield Plan.single(starts, order)
