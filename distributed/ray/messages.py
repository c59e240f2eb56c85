"""What a caller and its Ray host process say to each other, over a pair of pipes."""

import pickle
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from slotwright.distributed.remote.packets import PICKLE_PROTOCOL, Packet


@dataclass(frozen=True)
class Run:
    """To the host: run this job.

    Attributes:
        number: Tells it from the host's other runs.
        job: The `Job`.
        workers: How many it wants. None means one for each free core.
        fan_out: Of their tree.
        folder: The caller's working directory.
    """

    number: int
    job: Packet
    workers: int | None
    fan_out: int
    folder: str


@dataclass(frozen=True)
class Interrupt:
    """To the host: have the run of this number finish with what it has."""

    number: int


@dataclass(frozen=True)
class Ready:
    """To the caller: the node is up, in the cluster at this address."""

    address: str


@dataclass(frozen=True)
class Began:
    """To the caller: the job has begun, or begun again, on this many workers."""

    workers: int


@dataclass(frozen=True)
class Event:
    """To the caller: what the job emitted."""

    packet: Packet


@dataclass(frozen=True)
class Done:
    """To the caller: what the job returned."""

    packet: Packet


@dataclass(frozen=True)
class Failed:
    """To the caller: the error of the job, or of the node."""

    packet: Packet


Message = Ready | Began | Event | Done | Failed
"""What a caller can receive."""


def send(pipe: Connection, message: Any) -> None:
    """Like `Connection.send`, whose own protocol cannot pickle a packet's buffers."""
    pipe.send_bytes(pickle.dumps(message, PICKLE_PROTOCOL))
