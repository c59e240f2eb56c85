"""A whole hospital's day: unlike cases, and equal rooms of eight hours."""

from typing import Any

import numpy as np

from slotwright.inputs.problem import Problem

_MEANS = (40, 180)  # minutes
_VARIATION = (0.15, 0.35)
_ROOMS_A_CASE = 0.7  # more than any such day needs


def hospital_day(cases: int, seed: int) -> Problem:
    """Each case has a lognormal duration of its own. Some room may run over on one day in ten."""
    return Problem(**hospital_day_keys(cases, seed))


def hospital_day_keys(cases: int, seed: int) -> dict[str, Any]:
    """The same day, as the keys of a problem file."""
    random = np.random.default_rng([cases, seed])
    means = random.uniform(*_MEANS, cases).round()
    spreads = (means * random.uniform(*_VARIATION, cases)).round()
    return {
        "model": "rooms",
        "appointments": [{"mean": mean, "sd": sd} for mean, sd in zip(means.tolist(), spreads.tolist(), strict=True)],
        "servers": [{"opens": "08:00", "closes": "16:00", "turnover": 15}] * int(_ROOMS_A_CASE * cases),
        "schedule": {"grid": 5},
    }
