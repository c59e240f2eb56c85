"""What `evaluate` says of a schedule, in milliseconds once a schedule like it has been scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from slotwright.api.evaluate import Judged, checking_holdout, document_of
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import exact_scorer
from slotwright.masters.kept_sample import KeptSample
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import HOLDOUT, Score
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Stream
from slotwright.results.plan_statistics import Glimpse


@dataclass(frozen=True)
class Risks:
    """The part of a score that is wanted of a schedule which is only being considered.

    Attributes:
        risk: That which the day's limit is about.
        by_server: That each one fails.
        over_limit: Whether any limit is passed. None where the model has none.
        sampled: The whole score, if the risks needed a sample.
    """

    risk: float
    by_server: Floats
    over_limit: bool | None
    sampled: Score | None = None


class Rescorer:
    """Scores the schedules of one problem, in this process, on the lattice and the scenarios that `evaluate` uses.

    It remembers what it found of each server's list, so a change costs only the lists that it touches.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._day = day = problem.day
        self._judge = MODELS[day.model].judge()
        self._judge.check(day)
        self._exact = exact_scorer(day)
        self._glimpse = Glimpse(day)
        self._own = KeptSample(day, day.scenarios)
        self._holdouts: dict[int, KeptSample] = {}

    def evaluation(self, plan: Plan, findings: Sequence[Finding] = ()) -> dict[str, Any]:
        """The JSON of `evaluate`, with these findings in place of its comparison with the usual rules."""
        in_sample, out_of_sample = self._scores(plan)
        verdict = self._judge.verdict(self._day, plan, in_sample, out_of_sample, Deadline.after())
        judged = Judged(verdict, out_of_sample or in_sample, list(findings))
        return document_of(self._problem, plan, judged, glimpse=self._glimpse)

    def risks(self, plans: Sequence[Plan]) -> list[Risks]:
        """The risks that `evaluation` would give each plan. Those that need a sample share one pass over it."""
        known = [self._exact(plan) for plan in plans]
        sampled = [plan for plan, exact in zip(plans, known, strict=True) if exact is None]
        for sample in filter(None, (self._own, self._holdout(HOLDOUT))):
            sample.replay([served for plan in sampled for served in plan.lists])
        return [
            Risks(exact.risk, exact.risk_by_server, exact.over_limit) if exact else self._sampled_risks(plan)
            for plan, exact in zip(plans, known, strict=True)
        ]

    def _sampled_risks(self, plan: Plan) -> Risks:
        in_sample, out_of_sample = self._scores(plan)
        shown = out_of_sample or in_sample
        over_limit = None
        if self._day.rules.chooses_servers:  # with one server there is no limit, and a verdict may take a solve
            over_limit = self._judge.verdict(self._day, plan, in_sample, out_of_sample, Deadline.after()).over_limit
        return Risks(shown.risk, shown.risk_by_server, over_limit, shown)

    def _scores(self, plan: Plan) -> tuple[Score, Score | None]:
        """On the day's own scenarios, and on a holdout. Where the risk is exact, the holdout stands for both."""
        exact = self._exact(plan)
        fresh = self._holdout(HOLDOUT if exact is None else checking_holdout(self._day))
        if fresh is None:
            return self._own.score(plan), None
        if exact is None:
            return self._own.score(plan), fresh.score(plan)
        checked = fresh.score(plan).with_risks(exact)
        return checked, checked

    def _holdout(self, count: int) -> KeptSample | None:
        scenarios = self._day.scenarios
        if not isinstance(scenarios, Drawn):
            return None
        if count not in self._holdouts:
            self._holdouts[count] = KeptSample(self._day, scenarios.fresh(count, Stream.HOLDOUT))
        return self._holdouts[count]
