"""The job that measures a stretch of a solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass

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

Routine = Callable[[Day, Shards, Callable[[], Search]], float]
"""Works on a day, with a search that it begins once the data is in place. Returns the search's seconds."""

Watch = Callable[[Shards, Callable[[Round], None], Deadline], Shards]
"""Makes the shards for a run, which tell the callback of each round."""


@dataclass(frozen=True)
class Measured:
    """A stretch of a solve.

    Attributes:
        trace: The times and sizes of its rounds.
        ends: When each of them ended.
        objective: Of the best plan at its end.
        bound: At its end.
        stopped_after: In rounds. Infinite if the solve ended by itself.
        interrupted: Whether Ctrl-C ended it.
        coordinator_mb: The coordinator's peak memory.
        shard_mb: That of the largest shard.
    """

    trace: Trace
    ends: list[float]
    objective: float
    bound: float
    stopped_after: float
    interrupted: bool
    coordinator_mb: float
    shard_mb: float


class _EnoughError(Exception):
    """Ends a solve between two rounds."""


def _watch(shards: Shards, on_round: Callable[[Round], None], run: Deadline) -> Shards:
    return meter.watched(shards, on_round)


@dataclass(frozen=True)
class Stretch:
    """A job: solve to the end, or until a round reaches one of the limits.

    A method takes the same steps on any number of workers, so the same rounds are the same work.

    Attributes:
        day: The problem.
        method: None is the model's default.
        seconds: The limit on the clock.
        rounds: The limit on rounds.
        work: The limit on the pieces' CPU seconds.
        routine: What runs in place of the method, if anything.
        watch: Makes the shards that it uses.
    """

    day: Day
    method: str | None = None
    seconds: float = math.inf
    rounds: float = math.inf
    work: float = math.inf
    routine: Routine | None = None
    watch: Watch = _watch

    def __call__(self, shards: Shards, link: Link) -> Measured:
        """Run on the coordinator."""
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))
        costs = meter.message_costs(shards)
        meter.forget_peaks(shards)
        log = _Log(self, run)
        routine = self.routine or self._solve
        try:
            seconds = routine(self.day, self.watch(shards, log.record, run), log.begin)
            stopped_after = math.inf
        except _EnoughError:
            seconds = log.ends[-1] if log.ends else 0.0
            stopped_after = len(log.rounds)
        search = log.close()
        ends = [end for end in log.ends if end <= seconds]
        trace = Trace(shards.count, seconds, log.rounds[: len(ends)], *costs)
        peaks = meter.peaks(shards)
        return Measured(trace, ends, search.objective, search.bound, stopped_after, run.interrupted(), *peaks)

    def _solve(self, day: Day, shards: Shards, begin: Callable[[], Search]) -> float:
        return solve(day, choose(day.model, self.method), shards, begin, explain=False).seconds


class _Log:
    """The rounds from when the search begins, with the time on its clock at which each ended."""

    def __init__(self, stretch: Stretch, run: Deadline) -> None:
        self._stretch = stretch
        self._run = run
        self._search = Search(run)
        self._is_timing = False
        self._is_closed = False
        self._work = 0.0
        self.rounds: list[Round] = []
        self.ends: list[float] = []

    def begin(self) -> Search:
        self._search = Search(self._run)
        self._is_timing = True
        return self._search

    def record(self, latest: Round) -> None:
        if self._is_closed:  # asking for the peaks takes a round, which is no part of the solve
            return
        if self._run.interrupted():
            raise _EnoughError
        if not self._is_timing:  # the data is still being put in place
            return
        self.rounds.append(latest)
        self.ends.append(self._search.seconds)
        self._work += latest.work
        limits = self._stretch
        if len(self.rounds) >= limits.rounds or self.ends[-1] >= limits.seconds or self._work >= limits.work:
            raise _EnoughError

    def close(self) -> Search:
        self._is_closed = True
        return self._search
