"""The verb `evaluate`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slotwright.api import running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.distributed.backends import Link
from slotwright.distributed.shards import Shards
from slotwright.inputs.problem import Problem
from slotwright.inputs.schedule import Planned, read_schedule
from slotwright.masters.choice import choose
from slotwright.masters.model import Verdict
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import Score, holdout, score
from slotwright.masters.solve import check, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.rules import broken_rules
from slotwright.results.document import plain, reported
from slotwright.results.plan_statistics import plan_statistics, setting
from slotwright.results.result import Scored, heading
from slotwright.results.sentences import headline

_GIVEN, _OURS = "This schedule", "Slotwright's plan"


class Evaluation(Scored):
    """What `evaluate` returns."""

    _STORED_BY = ("evaluate",)

    @property
    def broken_rules(self) -> list[str]:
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
    """Score a schedule on the scenarios that `plan` would use. Breaking a rule is a finding, not an error.

    `schedule` is a table with the columns `id`, `server` and `start`, a `Result`, or the path of either. `columns`
    gives other headings for those three. With `compare`, the day is planned too, within `time_limit`.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "evaluate")
    check_limits(time_limit)
    day = problem.day
    MODELS[day.model].judge().check(day)
    if compare:
        check(day, choose(day.model))
    plan, notes = read_schedule(day, _opened(schedule), columns or {}, sheet)
    ran = running.run(where, _Job(day, plan, compare, time_limit))
    judged = ran.value
    broken = [*broken_rules(day, plan), *judged.verdict.broken_rules]
    findings = [*judged.findings, *problem.findings]
    if notes:
        findings.append(Finding("schedule_assumed", "Assumed in reading the schedule", " ".join(notes), warning=True))
    data = {
        **heading("evaluate", problem),
        "backend": ran.backend,
        "workers": ran.workers,
        "objective": judged.verdict.objective,
        "broken_rules": broken,
        "over_limit": judged.verdict.over_limit,
        **setting(day),
        **plan_statistics(day, plan, judged.score, problem.extras.to_pydict()),
        **reported(findings),
    }
    read = [Path(schedule).expanduser().absolute()] if isinstance(schedule, str | os.PathLike) else []
    return Evaluation(plain(data), (*problem.inputs, *read))


def _opened(schedule: Any) -> Any:
    """A result, or its file, as its schedule. Any other table stays as it is."""
    if isinstance(schedule, str | os.PathLike) and Path(schedule).suffix.lower() == ".json":
        schedule = Scored.read(Path(schedule).expanduser())
    if not isinstance(schedule, Scored):
        return schedule
    if not schedule.data["schedule"]:
        raise InputError("That result holds no plan, so there is nothing to evaluate.")
    return Planned(schedule.data["schedule"])


@dataclass(frozen=True)
class _Judged:
    verdict: Verdict
    score: Score  # on fresh scenarios if they can be drawn, else on the listed ones
    findings: list[Finding]


@dataclass(frozen=True)
class _Job:
    day: Day
    plan: Plan
    compare: bool
    time_limit: float

    def __call__(self, shards: Shards, link: Link) -> _Judged:
        day, plan, run = self.day, self.plan, Deadline.after()
        link.on_interrupt(run.interrupt)
        sampled = score(day, plan, day.scenarios, shards)
        fresh = holdout(day, plan, shards)
        verdict = MODELS[day.model].judge().verdict(day, plan, sampled, fresh, run)
        scored = fresh or sampled
        return _Judged(verdict, scored, self._comparison(scored, shards, run))

    def _comparison(self, scored: Score, shards: Shards, run: Deadline) -> list[Finding]:
        day, findings = self.day, []
        plans = {_GIVEN: (self.plan, scored)}
        if self.compare:
            ours = solve_here(day, run.renewed(self.time_limit))
            if ours.plan and ours.score:
                plans[_OURS] = ours.plan, ours.score
            else:
                text = (
                    "No plan keeps every rule and limit." if ours.status == "infeasible" else "None was found in time."
                )
                findings.append(Finding("no_plan", "There is no plan to compare with", text))
        return [*findings, MODELS[day.model].judge().comparison(day, plans, shards, run)]
