"""Random small `sequence` days, and their optimum by trying every order and every start."""

from itertools import combinations_with_replacement, permutations

import numpy as np
from support.days import make_day

from slotwright.problem.day import Costs

STRUCTURES = ("uniform", "position", "patient", "pair")


def small_day(seed, structure, size=None, most_idle=4):
    """All times are whole minutes. The cost then bends only at whole minutes, so some best plan has whole starts.

    With `most_idle` at 1, no late start saves money, as long as every wait is charged.
    """
    random = np.random.default_rng(seed)
    size = size or int(random.choice([1, 2, 3, 4, 4, 4]))
    minutes = random.integers(1, 7, (size, int(random.integers(1, 7)))).astype(float)

    def sometimes(share=0.35):
        return bool(random.random() < share)

    def rates(shape, least=0):
        return random.integers(least, 5, shape).astype(float)

    def idle_rates(shape):
        return np.minimum(rates(shape), most_idle)

    minutes *= random.random(minutes.shape) > 0.25 * sometimes()
    opens = float(random.choice([0, 480]))
    grid = float(random.choice([0, 0, 2, 3]))
    given = {"wait_cost": rates((), int(most_idle == 1)), "idle_cost": idle_rates(())}
    costs = {"wait_for_no_shows": sometimes(0.6), "idle_until_close": sometimes()}
    if structure == "position":
        given = {"wait_cost": np.nan, "idle_cost": np.nan}
        costs |= {"wait_by_position": rates(size, 1), "idle_by_position": idle_rates(size)}
    elif structure == "patient":
        given = {"wait_cost": rates(size, 1), "idle_cost": idle_rates(size)}
    elif structure == "pair":
        for key, values in (("pair_wait", rates((size, size), 1)), ("pair_idle", idle_rates((size, size)))):
            costs[key] = np.where(random.random((size, size)) < 0.5, values, np.nan)
    if sometimes():
        earliest = opens + random.integers(0, 10, size)
        given["earliest"] = np.where(random.random(size) < 0.5, earliest, -np.inf)
        given["latest"] = np.where(random.random(size) < 0.5, earliest + random.integers(2, 8, size), np.inf)
    types = [str(number) for number in (random.integers(0, 2, size) if sometimes() else range(size))]
    closes = opens + int(random.integers(2, 4 * size + 3))
    given["turnover"] = int(random.choice([0, 0, 1]))
    given["overtime_cost"] = rates(())
    return make_day("sequence", minutes, closes, opens=opens, grid=grid, types=types, costs=Costs(**costs), **given)


def enumerated(day):
    """The day's optimum, or infinity if it has no plan."""
    return min(cost_by_order(day).values())


def cost_by_order(day):
    """Of the orders that keep interchangeable patients as listed. Infinite where the windows forbid one."""
    size = len(day.appointments)
    twins = [(a, b) for b in range(size) for a in range(b) if _interchangeable(day, a, b)]
    orders = (order for order in permutations(range(size)) if _keeps(order, twins))
    step = day.grid or 1
    servers = day.servers
    minutes = day.scenarios.whole()
    settled = max(servers.closes[0], day.appointments.earliest.max())
    times = np.arange(servers.opens[0], settled + minutes.max(axis=1).sum() + size * step + size, step)
    later = np.array(list(combinations_with_replacement(times, size - 1)))
    return {order: _least_cost(day, list(order), times, later) for order in orders}


def _keeps(order, twins):
    return all(order.index(first) < order.index(second) for first, second in twins)


def _interchangeable(day, a, b):
    rows = day.appointments
    names = np.arange(len(rows))
    names[[a, b]] = b, a
    pairs = [
        table + np.diag(names * np.nan) for table in (day.costs.pair_wait, day.costs.pair_idle) if table is not None
    ]
    own = [*day.windows(), rows.wait_cost, rows.idle_cost]
    return (
        rows.types[a] == rows.types[b] != ""
        and all(np.array_equal(table[a], table[b], equal_nan=True) for table in own)
        and all(np.array_equal(table, table[names][:, names], equal_nan=True) for table in pairs)
    )


def _least_cost(day, order, times, later):
    rows = day.appointments
    servers = day.servers
    minutes = day.scenarios.whole()
    starts = np.column_stack([np.full(len(later), times[times >= rows.earliest[order[0]]][0]), later])
    within = (starts >= rows.earliest[order]) & (starts <= rows.latest[order]) & (starts >= starts[:, :1])
    starts = starts[within.all(axis=1)]
    cost = 0.0
    free = starts[:, :1]
    for position, patient in enumerate(order):
        planned = starts[:, [position]]
        came = minutes[patient] > 0
        begins = np.maximum(free, planned)
        if position:
            pair = order[position - 1], patient
            cost += (
                _rate(day, "wait", patient, position, pair) * (begins - planned) * (came | day.costs.wait_for_no_shows)
            )
            cost += _rate(day, "idle", pair[0], position - 1, pair) * (begins - free)
        finish = begins + minutes[patient]
        free = finish + servers.turnover[0] * came
    cost += servers.overtime_cost[0] * np.maximum(finish - servers.closes[0], 0)
    if day.costs.idle_until_close:
        cost += _rate(day, "idle", order[-1], len(order) - 1, None) * np.maximum(servers.closes[0] - finish, 0)
    return cost.mean(axis=1).min(initial=np.inf)


def _rate(day, name, patient, position, pair):
    pairs = getattr(day.costs, f"pair_{name}")
    own = getattr(day.appointments, f"{name}_cost")[patient]
    if pair and pairs is not None and not np.isnan(pairs[pair]):
        return pairs[pair]
    return getattr(day.costs, f"{name}_by_position")[position] if np.isnan(own) else own
