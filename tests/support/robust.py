"""Random small `robust` days, and their optimum by enumerating the support's vertices."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from support.days import make_day

from slotwright.problem.day import Bound, Costs, Risk, Support
from slotwright.problem.distributions import Parametric
from slotwright.problem.scenarios import Drawn


def robust_day(mean, low, high, no_show, closes, limit=None, **given):
    mean, low, high, no_show = (np.array(values, float) for values in np.broadcast_arrays(mean, low, high, no_show))
    assumed = Drawn(tuple(Parametric("lognormal", minutes, minutes / 2) for minutes in mean), no_show, 500)
    given.setdefault("costs", Costs(wait_for_no_shows=True, idle_until_close=True))
    return make_day("robust", assumed, closes, support=Support(mean, low, high, limit), **given)


def random_day(seed, size=None, **switches):
    """Each variant is switched on by chance, unless it is given. The rates keep the limit and the costs are convex."""
    random = np.random.default_rng(seed)

    def on(name, chance=0.4):
        drawn = random.random() < chance
        return switches.pop(name, drawn)

    size = size or random.integers(1, 5)
    mean = random.uniform(10, 40, size).round(1)
    low = mean * random.choice([0, 0.5, 0.8, 1], size)
    high = mean * random.choice([1, 1.3, 1.3, 2, 2], size)
    limit = switches.pop("limit", [None, 0, 1, 1, 2, 2][random.integers(6)])
    no_show = random.choice([0, 0.2, 0.5, 0.7, 1], size) * (1 if limit is None else limit / (limit + 1))
    everyone = on("wait_for_no_shows", 0.6)
    wait = random.choice([0, 0.5, 1, 3], size) if on("own_costs") else np.ones(size)
    idle = np.full(size, random.choice([0, 0.5, 2]))
    if on("own_idle_costs"):
        for i in range(1, size):
            idle[i] = min(random.choice([0, 0.5, 1, 3]), idle[i - 1] + wait[i] * everyone)
    opens = random.choice([0, 482])
    grid = random.choice([1, 5, 20]) if on("grid") else 0.0
    length = mean.sum() * random.uniform(0.5, 1.4)
    given = {
        "opens": opens,
        "grid": float(grid),
        "turnover": 4 * on("turnover"),
        "wait_cost": wait,
        "idle_cost": idle,
        "overtime_cost": random.choice([0, 1, 10, 1000]),
        "costs": Costs(wait_for_no_shows=everyone, idle_until_close=on("idle_until_close", 0.6)),
    }
    if on("windows"):
        possible = np.sort(random.uniform(0, length, size))
        possible = opens + (grid * np.floor(possible / grid) if grid else possible)
        given["earliest"] = possible - random.choice([0, 11, np.inf, np.inf], size)
        given["latest"] = possible + random.choice([0, 11, np.inf, np.inf], size)
    if on("cvar"):
        given["risk"] = Risk(measure="cvar", level=random.choice([0, 0.3, 0.8, 0.99]))
    bounded = on("bounded")
    day = robust_day(mean, low, high, no_show, opens + length, limit, **{**given, **switches})
    return replace(day, bounds=tuple(_random_bounds(day, random))) if bounded else day


def _random_bounds(day, random):
    """Near the least that each can be, so that some bind and some cannot be met."""
    for _ in range(random.integers(1, 3)):
        level = random.choice([0, 0.6])
        weights = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0.5, 2)][random.integers(4)]
        bound = Bound("cvar" if level else "mean", level, *weights, np.inf)
        yield replace(bound, at_most=optimum(replace(day, grid=0.0), bound) * random.choice([0.9, 1.05, 1.2, 2]) + 0.1)


def vertices(day):
    """Each day at the ends of the ranges that keeps the limit on runs: the minutes, and who comes."""
    support = day.support
    size = len(day.appointments)
    too_long = "0" * (1 + (size if support.max_consecutive_no_shows is None else support.max_consecutive_no_shows))
    shows = [
        pattern for pattern in itertools.product((0, 1), repeat=size) if too_long not in "".join(map(str, pattern))
    ]
    ends = itertools.product(*({low, high} for low, high in zip(support.low, support.high, strict=True)))
    return list(itertools.product(ends, shows))


def by_hand(day, starts, minutes, absent):
    """The cost of one day, on which these patients take these minutes or stay away."""
    people = day.appointments
    server = day.servers
    cost = 0.0
    free = starts[0]
    for i, start in enumerate(starts):
        cost += people.wait_cost[i] * max(free - start, 0) * (day.costs.wait_for_no_shows or not absent[i])
        cost += people.idle_cost[i - 1] * max(start - free, 0)
        finish = max(free, start) + minutes[i] * (not absent[i])
        free = finish + server.turnover[0] * (not absent[i])
    unused = max(server.closes[0] - finish, 0) * day.costs.idle_until_close
    return cost + server.overtime_cost[0] * max(finish - server.closes[0], 0) + people.idle_cost[-1] * unused


def optimum(day, aim=None):
    """The dual of the moment problem, with a recourse block for each vertex. Infinite if the bounds cannot be met.

    With `aim`, that bound's value is minimised in place of the cost.
    """
    model = _Model()
    people = day.appointments
    server = day.servers
    size = len(day.appointments)
    first, last = (ends[:, 0] for ends in day.windows())
    last = np.minimum(np.append(first[0], last[1:]), server.closes[0])
    starts = [model.variable(*ends) for ends in zip(first, last, strict=True)]
    for before, after in itertools.pairwise(starts):
        model.row({after: 1, before: -1}, 0, np.inf)
    for start in starts if day.grid else ():
        model.row({start: 1, model.variable(integer=True): -day.grid}, server.opens[0], server.opens[0])

    def of_bound(bound):
        rates = np.full(size, bound.wait), np.full(size, bound.idle), bound.overtime
        return _worst(model, day, starts, *rates, bound.level * (bound.measure == "cvar"))

    for bound in day.bounds:
        model.row(of_bound(bound), -np.inf, bound.at_most)
    if aim:
        return model.least(of_bound(aim))
    level = day.risk.level * (day.risk.measure == "cvar")
    return model.least(_worst(model, day, starts, people.wait_cost, people.idle_cost, server.overtime_cost[0], level))


def _worst(model, day, starts, wait_cost, idle_cost, overtime_cost, level):
    """Terms that are at least the worst CVaR: a threshold, and an affine function above the cost's excess over it."""
    size = len(starts)
    server = day.servers
    threshold, *prices = (model.variable(-np.inf) for _ in range(2 + 2 * size))
    for minutes, comes in vertices(day):
        affine = dict(zip(prices, (1, *minutes, *comes), strict=True))
        wait = [model.variable(0, np.inf if i else 0) for i in range(size)]
        gap = [model.variable() for _ in range(size)]
        over = model.variable()
        for i in range(size - 1):
            taken = comes[i] * (minutes[i] + server.turnover[0])
            model.row({starts[i + 1]: 1, wait[i + 1]: 1, starts[i]: -1, wait[i]: -1, gap[i]: -1}, taken, taken)
        left = server.closes[0] - comes[-1] * minutes[-1]
        model.row({starts[-1]: 1, wait[-1]: 1, over: -1, gap[-1]: 1}, left, left)
        saved = {over: -overtime_cost}
        for i in range(size):
            saved[wait[i]] = -wait_cost[i] * (comes[i] or day.costs.wait_for_no_shows)
            saved[gap[i]] = -idle_cost[i] * (i < size - 1 or day.costs.idle_until_close)
        model.row({**affine, threshold: 1, **saved}, 0, np.inf)
        model.row(affine, 0, np.inf)
    moments = np.concatenate([[1], day.support.mean, 1 - day.appointments.no_show]) / (1 - level)
    return {threshold: 1, **dict(zip(prices, moments, strict=True))}


class _Model:
    def __init__(self):
        self.variables = []
        self.entries = []
        self.limits = []

    def variable(self, lower=0, upper=np.inf, integer=False):
        self.variables.append((lower, upper, integer))
        return len(self.variables) - 1

    def row(self, terms, lower, upper):
        self.entries += [(len(self.limits), column, value) for column, value in terms.items()]
        self.limits.append((lower, upper))

    def least(self, terms):
        lower, upper, integer = np.array(self.variables).T
        row, column, value = zip(*self.entries, strict=True)
        objective = np.zeros(len(lower))
        objective[list(terms)] = list(terms.values())
        matrix = coo_array((value, (row, column)), (len(self.limits), len(lower)), dtype=float)
        rows = LinearConstraint(matrix, *np.array(self.limits).T)
        found = milp(
            objective, constraints=rows, bounds=Bounds(lower, upper), integrality=integer, options={"mip_rel_gap": 0}
        )
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else np.inf
