"""The 14 instances and three sets of weights of Shehadeh, Cohn and Epelman (Tables 5 and 6, Section 4.1)."""

import math

import numpy as np

from slotwright.benchmarks.instances.clinics import one_provider
from slotwright.masters.registry import MODELS
from slotwright.problem.day import Appointments, Day
from slotwright.problem.distributions import Family, Parametric
from slotwright.problem.scenarios import Drawn

TYPES: dict[str, tuple[Family, float, float]] = {  # family, mean, variance
    "A": ("lognormal", 9.83, 12.08),
    "B": ("normal", 81.46, 804.56),
    "C": ("lognormal", 59.75, 652.69),
    "D": ("lognormal", 34.53, 303.94),
    "E": ("lognormal", 120.84, 2380),
    "F": ("lognormal", 47.76, 232.06),
    "G": ("gamma", 43.94, 469.86),
    "H": ("lognormal", 39.90, 129.28),
    "I": ("lognormal", 95.13, 2430),
    "J": ("lognormal", 19.51, 99.36),
    "U": ("weibull", 12.05, 188.57),
    "CL": ("weibull", 30.96, 58.75),
    "R": ("lognormal", 20, 256),
    "N": ("lognormal", 30, 576),
}
INSTANCES = {  # how many procedures of each type
    1: {"A": 2, "C": 1, "J": 1},
    2: {"A": 2, "G": 1, "H": 1, "J": 1},
    3: {"A": 1, "D": 1, "G": 2, "J": 1},
    4: {"A": 1, "B": 1, "F": 1, "G": 2, "H": 1},
    5: {"C": 1, "D": 1, "F": 1, "H": 1, "J": 3},
    6: {"A": 1, "B": 1, "D": 1, "E": 1, "G": 2, "J": 1},
    7: {"A": 3, "C": 1, "D": 1, "G": 1, "I": 1, "J": 3},
    8: {"A": 2, "B": 1, "D": 1, "G": 2, "I": 2, "J": 2},
    9: {"CL": 6, "U": 4},
    10: {"A": 2, "C": 1, "E": 2, "F": 1, "G": 1, "H": 1, "I": 2, "J": 1},
    11: {"A": 2, "F": 2, "G": 1, "H": 2, "I": 2, "J": 2},
    12: {"R": 9, "N": 3},
    13: {"R": 12, "N": 4},
    14: {"R": 15, "N": 5},
}
Weights = tuple[float, float, float]
WEIGHTS: tuple[Weights, ...] = ((1, 1, 1), (1, 0, 10), (1, 5, 7.5))  # wait, idle, overtime


def clinic(mix: dict[str, int], weights: Weights, scenarios: int = 1000, seed: int = 0) -> Day:
    """One provider, whose day is as long as the procedures take on average."""
    types: tuple[str, ...] = ()
    for name, count in mix.items():
        types += (name,) * count
    size = len(types)
    distributions = tuple(map(_distribution, types))
    wait, idle, overtime = weights
    appointments = Appointments(
        ids=tuple(f"p{number + 1}" for number in range(size)),
        types=types,
        earliest=np.full(size, -np.inf),
        latest=np.full(size, np.inf),
        max_wait=np.full(size, np.inf),
        request=np.ones(size),
        no_show=np.zeros(size),
        wait_cost=np.full(size, wait, float),
        idle_cost=np.full(size, idle, float),
        allowed=np.ones((size, 1), bool),
        group=np.arange(size),
    )
    provider = one_provider(sum(distribution.mean for distribution in distributions), overtime)
    sample = Drawn(distributions, np.zeros(size), scenarios, seed)
    return Day("sequence", appointments, provider, sample, rules=MODELS["sequence"].rules)


def _distribution(of_type: str) -> Parametric:
    family, mean, variance = TYPES[of_type]
    return Parametric(family, mean, math.sqrt(variance))
