"""What a method reports to, and asks whether to go on."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import NDArray

from slotwright.masters.grace import final_deadline
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import IMPROVEMENT, SOLVER

if TYPE_CHECKING:
    from slotwright.masters.scoring import Exact

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["gap", "time_limit", "interrupt", "infeasible", "stalled"]
State = Mapping[str, NDArray[Any]]
"""What a method saves in a checkpoint: cuts, multipliers, open nodes."""

DEFAULT_GAP = 1e-4
_LEAST_DIVISOR = 1e-12  # so that a plan that costs nothing has a gap
_CUTOFF_SHARE = 0.999  # of the gap: just under all of it, so that a bound at the cutoff closes it despite rounding
_MOST_NARROWING = 0.75  # of the gap, for the sake of a kept plan. A narrower one would take long to close
_SAME_COST = 1e-7  # relative: more than timing a plan for people may add, and less than a replay resolves


@dataclass(frozen=True)
class Progress:
    """The incumbent's cost and the bound at one moment, in the user's units."""

    seconds: float
    objective: float  # inf before the first plan
    bound: float

    @property
    def gap(self) -> float:
        """How far the objective is above the bound, as a share of the objective."""
        return (self.objective - self.bound) / max(abs(self.objective), _LEAST_DIVISOR)


@dataclass(frozen=True)
class ProgressOnSaving(Progress):
    """The same where much of the cost cannot be avoided. `worst` is that of doing nothing."""

    worst: float

    @property
    def gap(self) -> float:
        """How far the objective is above the bound, as a share of the most that could be saved."""
        return (self.objective - self.bound) / max(self.worst - self.bound, _LEAST_DIVISOR)


@dataclass(frozen=True)
class Lent:
    """From the checkpoint of a method whose proofs are about something else. The solver takes what still holds."""

    plan: Plan | None
    bound: float  # in the user's units


def _accept(plan: Plan, objective: float) -> tuple[Plan, float]:
    return plan, objective


class Search:
    """The incumbent and the bound so far. No cost is negative, so the bound starts at 0.

    A method calls `offer` and `raise_bound` until `finished()`. One that returns sooner is reported as stalled.

    Attributes:
        deadline: When the method must stop.
        gap: The relative gap at which the incumbent counts as optimal.
        worst: The cost of doing nothing, if the gap is a share of what can be saved of it and not of the objective.
        final_deadline: For replaying and scoring the plan afterwards. `masters.grace` sets it.
        cost_unit: What a cost of 1 here is in the user's units.
        plan: The incumbent, if there is one.
        objective: Its cost, or infinity.
        bound: No plan costs less.
        history: Every change of those two.
        counts: The method's work and times, for the result.
        warnings: What went wrong around the search, such as a checkpoint that was not saved.
        findings: What the model learnt while it solved.
        recalled: In a resumed run, the state that the checkpoint held.
        exact: The final plan's exact score, in this unit of cost, if what surrounds the method has it at hand.
        lent: What the checkpoint held, if its costs and its bound cannot be taken as they are.
        kept: An earlier plan to stay near. It may lack appointments and break rules, and a start may be nan.
        kept_cost: Of the first plan that was made of it. The search goes on a little to prove that one as well.
        state: Gives the method's state for a checkpoint. `remember` sets it.
        model_state: Saved like `state`, by what surrounds the method.
        on_progress: Called with each new entry of `history`.
        on_pause: Called wherever the state is fit to be saved.
        on_incumbent: Sees each better plan first, and returns it, another in its place, or None to refuse it.
        stop_requested: Set by `on_incumbent` to make the method return.
    """

    def __init__(self, deadline: Deadline | None = None, gap: float = DEFAULT_GAP) -> None:
        self.deadline = deadline or Deadline.after()
        self.gap = gap
        self.worst: float | None = None
        self.final_deadline = final_deadline(self.deadline)
        self.cost_unit = 1.0

        self.plan: Plan | None = None
        self.objective = math.inf
        self.bound = 0.0
        self.history: list[Progress] = []
        self.counts: dict[str, float] = {}
        self.warnings: list[str] = []
        self.findings: list[Finding] = []

        self.exact: Exact | None = None
        self.recalled: State = {}
        self.lent: Lent | None = None
        self.kept: Plan | None = None
        self.kept_cost = math.inf
        self.state: Callable[[], State] = dict
        self.model_state: dict[str, NDArray[Any]] = {}

        self.on_progress: Callable[[Progress], None] = lambda progress: None
        self.on_pause: Callable[[], None] = lambda: None
        self.on_incumbent: Callable[[Plan, float], tuple[Plan, float] | None] = _accept
        self.stop_requested = False
        self._began = self.deadline.elapsed()

    @property
    def seconds(self) -> float:
        """Since the search began."""
        return self.deadline.elapsed() - self._began

    @property
    def cutoff(self) -> float:
        """Whatever costs at least this may be pruned. With nothing else left, it is a bound that ends the search."""
        if self.plan is None:
            return math.inf
        return self.objective - _CUTOFF_SHARE * self._tolerance()

    @property
    def ceiling(self) -> float:
        """The most that a plan may cost and be as good as the incumbent: the same, or proven within the gap as well."""
        same = self.objective + _SAME_COST * abs(self.objective)
        return max(same, self.bound + self._gap_as_cost() * (1 - _SAME_COST))

    def exchange(self, plan: Plan, objective: float) -> bool:
        """Take a feasible plan in place of the incumbent, unless it costs more than the `ceiling`."""
        if not objective <= self.ceiling:
            return False
        if math.isclose(objective, self.objective, rel_tol=_SAME_COST):
            self.plan = plan
        else:
            self.restart(plan, objective)
        return True

    def offer(self, plan: Plan, objective: float) -> bool:
        """Keep a feasible plan if it is the best so far. `on_incumbent` may put another in its place, or none."""
        if not self._better(objective):
            return False
        accepted = self.on_incumbent(plan, objective)
        if accepted is None:
            return False
        plan, objective = accepted
        if not self._better(objective):
            return False
        self.plan = plan
        self.objective = float(objective)
        self.bound = min(self.bound, self.objective)
        self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        """Nothing cheaper than the best plan costs less than this. With no plan, infinity proves that none exists."""
        bound = min(float(bound), self.objective)
        if bound > self.bound:
            self.bound = bound
            self._report()

    def closed(self) -> bool:
        """Whether the incumbent is proven to be within the gap, or no plan to exist."""
        if self.bound == math.inf:
            return True
        return self.plan is not None and self.objective - self.bound <= self._tolerance()

    def finished(self) -> bool:
        """Whether the method should return. A checkpoint may be saved during this call."""
        self.on_pause()
        return self.closed() or self.stop_requested or self.deadline.passed()

    def restart(self, plan: Plan | None, objective: float) -> None:
        """Go on from this plan, or from none, since the best one was withdrawn. The bound still holds."""
        self.plan = plan
        self.objective = objective
        self.bound = min(self.bound, objective)
        self._report()

    def forget_proof(self) -> None:
        """Keep the plan of a checkpoint, but not its bound or its state, since those are about another problem."""
        self.bound = 0.0
        self.recalled = {}
        self.history = [replace(progress, bound=0.0) for progress in self.history]

    def measure_in(self, cost_unit: float) -> None:
        """Count costs in this unit from now on."""
        self.objective /= cost_unit
        self.bound /= cost_unit
        self.cost_unit = cost_unit

    def keep_back(self, seconds: float) -> None:
        """End the search that much sooner, for work that follows it."""
        self.deadline = self.deadline.within(self.deadline.left() - seconds)

    def remember(self, state: Callable[[], State]) -> None:
        """Have checkpoints hold `state()`, which must be consistent whenever the method calls `finished`."""
        self.state = state

    def count(self, name: str, amount: float = 1) -> None:
        """Add to one of the `counts`."""
        self.counts[name] = self.counts.get(name, 0) + amount

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        """Add the time spent inside to the count `<name>_seconds`."""
        began = time.perf_counter()
        try:
            yield
        finally:
            self.count(f"{name}_seconds", time.perf_counter() - began)

    @property
    def status(self) -> Status:
        """What is known of the problem."""
        if self.plan is None:
            return "infeasible" if self.closed() else "unknown"
        return "optimal" if self.closed() else "feasible"

    @property
    def stopped_by(self) -> StoppedBy:
        """Why the search ended, once it has."""
        if self.closed():
            return "gap" if self.plan else "infeasible"
        if self.deadline.interrupted():
            return "interrupt"
        return "time_limit" if self.deadline.passed() else "stalled"

    def progress(self, seconds: float) -> Progress:
        """Where the search stands, in the user's units."""
        progress = Progress(seconds, self.objective * self.cost_unit, self.bound * self.cost_unit)
        if self.worst is None:
            return progress
        return ProgressOnSaving(**vars(progress), worst=self.worst * self.cost_unit)

    def _better(self, objective: float) -> bool:
        return objective < self.objective - IMPROVEMENT * max(1.0, abs(objective))

    def _tolerance(self) -> float:
        """The gap as a cost, less what the kept plan costs more than the incumbent, if that is little."""
        tolerance = self._gap_as_cost()
        lead = self.kept_cost - self.objective
        return tolerance - lead if 0 < lead < _MOST_NARROWING * tolerance else tolerance

    def _gap_as_cost(self) -> float:
        """It is never less than a solver can resolve."""
        whole = abs(self.objective) if self.worst is None else self.worst - self.bound
        return max(self.gap * whole, SOLVER * max(1.0, abs(self.objective)))

    def _report(self) -> None:
        progress = self.progress(self.seconds)
        self.history.append(progress)
        self.on_progress(progress)
