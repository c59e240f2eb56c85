"""Measuring a job from its coordinator: its rounds, what a message costs, and each process's memory."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.distributed.local import LocalShards
from slotwright.distributed.memory import forget_peak, peak_memory
from slotwright.distributed.reduction import Combine
from slotwright.distributed.remote.calls import Round
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.shards import Pieces, Placed, R, Shards

_PINGS = 50  # more give a steadier median, and take longer


class _WatchedLocalShards(LocalShards):
    """Reports its calls as remote shards do."""

    def __init__(self, on_round: Callable[[Round], None]) -> None:
        super().__init__()
        self._on_round = on_round
        self._meanwhile = 0.0

    def begin(
        self, function: Callable[..., R], parts: Placed[Any], combine: Combine[R], *arguments: Any
    ) -> Callable[[], R]:
        finish = super().begin(function, parts, combine, *arguments)
        began = time.perf_counter()

        def finish_timed() -> R:
            self._meanwhile = time.perf_counter() - began
            return finish()

        return finish_timed

    def _round(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> list[R]:
        began = time.perf_counter()
        finished = Round(items=0, meanwhile=self._meanwhile)
        self._meanwhile = 0.0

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
        return _WatchedLocalShards(on_round)
    shards.on_round = on_round
    return shards


def message_costs(shards: Shards) -> tuple[float, float]:
    """The median seconds of a round trip to one shard, and the coordinator's CPU seconds for each message."""
    one_part = shards.place([int])
    cpu_before = time.process_time()
    round_trips = []
    for _ in range(_PINGS):
        began = time.perf_counter()
        shards.each(int, one_part)
        round_trips.append(time.perf_counter() - began)
    shards.drop(one_part)
    cpu_seconds = time.process_time() - cpu_before
    return sorted(round_trips)[_PINGS // 2], cpu_seconds / _PINGS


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
