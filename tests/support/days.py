"""Days for tests, built from arrays without the problem file."""

import numpy as np

from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.registry import MODELS
from slotwright.masters.search import Search
from slotwright.masters.solve import check, solve
from slotwright.problem.day import Appointments, Day, Risk, Servers
from slotwright.problem.deadline import Deadline
from slotwright.problem.scenarios import Drawn, Listed


def make_day(model, scenarios, closes, **given):
    """`scenarios` is a Drawn, or minutes by (appointment, scenario). Other keywords are fields of the nouns."""
    if isinstance(scenarios, Drawn):
        size = len(scenarios.distributions)
    else:
        size = len(scenarios)
        scenarios = Listed.of(np.array(scenarios, float))
    count = np.size(closes)
    rules = MODELS[model].rules
    rate = 0.0 if rules.chooses_servers else 1.0  # by default a plan pays either for its servers or for its minutes
    risk = given.pop("risk", Risk())

    def column(name, default, length, kind=float):
        return np.array(np.broadcast_to(given.pop(name, default), length), kind)

    appointments = Appointments(
        ids=tuple(f"a{i + 1}" for i in range(size)),
        types=tuple(given.pop("types", [""] * size)),
        earliest=column("earliest", -np.inf, size),
        latest=column("latest", np.inf, size),
        max_wait=column("max_wait", np.inf, size),
        request=column("request", 1, size),
        no_show=column("no_show", getattr(scenarios, "no_show", 0), size),
        wait_cost=column("wait_cost", rate, size),
        idle_cost=column("idle_cost", rate, size),
        allowed=column("allowed", True, (size, count), bool),
        group=column("group", np.arange(size), size, np.int64),
    )
    servers = Servers(
        ids=tuple(f"s{j + 1}" for j in range(count)),
        opens=column("opens", 0, count),
        closes=column("closes", closes, count),
        cost=column("cost", 1 - rate, count),
        turnover=column("turnover", 0, count),
        overtime_cost=column("overtime_cost", rate, count),
        risk_limit=column("risk_limit", risk.limit if risk.scope == "each" else 1, count),
    )
    return Day(model, appointments, servers, scenarios, risk=risk, rules=rules, **given)


def solved(day, method=None, *, gap=1e-6, seconds=120, explain=False, shards=None, **options):
    """The outcome of a method, in this process unless `shards` are given. Other keywords are its options."""
    chosen = choose(day.model, method, options)
    check(day, chosen)
    return solve(day, chosen, shards or LocalShards(), lambda: Search(Deadline.after(seconds), gap), explain=explain)
