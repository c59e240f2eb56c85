"""A run of every model and method, at a small size and at its largest, with the features that are hard on time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slotwright.benchmarks.instances.waiting_lists import LISTABLE, PATIENTS, waiting_list
from slotwright.inputs.problem import Problem
from slotwright.masters.registry import MODELS
from slotwright.problem.arrays import Floats

_SURGERY_MEANS = (60, 180)  # minutes, from and to
_VISIT_MEANS = (10, 40)
_SPARE_ROOM_TIME = 1.5  # room hours over case hours, so that a plan exists and there is a choice
_WINDOW = 90  # minutes on each side of where slots of mean length would put a start
_LOOSE_BOUND = 400  # minutes for each appointment


@dataclass(frozen=True)
class Case:
    """A method, and the day that it runs on."""

    model: str
    method: str
    appointments: int
    scenarios: int
    features: str = ""  # words that `problem` knows
    servers: int = 1
    options: Mapping[str, object] = field(default_factory=dict)

    @property
    def has_rooms(self) -> bool:
        """Whether its model chooses among servers."""
        return MODELS[self.model].rules.chooses_servers

    @property
    def name(self) -> str:
        """As the table of figures shows it."""
        options = "".join(f" {key}={value}" for key, value in self.options.items())
        rooms = f" in {self.servers}" if self.has_rooms else ""
        size = f"{self.appointments:,}{rooms} × {self.scenarios:,}"
        return ", ".join([f"{self.model} {self.method}{options}", size, *self.features.split()])

    def problem(self) -> Problem:
        """The same day at every call."""
        features = self.features.split()
        if "waiting-list" in features:
            surgeons = max(self.appointments // PATIENTS, 1)
            return Problem(**waiting_list(surgeons, 0, "predictors" in features, LISTABLE))
        random = np.random.default_rng([self.appointments, self.servers])
        shortest, longest = _SURGERY_MEANS if self.has_rooms else _VISIT_MEANS
        means = random.uniform(shortest, longest, self.appointments).round()
        keys: dict[str, Any] = {
            "model": self.model,
            "appointments": _appointments(means, features, random),
            "servers": self._servers(float(means.sum())),
            "scenarios": {"count": self.scenarios},
            "costs": {},
        }
        if "grid" in features:
            keys["schedule"] = {"grid": 5}
        if "cvar" in features:
            keys["risk"] = {"measure": "cvar", "level": 0.9}
        if "waiting" in features:
            keys["costs"] |= {"wait": 0.01, "overtime": 0.05}
        if "overtime" in features:
            keys["costs"] |= {"overtime": 0.05}
        if "idling" in features:
            keys["costs"] |= {"idle": 0.01}
        if "pairs" in features:
            keys["costs"] |= {"pairs": [{"before": "1", "after": "2", "wait": 2, "idle": 1}]}
        if "run-limit" in features:
            keys["ambiguity"] = {"max_consecutive_no_shows": "auto"}
        if "bounds" in features:
            keys["bounds"] = self._bounds(2)
        if "100-bounds" in features:
            keys["bounds"] = self._bounds(100)
        return Problem(**keys)

    def _servers(self, minutes: float) -> list[dict[str, Any]]:
        if not self.has_rooms:
            return [{"closes": minutes, "turnover": 2}]
        usual = _SPARE_ROOM_TIME * minutes / self.servers
        return [{"closes": round(usual) + 30 * (room % 4), "cost": 8 + room % 4} for room in range(self.servers)]

    def _bounds(self, count: int) -> list[dict[str, Any]]:
        at_most = _LOOSE_BOUND * self.appointments
        return [{"measure": "cvar", "level": 0.9, "overtime": 1 + k / count, "at_most": at_most} for k in range(count)]


def _appointments(means: Floats, features: list[str], random: np.random.Generator) -> dict[str, list[float]]:
    size = len(means)
    columns = {"mean": means, "sd": means * random.uniform(0.2, 0.5, size)}
    if "no-shows" in features:
        columns["no_show"] = random.uniform(0.1, 0.3, size)
    if "add-ons" in features:
        columns["request"] = np.where(np.arange(size) < size // 2, 1.0, 1 - 1 / size)
    if "windows" in features:
        slots = np.cumsum(means) - means
        columns["earliest"] = np.maximum(0, slots - _WINDOW)
        columns["latest"] = slots + _WINDOW
    if "uneven-idling" in features:  # a late start can save money, so the cost is not convex
        columns["idle_cost"] = random.uniform(0.5, 4, size)
    return {name: values.tolist() for name, values in columns.items()}


_ROOMS_BY_ASSIGNMENT = ("two-stage", "packing", "branch-and-cut", "primal-bound", "dual-bound")

SMALL = (
    Case("rooms", "convolution", 60, 2_000, "no-shows overtime grid", 24),
    Case("rooms", "columns", 8, 2_000, "waiting idling", 3),
    Case("rooms", "direct", 10, 200, "waiting", 4),
    *(Case("rooms", method, 16, 2_000, "waiting idling", 4) for method in _ROOMS_BY_ASSIGNMENT),
    Case("rooms", "position-cuts", 16, 2_000, "", 6),
    Case("timing", "cutting-plane", 30, 10_000, "no-shows add-ons grid cvar"),
    Case("timing", "extensive", 12, 1_000, "no-shows uneven-idling grid"),
    Case("timing", "l-shaped", 30, 10_000, "no-shows windows grid cvar"),
    Case("timing", "nested", 30, 10_000, "no-shows add-ons", options={"valid": 3}),
    Case("sequence", "branch-and-bound", 14, 1_000, "no-shows uneven-idling pairs grid"),
    Case("sequence", "milp-s", 14, 1_000, "grid"),
    Case("sequence", "milp-m", 10, 200, "no-shows windows"),
    Case("sequence", "milp-b", 10, 200, "no-shows pairs"),
    Case("robust", "paths", 30, 10_000, "no-shows run-limit bounds grid cvar"),
    Case("robust", "cutting-plane", 12, 10_000, "no-shows run-limit cvar"),
    Case("robust", "hull", 30, 10_000, "no-shows bounds grid"),
    Case("lists", "columns", 300, 1, "waiting-list predictors", 36),
    Case("lists", "integer-program", 300, 1, "waiting-list", 36),
)

LARGEST = (
    Case("rooms", "convolution", 5_000, 2_000, "", 1_000),
    Case("rooms", "convolution", 1_000, 2_000, "no-shows overtime grid", 400),
    Case("rooms", "columns", 1_000, 50_000, "", 200),
    Case("rooms", "columns", 1_000, 2_000, "waiting idling grid", 200),
    Case("rooms", "direct", 20, 660, "waiting", 10),
    Case("rooms", "two-stage", 1_000, 50_000, "waiting", 200),
    Case("rooms", "packing", 50, 2_000, "waiting", 20),
    Case("rooms", "branch-and-cut", 1_000, 50_000, "", 200),
    Case("rooms", "primal-bound", 60, 50_000, "waiting", 30),
    Case("rooms", "dual-bound", 60, 5_500, "waiting", 30),
    Case("rooms", "position-cuts", 50, 50_000, "", 12),
    Case("timing", "cutting-plane", 1_000, 500_000, "no-shows add-ons cvar"),
    Case("timing", "cutting-plane", 1_000, 2_000, "no-shows windows grid"),
    Case("timing", "extensive", 100, 10_000, "no-shows cvar"),
    Case("timing", "extensive", 1_000, 1_000, "no-shows uneven-idling grid"),
    Case("timing", "l-shaped", 25, 20_000_000, "grid"),
    Case("timing", "nested", 1_000, 500_000, "no-shows add-ons", options={"valid": 3}),
    Case("sequence", "branch-and-bound", 200, 50_000, "no-shows uneven-idling pairs grid"),
    Case("sequence", "milp-s", 200, 121, "grid"),
    Case("sequence", "milp-m", 200, 15, "no-shows windows"),
    Case("sequence", "milp-b", 50, 220, "no-shows pairs"),
    Case("robust", "paths", 200, 250_000, "no-shows run-limit grid cvar"),
    Case("robust", "paths", 200, 10_000, "no-shows 100-bounds"),
    Case("robust", "cutting-plane", 60, 10_000, "no-shows run-limit bounds"),
    Case("robust", "hull", 150, 10_000, "no-shows bounds cvar"),
    Case("lists", "columns", 41_600, 1, "waiting-list", 4_992),
    Case("lists", "integer-program", 2_500, 1, "waiting-list", 300),
)
