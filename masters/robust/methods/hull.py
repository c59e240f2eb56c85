"""The two LPs of Jiang, Shen and Zhang's Section 4, which state all of (13b) at once."""

import math
from functools import partial

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.child_process import solve_apart
from slotwright.masters.grace import scoring_deadline
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.program import Master, Term
from slotwright.masters.robust.master.rounds import Centre
from slotwright.masters.robust.methods.optimise import mean_slots, offer, optimise
from slotwright.masters.search import Search, State
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.subproblems.robust.ambiguity_set import Clinic, clinic_of, criteria_of
from slotwright.subproblems.robust.path import longest_run
from slotwright.subproblems.robust.polytope import Polytope

_MOST_WITH_LIMIT, _MOST_WITHOUT = 60, 150  # appointments; the LPs have n³ entries
_LARGE = 500_000  # appointments³ × terms, above which HiGHS can go a second without reading the deadline
_WITH_LIMIT = 20  # how many times larger the LP is with a limit on runs


def check(day: Day) -> None:
    clinic = clinic_of(day)
    if _limits_runs(clinic) and clinic.run_limit != 1:
        raise InputError(
            f"The method hull has an LP for max_consecutive_no_shows = 1 and one for no limit, but the limit is "
            f"{clinic.run_limit}. Change [ambiguity], or use the method paths."
        )
    if any(criterion.tariff.waives_waits for criterion in criteria_of(day)):
        raise InputError(
            "The method hull charges everyone for waiting. Set wait_for_no_shows = true in [costs], or use the "
            "method paths or cutting-plane."
        )
    most = _MOST_WITH_LIMIT if _limits_runs(clinic) else _MOST_WITHOUT
    if len(clinic) > most:
        raise InputError(f"The method hull takes at most {most} appointments here, not {len(clinic)}. Use paths.")


def solve(robust: RobustInstance, shards: Shards, search: Search) -> None:
    terms = sum(2 if criterion.level else 1 for criterion in robust.criteria)
    size = terms * len(robust.clinic) ** 3 * (_WITH_LIMIT if _limits_runs(robust.clinic) else 1)
    if size <= _LARGE:
        _solve(robust, search)
        return
    solve_apart(partial(_solve, RobustInstance(robust.day)), search)
    if search.status == "unknown":
        offer(robust, mean_slots(robust), search, scoring_deadline(search))


def _solve(robust: RobustInstance, search: Search) -> None:
    optimise(robust, _Hull(robust.new_master()), search)


class _Hull:
    def __init__(self, master: Master) -> None:
        self.master = master
        polytope = Polytope(master.clinic, "hull") if _limits_runs(master.clinic) else None
        for term in master.terms:
            if polytope:
                _no_two_in_a_row(master, term, polytope)
            else:
                _any_no_shows(master, term)

    def separate(self, point: Floats, centre: Centre, deadline: Deadline) -> Floats:
        return self.master.values(point)

    def state(self) -> State:
        return {}


def _limits_runs(clinic: Clinic) -> bool:
    """Whether the limit rules out any day that the rates allow."""
    return longest_run(clinic.no_show > 0) > clinic.run_limit


def _no_two_in_a_row(master: Master, term: Term, polytope: Polytope) -> None:
    """(22): the dual of the LP over CF. It has a column for each row of CF, and a row for each variable."""
    program, member = master.program, polytope.member
    duals = program.add_columns(len(polytope.limit), lower=np.where(polytope.equal, -math.inf, 0.0))
    prices = term.tariff.busy_prices()[member, polytope.last[polytope.period]]
    entries = (
        (polytope.column, duals[polytope.row], polytope.value),
        (polytope.t[polytope.period], term.allowance[member], prices),
        (polytope.s, term.long, polytope.per_minute),
        (polytope.q, term.absent, -np.ones(len(term.absent))),
    )
    least = np.zeros(polytope.width)
    least[polytope.o] = prices
    rows, columns, values = zip(*entries, strict=True)
    program.add_sparse_rows(
        polytope.width, np.concatenate(rows), np.concatenate(columns), np.concatenate(values), least
    )
    # (22a), and what is left over from charging for `long` and `absent` in place of s and q.
    rest = [np.ones(1), -polytope.limit, -polytope.per_minute * polytope.low, np.ones(len(term.absent))]
    program.add_rows(np.concatenate([[term.top], duals, term.long, term.absent]), np.concatenate(rest), lower=0.0)


def _any_no_shows(master: Master, term: Term) -> None:
    """(24) and (25): `shares` is α, and `best` is β, by (position, last position of its busy period)."""
    program, clinic, size = master.program, master.clinic, len(master.clinic)
    shares = program.add_columns(size + 1, lower=-math.inf)
    position, last = np.triu_indices(size, m=size + 1)
    best = np.zeros((size, size + 1), np.int64)
    best[position, last] = program.add_columns(len(position), lower=-math.inf)
    prices = term.tariff.busy_prices()[position, last]
    columns = np.array([best[position, last], term.allowance[position], term.long[position], term.absent[position]]).T
    for long, absent in ((False, False), (True, False), (False, True), (True, True)):
        work = clinic.work(np.full(size, long), np.full(size, absent))[position]
        coefficients = np.array(np.broadcast_arrays(1.0, prices, long, absent)).T
        program.add_rows(columns, coefficients, lower=prices * work)
    for end in range(size + 1):
        within = np.triu(np.ones((end + 1, end + 1)))  # by (first position of the period, position)
        program.add_rows(
            np.append(shares[: end + 1], best[: end + 1, end]), np.hstack([within, -within[:, :size]]), 0.0
        )
    program.add_rows(np.append(term.top, shares), np.append(1.0, -np.ones(size + 1)), lower=0.0)
