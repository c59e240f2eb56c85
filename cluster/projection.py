"""What a run would take on more cores. A model, not a measurement.

A round's pieces are dealt out as the workers' tree deals them, and it lasts until the last worker is done. Each level
of the tree adds a round trip, and a message and its bytes for each node below. The coordinator's own time does not
shrink, but that which it spends during a round is hidden in it.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.remote.calls import CHUNK_SECONDS, Round
from slotwright.distributed.tree import FAN_OUT, branch_sizes, shares, widths

CORES = (16, 256, 4096)
BANDWIDTH = 1e9  # bytes a second at one process: assumed, since a run on one machine cannot measure it
_LEAST_EFFICIENCY = 0.5  # below it, more cores count as wasted

_COORDINATOR = "the coordinator's own work"
_PIECES = "too few pieces of work in a round"
_MESSAGES = "messages"
_BYTES = "bandwidth"
_REPEATED = "work that every worker repeats"


@dataclass(frozen=True)
class Trace:
    """A measured run.

    Attributes:
        workers: How many shards it had.
        seconds: How long it took.
        rounds: Its calls of the shards.
        round_trip: The seconds of a message down one level of the tree, and back.
        message: The seconds that each further node of a level adds.
        fan_out: Of the tree.
    """

    workers: int
    seconds: float
    rounds: Sequence[Round]
    round_trip: float
    message: float
    fan_out: int = FAN_OUT

    @property
    def serial(self) -> float:
        """The seconds in which the coordinator worked, and did not wait."""
        return max(0.0, self.seconds - sum(call.seconds for call in self.rounds))

    @property
    def work(self) -> float:
        """The CPU seconds of all pieces."""
        return sum(call.work for call in self.rounds)

    @property
    def seconds_on_one_core(self) -> float:
        """In one process, which sends no messages."""
        return self.serial + self.work + sum(call.on_every_shard for call in self.rounds)

    def first(self, rounds: int, seconds: float) -> "Trace":
        """Its first rounds, which ended after that many seconds."""
        return replace(self, seconds=seconds, rounds=self.rounds[:rounds])


@dataclass(frozen=True)
class Growth:
    """How a larger problem differs: each is a factor.

    Attributes:
        pieces: In each round. A whole number.
        piece_seconds: Of each piece, and of what every worker builds.
        coordinator: Its seconds, and the bytes of a round.
    """

    pieces: int = 1
    piece_seconds: float = 1.0
    coordinator: float = 1.0


@dataclass(frozen=True)
class Projection:
    """What the model says of one number of cores. Its fields are keys of the JSON of `bench scale`.

    Attributes:
        cores: How many.
        seconds: The time of the run.
        speed_up: Over one process.
        efficiency: The speed-up for each core.
        limited_by: The largest of the losses.
    """

    cores: int
    seconds: float
    speed_up: float
    efficiency: float
    limited_by: str


def project(trace: Trace, cores: int) -> Projection:
    """The run on that many cores: its work shared evenly, plus the losses."""
    losses = _losses(trace, cores)
    seconds = trace.work / cores + sum(losses.values())
    speed_up = trace.seconds_on_one_core / seconds
    largest_loss = max(losses, key=lambda name: losses[name])
    return Projection(cores, seconds, speed_up, speed_up / cores, largest_loss)


def first_limit(trace: Trace) -> Projection:
    """The run at the first power of two where under half of the cores' time is put to use."""
    projection = project(trace, 2)
    while projection.efficiency >= _LEAST_EFFICIENCY:
        projection = project(trace, 2 * projection.cores)
    return projection


def grown(trace: Trace, growth: Growth) -> Trace:
    """The trace that a larger problem would have, with as many rounds."""
    rounds = [
        replace(
            call,
            items=call.items * growth.pieces,
            bytes=round(call.bytes * growth.coordinator),
            divided_bytes=round(call.divided_bytes * growth.coordinator),
            work=call.work * growth.pieces * growth.piece_seconds,
            longest=call.longest * growth.piece_seconds,
            meanwhile=call.meanwhile * growth.coordinator,
            on_every_shard=call.on_every_shard * growth.piece_seconds,
            piece_seconds=np.tile(call.piece_seconds, growth.pieces) * growth.piece_seconds,
        )
        for call in trace.rounds
    ]
    seconds = trace.serial * growth.coordinator + sum(call.seconds for call in rounds)
    return replace(trace, seconds=seconds, rounds=rounds)


def _losses(trace: Trace, cores: int) -> dict[str, float]:
    """By cause, the seconds beyond those of the work shared evenly."""
    losses = dict.fromkeys((_COORDINATOR, _PIECES, _MESSAGES, _BYTES, _REPEATED), 0.0)
    losses[_COORDINATOR] = trace.serial
    levels = widths(cores, trace.fan_out)
    for call in trace.rounds:
        if not call.items and not call.on_every_shard:
            continue
        nodes = sum(min(width, call.items or width) for width in levels)
        computing = _makespan(call, cores, trace)
        messages = len(levels) * trace.round_trip + (nodes - len(levels)) * trace.message
        bytes_a_node = call.bytes / max(1, min(widths(trace.workers, trace.fan_out)[0], call.items))
        sending = (nodes * bytes_a_node + call.divided_bytes) / BANDWIDTH
        losses[_PIECES] += computing - call.work / cores
        losses[_MESSAGES] += messages
        losses[_BYTES] += sending
        losses[_REPEATED] += call.on_every_shard
        losses[_COORDINATOR] -= min(call.meanwhile, computing)
    return losses


def _makespan(call: Round, cores: int, trace: Trace) -> float:
    """How long the pieces take. Where their own times are not known, they are taken to share out evenly."""
    pieces = np.asarray(call.piece_seconds)
    if not len(pieces):
        return max(call.longest, call.work / max(1, min(cores, call.items)))
    if call.dealing == "owned":
        ends = len(pieces) * np.arange(cores + 1) // cores
        return float(np.diff(np.append(0.0, pieces.cumsum())[ends]).max())
    with_asking = pieces + trace.round_trip * np.minimum(1.0, pieces / CHUNK_SECONDS)
    return _dealt_down(with_asking.tolist(), cores, trace.fan_out, call.dealing == "neighbours")


def _dealt_down(pieces: list[float], workers: int, fan_out: int, neighbours: bool) -> float:
    """Branches get fixed shares. Among the workers of the last, the next piece goes to the first that is free."""
    if workers <= fan_out:
        free_at = [0.0] * workers
        for seconds in pieces:
            heapq.heapreplace(free_at, free_at[0] + seconds)
        return max(free_at)
    sizes = branch_sizes(workers, fan_out)
    if neighbours:
        dealt = [pieces[run.start : run.stop] for run in shares(range(len(pieces)), sizes)]
    else:
        dealt = [pieces[first :: len(sizes)] for first in range(len(sizes))]
    return max(_dealt_down(own, size, fan_out, neighbours) for own, size in zip(dealt, sizes, strict=True))
