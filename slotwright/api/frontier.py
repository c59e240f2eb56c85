"""The verb `frontier`: plan one day at several steps of a trade-off."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from slotwright.api import kernels, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.batch import Batch, Solver
from slotwright.api.progress import progress_display
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import choose_for
from slotwright.masters.registry import own_or
from slotwright.masters.scoring import summarised
from slotwright.masters.solve import check
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.results.document import Document, plain, reported
from slotwright.results.plan_statistics import slots
from slotwright.results.result import heading
from slotwright.results.trade_offs import Point, TradeOff, trade_off_of
from slotwright.tables.words import counted

_MOST_STEPS = 100


class Frontier(Document):
    """What `frontier` returns: a plan for each step, and what moving between the steps costs."""

    @property
    def points(self) -> list[dict[str, Any]]:
        """A point for each step, from the lowest.

        Each has its `step`, `status`, `objective`, `bound` and `proven_on`; the plan's `servers`, `risk`,
        `risk_interval`, `wait`, `idle` and `overtime`, which are None without a plan; and its `schedule`. An exact
        risk is both ends of its interval.
        """
        return self.data["points"]

    def __repr__(self) -> str:
        return f"<Frontier: {self.data['summary'][0]}>"


def frontier(
    problem: Problem,
    steps: Iterable[float] | None = None,
    *,
    method: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float = 10,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Frontier:
    """Plan the day once for each step, to show what less risk, or less waiting, costs.

    Ctrl-C keeps the steps that are done.

    Args:
        problem: The day to plan.
        steps: Risk limits, where the model chooses which servers to open. The default runs from 1% to 50%, and
            includes the problem's own. Otherwise factors on every cost of waiting, by default from 0.1 to 10.
        method: One of the model's methods, which `slotwright methods` lists. The default depends on the day.
        options: The method's options, by name.
        time_limit: Seconds for each step.
        backend: `"local"`, `"ray"` or `"mpi"`. The default is Ray if `workers` or `address` is given, else local.
        workers: How many processes share the steps.
        address: The `HOST:PORT` of a running Ray cluster.
        progress: Whether to show how many steps are done.

    Returns:
        The plan and the score of each step.

    Raises:
        InputError: An argument is wrong, or the problem has nothing to trade.
        SolverError: The cluster or the solver failed.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "frontier")
    check_limits(time_limit)
    trade_off = own_or(problem.model, "verbs", trade_off_of)(problem.day)
    wanted = trade_off.default_steps() if steps is None else _checked_steps(steps, trade_off)
    chosen = choose_for(problem.day, method, options)

    with progress_display(progress) as display:
        display.stage("Loading the solver")
        for step in wanted:
            check(trade_off.day_at(step), chosen)
        kernels.load_with_notice(chosen, display, progress)
        job = Batch(own_or(problem.model, "verbs", plan_step), wanted, trade_off, chosen, time_limit)
        ran = running.run(where, job, lambda done: display.count(done, len(wanted), "steps"))

    points = trade_off.best_points(ran.value)
    planned = [point for point in points if point["schedule"]]
    findings = [trade_off.table(points), *problem.findings]
    if len(points) < len(wanted):
        text = f"The frontier was interrupted after {len(points)} of {counted(len(wanted), 'step')}."
        findings.append(Finding("interrupted", "Interrupted", text, warning=True))
    data = {
        **heading("frontier", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "varies": trade_off.varies,
        "own_step": trade_off.own_step(),
        "summary": trade_off.in_words(planned) if planned else ["No step has a plan."],
        "points": points,
        **reported(findings),
    }
    return Frontier(plain(data), problem.inputs)


def _checked_steps(given: Iterable[float], trade_off: TradeOff) -> list[float]:
    """The user's steps, each once, from the lowest."""
    steps: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not 0 < len(steps) <= _MOST_STEPS:
        raise InputError(f"There are {len(steps):,} steps. Give from 1 to {_MOST_STEPS}.")
    highest = trade_off.highest_step
    faults = [
        f"The step {step!r} is no {trade_off.step_noun}. Give numbers from 0 to {highest:,}."
        for step in steps
        if not (isinstance(step, Real) and 0 <= float(step) <= highest)
    ]
    if faults:
        raise InputError(*faults)
    return sorted(set(map(float, steps)))


def plan_step(step: float, trade_off: TradeOff, solver: Solver) -> Point:
    """An entry of `points`. It runs on a shard."""
    day = trade_off.day_at(step)
    outcome = solver(day)
    summary = summarised(day, outcome.score) if outcome.score else {}
    schedule = []
    if outcome.plan and outcome.score:
        for served in outcome.plan.lists:
            schedule += slots(day, served, outcome.score)
    return {
        "step": step,
        "status": outcome.status,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "proven_on": outcome.proven_on,
        "servers": len(outcome.plan.lists) if outcome.plan else None,
        **{key: summary.get(key) for key in ("risk", "risk_interval", "wait", "idle", "overtime")},
        "schedule": schedule,
    }
