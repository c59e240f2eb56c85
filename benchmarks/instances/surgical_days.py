"""Surgical days in the manner of Deng and Shen, Section 5.

The paper gives the rooms' hours (4 to 15) and costs (8 to 18), the windows, the price of 1 for each case, the limit
and the lognormal family. Its hospital's means and variances are not published, so we draw means of 60 to 180 minutes
and coefficients of variation of 0.2 to 0.5. A room's cost follows its hours, with noise.
"""

from dataclasses import replace

import numpy as np

from slotwright.benchmarks.solving import solved
from slotwright.masters.registry import MODELS
from slotwright.problem.day import Appointments, Costs, Day, Risk, Servers
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn, Listed

_WINDOWS = np.array([(0.0, 360.0), (360.0, 720.0), (0.0, 720.0)])  # the morning, the afternoon, or either
_FEWEST_HOURS = 4
_MOST_HOURS = 15
_SPARE_ROOM_TIME = 1.8  # room hours over case hours, so that there is a choice
_SEEDS_TRIED = 100  # for each day with a plan that is wanted
_ANY_PLAN = 0.99  # a gap at which the first plan ends the search


def paper_day(
    cases: int,
    rooms: int,
    scenarios: int,
    seed: int,
    *,
    overtime: float = 0,
    wait: float = 0,
    max_wait: float = np.inf,
    drawn: bool = False,
) -> Day:
    """A day with listed scenarios, so that the limit is the paper's plain rule. Rates are per minute.

    If it is `drawn`, the limit is about the distribution instead.
    """
    random = np.random.default_rng([cases, rooms, seed])
    means = random.uniform(60, 180, cases)
    distributions = tuple(Parametric("lognormal", mean, mean * random.uniform(0.2, 0.5)) for mean in means)
    earliest, latest = _WINDOWS[random.integers(3, size=cases)].T.copy()
    hours = random.integers(_FEWEST_HOURS, _MOST_HOURS + 1, rooms)
    while hours.sum() * 60 < _SPARE_ROOM_TIME * means.sum() and hours.min() < _MOST_HOURS:
        hours[hours.argmin()] = random.integers(hours.min() + 1, _MOST_HOURS + 1)
    cost_by_hours = 8 + (hours - _FEWEST_HOURS) * 10 / (_MOST_HOURS - _FEWEST_HOURS)
    appointments = Appointments(
        ids=tuple(f"a{case + 1:02d}" for case in range(cases)),
        types=("",) * cases,
        earliest=earliest,
        latest=latest,
        max_wait=np.full(cases, float(max_wait)),
        request=np.ones(cases),
        no_show=np.zeros(cases),
        wait_cost=np.full(cases, float(wait)),
        idle_cost=np.zeros(cases),
        allowed=np.ones((cases, rooms), bool),
        group=np.arange(cases),
    )
    servers = Servers(
        ids=tuple(f"OR{room + 1}" for room in range(rooms)),
        opens=np.zeros(rooms),
        closes=(60 * hours).astype(np.float64),
        cost=np.round(cost_by_hours + random.uniform(-1, 1, rooms), 1),
        turnover=np.zeros(rooms),
        overtime_cost=np.full(rooms, float(overtime)),
        risk_limit=np.ones(rooms),
    )
    source = Drawn(distributions, np.zeros(cases), scenarios, seed)
    sample = source if drawn else Listed.of(np.maximum(1, np.round(source.whole())))
    return Day(
        "rooms",
        appointments,
        servers,
        sample,
        Costs(assignment=np.ones((cases, rooms))),
        Risk(0.1),
        rules=MODELS["rooms"].rules,
    )


def without_prices(day: Day) -> Day:
    """The same day without the price of 1 for each case, which adds a constant and so flatters a gap."""
    return replace(day, costs=Costs())


def feasible_days(cases: int, rooms: int, scenarios: int, count: int, **rates: float) -> list[Day]:
    """The first days that have a plan without waiting limits. Proving that there is none is too easy."""
    days: list[Day] = []
    for seed in range(_SEEDS_TRIED * count):
        if len(days) == count:
            break
        plain = paper_day(cases, rooms, scenarios, seed)
        if solved(plain, seconds=5, gap=_ANY_PLAN).plan is not None:
            days.append(without_prices(paper_day(cases, rooms, scenarios, seed, drawn=False, **rates)))
    return days
