"""The clinics of Erdogan and Denton, and of Jiang, Shen and Zhang, and a way to solve them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.registry import MODELS
from slotwright.masters.search import Search
from slotwright.masters.solve import Outcome, check, solve
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Appointments, Costs, Day, Servers, Support
from slotwright.problem.deadline import Deadline
from slotwright.problem.distributions import Distribution, Parametric
from slotwright.problem.errors import SolverError
from slotwright.problem.scenarios import Drawn

UNIFORM = Parametric("uniform", 30.0, low=20.0, high=40.0)
_MEAN = math.exp(3.34 + 0.325**2 / 2)
LOGNORMAL = Parametric("lognormal", _MEAN, _MEAN * math.sqrt(math.expm1(0.325**2)))
"""The paper's LogN(3.34, 0.325), whose parameters are those of the logarithm."""


def customers(
    size: int, closes: float, alpha: float, *, scenarios: int = 10_000, duration: Distribution = UNIFORM,
    no_show: float = 0.0, request: Floats | float = 1.0, seed: int = 0,
) -> Day:  # fmt: skip
    """Erdogan and Denton: waiting costs 1 a minute and overtime `alpha`. Idle time is free."""
    sample = Drawn((duration,) * size, np.full(size, no_show), scenarios, seed)
    return _day(sample, closes, 0.0, alpha, request)


def with_add_ons(size: int, alpha: float, *, scenarios: int = 10_000, duration: Distribution = UNIFORM) -> Day:
    """As in their Table 1. It says only that request probabilities fall, so ours fall evenly from 1 to 0.5."""
    request = np.append(np.ones(2), np.linspace(1, 0.5, size - 1)[1:])
    return customers(size, 20.0 * size, alpha, scenarios=scenarios, duration=duration, request=request)


def sparse_data(size: int, no_show: float, k: int | None, *, slack: float = 0.0, seed: int = 0) -> Day:
    """Jiang, Shen and Zhang, Section 5.1. `k` is their K, and `slack` their R.

    Ranges are quantiles of 1,000 days. Means and no-show rates are the true ones.
    """
    mean = np.random.default_rng([size, seed]).uniform(36, 44, size)
    distributions = [Parametric("lognormal", each, each / 2) for each in mean]
    sample = Drawn(tuple(distributions), np.full(size, no_show), 1000, seed)
    day = _day(sample, mean.sum() + slack * math.sqrt((mean**2).sum() / 4), 0.5, 10.0, 1.0)
    minutes = replace(sample, no_show=np.zeros(size)).whole()
    low, high = np.quantile(minutes, [0.2, 0.8], axis=1)
    support = Support(mean, low, high, None if k is None else k - 1)
    return replace(
        day,
        model="robust",
        rules=MODELS["robust"].rules,
        support=support,
        costs=Costs(wait_for_no_shows=True, idle_until_close=True),
    )


def solved(day: Day, method: str | None = None, seconds: float = 120, gap: float = 1e-4, **options: object) -> Outcome:
    """In this process. The clock starts once the kernels are loaded and the data is in place."""
    chosen = choose(day.model, method, options)
    check(day, chosen)
    return solve(day, chosen, LocalShards(), lambda: Search(Deadline.after(seconds), gap), explain=False)


def proven(day: Day, method: str | None = None, **options: object) -> Outcome:
    outcome = solved(day, method, 120, 1e-4, **options)
    if outcome.status != "optimal":
        raise SolverError(f"{method or day.model} ended as {outcome.status}, so its time would mean nothing.")
    return outcome


def typical(day: Day, repeats: int = 5) -> Outcome:
    """The default method's median run."""
    return sorted((proven(day) for _ in range(repeats)), key=lambda outcome: outcome.seconds)[repeats // 2]


def require_agreement(name: str, ours: Outcome, objective: float, bound: float) -> None:
    """Another solver's plan may not beat our bound, nor its bound our plan."""
    margin = 1e-6 * ours.objective + 1e-6
    if objective < ours.bound - margin or bound > ours.objective + margin:
        raise SolverError(
            f"{name} has {bound:.9g} to {objective:.9g}, and we {ours.bound:.9g} to {ours.objective:.9g}."
        )


def starts_of(outcome: Outcome) -> Floats:
    assert outcome.plan is not None
    return outcome.plan.lists[0].starts


def listing(values: Sequence[float] | Floats, decimals: int = 2) -> str:
    return " ".join(f"{value:.{decimals}f}" for value in values)


def _day(sample: Drawn, closes: float, idle: float, overtime: float, request: Floats | float) -> Day:
    size = len(sample.distributions)
    appointments = Appointments(
        ids=tuple(f"a{i + 1:02d}" for i in range(size)),
        types=("",) * size,
        earliest=np.full(size, -np.inf),
        latest=np.full(size, np.inf),
        max_wait=np.full(size, np.inf),
        request=np.ones(size) * request,
        no_show=sample.no_show,
        wait_cost=np.ones(size),
        idle_cost=np.full(size, idle),
        allowed=np.ones((size, 1), bool),
        group=np.arange(size),
    )
    zero, one = np.zeros(1), np.ones(1)
    return Day(
        "timing",
        appointments,
        Servers(("provider",), zero, closes * one, zero, zero, overtime * one, one),
        sample,
        rules=MODELS["timing"].rules,
    )
