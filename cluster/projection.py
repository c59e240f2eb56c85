"""What a measured run would take on more cores. A model, not a measurement.

The coordinator's own time does not shrink. A round lasts as long as its work shared evenly, or as its slowest item if
that is longer, and the coordinator then pays for a round trip, for each shard that takes part, and for the bytes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.distributed.remote.calls import Round

CORES = (16, 256, 4096)
BANDWIDTH = 1e9  # bytes a second at the coordinator: assumed, since a run on one machine cannot measure it


@dataclass(frozen=True)
class Trace:
    """A run on `workers` shards."""

    workers: int
    seconds: float
    rounds: Sequence[Round]
    round_trip: float  # seconds
    message: float  # the coordinator's CPU seconds for each

    @property
    def serial(self) -> float:
        """The seconds in which the coordinator worked, and no shard."""
        return max(0.0, self.seconds - sum(each.seconds for each in self.rounds))

    @property
    def work(self) -> float:
        return sum(each.work for each in self.rounds)


@dataclass(frozen=True)
class Projection:
    cores: int
    seconds: float
    speed_up: float
    efficiency: float
    limited_by: str  # the largest of the losses


def project(trace: Trace, cores: int) -> Projection:
    losses = _losses(trace, cores)
    seconds = trace.work / cores + sum(losses.values())
    speed_up = (trace.work + sum(_losses(trace, 1).values())) / seconds
    return Projection(cores, seconds, speed_up, speed_up / cores, max(losses, key=lambda name: losses[name]))


def first_limit(trace: Trace) -> Projection:
    """At the first power of two where under half of the cores' time is put to use."""
    cores = 2
    while (projected := project(trace, cores)).efficiency >= 0.5:
        cores *= 2
    return projected


def _losses(trace: Trace, cores: int) -> dict[str, float]:
    rounds = [each for each in trace.rounds if each.items]
    return {
        "the coordinator's own work": trace.serial,
        "too few pieces of work in a round": sum(
            max(each.longest, each.work / min(cores, each.items)) - each.work / cores for each in rounds
        ),
        "messages": sum(trace.round_trip + (min(cores, each.items) - 1) * trace.message for each in rounds),
        # An upper limit, since all of a round's bytes are taken to recur for each further shard.
        "bandwidth": sum(each.bytes * min(cores, each.items) / min(trace.workers, each.items) for each in rounds)
        / BANDWIDTH,
    }
