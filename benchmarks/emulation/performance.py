"""Shards that send every real message, and whose pieces sleep where they would compute."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from slotwright.benchmarks.emulation.script import CLUSTER, Scene
from slotwright.distributed.remote import meter
from slotwright.distributed.remote.calls import Round, name_of
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.shards import Combine, Pieces, Placed, R, Shards, Shared, T
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError

_LARGEST_SHARED = 16_000_000  # bytes. One machine cannot hold more for each of many workers
_HEAD_START = 0.25  # of the time for its parts, which a worker sleeps first, so that the others get a core to begin on
_MOST_CREDIT = 0.005  # seconds that a worker may take off its next sleeps, for having slept too long


class Sleeper:
    """A worker's copy of the script, and its clock.

    Waking takes this machine's time, and every sleep lasts a little too long. So a worker sleeps twice for all its
    parts, and takes what it overslept off its next sleep.
    """

    def __init__(self, script: Sequence[Scene], run: Deadline) -> None:
        self.script = script
        self._run = run
        self._owed = 0.0  # seconds of sleep
        self._last_part = 0
        self._parts_began: float | None = None

    def perform(self, number: int, index: int, item: Any, is_part: bool) -> Any:
        """One piece of a scene. What the worker really does for it, and between parts, is part of its time."""
        began = time.perf_counter()
        scene = self.script[number]
        answer = scene.answer(index, item)
        self._owed += scene.seconds[scene.lender_of[index]]
        if is_part:
            if self._parts_began is None:
                self._parts_began = began
                time.sleep(_HEAD_START * max(0.0, self._owed) * max(0, self._last_part - index))
            began = self._parts_began
            if index < self._last_part:
                return answer
            self._last_part = index
            self._parts_began = None
        self.sleep(began - time.perf_counter())
        return answer

    def sleep(self, seconds: float) -> None:
        """For so long, and for what is owed."""
        seconds += self._owed
        self._owed = 0.0
        if seconds > 0 and not self._run.interrupted():
            began = time.perf_counter()
            time.sleep(seconds)
            self._owed = -min(time.perf_counter() - began - seconds, _MOST_CREDIT)


class Performance:
    """The `Shards` protocol on real shards, for the run that was rehearsed. Each round is the script's next scene."""

    count = CLUSTER

    def __init__(
        self, script: Sequence[Scene], shards: Shards, on_round: Callable[[Round], None], run: Deadline
    ) -> None:
        self._script = script
        self._next = 0
        self._sleeper = shards.build(Sleeper, script, run)
        self._shards = meter.watched(shards, on_round)

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """The recipes travel, and are not run."""
        self._cue("place", 0)
        return self._shards.place(_numbered(recipes))

    def share(self, value: T) -> Shared[T]:
        """The value travels as it is, unless it is a whole problem's data."""
        travelling: Any = value if Packet.of(value).size <= _LARGEST_SHARED else None
        return self._shards.share(travelling)

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Every worker sleeps."""
        return self._shards.build(_build, self._sleeper, self._cue(name_of(recipe), 0), *arguments)

    def each(self, function: Callable[..., R], parts: Placed[Any], *arguments: Any) -> list[R]:
        """As `Shards.each`."""
        stand_in, _ = self._staged(function, parts)
        return self._shards.each(stand_in, parts, self._sleeper, *arguments)

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        """As `Shards.map`."""
        stand_in, numbered = self._staged(function, items)
        return self._shards.map(stand_in, numbered, self._sleeper, *arguments)

    def reduce(self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any) -> R:
        """The answers are combined by the real function."""
        return self._shards.reduce(*self._staged(function, pieces), combine, self._sleeper, *arguments)

    def begin(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        """As `Shards.begin`."""
        return self._shards.begin(*self._staged(function, pieces), combine, self._sleeper, *arguments)

    def update(
        self, parts: Placed[T], recipes: Sequence[Callable[[], T]], changes: Sequence[Callable[[T], T]] = ()
    ) -> None:
        """Refuse: a rehearsal builds only the parts that it samples, so it cannot follow their changes."""
        raise SolverError("A method that updates its parts cannot be emulated.")

    def drop(self, *handles: Shared[Any] | Placed[Any]) -> None:
        """As `Shards.drop`."""
        self._shards.drop(*handles)

    def notify(self, function: Callable[[], None]) -> None:
        """As `Shards.notify`."""
        self._shards.notify(function)

    def _staged(self, function: Callable[..., Any], pieces: Pieces) -> tuple[Callable[..., Any], Any]:
        """What stands in for the function, and the pieces with their numbers."""
        count = pieces.count if isinstance(pieces, Placed) else len(pieces)
        stand_in = _StandIn(self._cue(name_of(function), count), name_of(function), isinstance(pieces, Placed))
        return stand_in, pieces if isinstance(pieces, Placed) else list(enumerate(pieces))

    def _cue(self, function: str, pieces: int) -> int:
        """The number of the next scene, which must be this round."""
        number = self._next
        self._next += 1
        expected = [(scene.function, len(scene.lender_of)) for scene in self._script[number : number + 1]]
        if expected != [(function, pieces)]:
            raise SolverError(f"The emulated run left its rehearsal at round {number + 1}, in {function}.")
        return number


class _StandIn:
    """A scene's function. It keeps the real one's name, by which the coordinator remembers how long its items take."""

    def __init__(self, number: int, name: str, on_parts: bool) -> None:
        self._number = number
        self._on_parts = on_parts
        self.__qualname__ = name

    def __call__(self, piece: tuple[int, Any], sleeper: Sleeper, *arguments: Any) -> Any:
        return sleeper.perform(self._number, *piece, self._on_parts)


def _numbered(recipes: Sequence[Callable[[], Any]]) -> list[Callable[[], Any]]:
    return [partial(_part, index, recipe) for index, recipe in enumerate(recipes)]


def _part(index: int, recipe: Callable[[], Any]) -> tuple[int, None]:
    return index, None


def _build(sleeper: Sleeper, number: int, *arguments: Any) -> Any:
    sleeper.sleep(sleeper.script[number].seconds[0])
