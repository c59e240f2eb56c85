"""What a method reports to, and asks whether to go on."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal

from numpy.typing import NDArray

from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["gap", "time_limit", "interrupt", "infeasible", "stalled"]
State = Mapping[str, NDArray[Any]]
"""What a method saves in a checkpoint: cuts, multipliers, open nodes."""

DEFAULT_GAP = 1e-4
_ROUNDING = 1e-7

# A run ends within its time limit plus a tenth plus a second, and within 5 s of an interrupt. Scoring the plan may use
# this much of that, which leaves the rest for a step that is under way.
_OVERRUN_SECONDS = 0.6
_OVERRUN_SHARE = 0.05
_SECONDS_AFTER_INTERRUPT = 2.5


@dataclass(frozen=True)
class Progress:
    seconds: float
    objective: float  # inf before the first plan
    bound: float


class Search:
    """The best plan and bound so far. No cost is negative, so the bound starts at 0.

    A method that returns before `finished()` is reported as stalled.
    """

    def __init__(self, deadline: Deadline | None = None, gap: float = DEFAULT_GAP) -> None:
        self.deadline = deadline or Deadline.after()
        self.gap = gap
        self.cost_unit = 1.0  # what a cost of 1 here is in the user's units; `history` is in the user's
        self.plan: Plan | None = None
        self.objective = math.inf
        self.bound = 0.0
        self.history: list[Progress] = []
        self.counts: dict[str, float] = {}
        self.warnings: list[str] = []  # what went wrong around the search, such as a checkpoint that was not saved
        self.findings: list[Finding] = []  # what the model learnt while it solved
        self.recalled: State = {}  # what `remember` saved, in a resumed run
        self.state: Callable[[], State] = dict
        self.model_state: dict[str, NDArray[Any]] = {}  # saved like `state`, by what surrounds the method
        self.on_progress: Callable[[Progress], None] = lambda progress: None
        self.on_pause: Callable[[], None] = lambda: None  # called where the state is fit to be saved
        self.on_incumbent: Callable[[Plan, float], tuple[Plan, float] | None] = lambda plan, objective: (
            plan,
            objective,
        )
        self.stop_requested = False  # set by `on_incumbent` to make the method return
        self._began = self.deadline.elapsed()
        self.final_deadline = self.deadline.extended(
            _OVERRUN_SECONDS + _OVERRUN_SHARE * self.deadline.left(), _SECONDS_AFTER_INTERRUPT
        )  # for replaying and scoring the plan

    @property
    def seconds(self) -> float:
        return self.deadline.elapsed() - self._began

    @property
    def cutoff(self) -> float:
        """Whatever costs at least this may be pruned. With nothing else left, it is a bound that ends the search."""
        return self.objective - 0.999 * self._tolerance() if self.plan else math.inf

    def offer(self, plan: Plan, objective: float) -> bool:
        """Keep a feasible plan if it is the best so far. `on_incumbent` may put another in its place, or none."""
        vetted = self.on_incumbent(plan, objective) if self._better(objective) else None
        if vetted is None or not self._better(vetted[1]):
            return False
        self.plan, self.objective = vetted[0], float(vetted[1])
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
        return self.bound == math.inf or (self.plan is not None and self.objective - self.bound <= self._tolerance())

    def finished(self) -> bool:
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

    def remember(self, state: Callable[[], State]) -> None:
        """Have checkpoints hold `state()`, which must be consistent whenever the method calls `finished`."""
        self.state = state

    def count(self, name: str, amount: float = 1) -> None:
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
        if self.plan is None:
            return "infeasible" if self.closed() else "unknown"
        return "optimal" if self.closed() else "feasible"

    @property
    def stopped_by(self) -> StoppedBy:
        if self.closed():
            return "gap" if self.plan else "infeasible"
        if self.deadline.interrupted():
            return "interrupt"
        return "time_limit" if self.deadline.passed() else "stalled"

    def _better(self, objective: float) -> bool:
        return objective < self.objective - 1e-12 * max(1.0, abs(objective))

    def _tolerance(self) -> float:
        return max(self.gap * abs(self.objective), _ROUNDING * max(1.0, abs(self.objective)))

    def _report(self) -> None:
        progress = Progress(self.seconds, self.objective * self.cost_unit, self.bound * self.cost_unit)
        self.history.append(progress)
        self.on_progress(progress)
