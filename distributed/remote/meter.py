"""Measuring a job from its coordinator: its rounds, what a message costs, and each process's memory."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.distributed.local import LocalShards
from slotwright.distributed.memory import forget_peak, peak_memory
from slotwright.distributed.reduction import Combine
from slotwright.distributed.remote.calls import Round
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.shards import Pieces, R, Shards
from slotwright.distributed.tree import FAN_OUT, widths

_PINGS = 50  # more give a steadier median, and take longer


class WatchedLocalShards(LocalShards):
    """Reports its calls as remote shards do."""

    def __init__(self, on_round: Callable[[Round], None]) -> None:
        super().__init__()
        self._on_round = on_round
        self._meanwhile = 0.0

    def begin(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        """Also time what the coordinator does until it awaits the round."""
        finish = super().begin(function, pieces, combine, *arguments)
        began = time.perf_counter()

        def finish_timed() -> R:
            self._meanwhile = time.perf_counter() - began
            return finish()

        return finish_timed

    def _take_meanwhile(self) -> float:
        seconds = self._meanwhile
        self._meanwhile = 0.0
        return seconds

    def _round(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> list[R]:
        began = time.perf_counter()
        finished = Round(items=0, meanwhile=self._take_meanwhile())

        def timed(piece: Any, *values: Any) -> R:
            cpu_before = time.thread_time()
            result = function(piece, *values)
            work = time.thread_time() - cpu_before
            finished.items += 1
            finished.work += work
            finished.longest = max(finished.longest, work)
            return result

        results = super()._round(timed, pieces, combine, arguments)
        finished.seconds = time.perf_counter() - began
        self._on_round(finished)
        return results


def watched(shards: Shards, on_round: Callable[[Round], None]) -> Shards:
    """Shards that tell `on_round` what each call took. A job uses them instead, from its start."""
    if not isinstance(shards, RemoteShards):
        return WatchedLocalShards(on_round)
    shards.on_round = on_round
    return shards


def message_costs(shards: Shards) -> tuple[float, float, int]:
    """The seconds of a round trip down one level of the tree, those that each further node adds, and the fan-out."""
    if not isinstance(shards, RemoteShards):
        return 0.0, 0.0, FAN_OUT
    levels = widths(shards.count, shards.fan_out)
    to_one = _empty_round(shards, 1)
    to_all = _empty_round(shards, shards.count)
    further_nodes = max(1, sum(levels) - len(levels))
    return to_one / len(levels), max(0.0, to_all - to_one) / further_nodes, shards.fan_out


def sending_cost(shards: Shards) -> float:
    """The coordinator's CPU seconds for a message and its reply. Unlike their time, crowded cores do not add to it."""
    nodes = widths(shards.count, shards.fan_out)[0] if isinstance(shards, RemoteShards) else 1
    cpu_before = time.thread_time()
    _empty_round(shards, shards.count)
    return (time.thread_time() - cpu_before) / _PINGS / nodes


def _empty_round(shards: Shards, workers: int) -> float:
    """Its median seconds."""
    parts = shards.place([int] * workers)
    seconds = []
    for _ in range(_PINGS):
        began = time.perf_counter()
        shards.reduce(int, parts, max)
        seconds.append(time.perf_counter() - began)
    shards.drop(parts)
    return statistics.median(seconds)


def forget_peaks(shards: Shards) -> None:
    """Processes serve one job after another. Only Linux can forget: elsewhere a peak is that of all jobs so far."""
    forget_peak()
    _on_every_shard(shards, forget_peak)


def peaks(shards: Shards) -> tuple[float, float]:
    """The most resident memory of the coordinator, and of any shard, in MB."""
    return peak_memory(), max(_on_every_shard(shards, peak_memory))


def _on_every_shard(shards: Shards, function: Callable[[], R]) -> list[R]:
    parts = shards.place([function] * shards.count)
    results = shards.each(_itself, parts)
    shards.drop(parts)
    return results


def _itself(value: R) -> R:
    return value
