"""A worst day for given charges, on a shard: by the MILP (19) or as a longest path."""

from contextlib import closing
from functools import partial
from typing import Literal

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.child_process import Send, messages
from slotwright.subproblems.highs import Program
from slotwright.subproblems.robust.ambiguity_set import Clinic, CostRates
from slotwright.subproblems.robust.longest_path import PathFinder
from slotwright.subproblems.robust.path import Charges, Path, priced
from slotwright.subproblems.robust.polytope import Polytope

Separator = Polytope | PathFinder

_LARGE = 100_000  # nonzeros, above which HiGHS can go a second without reading the deadline

# The tree is small, so presolve, restarts and the heuristics take longer than they save.
_LEAN = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}


def separator(clinic: Clinic, how: Literal["milp", "path"], inequalities: bool) -> Separator:
    return PathFinder(clinic) if how == "path" else Polytope(clinic, "strengthened" if inequalities else "plain")


def worst_day(asked: tuple[CostRates, Charges], by: Separator, deadline: Deadline) -> Path | None:
    """None if the deadline comes first."""
    if deadline.passed():
        return None
    if isinstance(by, PathFinder):
        return by.longest(*asked)
    if len(by.value) <= _LARGE:
        return _by_milp(by, *asked, deadline)
    with closing(messages(partial(_send_by_milp, by, *asked), deadline)) as paths:
        return next(paths, None)


def _send_by_milp(polytope: Polytope, tariff: CostRates, charges: Charges, send: Send) -> None:
    send(_by_milp(polytope, tariff, charges, Deadline.after()))


def _by_milp(polytope: Polytope, tariff: CostRates, charges: Charges, deadline: Deadline) -> Path | None:
    clinic = polytope.clinic
    program = Program(mip_feasibility_tolerance=1e-8, **_LEAN)
    program.add_columns(polytope.width, -_rewards(polytope, tariff, charges))
    program.add_sparse_rows(
        len(polytope.limit), polytope.row, polytope.column, polytope.value, polytope.least, polytope.limit
    )
    program.set_bounds(polytope.t, 0.0, 1.0)
    program.set_bounds(polytope.q, clinic.no_show == 0, clinic.no_show < 1)
    program.set_integer(np.append(polytope.t, polytope.q))
    _waive_waits(program, polytope, tariff, charges.allowance)
    solution = program.solve(deadline)
    if solution.status == "stopped":
        return None
    absent = solution.x[polytope.q] < 0.5
    idles = np.isin(np.arange(len(clinic)), polytope.last[solution.x[polytope.t] > 0.5])
    prices = priced(tariff, absent, idles)
    # The reward is linear in each duration, so one end of its range is as good as what the MILP chose.
    return Path(prices, np.where(absent, 0.0, prices * (clinic.high - clinic.low)) > charges.long, absent)


def _rewards(polytope: Polytope, tariff: CostRates, charges: Charges) -> Floats:
    """(19a), up to a constant."""
    prices = tariff.busy_prices()[polytope.member, polytope.last[polytope.period]]
    rewards = np.zeros(polytope.width)
    rewards[polytope.t] = -np.bincount(polytope.period, prices * charges.allowance[polytope.member], len(polytope.t))
    rewards[polytope.o] = prices
    rewards[polytope.s] = -charges.long * polytope.per_minute
    rewards[polytope.q] = charges.absent
    return rewards


def _waive_waits(program: Program, polytope: Polytope, tariff: CostRates, allowance: Floats) -> None:
    """Take back the cost of each wait whose patient does not come.

    A wait is the work less the allowances earlier in its busy period, which is linear in o and t.
    """
    for i in np.flatnonzero(tariff.wait != tariff.absent_wait):
        earlier = (polytope.member < i) & (polytope.last[polytope.period] >= i)
        allowed = np.bincount(polytope.period[earlier], allowance[polytope.member[earlier]], len(polytope.t))
        longest = np.maximum(polytope.high[:i] - allowance[:i], 0.0).sum()
        waived = program.add_columns(1, tariff.wait[i] - tariff.absent_wait[i])
        columns = np.concatenate([waived, polytope.q[[i]], polytope.t, polytope.o[earlier]])
        program.add_rows(columns, np.concatenate([[1.0, longest], allowed, -np.ones(earlier.sum())]), lower=0.0)
