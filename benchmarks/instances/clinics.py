"""The clinics of Erdogan and Denton, and of Jiang, Shen and Zhang."""

import math
from dataclasses import replace

import numpy as np

from slotwright.masters.registry import MODELS
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Appointments, Costs, Day, Servers, Support
from slotwright.problem.distributions import Distribution, Parametric
from slotwright.problem.scenarios import Drawn

ALPHAS = (10, 1, 0.1)
"""Erdogan and Denton's costs of a minute of overtime, where one of waiting costs 1."""

UNIFORM = Parametric("uniform", 30.0, low=20.0, high=40.0)
_LOG_MEAN = 3.34
_LOG_SD = 0.325
_MEAN = math.exp(_LOG_MEAN + _LOG_SD**2 / 2)
LOGNORMAL = Parametric("lognormal", _MEAN, _MEAN * math.sqrt(math.expm1(_LOG_SD**2)))
"""Their LogN(3.34, 0.325), whose parameters are those of the logarithm."""


def customers(
    size: int,
    closes: float,
    alpha: float,
    *,
    scenarios: int = 10_000,
    duration: Distribution = UNIFORM,
    no_show: float = 0.0,
    request: Floats | float = 1.0,
    seed: int = 0,
) -> Day:
    """Erdogan and Denton: waiting costs 1 a minute and overtime `alpha`. Idle time is free."""
    sample = Drawn((duration,) * size, np.full(size, no_show), scenarios, seed)
    return _day(sample, closes, idle_cost=0.0, overtime_cost=alpha, request=request)


def with_add_ons(size: int, alpha: float, *, scenarios: int = 10_000, duration: Distribution = UNIFORM) -> Day:
    """As in their Table 1. It says only that request probabilities fall, so ours fall evenly from 1 to 0.5."""
    request = np.append(np.ones(2), np.linspace(1, 0.5, size - 1)[1:])
    return customers(size, 20.0 * size, alpha, scenarios=scenarios, duration=duration, request=request)


def sparse_data(size: int, no_show: float, k: int | None, *, slack: float = 0.0, seed: int = 0) -> Day:
    """Jiang, Shen and Zhang, Section 5.1. Ranges are quantiles of 1,000 days; means and no-show rates are true.

    Args:
        size: How many appointments there are.
        no_show: The chance that a patient does not come.
        k: Their K: no K patients in a row stay away. None sets no limit.
        slack: Their R: by how many standard deviations the session is longer than the mean work.
        seed: Of the means and the sample.
    """
    means = np.random.default_rng([size, seed]).uniform(36, 44, size)
    sds = means / 2
    distributions = tuple(Parametric("lognormal", mean, sd) for mean, sd in zip(means, sds, strict=True))
    sample = Drawn(distributions, np.full(size, no_show), 1000, seed)
    closes = means.sum() + slack * math.sqrt((sds**2).sum())
    minutes = replace(sample, no_show=np.zeros(size)).whole()
    low, high = np.quantile(minutes, [0.2, 0.8], axis=1)
    longest_run = None if k is None else k - 1
    return replace(
        _day(sample, closes, idle_cost=0.5, overtime_cost=10.0, request=1.0),
        model="robust",
        rules=MODELS["robust"].rules,
        support=Support(means, low, high, longest_run),
        costs=Costs(wait_for_no_shows=True, idle_until_close=True),
    )


def rule_name(k: int | None) -> str:
    """The limit on no-shows in a row, as a figure names it."""
    return "no limit" if k is None else f"K = {k}"


def one_provider(closes: float, overtime_cost: float) -> Servers:
    """A server that opens at 0, and has neither a turnover nor a risk limit."""
    return Servers(
        ids=("provider",),
        opens=np.zeros(1),
        closes=np.array([closes], float),
        cost=np.zeros(1),
        turnover=np.zeros(1),
        overtime_cost=np.array([overtime_cost], float),
        risk_limit=np.ones(1),
    )


def _day(sample: Drawn, closes: float, *, idle_cost: float, overtime_cost: float, request: Floats | float) -> Day:
    size = len(sample.distributions)
    appointments = Appointments(
        ids=tuple(f"a{number + 1:02d}" for number in range(size)),
        types=("",) * size,
        earliest=np.full(size, -np.inf),
        latest=np.full(size, np.inf),
        max_wait=np.full(size, np.inf),
        request=np.ones(size) * request,
        no_show=sample.no_show,
        wait_cost=np.ones(size),
        idle_cost=np.full(size, idle_cost),
        allowed=np.ones((size, 1), bool),
        group=np.arange(size),
    )
    return Day("timing", appointments, one_provider(closes, overtime_cost), sample, rules=MODELS["timing"].rules)
