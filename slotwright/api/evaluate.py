"""The verb `evaluate`: score a schedule that was made elsewhere."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slotwright.api import kernels, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.running import Link
from slotwright.distributed.shards import Shards
from slotwright.inputs.problem import Problem
from slotwright.inputs.schedule import Planned, read_schedule
from slotwright.masters.choice import choose_for, exact_score
from slotwright.masters.model import Verdict
from slotwright.masters.registry import MODELS, own_function
from slotwright.masters.scoring import HOLDOUT, Score, holdout, scenarios_within, score
from slotwright.masters.solve import check, check_workers, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.rules import broken_rules
from slotwright.results.document import plain, reported
from slotwright.results.plan_statistics import Glimpse, plan_statistics, problem_summary
from slotwright.results.result import Scored, heading
from slotwright.results.sentences import headline

# Where a holdout only checks an exact risk, a large day gets a small one, so that the answer comes at once.
_CASES_CHECKED_IN_FULL = 40
_CHECKED_DURATIONS = 1_000_000


class Evaluation(Scored):
    """What `evaluate` returns: the given schedule, its score, and the rules that it breaks."""

    _STORED_BY = ("evaluate",)

    @property
    def broken_rules(self) -> list[str]:
        """A sentence for each rule of the problem that the schedule breaks."""
        return self.data["broken_rules"]

    def __repr__(self) -> str:
        return f"<Evaluation: {headline(self.data)}>"


def evaluate(
    problem: Problem,
    schedule: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    compare: bool = False,
    time_limit: float = 60,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> Evaluation:
    """Score a schedule as `plan` would: by its exact risk where that can be had, and else on the same scenarios.

    Breaking a rule is not an error: see `Evaluation.broken_rules`.

    Args:
        problem: The day that the schedule is for.
        schedule: A table with the columns `id`, `server` and `start`, a `Result`, or the path of either.
        columns: Other headings for those three, as in `{"start": "Booked at"}`.
        sheet: The sheet to read, if the schedule is in a workbook.
        compare: Whether to plan the day too, and put that plan beside the schedule.
        time_limit: Seconds for that plan.
        backend: `"local"`, `"ray"` or `"mpi"`. The default is Ray if `workers` or `address` is given, else local.
        workers: How many processes share the work.
        address: The `HOST:PORT` of a running Ray cluster.

    Returns:
        The schedule, with its score and its comparison with the usual booking rules.

    Raises:
        InputError: An argument is wrong, or the schedule cannot be read as one for this problem.
        SolverError: The cluster or the solver failed.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "evaluate")
    check_limits(time_limit)
    if own := own_function(problem.model, "verbs", "evaluate"):
        table = _as_table(schedule)
        data = own(problem, table, columns or {}, sheet, time_limit if compare else None, where)
        return Evaluation(plain(data), _inputs(problem, schedule))
    day = problem.day
    MODELS[day.model].judge().check(day)
    if compare:
        check(day, choose_for(day))
    plan, assumptions = read_schedule(day, _as_table(schedule), columns or {}, sheet)

    ran = running.run(where, _Job(day, plan, compare, time_limit))
    data = document_of(problem, plan, ran.value, assumptions, ran.backend, ran.workers)
    return Evaluation(data, _inputs(problem, schedule))


def document_of(
    problem: Problem,
    plan: Plan,
    judged: "Judged",
    assumptions: Sequence[str] = (),
    backend: str = "local",
    workers: int = 1,
    glimpse: Glimpse | None = None,
) -> dict[str, Any]:
    """An evaluation's JSON. `glimpse` is as for `plan_statistics`."""
    day = problem.day
    findings = [*judged.findings, *problem.findings]
    if assumptions:
        text = " ".join(assumptions)
        findings.append(Finding("schedule_assumed", "Assumed in reading the schedule", text, warning=True))
    data = {
        **heading("evaluate", problem),
        "backend": backend,
        "workers": workers,
        "objective": judged.verdict.objective,
        "broken_rules": [*broken_rules(day, plan), *judged.verdict.broken_rules],
        "over_limit": judged.verdict.over_limit,
        **problem_summary(day),
        **plan_statistics(day, plan, judged.score, problem.extras.to_pydict(), glimpse),
        **reported(findings),
    }
    return plain(data)


def checking_holdout(day: Day) -> int:
    """How many fresh scenarios stand beside an exact risk."""
    if len(day.appointments) > _CASES_CHECKED_IN_FULL:
        return scenarios_within(_CHECKED_DURATIONS, day)
    return HOLDOUT


def _inputs(problem: Problem, schedule: Any) -> tuple[Path, ...]:
    if isinstance(schedule, str | os.PathLike):
        return (*problem.inputs, Path(schedule).expanduser().absolute())
    return problem.inputs


def _as_table(schedule: Any) -> Any:
    """A result, or its file, as its schedule. Any other table stays as it is."""
    if isinstance(schedule, str | os.PathLike) and Path(schedule).suffix.lower() == ".json":
        schedule = Scored.read(Path(schedule).expanduser())
    if not isinstance(schedule, Scored):
        return schedule
    if not schedule.data["schedule"]:
        raise InputError("That result holds no plan, so there is nothing to evaluate.")
    return Planned(schedule.data["schedule"])


@dataclass(frozen=True)
class Judged:
    """What the coordinator sends back."""

    verdict: Verdict
    score: Score  # on fresh scenarios if they can be drawn, else on the listed ones
    findings: list[Finding]


@dataclass(frozen=True)
class _Job:
    """What the coordinator runs."""

    day: Day
    plan: Plan
    compare: bool
    time_limit: float

    def __call__(self, shards: Shards, link: Link) -> Judged:
        check_workers(self.day, shards.count)
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        judge = MODELS[self.day.model].judge()
        in_sample, out_of_sample = self._scores(shards)
        verdict = judge.verdict(self.day, self.plan, in_sample, out_of_sample, run)
        shown = out_of_sample or in_sample

        findings = []
        plans = {"This schedule": (self.plan, shown)}
        if self.compare:
            chosen = choose_for(self.day)
            kernels.load_kernels(chosen, run.interrupted)  # off the clock
            ours = solve_here(self.day, run.renewed(self.time_limit), chosen)
            if ours.plan and ours.score:
                plans["Slotwright's plan"] = (ours.plan, ours.score)
            else:
                findings.append(_nothing_to_compare(ours.status))
        findings.append(judge.comparison(self.day, plans, shards, run))
        return Judged(verdict, shown, findings)

    def _scores(self, shards: Shards) -> tuple[Score, Score | None]:
        """On the day's own scenarios, and on a holdout. Where the risk is exact, the holdout stands for both."""
        exact = exact_score(self.day, self.plan)
        if exact is None:
            return score(self.day, self.plan, self.day.scenarios, shards), holdout(self.day, self.plan, shards)
        fresh = holdout(self.day, self.plan, shards, count=checking_holdout(self.day))
        assert fresh is not None
        checked = fresh.with_risks(exact)
        return checked, checked


def _nothing_to_compare(status: str) -> Finding:
    text = "No plan keeps every rule and limit." if status == "infeasible" else "None was found in time."
    return Finding("no_plan", "There is no plan to compare with", text)
