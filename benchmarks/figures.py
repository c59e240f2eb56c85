"""What a benchmark reports. Each module of a suite has `run(quick: bool) -> Iterator[Figure]`."""

import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from slotwright.distributed.memory import peak_memory as peak_memory

R = TypeVar("R")


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str  # "s", "MB", "times", "%", ...
    at_most: float | None = None  # the target, if there is one
    at_least: float | None = None
    lower_limit: bool = False  # a peer timed out, so the true ratio is higher
    note: str = ""

    @property
    def met(self) -> bool | None:
        if self.at_most is not None:
            return self.value <= self.at_most
        return None if self.at_least is None else self.value >= self.at_least

    def plain(self) -> dict[str, Any]:
        """As JSON."""
        value, met = float(self.value), self.met
        return asdict(self) | {
            "value": value if math.isfinite(value) else None,
            "met": None if met is None else bool(met),
        }

    def row(self) -> dict[str, Any]:
        """As people read it."""
        limits = (("≤", self.at_most), ("≥", self.at_least))
        value = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return {
            "figure": self.name,
            "measured": f"{'over ' * self.lower_limit}{value} {self.unit}",
            "target": " ".join(f"{sign} {limit:,g}" for sign, limit in limits if limit is not None),
            "met": None if self.met is None else bool(self.met),
            "note": self.note,
        }


def with_peak_memory(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
    """Call a module-level function in a new process. Returns its result, and that process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
    return function(*arguments), peak_memory()
