"""Giving up in the middle of a round, where one pass over the sample takes long."""

from collections.abc import Callable
from typing import Any

from slotwright.masters.single_server.starts.quantile import MapParts
from slotwright.problem.arrays import Durations
from slotwright.problem.deadline import Deadline


class OutOfTimeError(Exception):
    """Ends a method at the deadline. The search keeps the plans and bounds that it has been given."""


def stop_at(deadline: Deadline) -> None:
    """Raise `OutOfTimeError` if the deadline has passed."""
    if deadline.passed():
        raise OutOfTimeError


def map_until(map_parts: MapParts, deadline: Deadline) -> MapParts:
    """Like `map_parts`, but a round that the deadline cuts short raises `OutOfTimeError`."""

    def map_in_time(function: Callable[..., Any], *arguments: Any) -> list[Any]:
        results = map_parts(_unless_late, deadline, function, *arguments)
        if any(result is None for result in results):
            raise OutOfTimeError
        return results

    return map_in_time


def _unless_late(part: Durations, deadline: Deadline, function: Callable[..., Any], *arguments: Any) -> Any:
    return None if deadline.passed() else function(part, *arguments)
