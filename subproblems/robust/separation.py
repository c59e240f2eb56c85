"""The separation problem (14) on a shard: a worst day, by the MILP (19) or as a longest path."""

from contextlib import closing
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.child_process import Send, messages
from slotwright.subproblems.highs import Program
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet, CostRates
from slotwright.subproblems.robust.longest_path import PathFinder
from slotwright.subproblems.robust.path import MasterPoint, Path, priced
from slotwright.subproblems.robust.polytope import Polytope

Separator = Polytope | PathFinder

_LARGE = 100_000  # nonzeros, above which HiGHS can go a second without reading the deadline

_INTEGRALITY = 1e-8  # tighter than HiGHS's own, since an error in a binary is multiplied by a duration and a price

# The tree is small, so presolve, restarts and the heuristics take longer than they save.
_LEAN = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}


class WorstDay(NamedTuple):
    """A solution of the separation problem, and the nodes that HiGHS took for it. A longest path takes none."""

    path: Path
    nodes: int


class RootRewards(NamedTuple):
    """The greatest reward in the MILP's relaxation: of (19) alone, and with (20) if the separator has them."""

    plain: float
    as_solved: float


def separator(ambiguity: AmbiguitySet, how: Literal["milp", "path"], inequalities: bool) -> Separator:
    """What a shard builds once, and then uses for every separation."""
    if how == "path":
        return PathFinder(ambiguity)
    return Polytope(ambiguity, "strengthened" if inequalities else "plain")


def worst_day(asked: tuple[CostRates, MasterPoint], by: Separator, deadline: Deadline) -> WorstDay | None:
    """The path of greatest reward under these rates, at this point. None if the deadline comes first."""
    if deadline.passed():
        return None
    if isinstance(by, PathFinder):
        return WorstDay(by.longest(*asked), 0)
    if len(by.value) <= _LARGE:
        return _by_milp(by, *asked, deadline)
    with closing(messages(partial(_send_by_milp, by, *asked), deadline)) as answers:
        return next(answers, None)


def root_rewards(asked: tuple[CostRates, MasterPoint], by: Separator, deadline: Deadline) -> RootRewards | None:
    """What the inequalities are worth at this point. None without a MILP, and for one that could break the deadline."""
    if isinstance(by, PathFinder) or len(by.value) > _LARGE or deadline.passed():
        return None
    as_solved = _relaxed_reward(by, *asked, deadline)
    plain = as_solved
    if by.form != "plain":
        plain = _relaxed_reward(Polytope(by.ambiguity, "plain"), *asked, deadline)
    if plain is None or as_solved is None:
        return None
    return RootRewards(plain, as_solved)


def _relaxed_reward(polytope: Polytope, cost_rates: CostRates, point: MasterPoint, deadline: Deadline) -> float | None:
    solution = _relaxation(polytope, cost_rates, point).solve(deadline)
    if solution.status != "optimal":
        return None
    constant = (point.long * polytope.per_minute * polytope.low).sum() - point.absent.sum()  # what `_rewards` omits
    return float(constant - solution.objective)


def _send_by_milp(polytope: Polytope, cost_rates: CostRates, point: MasterPoint, send: Send) -> None:
    send(_by_milp(polytope, cost_rates, point, Deadline.after()))


def _relaxation(polytope: Polytope, cost_rates: CostRates, point: MasterPoint) -> Program:
    """(19), with t and q between 0 and 1."""
    ambiguity = polytope.ambiguity
    program = Program(mip_feasibility_tolerance=_INTEGRALITY, **_LEAN)
    program.add_columns(polytope.width, -_rewards(polytope, cost_rates, point))
    program.add_sparse_rows(
        len(polytope.limit), polytope.row, polytope.column, polytope.value, polytope.least, polytope.limit
    )
    program.set_bounds(polytope.t, 0.0, 1.0)
    program.set_bounds(polytope.q, ambiguity.no_show == 0, ambiguity.no_show < 1)
    _waive_waits(program, polytope, cost_rates, point.allowance)
    return program


def _by_milp(polytope: Polytope, cost_rates: CostRates, point: MasterPoint, deadline: Deadline) -> WorstDay | None:
    """Solve (19), and read who comes and where the busy periods end."""
    ambiguity = polytope.ambiguity
    program = _relaxation(polytope, cost_rates, point)
    program.set_integer(np.append(polytope.t, polytope.q))
    solution = program.solve(deadline)
    if solution.status == "stopped":
        return None
    absent = solution.x[polytope.q] < 0.5
    idles = np.isin(np.arange(len(ambiguity)), polytope.last[solution.x[polytope.t] > 0.5])
    prices = priced(cost_rates, absent, idles)
    # The reward is linear in each duration, so one end of its range is as good as what the MILP chose.
    gain_if_long = np.where(absent, 0.0, prices * (ambiguity.high - ambiguity.low))
    return WorstDay(Path(prices, gain_if_long > point.long, absent), solution.nodes)


def _rewards(polytope: Polytope, cost_rates: CostRates, point: MasterPoint) -> Floats:
    """(19a), up to a constant."""
    prices = cost_rates.busy_prices()[polytope.member, polytope.last[polytope.period]]
    rewards = np.zeros(polytope.width)
    rewards[polytope.t] = -np.bincount(polytope.period, prices * point.allowance[polytope.member], len(polytope.t))
    rewards[polytope.o] = prices
    rewards[polytope.s] = -point.long * polytope.per_minute
    rewards[polytope.q] = point.absent
    return rewards


def _waive_waits(program: Program, polytope: Polytope, cost_rates: CostRates, allowance: Floats) -> None:
    """Take back the cost of each wait whose patient does not come.

    A wait is the work less the allowances earlier in its busy period, which is linear in o and t.
    """
    for i in np.flatnonzero(cost_rates.wait != cost_rates.absent_wait):
        earlier = (polytope.member < i) & (polytope.last[polytope.period] >= i)
        allowed = np.bincount(polytope.period[earlier], allowance[polytope.member[earlier]], len(polytope.t))
        longest = np.maximum(polytope.high[:i] - allowance[:i], 0.0).sum()
        waived = program.add_columns(1, cost_rates.wait[i] - cost_rates.absent_wait[i])
        columns = np.concatenate([waived, polytope.q[[i]], polytope.t, polytope.o[earlier]])
        program.add_rows(columns, np.concatenate([[1.0, longest], allowed, -np.ones(earlier.sum())]), lower=0.0)
