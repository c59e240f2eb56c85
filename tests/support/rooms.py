"""Small random `rooms` days, and their optimum by exhaustive search.

The search shares no arithmetic with the product. All times are whole minutes, so a plan's cost is linear between
whole-minute starts, and trying those alone finds the optimum.
"""

import math

import numpy as np
from hypothesis import strategies as st
from support.days import make_day

from slotwright.problem.day import Costs, Risk

RULES = (
    "windows", "opening", "turnover", "no_shows", "allowed", "groups", "identical", "prices", "each", "own_limits",
    "overtime", "early_start", "grid",
)  # fmt: skip
WAITING = ("max_wait", "wait", "idle", "own_rates", "wait_for_no_shows", "idle_until_close")
VARIANTS = RULES + WAITING
NO_WAITING = dict.fromkeys(WAITING, False)
PLAIN = dict.fromkeys(VARIANTS, False)


def rooms_days(**switches):
    """A strategy of `random_day`s."""
    return st.integers(0, 2**32 - 1).map(lambda seed: random_day(seed, **switches))


def random_day(seed, *, cases=None, rooms=None, scenarios=None, **switches):
    """Each of `VARIANTS` is on or off as given, and else by chance. `own_rates` varies the rates by appointment."""
    assert set(switches) <= set(VARIANTS), set(switches) - set(VARIANTS)
    random = np.random.default_rng(seed)
    on = {name: random.random() < 0.3 for name in VARIANTS} | switches
    waiting = on["max_wait"] or on["wait"] or on["idle"]
    size = cases or int(random.choice([1, 2, 3, 4, 4, 4, 4] if waiting else [1, 3, 4, 5, 5, 5, 6]))
    count = rooms or int(random.choice([1, 2, 2, 3, 3, 3, 3]))
    samples = scenarios or int(random.integers(4, 9))

    def some(length, values, otherwise, share=0.5):
        """About that share of the entries are drawn from `values`."""
        return np.where(random.random(length) < share, random.choice(values, length), otherwise)

    def rates(values):
        return random.choice([0, *values], size) if on["own_rates"] else random.choice(values)

    durations = random.integers(1, 3, (size, 1)) + random.choice([0, 0, 1, 1, 2, 3], (size, samples))
    if on["no_shows"]:
        durations *= random.random(durations.shape) > 0.2
    turnover = random.integers(0, 3, count) * on["turnover"]
    opens = random.integers(0, 4, count) * on["opening"]
    share = (durations.sum(axis=0).mean() + turnover * (size - 1)) / count
    hours = np.ceil(share * random.uniform(0.8, 1.9, count)) + 1 + 2 * on["windows"]
    servers = {"opens": opens, "closes": opens + hours, "turnover": turnover}
    servers["cost"] = np.round(hours / 2 + random.uniform(0, 3, count), 1)
    servers["overtime_cost"] = random.choice([0.5, 2, 6], count) * on["overtime"]
    risk = Risk(float(random.choice([0, 0.15, 0.25, 0.25, 0.3, 0.4, 0.5])), "each" if on["each"] else "joint")
    servers["risk_limit"] = some(count, [0, 0.2, 0.4, 1], risk.limit if on["each"] else 1, 0.6 * on["own_limits"])
    allowed = random.random((size, count)) >= 0.25 * on["allowed"]
    allowed[np.arange(size), random.integers(0, count, size)] = True
    prices = random.integers(0, 5, (size, count)) / 2
    if on["identical"] and count > 1:
        original, copy = random.choice(count, 2, replace=False)
        allowed[:, original] |= allowed[:, copy]
        for table in (*servers.values(), allowed, prices):
            table[..., copy] = table[..., original]

    earliest = some(size, [0, 1, 2, 3, 5], -np.inf, 0.5 * on["windows"])
    latest = np.maximum(earliest, 0) + some(size, [0, 2, 3, 4, 6], np.inf, 0.5 * on["windows"])
    return make_day(
        "rooms",
        durations,
        servers.pop("closes"),
        **servers,
        earliest=earliest,
        latest=latest,
        max_wait=some(size, [0, 1, 1, 2], np.inf, 0.8 * on["max_wait"]),
        wait_cost=rates([0.25, 1, 3]) * on["wait"],
        idle_cost=rates([0.25, 1, 2]) * on["idle"],
        allowed=allowed,
        group=some(size, [0, 1], np.arange(size), 0.35 * on["groups"]),
        costs=Costs(bool(on["wait_for_no_shows"]), bool(on["idle_until_close"]), prices if on["prices"] else None),
        risk=risk,
        grid=float(random.choice([2, 3]) * on["grid"]),
        early_start=bool(on["early_start"]),
    )


