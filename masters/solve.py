"""One solve, from a checked day to a replayed plan. The same for every model.

A model's folder has a `model.py` with:

- `check(day)`: raises `InputError` for what the model cannot honour.
- `prepare(day, shards)`: puts the data in place, and returns the instance that its methods take.
- `solve(instance, method, shards, search)`: runs `method(instance, shards, search)` and whatever surrounds it.
  Returns the plan's score on fresh scenarios if it took one, else None.
- `replay(instance, plan, shards)`: the plan's objective, by the one recursion.
- `explain(instance, shards, search)`: the findings, also when there is no plan.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from slotwright.distributed.shards import Shards
from slotwright.masters.catalog import Chosen
from slotwright.masters.scoring import Score, holdout, score
from slotwright.masters.search import Progress, Search, Status, StoppedBy
from slotwright.problem.day import Day
from slotwright.problem.errors import SolverError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.rules import broken_rules


@dataclass(frozen=True)
class Outcome:
    status: Status
    stopped_by: StoppedBy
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
    model, method = chosen.modules()
    model.check(day)
    if hasattr(method, "check"):
        method.check(day, **chosen.options)


def solve(day: Day, chosen: Chosen, shards: Shards, begin: Callable[[], Search], *, explain: bool = True) -> Outcome:
    """Solve a day that has passed `check`. `begin` is called once the data is in place, and starts the clock."""
    model, method = chosen.modules()
    shards.drop(shards.build(_load_kernels, chosen))
    instance = model.prepare(day, shards)
    search = begin()
    scored = model.solve(instance, partial(method.solve, **chosen.options), shards, search)
    seconds, stopped_by = search.seconds, search.stopped_by
    if search.plan is not None:
        _verify(day, search.plan, search.objective, model.replay(instance, search.plan, shards))
        scored = scored or holdout(day, search.plan, shards) or score(day, search.plan, day.scenarios, shards)
    findings = tuple(model.explain(instance, shards, search)) if explain else ()
    history = (*search.history, Progress(seconds, search.objective, search.bound))
    return Outcome(
        search.status, stopped_by, search.plan, search.objective, search.bound, seconds, history, search.counts,
        scored, findings,
    )  # fmt: skip


def _load_kernels(chosen: Chosen) -> None:
    chosen.modules()


def _verify(day: Day, plan: Plan, claimed: float, replayed: float) -> None:
    if broken := broken_rules(day, plan):
        raise SolverError(f"The solver's plan breaks a rule, so it is withheld: {' '.join(broken)}")
    if not math.isclose(claimed, replayed, rel_tol=2e-6, abs_tol=1e-6):
        raise SolverError(f"The solver's plan replays to {replayed:.9g}, not to {claimed:.9g}, so it is withheld.")
