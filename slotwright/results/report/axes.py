"""Scales for charts. Places are percentages, so a chart stretches with the page while its text keeps its size."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from slotwright.problem.clock import time_of_day

_CLOCK_STEPS = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]  # the value, and its label
    title: str = ""

    def x(self, value: float) -> str:
        return self.width(self.low, value)

    def y(self, value: float) -> str:
        return self.width(value, self.high)

    def width(self, first: float, last: float) -> str:
        return f"{100 * max(0.0, last - first) / (self.high - self.low):.2f}%"


def number_axis(
    values: Iterable[float], title: str = "", label: Callable[[float], str] = "{:,.6g}".format, *, whole: bool = False
) -> Axis:
    """From round number to round number. With `whole`, no tick falls between two integers."""
    low, high = _span(values)
    step = max(_round_step(high - low), 1.0 if whole else 0.0)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return Axis(first * step, last * step, [(k * step, label(k * step)) for k in range(first, last + 1)], title)


def share_axis(values: Iterable[float], title: str = "") -> Axis:
    return number_axis([0.0, *values], title, lambda share: f"{100 * share:.6g}%")


def time_axis(values: Iterable[float], clock: bool) -> Axis:
    """With few enough ticks for a phone."""
    low, high = _span(values)
    step = _round_step(high - low)
    if clock:
        step = next((each for each in _CLOCK_STEPS if (high - low) / each <= 5), step)
    ticks = [k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    labels = [time_of_day(each) if clock else f"{each:,.6g}" for each in ticks]
    return Axis(low, high + 0.02 * (high - low), list(zip(ticks, labels, strict=True)))


def _span(values: Iterable[float]) -> tuple[float, float]:
    low, high = min(listed := list(values)), max(listed)
    return (low, high) if high - low > 1e-6 * abs(high) + 1e-12 else (low, low + max(1.0, 0.1 * abs(low)))


def _round_step(span: float) -> float:
    unit = 10.0 ** math.floor(math.log10(span / 5))
    return next(unit * each for each in (1, 2, 5, 10) if span / (unit * each) <= 5 + 1e-9)
