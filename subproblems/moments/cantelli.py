"""The worst risk of a list over all independent durations with given means and variances."""

import math

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.distributions import Distribution, Recorded
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING


def moments_of(distribution: Distribution) -> tuple[float, float]:
    """The mean and the variance of a duration, given that the case takes place. A stated `sd` is taken at its word."""
    if isinstance(distribution, Recorded):
        return float(distribution.values.mean()) + distribution.shift, float(distribution.values.var())
    mean = distribution.mean
    low = distribution.low
    high = distribution.high
    match distribution.family:
        case "fixed":
            variance = 0.0
        case "exponential":
            variance = mean**2
        case "uniform":
            mean = (low + high) / 2
            variance = (high - low) ** 2 / 12
        case "triangular":
            mode = min(max(3 * mean - low - high, low), high)
            variance = ((high - low) ** 2 - (mode - low) * (high - mode)) / 18
        case _:
            variance = distribution.sd**2
    return mean + distribution.shift, variance


def case_moments(day: Day) -> tuple[Floats, Floats]:
    """By appointment: the mean and the variance of its minutes, of which a no-show has none."""
    assert isinstance(day.scenarios, Drawn)
    mean, variance = np.array([moments_of(distribution) for distribution in day.scenarios.distributions]).T
    absent = day.appointments.no_show
    return (1 - absent) * mean, (1 - absent) * (variance + absent * mean**2)


def worst_risk(spare: float, variance: float) -> float:
    """Cantelli's bound on the chance of passing the mean by more than `spare`."""
    if variance == 0:
        return float(spare < -ROUNDING)
    return variance / (variance + max(spare, 0.0) ** 2)


def safety_factor(limit: float) -> float:
    """The standard deviations that must be spare for the worst risk to keep a limit above 0."""
    return math.sqrt(max(0.0, 1 - limit) / limit)


def worst_risks(day: Day, plan: Plan, moments: tuple[Floats, Floats] | None = None) -> Floats:
    """By server: a risk that no durations with these moments exceed. `moments` are the day's `case_moments`."""
    mean, variance = moments or case_moments(day)
    risks = np.zeros(len(day.servers))
    for served in plan.lists:
        risks[served.server] = worst_risk(_spare(day, served, mean), float(variance[served.order].sum()))
    return risks


def _spare(day: Day, served: ServerList, mean: Floats) -> float:
    """The minutes that are left at closing if every case takes its mean.

    A list ends at the latest, over its cases, of a case's first start plus the work from there on. The deviations of
    those sums are a martingale, and Cantelli's bound holds for a martingale's maximum too (Marshall's inequality). So
    planned starts cost only the gaps that they leave between the means.
    """
    servers = day.servers
    turnover = servers.turnover[served.server]
    ready = day.appointments.earliest[served.order] if day.early_start else served.starts
    ready = np.maximum(ready, servers.opens[served.server])
    work_from = np.cumsum(mean[served.order[::-1]] + turnover)[::-1] - turnover
    return float(servers.closes[served.server] - (ready + work_from).max())