def limits(day):
    """How many scenarios may fail in all, and in each room."""
    count = day.scenarios.count
    joint = count if day.risk.scope == "each" else math.floor(day.risk.limit * count + 1e-9)
    own = np.floor(day.servers.risk_limit * count + 1e-9).astype(np.int64)
    return joint, np.minimum(own, joint)


def instance(day):
    """The product's sampled problem, without the promise or ambiguity."""
    from slotwright.subproblems.rooms.instance import RoomsInstance

    return RoomsInstance(day, *limits(day))


def optimum(day, server_of=None):
    """The least cost, or inf if no plan exists; of one assignment if that is given. For up to 62 scenarios."""
    joint, own = limits(day)
    size = len(day.appointments)
    group = day.appointments.group
    best = {(frozenset(), 0): 0.0}  # by (cases placed, bits of the failed scenarios)
    for server in range(len(day.servers)):
        may_go = day.appointments.allowed[:, server]
        if server_of is not None:
            may_go = may_go & (np.asarray(server_of) == server)
        lists = _lists(day, server, np.flatnonzero(may_go).tolist(), own[server])
        for (placed, failed), cost in list(best.items()):
            for cases, outcomes in lists.items():
                if placed & cases:
                    continue
                if np.isin(group, group[list(cases)]).sum() > len(cases):  # it would split a group
                    continue
                for broke, more in outcomes.items():
                    key = placed | cases, failed | broke
                    if key[1].bit_count() <= joint and cost + more < best.get(key, math.inf):
                        best[key] = cost + more
    return min((cost for (placed, _), cost in best.items() if len(placed) == size), default=math.inf)


def _lists(day, server, cases, may_fail):
    """The least cost of one room, by set of cases and then by the bits of the scenarios that it fails."""
    appointments = day.appointments
    durations = day.scenarios.whole()
    opens = day.servers.opens[server]
    closes = day.servers.closes[server]
    turnover = day.servers.turnover[server]
    step = day.grid or 1
    waiting = np.isfinite(appointments.max_wait).any() or appointments.wait_cost.any() or appointments.idle_cost.any()
    bits = 1 << np.arange(durations.shape[1])
    found = {}

    def extend(order, planned, free, cost, broke):
        """Arrays have a row for each choice of planned starts so far."""
        for i in (i for i in cases if i not in order):
            ready = max(opens, appointments.earliest[i])
            # Planning a case after all of these only leaves the room empty for longer.
            horizon = max(closes, appointments.earliest.max(), free.max(), planned.max()) + step
            times = np.arange(opens, min(horizon, appointments.latest[i]) + 0.5, step)
            possible = (times >= ready) & (times >= planned[:, None])
            if not waiting:  # then a later start helps nobody
                possible &= possible.cumsum(axis=1) == 1
            row, column = np.nonzero(possible)
            start = times[column]
            begins = np.maximum(free[row], ready if day.early_start else start[:, None])
            waits = np.maximum(begins - start[:, None], 0) * ((durations[i] > 0) | day.costs.wait_for_no_shows)
            ends = begins + durations[i]
            failed = broke[row] | (ends > closes) | (waits > appointments.max_wait[i])
            total = cost[row] + appointments.wait_cost[i] * waits.mean(axis=1)
            total += 0 if day.costs.assignment is None else day.costs.assignment[i, server]
            if order:
                total += appointments.idle_cost[order[-1]] * (begins - free[row]).mean(axis=1)
            kept = failed.sum(axis=1) <= may_fail
            if kept.any():
                record([*order, i], ends[kept], total[kept], failed[kept])
                extend([*order, i], start[kept], ends[kept] + turnover * (durations[i] > 0), total[kept], failed[kept])

    def record(order, ends, cost, failed):
        """End the list here, and keep its least cost for each pattern of failures."""
        cost = cost + day.servers.overtime_cost[server] * np.maximum(ends - closes, 0).mean(axis=1)
        if day.costs.idle_until_close:
            cost += appointments.idle_cost[order[-1]] * np.maximum(closes - ends, 0).mean(axis=1)
        outcomes = found.setdefault(frozenset(order), {})
        patterns = failed @ bits
        for pattern in np.unique(patterns).tolist():
            outcomes[pattern] = min(outcomes.get(pattern, math.inf), float(cost[patterns == pattern].min()))

    nobody = np.zeros((1, len(bits)), bool)
    extend([], np.array([opens]), np.full(nobody.shape, opens), np.array([day.servers.cost[server]]), nobody)
    return found


def assert_solved(outcome, best, tolerance=1e-5):
    """An `Outcome` or a `Search` proves `best`, and no bound on the way was above it."""
    assert outcome.status == ("infeasible" if best == math.inf else "optimal")
    assert math.isclose(outcome.objective, best, rel_tol=tolerance, abs_tol=tolerance), (outcome.objective, best)
    assert all(progress.bound <= best + tolerance * max(1, best) for progress in outcome.history)
