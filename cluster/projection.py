"""What a measured run would take on more cores. A model, not a measurement.

The coordinator's own time does not shrink. A round lasts as long as its work shared evenly, or as its slowest item if
that is longer, and the coordinator then pays for a round trip, for each shard that takes part, and for the bytes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.distributed.remote.calls import Round

CORES = (16, 256, 4096)
BANDWIDTH = 1e9  # bytes a second at the coordinator: assumed, since a run on one machine cannot measure it
_LEAST_EFFICIENCY = 0.5  # below it, more cores count as wasted


@dataclass(frozen=True)
class Trace:
    """A measured run.

    Attributes:
        workers: How many shards it had.
        seconds: How long it took.
        rounds: Its calls of the shards.
        round_trip: The seconds of a message to a shard and back.
        message: The coordinator's CPU seconds for each message.
    """

    workers: int
    seconds: float
    rounds: Sequence[Round]
    round_trip: float
    message: float

    @property
    def serial(self) -> float:
        """The seconds in which the coordinator worked, and no shard."""
        return max(0.0, self.seconds - sum(call.seconds for call in self.rounds))

    @property
    def work(self) -> float:
        """The CPU seconds of all shards."""
        return sum(call.work for call in self.rounds)


@dataclass(frozen=True)
class Projection:
    """What the model says of one number of cores. Its fields are keys of the JSON of `bench scale`.

    Attributes:
        cores: How many.
        seconds: The time of the run.
        speed_up: Over the model's time on one core.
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
    seconds_on_one_core = trace.work + sum(_losses(trace, 1).values())
    speed_up = seconds_on_one_core / seconds
    largest_loss = max(losses, key=lambda name: losses[name])
    return Projection(cores, seconds, speed_up, speed_up / cores, largest_loss)


def first_limit(trace: Trace) -> Projection:
    """The run at the first power of two where under half of the cores' time is put to use."""
    projection = project(trace, 2)
    while projection.efficiency >= _LEAST_EFFICIENCY:
        projection = project(trace, 2 * projection.cores)
    return projection


def _losses(trace: Trace, cores: int) -> dict[str, float]:
    """By cause, the seconds beyond those of the work shared evenly."""
    imbalance_seconds = 0.0
    message_seconds = 0.0
    bytes_sent = 0.0
    for call in trace.rounds:
        if not call.items:
            continue
        busy_cores = min(cores, call.items)
        imbalance_seconds += max(call.longest, call.work / busy_cores) - call.work / cores
        message_seconds += trace.round_trip + (busy_cores - 1) * trace.message
        # An upper limit, since all of a round's bytes are taken to recur for each further shard.
        bytes_sent += call.bytes * busy_cores / min(trace.workers, call.items)
    return {
        "the coordinator's own work": trace.serial,
        "too few pieces of work in a round": imbalance_seconds,
        "messages": message_seconds,
        "bandwidth": bytes_sent / BANDWIDTH,
    }
