"""Scales for charts. Places are percentages, so a chart stretches with the page while its text keeps its size."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from slotwright.problem.clock import time_of_day
from slotwright.problem.tolerances import ROUNDING

_MOST_INTERVALS = 5  # between ticks; more labels would collide on a phone
_CLOCK_STEPS = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)  # minutes
_END_MARGIN = 0.02  # of a time axis, so that a mark at the latest time is not cut off
_LEAST_RELATIVE_SPAN = 1e-6  # labels have six digits, so they could not tell closer values apart
_LEAST_SPAN = 1e-12
_SPAN_OF_ONE_VALUE = 0.1  # as a share of that value


@dataclass(frozen=True)
class Axis:
    """A linear scale.

    Attributes:
        low: The value at the left, or at the bottom.
        high: The value at the other end.
        ticks: The value and the label of each.
        title: What it measures.
    """

    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    title: str = ""

    def x(self, value: float) -> str:
        """How far a value lies from the left."""
        return self.width(self.low, value)

    def y(self, value: float) -> str:
        """How far a value lies from the top."""
        return self.width(value, self.high)

    def width(self, first: float, last: float) -> str:
        """How far two values lie apart, or 0% if `last` is the lower."""
        return f"{100 * max(0.0, last - first) / (self.high - self.low):.2f}%"


def number_axis(
    values: Iterable[float], title: str = "", label: Callable[[float], str] = "{:,.6g}".format, *, whole: bool = False
) -> Axis:
    """From round number to round number. With `whole`, no tick falls between two integers."""
    low, high = _span(values)
    step = _round_step(high - low)
    if whole:
        step = max(step, 1.0)
    first = math.floor(low / step + ROUNDING)
    last = math.ceil(high / step - ROUNDING)
    ticks = [(multiple * step, label(multiple * step)) for multiple in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


def share_axis(values: Iterable[float], title: str = "") -> Axis:
    """From 0, in percent."""
    return number_axis([0.0, *values], title, lambda share: f"{100 * share:.6g}%")


def time_axis(values: Iterable[float], clock: bool) -> Axis:
    """From the earliest time to the latest, with ticks at round times of day if `clock`, else at round minutes."""
    low, high = _span(values)
    label: Callable[[float], str]
    if clock:
        step = _clock_step(high - low)
        label = time_of_day
    else:
        step = _round_step(high - low)
        label = "{:,.6g}".format
    first = math.ceil(low / step - ROUNDING)
    last = math.floor(high / step + ROUNDING)
    ticks = [(multiple * step, label(multiple * step)) for multiple in range(first, last + 1)]
    return Axis(low, high + _END_MARGIN * (high - low), ticks)


def _span(values: Iterable[float]) -> tuple[float, float]:
    """The least and the greatest value, set apart if they are as good as equal."""
    values = list(values)
    low = min(values)
    high = max(values)
    if high - low > _LEAST_RELATIVE_SPAN * abs(high) + _LEAST_SPAN:
        return low, high
    return low, low + max(1.0, _SPAN_OF_ONE_VALUE * abs(low))


def _round_step(span: float) -> float:
    """The least of 1, 2 or 5 times a power of ten that gives few enough ticks."""
    power = 10.0 ** math.floor(math.log10(span / _MOST_INTERVALS))
    steps = [power * digit for digit in (1, 2, 5, 10)]
    return next(step for step in steps if span / step <= _MOST_INTERVALS + ROUNDING)


def _clock_step(span: float) -> float:
    for step in _CLOCK_STEPS:
        if span / step <= _MOST_INTERVALS:
            return step
    return _round_step(span)
