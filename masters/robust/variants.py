"""Solving variants of the problem, a shard each: under other limits on runs, and with a bound as the objective."""

import math
from dataclasses import dataclass, replace

from slotwright.distributed.shards import Shards
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.methods.optimise import optimise
from slotwright.masters.search import Search
from slotwright.problem.day import Bound, Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.tolerances import SOLVER
from slotwright.subproblems.robust.ambiguity_set import charged_as
from slotwright.subproblems.robust.runs import coverage, least_limit, run_limit

_GAP = 1e-6  # tighter than a plan's, since the values are shown as limits that can be met
_NEIGHBOURS_BELOW = 2  # limits on runs that are shown beside the chosen one. Each is a solve.
_NEIGHBOURS_ABOVE = 1
_SEARCH_SHARE = 0.8  # of a variant's time. The rest is for scoring the best starts of an unfinished search.


@dataclass(frozen=True)
class Minimum:
    """The least worst case of a variant, as far as it is known."""

    value: float | None  # of the best plan found
    proven: bool  # that nothing is better, or that there is no plan

    @property
    def shown(self) -> str:
        """The value for a table. It is rounded up, so that it can be met."""
        if self.value is None:
            return "no plan" if self.proven else "not found in time"
        rounded = math.ceil(self.value * 100 - SOLVER) / 100
        return f"{rounded:.2f}" if self.proven else f"{rounded:.2f} or less"


def least(day: Day, deadline: Deadline) -> Minimum:
    """The day's least worst case, as far as it is known by the deadline."""
    if deadline.passed():
        return Minimum(None, False)
    robust = RobustInstance(day)
    search = Search(deadline.within(_SEARCH_SHARE * deadline.left()), _GAP)
    robust.generation.span(search.deadline)
    optimise(robust, robust.generation, search, deadline)
    return Minimum(search.objective if search.plan else None, search.closed())


def with_run_limit(day: Day, limit: int | None) -> Day:
    """The same day with another limit on no-shows in a row, or with none."""
    assert day.support is not None
    return replace(day, support=replace(day.support, max_consecutive_no_shows=limit))


def sweep(day: Day, own: Minimum, shards: Shards, deadline: Deadline) -> Finding:
    """The limit that "auto" chose, beside its neighbours and no limit."""
    assert day.support is not None
    no_show = day.appointments.no_show
    chosen = run_limit(day)
    unlimited = len(no_show)
    tightest = max(1, least_limit(no_show), chosen - _NEIGHBOURS_BELOW)
    loosest = min(chosen + _NEIGHBOURS_ABOVE, unlimited)
    others = sorted({*range(tightest, loosest + 1), unlimited} - {chosen})
    variants = [with_run_limit(day, limit) for limit in others]
    found = dict(zip(others, shards.map(least, variants, deadline), strict=True))
    found[chosen] = own
    kept = {limit: coverage(no_show, limit) for limit in sorted(found)}
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "no-shows in a row": f"{limit if limit < unlimited else 'any'}{' (chosen)' * (limit == chosen)}",
            "holds on": f"{share:.1%} of days",
            "worst-case cost": found[limit].shown,
        }
        for limit, share in kept.items()
    )
    text = (
        f"The limit is {chosen}, the tightest that independent no-shows keep on at least "
        f"{100 * day.support.coverage:.6g}% of days. A looser one guards against more, and costs more."
    )
    swept = [{"limit": limit, "coverage": share, "objective": found[limit].value} for limit, share in kept.items()]
    values = {"limit": chosen, "coverage": kept[chosen], "sweep": swept}
    return Finding("run_limit", "The limit on no-shows in a row", text, rows, values)


def least_bounds(day: Day, shards: Shards, deadline: Deadline) -> Finding:
    """For each bound, the least that it can be: on its own, and while the others hold."""
    bounds = day.bounds
    asked = [replace(charged_as(day, bound), bounds=()) for bound in bounds]
    if len(bounds) > 1:
        asked += [replace(alone, bounds=bounds[:k] + bounds[k + 1 :]) for k, alone in enumerate(asked)]
    found = shards.map(least, asked, deadline)
    by_bound = list(zip(bounds, found[: len(bounds)], found[-len(bounds) :], strict=True))
    rows = []
    for bound, alone, beside in by_bound:
        row: dict[str, Cell] = {"bound": described(bound), "at most": bound.at_most, "least possible": alone.shown}
        if len(bounds) > 1:
            row["while the others hold"] = beside.shown
        rows.append(row)
    enough = [
        f"bounds.{number}.at_most from {bound.at_most:g} to {beside.shown.removesuffix(' or less')}"
        for number, (bound, _, beside) in enumerate(by_bound, 1)
        if beside.value is not None
    ]
    remedy = f"Raise {', or '.join(enough)}." if enough else "Loosen several, each to its least possible value or more."
    values = [
        {"at_most": bound.at_most, "least": alone.value, "least_beside_others": beside.value}
        for bound, alone, beside in by_bound
    ]
    text = f"No plan meets the bounds. {remedy}"
    title = "The least that the bounds can be"
    return Finding("least_bounds", title, text, tuple(rows), {"bounds": values}, warning=True)


def described(bound: Bound) -> str:
    """What a bound caps, in words."""
    weights = {"wait": bound.wait, "idle": bound.idle, "overtime": bound.overtime}
    minutes = " + ".join(name if weight == 1 else f"{weight:g} × {name}" for name, weight in weights.items() if weight)
    return f"CVaR at {bound.level:g} of {minutes}" if bound.measure == "cvar" else f"mean of {minutes}"
