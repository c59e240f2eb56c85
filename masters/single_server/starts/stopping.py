"""Giving up in the middle of a round, where one pass over the sample takes long."""

from collections.abc import Callable
from functools import partial
from typing import Any

from slotwright.distributed.shards import Combine
from slotwright.masters.single_server.starts.quantile import OverParts
from slotwright.problem.arrays import Durations
from slotwright.problem.deadline import Deadline


class OutOfTimeError(Exception):
    """Ends a method at the deadline. The search keeps the plans and bounds that it has been given."""


def stop_at(deadline: Deadline) -> None:
    """Raise `OutOfTimeError` if the deadline has passed."""
    if deadline.passed():
        raise OutOfTimeError


def in_time(over_parts: OverParts, deadline: Deadline) -> OverParts:
    """Like `over_parts`, but a round that the deadline cuts short raises `OutOfTimeError`."""

    def over_parts_in_time(function: Callable[..., Any], combine: Combine[Any], *arguments: Any) -> Any:
        result = over_parts(_unless_late, partial(_unless_missing, combine), deadline, function, *arguments)
        if result is None:
            raise OutOfTimeError
        return result

    return over_parts_in_time


def _unless_missing(combine: Combine[Any], earlier: Any, later: Any) -> Any:
    return None if earlier is None or later is None else combine(earlier, later)


def _unless_late(part: Durations, deadline: Deadline, function: Callable[..., Any], *arguments: Any) -> Any:
    return None if deadline.passed() else function(part, *arguments)
