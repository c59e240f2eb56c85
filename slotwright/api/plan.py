"""The verb `plan`: check the request here, solve on the coordinator, and describe the outcome."""

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from slotwright.api import kernels, resuming, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.progress import progress_display
from slotwright.api.running import Link
from slotwright.distributed.shards import Shards
from slotwright.inputs.kept import Kept, read_kept
from slotwright.inputs.problem import Problem
from slotwright.inputs.schedule import Planned
from slotwright.masters.choice import Chosen, choose_for
from slotwright.masters.registry import MODELS
from slotwright.masters.search import DEFAULT_GAP, Progress, Search
from slotwright.masters.solve import Outcome, check, solve
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.results.replanning.moves import with_moves
from slotwright.results.result import Result, Run, Scored, describe

_BOUND_REPORT_SECONDS = 0.05  # between reports of a better bound alone: a smooth display, for few messages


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
    keep: Any = None,
    progress: bool = False,
) -> Result:
    """Find the best plan for a problem, and a bound on how much better any plan could be.

    At the time limit, or on Ctrl-C, the result holds the best plan so far. Having no plan is not an error: see
    `Result.status`.

    Args:
        problem: The day to plan, from `load` or `Problem`.
        method: One of the model's methods, which `slotwright methods` lists. The default depends on the day.
        options: The method's options, by name.
        time_limit: Seconds for the search. Compiling, starting workers and drawing scenarios do not count.
        gap: The search ends once the plan is proven to be within this share of the best.
        backend: `"local"`, `"ray"` or `"mpi"`. The default is Ray if `workers` or `address` is given, else local.
        workers: How many processes share the work.
        address: The `HOST:PORT` of a running Ray cluster.
        checkpoint: A folder in which the search is saved, and from which it resumes.
        replications: How many more samples to solve, to tell whether there were enough scenarios. Together they
            have `time_limit` once more.
        keep: An earlier plan: a `Result`, a table as for `evaluate`, or the path of either. Among the plans of the
            least cost, one that moves few of its appointments is returned. The finding `moved` lists them.
        progress: Whether to show the search's progress.

    Returns:
        The plan, with its score, its bound and the findings.

    Raises:
        InputError: An argument is wrong, or the method cannot take this problem.
        SolverError: The cluster or the solver failed.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "plan")
    check_limits(time_limit, gap)
    folder = None if checkpoint is None else Path(checkpoint).absolute()
    chosen = choose_for(problem.day, method, options)
    kept = None if keep is None else _read_kept(problem.day, keep)
    job = _Job(problem.day, chosen, time_limit, gap, folder, replications, kept.plan if kept else None)

    with progress_display(progress) as display:
        began = time.perf_counter()
        display.stage("Loading the solver")
        job.check()
        kernels.load_with_notice(chosen, display, progress)
        compile_seconds = time.perf_counter() - began
        display.stage("Starting")
        ran = running.run(where, job, display.update)

    run = Run(chosen, ran.backend, ran.workers, ran.startup_seconds, compile_seconds)
    result = describe(problem, ran.value, run)
    if kept is None:
        return result
    inputs = [Path(keep).expanduser().absolute()] if isinstance(keep, str | os.PathLike) else []
    return Result(with_moves(result.data, kept), (*result.inputs, *inputs))


def _read_kept(day: Day, keep: Any) -> Kept:
    if isinstance(keep, str | os.PathLike) and Path(keep).suffix.lower() == ".json":
        keep = Scored.read(Path(keep).expanduser())
    if not isinstance(keep, Scored):
        return read_kept(day, keep)
    if keep.objective is None:
        raise InputError("That result holds no plan, so there is nothing to keep. Give one that does, or plan afresh.")
    return read_kept(day, Planned(keep.data["schedule"]))


@dataclass(frozen=True)
class _Job:
    """What the coordinator runs."""

    day: Day
    chosen: Chosen
    time_limit: float
    gap: float
    checkpoint: Path | None
    replications: int | None
    kept: Plan | None = None

    def check(self) -> None:
        """Refuse what cannot be run, before any worker is started."""
        if self.replications is not None:
            from slotwright.api import replications  # imports scipy, which is slow

            replications.check(self.day, self.replications)
        check(self.day, self.chosen)
        if self.checkpoint:
            resuming.check(self.checkpoint, self.day)

    def __call__(self, shards: Shards, link: Link) -> Outcome:
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))

        # The coordinator and the shards may be on nodes with caches of their own.
        kernels.load_kernels(self.chosen)
        shards.drop(shards.build(kernels.load_kernels, self.chosen))

        starter = _SearchStarter(self, run, link)
        outcome = solve(self.day, self.chosen, shards, starter.begin, run=run)
        findings = [*outcome.findings, *starter.save_last_checkpoint()]
        if outcome.plan is None or outcome.score is None:
            return replace(outcome, findings=tuple(findings))

        compared = any(finding.key == "comparison" for finding in findings)
        if not compared and not run.interrupted():
            judge = MODELS[self.day.model].judge()
            scored = {"This plan": (outcome.plan, outcome.score)}
            deadline = run.within(starter.search.final_deadline.left())
            findings.append(judge.comparison(self.day, scored, shards, deadline))
        if self.replications is not None:
            from slotwright.api.replications import replicate

            deadline = run.renewed(self.time_limit)
            finding = replicate(self.day, self.chosen, outcome.plan, self.replications, shards, deadline, self.gap)
            findings.append(finding)
        return replace(outcome, findings=tuple(findings))


class _SearchStarter:
    """Makes the search when `solve` asks for it, so that its clock starts only once the data is in place."""

    search: Search  # set by `begin`

    def __init__(self, job: _Job, run: Deadline, link: Link) -> None:
        self._job = job
        self._run = run
        self._link = link
        self._save: Callable[[], list[str]] | None = None

    def begin(self) -> Search:
        """Start the clock, resume from the checkpoint, and report where the search stands."""
        job = self._job
        search = Search(self._run.renewed(job.time_limit), job.gap)
        search.kept = job.kept
        self.search = search
        if job.checkpoint:
            self._save = resuming.attach(search, job.checkpoint, job.day, job.chosen)
        search.on_progress = _throttled(self._link.emit)
        self._link.emit(Progress(0.0, search.objective, search.bound))
        return search

    def save_last_checkpoint(self) -> list[Finding]:
        """Save the search as it ended, if a checkpoint was asked for. Returns a warning if saving went wrong."""
        if self._save is None:
            return []
        warnings = self._save()
        if not warnings:
            return []
        return [Finding("checkpoint", "The checkpoint", " ".join(warnings), warning=True)]


def _throttled(emit: Callable[[Progress], None]) -> Callable[[Progress], None]:
    """Pass on every better plan at once, and a better bound only now and then."""
    last = Progress(-math.inf, math.inf, 0.0)

    def report(progress: Progress) -> None:
        nonlocal last
        better_plan = progress.objective < last.objective
        plan_found_or_lost = math.isinf(progress.objective) != math.isinf(last.objective)
        due = progress.seconds - last.seconds >= _BOUND_REPORT_SECONDS
        if better_plan or plan_found_or_lost or due:
            last = progress
            emit(progress)

    return report
