"""One solve, from a checked day to a replayed plan. The same for every model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.local import LocalShards
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import Chosen, choose_for, exact_score, obstacle
from slotwright.masters.cost_unit import cost_unit, in_unit
from slotwright.masters.method import MethodCall
from slotwright.masters.scoring import HOLDOUT, Score, holdout, scenarios_within, score
from slotwright.masters.search import DEFAULT_GAP, Progress, Search, Status, StoppedBy
from slotwright.problem import limits
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError, SolverError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.rules import broken_rules
from slotwright.problem.scenarios import Drawn

# How far a plan's replay may be from the cost that its method claimed. A solver's starts are off by its tolerances,
# and a wrong model by far more.
_REPLAY_RELATIVE = 2e-6
_REPLAY_ABSOLUTE = 1e-6

_CHECKED_DURATIONS = 32_000_000  # of a holdout that only checks an exact risk: all of it for up to 300 cases


@dataclass(frozen=True)
class Outcome:
    """All that a solve found, with costs in the user's units."""

    status: Status
    stopped_by: StoppedBy
    proven_on: str
    plan: Plan | None
    objective: float  # inf with no plan
    bound: float  # inf if none exists
    seconds: float
    history: tuple[Progress, ...]
    counts: dict[str, float]
    score: Score | None  # on fresh scenarios if they can be drawn, else on the listed ones
    findings: tuple[Finding, ...]


def check(day: Day, chosen: Chosen) -> None:
    """Refuse what the model or the method cannot honour."""
    chosen = chosen.for_day(day)
    _check_reach(day, chosen)
    chosen.solver().check(day)
    method = chosen.method.load()
    if hasattr(method, "check"):
        method.check(day, **chosen.options)


def _check_reach(day: Day, chosen: Chosen) -> None:
    """Refuse a day that the method cannot express, or that is too large for it."""
    method = chosen.method
    in_the_way = obstacle(day, method)
    if in_the_way:
        raise InputError(
            f"The method {method.name} cannot take this problem, since {in_the_way}. Change that, or name no method."
        )
    sizes = (
        ("appointments", len(day.appointments), method.most_appointments),
        ("servers", len(day.servers), method.most_servers),
    )
    for noun, count, most in sizes:
        if count > most:
            way_out = f"{chosen.reason} Change that" if chosen.reason else "Name no method"
            raise InputError(
                f"There are {count:,} {noun}, and the method {method.name} takes at most {most:,}. "
                f"{way_out}, or plan the day in parts."
            )


