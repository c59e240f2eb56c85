"""Three kinds of work to spread, and the job that measures a stretch of one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from slotwright.benchmarks.instances.clinics import customers
from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.cluster.projection import Trace
from slotwright.distributed.backends import Link
from slotwright.distributed.remote import meter
from slotwright.distributed.remote.calls import Round
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import choose
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline


@dataclass(frozen=True)
class Workload:
    """One kind of work, which can be made any size.

    Attributes:
        summary: The problem, and what its shards do.
        day: Makes the day with a given number of scenarios.
        scenarios: How many to take for each second that one worker is to be busy.
        method: None is the model's default.
    """

    summary: str
    day: Callable[[int], Day]
    scenarios: int
    method: str | None = None


WORKLOADS = {
    "scenarios": Workload(
        "timing, 100 appointments: shards own blocks of scenarios",
        lambda count: customers(100, 3000, 10, scenarios=count),
        40_000,
    ),
    "servers": Workload(
        "rooms with waiting costs, 10 cases in 5 rooms: shards schedule each room's lists",
        lambda count: paper_day(10, 5, count, 1, wait=0.01),
        50,
    ),
    "milps": Workload(
        "rooms by primal-bound, 20 cases in 10 rooms: an integer program for each scenario",
        lambda count: paper_day(20, 10, count, 0),
        20,
        "primal-bound",
    ),
}


@dataclass(frozen=True)
class Measured:
    """A stretch of a solve.

    Attributes:
        trace: The times and sizes of its rounds.
        objective: Of the best plan at its end.
        bound: At its end.
        stopped_after: In rounds. Infinite if the solve ended by itself.
        interrupted: Whether Ctrl-C ended it.
        coordinator_mb: The coordinator's peak memory.
        shard_mb: That of the largest shard.
    """

    trace: Trace
    objective: float
    bound: float
    stopped_after: float
    interrupted: bool
    coordinator_mb: float
    shard_mb: float


class _EnoughError(Exception):
    """Ends a solve between two rounds."""


@dataclass(frozen=True)
class Stretch:
    """A job: solve until the first round that ends after `seconds`, or for exactly `rounds`, or to the end.

    A method takes the same steps on any number of workers, so the same rounds are the same work.
    """

    day: Day
    method: str | None = None
    seconds: float = math.inf
    rounds: float = math.inf

    def __call__(self, shards: Shards, link: Link) -> Measured:
        """Run on the coordinator."""
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))
        search: Search | None = None
        rounds: list[Round] = []
        ends: list[float] = []  # of each round, on the search's clock

        def begin() -> Search:
            nonlocal search
            search = Search(run)
            return search

        def record(latest: Round) -> None:
            if search is None:  # the data is still being put in place
                return
            rounds.append(latest)
            ends.append(search.seconds)
            if len(rounds) >= self.rounds or ends[-1] >= self.seconds:
                raise _EnoughError

        shards = meter.watched(shards, record)
        costs = meter.message_costs(shards)
        meter.forget_peaks(shards)
        try:
            seconds = solve(self.day, choose(self.day.model, self.method), shards, begin, explain=False).seconds
            stopped_after = math.inf
        except _EnoughError:
            seconds = ends[-1]
            stopped_after = len(rounds)
        assert search is not None
        ended = search
        search = None  # asking for the peaks takes a round, which is no part of the solve
        timed_rounds = [one_round for one_round, end in zip(rounds, ends, strict=True) if end <= seconds]
        trace = Trace(shards.count, seconds, timed_rounds, *costs)
        return Measured(trace, ended.objective, ended.bound, stopped_after, run.interrupted(), *meter.peaks(shards))
