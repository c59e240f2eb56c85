"""What a caller and its Ray host process say to each other, over a pair of pipes."""

import pickle
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from slotwright.distributed.remote.packets import Packet


@dataclass(frozen=True)
class Run:
    number: int
    job: Packet
    workers: int | None
    folder: str  # the caller's working directory


@dataclass(frozen=True)
class Interrupt:
    number: int


@dataclass(frozen=True)
class Ready:
    address: str


@dataclass(frozen=True)
class Began:
    workers: int


@dataclass(frozen=True)
class Event:
    packet: Packet


@dataclass(frozen=True)
class Done:
    packet: Packet


@dataclass(frozen=True)
class Failed:
    packet: Packet


Message = Ready | Began | Event | Done | Failed


def send(pipe: Connection, message: Any) -> None:
    pipe.send_bytes(pickle.dumps(message, 5))  # Connection.send uses a protocol that has no buffers
