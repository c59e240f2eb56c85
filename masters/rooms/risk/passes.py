"""Solving for the distribution, by passes of a method over sampled problems.

A solver picks the plan that its sample flatters most, so no one sampled problem gives both a safe plan and a bound.

- A *relaxed* pass lets more scenarios fail than the limit's share. Its bound holds for the distribution.
- A *tightened* pass lets fewer fail. It only looks for plans, and its bound is thrown away.

Most days need one relaxed pass, whose best plan is safe.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.risk import promise
from slotwright.masters.rooms.risk.validation import RiskValidator, Screened
from slotwright.masters.search import Progress, Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.rooms.instance import RoomsInstance, minds_waiting

Method = Callable[[RoomsInstance, Shards, Search], None]

_LARGER_SAMPLES = (4, 16)  # times the day's own scenarios; `promise.MOST_SAMPLES` counts them
_LARGEST_SAMPLE = 400_000  # cases × scenarios: a proof on more takes longer than it is worth
_MOST_TIGHTENED_PASSES = 6  # more come nearer to the cheapest safe plan, and each is a whole solve
_LEAST_TIGHTENING = 0.985  # of the failures of a plan that must be ruled out


@dataclass(frozen=True)
class Unsafe:
    """A plan that a pass found, and that neither passed the tuning sample nor could be repaired at its cost."""

    found: Screened
    safest: Screened  # the same, or a repair of it


class Passes:
    """Runs a method over one sample after another, and hands every plan that it finds to the validator.

    `may_enlarge` says whether the method can take more scenarios than the user asked for.
    """

    def __init__(
        self,
        rooms: RoomsInstance,
        method: Method,
        may_enlarge: bool,
        validator: RiskValidator,
        shards: Shards,
        search: Search,
    ) -> None:
        self._own = rooms
        self._method = method
        self._validator = validator
        self._shards = shards
        self._search = search
        self._counts = _sample_sizes(rooms, may_enlarge)
        self._count = int(search.recalled.get("promise_scenarios", self._counts)[0])  # of the latest relaxed pass
        if self._count not in self._counts:
            self._count = self._counts[0]
        self._recalled = {key: value for key, value in search.recalled.items() if not key.startswith("promise_")}
        self._in_the_way: Unsafe | None = None  # the cheapest plan of the latest relaxed pass, if it is unsafe
        search.model_state["promise_scenarios"] = np.array([self._count])

    def solve(self) -> None:
        """Until the gap is closed, or no larger sample would rule out the plan that holds the bound down."""
        search = self._search
        if self._relaxed_pass(until_unsafe=True) is None:
            return
        self.find_plans(search.deadline.within(search.deadline.left() / 2))
        while not search.finished():
            self._in_the_way = self._relaxed_pass(until_unsafe=False)
            larger = self._in_the_way and self._sample_that_rules_out(self._in_the_way)
            if not larger:
                return
            self._count = larger

    def find_plans(self, deadline: Deadline) -> None:
        """Bisect on the share of the aim that a pass may use: too much gives unsafe plans, and too little dear ones."""
        sample = self._sample(self._counts[:2][-1])
        full = self._validator.aim() * sample.day.scenarios.count
        share = 1.0
        too_tight = 0.0
        too_loose = math.inf
        tried: set[bytes] = set()
        while len(tried) < _MOST_TIGHTENED_PASSES and not (self._search.finished() or deadline.passed()):
            allowance = self._tightened_allowance(sample, share * full)
            if allowance.tobytes() in tried:
                return
            tried.add(allowance.tobytes())
            self._search.count("tightenings")
            # A pass that proves nothing would take all the time, and leave none for a looser one.
            inner = self._inner_search(deadline.within(deadline.left() / 2))
            proven = {name: value for name, value in inner.counts.items() if name.endswith("_bound")}
            unsafe = self._run(promise.with_allowance(sample, allowance), inner, until_unsafe=True)
            # This pass proves nothing, so it gains no bound.
            inner.counts.update({name: proven.get(name, 0.0) for name in inner.counts if name.endswith("_bound")})
            if unsafe is None:
                too_tight = share
                share = min(1.0, (too_tight + too_loose) / 2)
                continue
            # The plan is compared only with itself: its failures on this sample, and on the tuning sample.
            excess = self._validator.excess(unsafe.found)
            worst = int(excess.argmax())
            too_loose = promise.failures(sample, unsafe.found.plan)[worst] / max(full[worst], 1.0)
            share = too_loose * min(1 / excess[worst], _LEAST_TIGHTENING)
            if too_tight:
                share = max(share, (too_tight + too_loose) / 2)

    def finding(self) -> Finding:
        """What the status and the bound are about."""
        day = self._own.day
        allowance = self._relaxed_allowance(self._count)
        limited = int(np.argmin(promise.limits(day)))
        text = (
            f"The bound and the status hold for the distribution, at {promise.BOUND_CONFIDENCE:.1%} confidence: "
            f"the proof lets {allowance[limited]:,} of {self._count:,} scenarios fail, so that bad luck shuts out no "
            "safe plan."
        )
        if self._in_the_way is not None and self._search.stopped_by == "stalled":
            text += " Cheaper plans pass that test" if self._search.plan else " Some plans pass that test"
            text += ", but none was confirmed on fresh days."
            if needed := self._scenarios_to_rule_out(self._in_the_way):
                text += f" [scenarios] count = {needed} may rule them out."
            else:
                text += " Their risk is too near the limit for simulation to tell."
        values = {
            "confidence": promise.BOUND_CONFIDENCE,
            "scenarios": self._count,
            "allowed_failures": int(allowance[limited]),
            "stated_failures": int(promise.stated_allowance(day)[limited]),
        }
        return Finding("promise", "What is proven", text, values=values)

    def _relaxed_pass(self, *, until_unsafe: bool) -> Unsafe | None:
        search = self._search
        inner = self._inner_search(search.deadline)
        inner.recalled = self._recalled
        self._recalled = {}

        def pass_on_bound(progress: Progress) -> None:
            search.raise_bound(progress.bound)

        inner.on_progress = pass_on_bound
        search.model_state["promise_scenarios"] = np.array([self._count])
        search.remember(lambda: inner.recalled if inner.state is dict else inner.state())
        sample = promise.with_allowance(self._sample(self._count), self._relaxed_allowance(self._count))
        return self._run(sample, inner, until_unsafe=until_unsafe)

    def _inner_search(self, deadline: Deadline) -> Search:
        """The method's own search. It may hold an unsafe plan, and starts from the best safe one."""
        search = self._search
        inner = Search(deadline, search.gap)
        inner.restart(search.plan, search.objective)
        inner.raise_bound(search.bound)
        inner.counts = search.counts
        inner.on_pause = search.on_pause
        return inner

    def _run(self, sample: RoomsInstance, inner: Search, *, until_unsafe: bool) -> Unsafe | None:
        """One pass. Returns its best plan if that is unsafe."""
        validator = self._validator
        unsafe: Unsafe | None = None

        def screen(plan: Plan, objective: float) -> tuple[Plan, float]:
            nonlocal unsafe
            with inner.timed("promise"):
                found = validator.screen(plan)
                safest = found if validator.passes(found) else validator.repair(found, inner.deadline)
            matched = self._search.objective <= found.objective * (1 + inner.gap / 2) < math.inf
            unsafe = None if matched else Unsafe(found, safest)
            inner.stop_requested = until_unsafe and not matched
            return plan, objective

        inner.on_incumbent = screen
        if not inner.finished():
            self._method(sample, self._shards, inner)
        return unsafe

    def _sample(self, count: int) -> RoomsInstance:
        """The day's own scenarios come first in a larger sample."""
        drawn = self._own.day.scenarios
        assert isinstance(drawn, Drawn)
        if count == drawn.count:
            return self._own
        day = replace(self._own.day, scenarios=replace(drawn, count=count))
        return RoomsInstance(day, count, np.full(len(day.servers), count))

    def _relaxed_allowance(self, count: int) -> Ints:
        return self._at_most_required(promise.relaxed_allowance(self._own.day, count), count)

    def _tightened_allowance(self, sample: RoomsInstance, failures: Floats) -> Ints:
        count = sample.day.scenarios.count
        allowance = np.where(promise.limits(sample.day) < 1, np.floor(failures), count)
        return self._at_most_required(allowance.astype(np.int64), count)

    def _at_most_required(self, allowance: Ints, count: int) -> Ints:
        if count > self._own.day.scenarios.count:
            return allowance
        return np.minimum(allowance, promise.allowance_of(self._own))

    def _sample_that_rules_out(self, unsafe: Unsafe) -> int | None:
        larger = [count for count in self._counts if count > self._count]
        return next((count for count in larger if self._rules_out(unsafe, count)), None)

    def _scenarios_to_rule_out(self, unsafe: Unsafe) -> int | None:
        """Only up to the size of the tuning sample, which is all that is known of the plan's risk."""
        count = 2 * self._count
        while count <= self._validator.tuning_count:
            if self._rules_out(unsafe, count):
                return count
            count *= 2
        return None

    def _rules_out(self, unsafe: Unsafe, count: int) -> bool:
        """Whether a relaxed pass over so many scenarios may be expected to refuse the plan."""
        expected = unsafe.safest.failures * count / self._validator.tuning_count
        return bool((expected > promise.relaxed_allowance(self._own.day, count)).any())


def _sample_sizes(rooms: RoomsInstance, may_enlarge: bool) -> list[int]:
    """Another sample can give a bound only if no cost, and no rule but the promise, depends on the day's own."""
    day = rooms.day
    count = day.scenarios.count
    if not may_enlarge or day.ambiguity or minds_waiting(day) or day.servers.overtime_cost.any():
        return [count]
    larger = [factor * count for factor in _LARGER_SAMPLES]
    return [count, *(size for size in larger if size * len(day.appointments) <= _LARGEST_SAMPLE)]
