"""Solving a day in this process, and checking that a time is that of a right answer."""

import statistics

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.search import DEFAULT_GAP, Search
from slotwright.masters.solve import Outcome, check, solve
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError

_AMPLE_SECONDS = 120.0
_AGREEMENT = 1e-6  # relative and absolute: ten times HiGHS's tolerance, and far below the gap


def solved(
    day: Day, method: str | None = None, seconds: float = _AMPLE_SECONDS, gap: float = DEFAULT_GAP, **options: object
) -> Outcome:
    """One run of a method. The clock starts once the kernels are loaded and the data is in place."""
    chosen = choose(day.model, method, options)
    check(day, chosen)
    return solve(day, chosen, LocalShards(), lambda: Search(Deadline.after(seconds), gap), explain=False)


def proven(day: Day, method: str | None = None, **options: object) -> Outcome:
    """One run, which must end with a proof."""
    outcome = solved(day, method, _AMPLE_SECONDS, DEFAULT_GAP, **options)
    if outcome.status != "optimal":
        raise SolverError(f"{method or day.model} ended as {outcome.status}, so its time would mean nothing.")
    return outcome


def median_run(day: Day, repeats: int) -> Outcome:
    """The default method's run of median length."""
    outcomes = [proven(day) for _ in range(repeats)]
    median = statistics.median_high(outcome.seconds for outcome in outcomes)
    return next(outcome for outcome in outcomes if outcome.seconds == median)


def require_agreement(name: str, ours: Outcome, objective: float, bound: float) -> None:
    """Another solver's plan may not beat our bound, nor its bound our plan."""
    margin = _AGREEMENT * (ours.objective + 1)
    if objective < ours.bound - margin or bound > ours.objective + margin:
        raise SolverError(
            f"{name} has {bound:.9g} to {objective:.9g}, and we {ours.bound:.9g} to {ours.objective:.9g}."
        )


def gap_of(outcome: Outcome) -> float:
    """The gap that a run left, as a share of its objective."""
    return 1 - outcome.bound / outcome.objective


def starts_of(outcome: Outcome) -> Floats:
    """The planned starts of a day with one server."""
    assert outcome.plan is not None
    return outcome.plan.lists[0].starts
