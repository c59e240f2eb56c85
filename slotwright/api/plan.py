"""The verb `plan`."""

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from slotwright.api import kernels, resuming, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.progress import progress_display
from slotwright.distributed.backends import Link
from slotwright.distributed.shards import Shards
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import Chosen, choose
from slotwright.masters.registry import MODELS
from slotwright.masters.search import DEFAULT_GAP, Progress, Search
from slotwright.masters.solve import Outcome, check, solve
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.results.result import Result, Run, describe

_EVENT_INTERVAL = 0.05  # seconds between reports of a better bound alone


def plan(
    problem: Problem,
    *,
    method: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float = 60,
    gap: float = DEFAULT_GAP,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    replications: int | None = None,
    progress: bool = False,
) -> Result:
    """Solve a problem. At the time limit, or on Ctrl-C, the result holds the best plan so far.

    Raises `InputError` for bad input and `SolverError` if the cluster or the solver fails. Having no plan is not an
    error: see `Result.status`.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "plan")
    check_limits(time_limit, gap)
    folder = None if checkpoint is None else Path(checkpoint).absolute()
    chosen = choose(problem.day.model, method, options).for_day(problem.day)
    job = _Job(problem.day, chosen, time_limit, gap, folder, replications)
    with progress_display(progress) as display:
        began = time.perf_counter()
        display.stage("Loading the solver")
        job.check()
        kernels.load_with_notice(chosen, display, progress)
        compiled = time.perf_counter() - began
        display.stage("Starting")
        ran = running.run(where, job, display.update)
    run = Run(job.chosen, ran.backend, ran.workers, ran.startup_seconds, compiled)
    return describe(problem, ran.value, run)


@dataclass(frozen=True)
class _Job:
    """What the coordinator runs."""

    day: Day
    chosen: Chosen
    time_limit: float
    gap: float
    checkpoint: Path | None
    replications: int | None

    def check(self) -> None:
        if self.replications is not None:
            from slotwright.api import replications

            replications.check(self.day, self.replications)
        check(self.day, self.chosen)
        if self.checkpoint:
            resuming.check(self.checkpoint, self.day)

    def __call__(self, shards: Shards, link: Link) -> Outcome:
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))
        last_saves: list[Callable[[], list[str]]] = []
        searches: list[Search] = []

        def begin() -> Search:
            search = Search(run.renewed(self.time_limit), self.gap)
            searches.append(search)
            if self.checkpoint:
                last_saves.append(resuming.attach(search, self.checkpoint, self.day, self.chosen))
            search.on_progress = _throttled(link.emit)
            link.emit(Progress(0.0, search.objective, search.bound))
            return search

        # The coordinator and the shards may be on nodes with caches of their own.
        kernels.load_kernels(self.chosen)
        shards.drop(shards.build(kernels.load_kernels, self.chosen))
        outcome = solve(self.day, self.chosen, shards, begin, run=run)
        for save in last_saves:
            if warnings := save():
                unsaved = Finding("checkpoint", "The checkpoint", " ".join(warnings), warning=True)
                outcome = replace(outcome, findings=(*outcome.findings, unsaved))
        if outcome.plan is None or outcome.score is None:
            return outcome
        findings = list(outcome.findings)
        if not (run.interrupted() or any(finding.key == "comparison" for finding in findings)):
            scored = {"This plan": (outcome.plan, outcome.score)}
            judge = MODELS[self.day.model].judge()
            findings.append(judge.comparison(self.day, scored, shards, run.within(searches[0].final_deadline.left())))
        if self.replications is not None:
            from slotwright.api.replications import replicate

            deadline, count = run.renewed(self.time_limit), self.replications
            findings.append(replicate(self.day, self.chosen, outcome.plan, count, shards, deadline, self.gap))
        return replace(outcome, findings=tuple(findings))


def _throttled(emit: Callable[[Progress], None]) -> Callable[[Progress], None]:
    last = Progress(-math.inf, math.inf, 0.0)

    def report(progress: Progress) -> None:
        nonlocal last
        first_or_lost = math.isinf(progress.objective) != math.isinf(last.objective)
        if first_or_lost or progress.seconds - last.seconds >= _EVENT_INTERVAL or progress.objective < last.objective:
            last = progress
            emit(progress)

    return report
