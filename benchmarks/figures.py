"""What a benchmark reports. Each module of a suite has `run(quick: bool) -> Iterator[Figure]`."""

import math
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from slotwright.distributed.memory import peak_memory
from slotwright.problem.arrays import Floats

R = TypeVar("R")

_NO_DECIMALS_FROM = 100


@dataclass(frozen=True)
class Figure:
    """One measurement.

    Attributes:
        name: What was measured.
        value: The result.
        unit: Such as "s", "MB", "times" or "%".
        at_most: The target, if lower is better.
        at_least: The target, if higher is better.
        lower_limit: Whether a run was cut short, so that the true value is higher.
        note: How it was measured, or what to compare it with.
    """

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    lower_limit: bool = False
    note: str = ""

    @property
    def met(self) -> bool | None:
        """Whether the target is met. None if there is none."""
        if self.at_most is not None:
            return bool(self.value <= self.at_most)
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return None

    def plain(self) -> dict[str, Any]:
        """As JSON."""
        value = float(self.value) if math.isfinite(self.value) else None
        return asdict(self) | {"value": value, "met": self.met}

    def row(self) -> dict[str, Any]:
        """As people read it."""
        value = f"{self.value:,.0f}" if abs(self.value) >= _NO_DECIMALS_FROM else f"{self.value:.3g}"
        if self.lower_limit:
            value = f"over {value}"
        targets = []
        if self.at_most is not None:
            targets.append(f"≤ {self.at_most:,g}")
        if self.at_least is not None:
            targets.append(f"≥ {self.at_least:,g}")
        return {
            "figure": self.name,
            "measured": f"{value} {self.unit}",
            "target": " ".join(targets),
            "met": self.met,
            "note": self.note,
        }


def listing(values: Sequence[float] | Floats, decimals: int = 2) -> str:
    """Numbers side by side, for a note."""
    return " ".join(f"{value:.{decimals}f}" for value in values)


def with_peak_memory(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
    """Call a module-level function in a new process. Returns its result, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
    return function(*arguments), peak_memory()