def check_workers(day: Day, workers: int) -> None:
    """Refuse a drawn sample that is too large for so few workers."""
    if not isinstance(day.scenarios, Drawn):
        return
    count = day.scenarios.count
    size = len(day.appointments)
    most = min(limits.SCENARIOS_A_WORKER, limits.DURATIONS_A_WORKER // max(size, 1))
    if count > most * workers:
        raise InputError(
            f"scenarios.count: {count:,} scenarios of {size:,} appointments are over the limit of {most:,} for each "
            f"worker. Use at most {most * workers:,}, or {math.ceil(count / most)} workers."
        )


def solve(
    day: Day,
    chosen: Chosen,
    shards: Shards,
    begin: Callable[[], Search],
    *,
    explain: bool = True,
    run: Deadline | None = None,
) -> Outcome:
    """Solve a day that has passed `check`, then replay, score and explain its plan.

    Args:
        day: The problem.
        chosen: The method and its options.
        shards: Where the subproblems run.
        begin: Makes the search, which starts the clock. It is called once the data is in place.
        explain: Whether to add the model's findings.
        run: Hears of an interrupt that comes before the search begins.
    """
    check_workers(day, shards.count)
    solver = chosen.solver()
    shards.drop(shards.build(_load_kernels, chosen))
    unit = cost_unit(day)
    try:
        instance = solver.prepare(in_unit(day, unit), shards, run or Deadline.after())
    except InterruptedError:
        return _never_begun(chosen.proven_on(day))

    search = begin()
    _adopt_unit(search, unit)
    scored = solver.solve(instance, MethodCall(chosen.method, chosen.options), shards, search)
    search.kept_cost = math.inf  # the status is about the gap that was asked for
    seconds = search.seconds
    stopped_by = search.stopped_by

    if scored is not None:
        scored = replace(scored, objective=unit * scored.objective, error=unit * scored.error)
    if search.plan is not None:
        _verify(day, search.plan, search.objective, solver.replay(instance, search.plan, shards))
    if search.plan is not None and day.rules.books_everyone:
        scored = _final_score(day, search.plan, scored, shards, search)
    for name in search.counts:
        if name.endswith("_bound"):
            search.counts[name] *= unit

    findings: list[Finding] = []
    if explain:
        if unit != 1:  # findings speak in the user's units
            instance = solver.prepare(day, shards, Deadline.after())
        findings += solver.explain(instance, shards, search)
    findings += search.findings
    if search.warnings:
        findings.append(Finding("run", "While it ran", " ".join(search.warnings), warning=True))
    last = search.progress(seconds)
    return Outcome(
        status=search.status,
        stopped_by=stopped_by,
        proven_on=chosen.proven_on(day),
        plan=search.plan,
        objective=last.objective,
        bound=last.bound,
        seconds=seconds,
        history=(*search.history, last),
        counts=search.counts,
        score=scored,
        findings=tuple(findings),
    )


def solve_here(day: Day, deadline: Deadline, chosen: Chosen | None = None, gap: float = DEFAULT_GAP) -> Outcome:
    """Solve within this process, without findings: for a shard whose piece of work is a whole problem."""
    chosen = chosen.for_day(day) if chosen else choose_for(day)
    check(day, chosen)
    return solve(day, chosen, LocalShards(), lambda: Search(deadline, gap), explain=False)


def _final_score(day: Day, plan: Plan, scored: Score | None, shards: Shards, search: Search) -> Score:
    """The solver's own score, or else a new one, with the exact risks where the day has them."""
    if search.exact is None:
        exact = exact_score(day, plan)
    else:
        exact = replace(search.exact, objective=search.cost_unit * search.exact.objective)
    count = scenarios_within(_CHECKED_DURATIONS, day) if exact else HOLDOUT
    scored = scored or holdout(day, plan, shards, deadline=search.final_deadline, count=count)
    scored = scored or score(day, plan, day.scenarios, shards)
    return scored.with_risks(exact)


def _never_begun(proven_on: str) -> Outcome:
    """The outcome of a run that was interrupted while its data was put in place."""
    return Outcome(
        status="unknown",
        stopped_by="interrupt",
        proven_on=proven_on,
        plan=None,
        objective=math.inf,
        bound=0.0,
        seconds=0.0,
        history=(),
        counts={},
        score=None,
        findings=(),
    )


def _adopt_unit(search: Search, unit: float) -> None:
    """A checkpoint that does not name this unit was solved in the user's own, where no proof can be trusted."""
    if unit == 1:
        return
    if "cost_unit" not in search.recalled:
        search.forget_proof()
    search.measure_in(unit)
    search.model_state["cost_unit"] = np.array([unit])


def _load_kernels(chosen: Chosen) -> None:
    chosen.load_kernels()


def _verify(day: Day, plan: Plan, claimed: float, replayed: float) -> None:
    """Withhold a plan that breaks a rule, or does not cost what its method said."""
    broken = broken_rules(day, plan) if day.rules.books_everyone else []
    if broken:
        raise SolverError(f"The solver's plan breaks a rule, so it is withheld: {' '.join(broken)}")
    if not math.isclose(claimed, replayed, rel_tol=_REPLAY_RELATIVE, abs_tol=_REPLAY_ABSOLUTE):
        raise SolverError(f"The solver's plan replays to {replayed:.9g}, not to {claimed:.9g}, so it is withheld.")
