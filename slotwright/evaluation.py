"""The verb `evaluate`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slotwright import running
from slotwright.distributed.backends import Link
from slotwright.distributed.shards import Shards
from slotwright.document import plain, reported
from slotwright.given_schedule import read_schedule
from slotwright.masters.catalog import choose
from slotwright.masters.rooms.promise import over_limit
from slotwright.masters.scoring import Score, holdout, score
from slotwright.masters.solve import check
from slotwright.outlook import outlook, setting
from slotwright.planning import check_limits, check_problem, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.problem import Problem
from slotwright.problem.rules import broken_rules
from slotwright.result import Scored, heading
from slotwright.sentences import amount, headline
from slotwright.usual_practice import beside_usual, worst_cases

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
    if compare or day.model == "robust" or day.ambiguity:  # these need the model's own means, and so its consent
        check(day, choose(day.model))
    plan, notes = read_schedule(day, schedule, columns or {}, sheet)
    ran = running.run(where, _Job(day, plan, compare, time_limit))
    judged = ran.value
    broken = [*broken_rules(day, plan), *judged.broken_bounds]
    findings = [*judged.findings, *problem.findings]
    if notes:
        findings.append(Finding("schedule_assumed", "Assumed in reading the schedule", " ".join(notes), warning=True))
    data = {
        **heading("evaluate", problem),
        "backend": ran.backend,
        "workers": ran.workers,
        "objective": judged.objective,
        "broken_rules": broken,
        "over_limit": judged.over_limit,
        **setting(day),
        **outlook(day, plan, judged.score, problem.extras.to_pydict()),
        **reported(findings),
    }
    read = [Path(schedule).expanduser().absolute()] if isinstance(schedule, str | os.PathLike) else []
    return Evaluation(plain(data), (*problem.inputs, *read))


@dataclass(frozen=True)
class _Judged:
    objective: float  # what `plan` minimises
    score: Score  # on fresh scenarios if they can be drawn, else on the listed ones
    over_limit: bool | None  # None where the model has no risk limit
    broken_bounds: list[str]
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
        scored = holdout(day, plan, shards) or sampled
        values = worst_cases(day, plan, run) if day.model == "robust" else [sampled.objective]
        if values is None:
            raise KeyboardInterrupt
        objective, *bounded = values
        broken = [
            f"Bound {number} is {amount(value)} in the worst case, and may be {amount(bound.at_most)} at most."
            for number, (bound, value) in enumerate(zip(day.bounds, bounded, strict=True), 1)
            if value > bound.at_most + 1e-6 * max(1.0, bound.at_most)
        ]
        over = over_limit(day, sampled, scored) if day.model == "rooms" else None
        return _Judged(objective, scored, over, broken, self._comparison(scored, shards, run))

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
        return [*findings, beside_usual(day, plans, shards)]
