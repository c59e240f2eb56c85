"""Measuring a job from its coordinator: its rounds, what a message costs, and each process's memory."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from slotwright.distributed.local import LocalShards
from slotwright.distributed.memory import forget_peak, peak_memory
from slotwright.distributed.remote.calls import Round
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.shards import R, Shards

_PINGS = 50


class _WatchedLocalShards(LocalShards):
    def __init__(self, on_round: Callable[[Round], None]) -> None:
        super().__init__()
        self._on_round = on_round

    def map(self, function: Callable[..., R], items: Sequence[Any], *arguments: Any) -> list[R]:
        began, results, work = time.perf_counter(), [], [0.0]
        for item in items:
            used = time.thread_time()
            results += super().map(function, [item], *arguments)
            work.append(time.thread_time() - used)
        self._on_round(Round(len(items), seconds=time.perf_counter() - began, work=sum(work), longest=max(work)))
        return results


def watched(shards: Shards, on_round: Callable[[Round], None]) -> Shards:
    """The shards to use instead, from the start of a job."""
    if not isinstance(shards, RemoteShards):
        return _WatchedLocalShards(on_round)
    shards.on_round = on_round
    return shards


def message_costs(shards: Shards) -> tuple[float, float]:
    """The median seconds of a round trip to one shard, and the coordinator's CPU seconds for each message."""
    one, trips, used = shards.place([int]), [], time.process_time()
    for _ in range(_PINGS):
        began = time.perf_counter()
        shards.each(int, one)
        trips.append(time.perf_counter() - began)
    shards.drop(one)
    return sorted(trips)[_PINGS // 2], (time.process_time() - used) / _PINGS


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
