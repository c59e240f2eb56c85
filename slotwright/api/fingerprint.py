"""Telling whether a checkpoint belongs to a day.

Stored checkpoints hold this hash, so what goes into it must never change. That is why the fields are spelled here,
and not taken from the classes: a field may be renamed as long as it keeps its stored name below.
"""

import dataclasses
import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from slotwright.problem.day import Ambiguity, Appointments, Bound, Costs, Day, Risk, Servers, Support
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.scenarios import Drawn, Listed
from slotwright.problem.waiting import Capacity, WaitingList

STORED_FIELDS: dict[type, str] = {
    Ambiguity: "bins confidence divergence radius rule",
    Appointments: "allowed earliest group idle_cost ids latest max_wait no_show request types wait_cost",
    Bound: "at_most idle level measure overtime wait",
    Capacity: "at_most dates name stay",
    Costs: "assignment idle_by_position idle_until_close pair_idle pair_wait wait_by_position wait_for_no_shows",
    Day: "ambiguity appointments bounds costs early_start grid model moments risk scenarios servers support waiting",
    Drawn: "correlation count distributions draw no_show seed stream",
    Parametric: "family high low mean sd shift",
    Recorded: "shift values",
    Risk: "confidence level limit measure scope",
    Servers: "closes cost ids opens overtime_cost risk_limit turnover",
    Support: "coverage high low max_consecutive_no_shows mean",
    WaitingList: "booked capacities date due late listed pattern patterns priority ready required weight",
}
"""By class, in the order of the hash. Write a renamed field as `stored=attribute`.

A field at its default is left out of the hash, so a new one with a default keeps older checkpoints valid.
"""

NOT_STORED: dict[type, str] = {Day: "clock rules", WaitingList: "owner pattern_names"}
"""The fields that do not change the problem: how its times were written, and what follows from its model."""


def fingerprint(day: Day) -> str:
    """The same for two days exactly when they are the same problem, on any machine."""
    digest = hashlib.sha256()
    for piece in _pieces(day):
        digest.update(piece)
        digest.update(b"\0")
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[Any]:
    """The bytes that stand for a value in the hash."""
    if isinstance(value, Listed):
        yield from _pieces(value.whole())
    elif dataclasses.is_dataclass(value):
        yield from _field_pieces(value)
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray):
        yield str(value.shape).encode()
        yield _canonical(value)
    elif value is None:
        yield b"None"
    elif isinstance(value, str):
        yield ascii(str(value)).encode()
    else:
        yield float(value).hex().encode()


def _field_pieces(value: Any) -> Iterator[Any]:
    """The stored name and the value of each field that is not at its default."""
    defaults = {field.name: field.default for field in dataclasses.fields(value)}
    for spelling in STORED_FIELDS[type(value)].split():
        stored, _, renamed = spelling.partition("=")
        attribute = renamed or stored
        held = getattr(value, attribute)
        if not _is_default(held, defaults[attribute]):
            yield stored.encode()
            yield from _pieces(held)


def _canonical(array: np.ndarray) -> np.ndarray:
    """Little-endian doubles, with one pattern of bits for every nan."""
    numbers = np.ascontiguousarray(array, "<f8")
    missing = np.isnan(numbers)
    if missing.any():
        return np.where(missing, math.nan, numbers)
    return numbers


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, str | int | float) and value == default)
