"""Random small `timing` days, and their optimum by routes that share nothing with the methods."""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array
from support.days import make_day, solved

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.scoring import cvar
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.day import Costs, Risk
from slotwright.problem.plan import Plan
from slotwright.subproblems.recursion import unfold


def random_day(seed, size=None, count=None, **switches):
    """Each variant is switched on by chance, unless it is given. Idle costs only fall, so the cost is convex."""
    random = np.random.default_rng(seed)

    def on(name, chance=0.4):
        drawn = random.random() < chance
        return switches.pop(name, drawn)

    size = size or random.integers(1, 7)
    count = count or random.integers(1, 25)
    durations = random.uniform(5, 30, (size, 1)) * random.lognormal(0, random.choice([0, 0.2, 0.6]), (size, count))
    if on("whole_minutes"):
        durations = np.ceil(durations)
    if on("no_shows"):
        durations *= random.random((size, count)) >= random.choice([0, 0.3, 0.3, 1], (size, 1))
    opens = random.choice([0, 482])
    grid = random.choice([1, 5, 7.5, 20]) if on("grid") else 0.0
    given = {
        "opens": opens,
        "grid": float(grid),
        "turnover": 4 * on("turnover"),
        "wait_cost": random.choice([0, 0.5, 1, 3], size if on("own_costs") else 1),
        "idle_cost": np.sort(random.choice([0, 0.5, 1, 3], size if on("own_idle_costs") else 1))[::-1],
        "overtime_cost": random.choice([0, 1, 10, 1000]),
        "costs": Costs(wait_for_no_shows=on("wait_for_no_shows"), idle_until_close=on("idle_until_close")),
    }
    if on("add_ons"):
        given["request"] = random.choice([1, 1, 1, 0.8, 0.5, 0.3, 0], size)
    if on("windows"):
        possible = opens + np.sort(random.integers(0, 20 * size, size))
        possible = opens + grid * np.round((possible - opens) / grid) if grid else possible
        given["earliest"] = possible - random.choice([0, 11, np.inf, np.inf], size)
        given["latest"] = possible + random.choice([0, 11, np.inf, np.inf], size)
    if on("cvar"):
        given["risk"] = Risk(measure="cvar", level=random.choice([0, 0.5, 0.77, 0.9, 0.99]))
    return make_day("timing", durations, opens + random.uniform(5, 30) * size, **{**given, **switches})


def cost_of(day, starts):
    costs = unfold(day, Plan.single(np.array(starts, float)).lists[0], day.scenarios.whole()).cost
    return cvar(costs, day.risk.level)[0] if day.risk.measure == "cvar" else costs.mean()


def exhaustive(day, steps):
    """The best plan on the grid, up to that many steps after the first start."""
    first, last = (ends[:, 0] for ends in day.windows())
    later = itertools.combinations_with_replacement(first[0] + day.grid * np.arange(steps + 1), len(first) - 1)
    plans = (np.array([first[0], *rest]) for rest in later)
    return min(cost_of(day, plan) for plan in plans if ((first - 1e-9 <= plan) & (plan <= last + 1e-9)).all())


def optimum(day):
    """A convex day's extensive form, with a variable for each wait, gap, overtime and unused minute."""
    durations = day.scenarios.whole()
    people = day.appointments
    server = day.servers
    size, count = durations.shape
    reach = np.append(np.cumprod(people.request), 0)
    starts, steps, (threshold,) = np.split(np.arange(2 * size + 1), [size, 2 * size])
    wait, gap, over, unused, excess = 2 * size + 1 + np.arange(5 * size * count).reshape(5, size, count)
    rows = [({starts[i + 1]: 1, starts[i]: -1}, 0, np.inf) for i in range(size - 1)]
    if day.grid:
        rows += [({starts[i]: 1, steps[i]: -day.grid}, server.opens[0], server.opens[0]) for i in range(size)]
    for s in range(count):
        cost = {excess[0, s]: -1, threshold: -1}
        for i in range(size):
            came = durations[i, s] > 0
            ends = reach[i] - reach[i + 1]
            left = server.closes[0] - durations[i, s]
            rows.append(({starts[i]: 1, wait[i, s]: 1, over[i, s]: -1, unused[i, s]: 1}, left, left))
            cost[wait[i, s]] = reach[i] * people.wait_cost[i] * (came or day.costs.wait_for_no_shows)
            cost[over[i, s]] = ends * server.overtime_cost[0]
            cost[unused[i, s]] = ends * people.idle_cost[i] * day.costs.idle_until_close
            if i + 1 < size:
                taken = durations[i, s] + came * server.turnover[0]
                next_start = {starts[i + 1]: 1, wait[i + 1, s]: 1, starts[i]: -1, wait[i, s]: -1, gap[i, s]: -1}
                rows.append((next_start, taken, taken))
                cost[gap[i, s]] = reach[i + 1] * people.idle_cost[i]
        rows.append((cost, -np.inf, 0))
    objective, lower, upper, integer = np.zeros((4, excess.max() + 1))
    level = day.risk.level if day.risk.measure == "cvar" else 0
    objective[threshold] = 1
    objective[excess[0]] = 1 / ((1 - level) * count)
    upper[:] = np.inf
    upper[wait[0]] = 0
    integer[steps] = bool(day.grid)
    lower[starts], upper[starts] = (ends[:, 0] for ends in day.windows())
    upper[0] = lower[0]
    matrix = dok_array((len(rows), len(objective)))
    for row, (terms, _, _) in enumerate(rows):
        for column, value in terms.items():
            matrix[row, column] = value
    limits = LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows])
    return milp(
        objective, constraints=limits, bounds=Bounds(lower, upper), integrality=integer, options={"mip_rel_gap": 0}
    ).fun


def assert_solved(outcome, best):
    margin = 3e-6 * best + 1e-5
    assert outcome.status == "optimal"
    assert abs(outcome.objective - best) <= margin
    assert max(progress.bound for progress in outcome.history) <= best + margin


class StoppedAfter(Search):
    """Runs out of time at a chosen step, whatever the machine's speed."""

    def __init__(self, steps):
        super().__init__()
        self.steps = steps

    def finished(self):
        self.steps -= 1
        if self.steps < 0:
            self.deadline = self.deadline.within(0)
        return super().finished()


def assert_resumes(day, method, steps=8, **options):
    """A search that is stopped has a plan and a valid bound, and another goes on from its state to the optimum."""
    chosen = choose(day.model, method, options)
    best = solved(day, method, **options).objective
    first = StoppedAfter(steps)
    second = Search(gap=1e-6)
    stopped = solve(day, chosen, LocalShards(), lambda: first, explain=False)
    assert stopped.stopped_by == "time_limit"
    assert stopped.bound - 1e-6 <= best <= stopped.objective * (1 + 1e-6) < np.inf
    second.recalled = first.state()
    assert min(map(len, second.recalled.values())) > 0
    assert_solved(solve(day, chosen, LocalShards(), lambda: second, explain=False), best)
