"""The two LPs of Jiang, Shen and Zhang's Section 4, which state all of (13b) at once."""

import math
from functools import partial

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.child_process import solve_apart
from slotwright.masters.grace import scoring_deadline
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.program import Master, Term
from slotwright.masters.robust.master.rounds import StabilityCentre
from slotwright.masters.robust.methods.optimise import mean_slots, offer, optimise
from slotwright.masters.search import Search, State
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet, ambiguity_set_of, criteria_of
from slotwright.subproblems.robust.path import longest_run
from slotwright.subproblems.robust.polytope import Polytope

# The most appointments, with a limit on runs and without. The LPs have n³ entries.
_MOST_WITH_LIMIT = 60
_MOST_WITHOUT = 150
_LARGE = 500_000  # appointments³ × terms, above which HiGHS can go a second without reading the deadline
_WITH_LIMIT = 20  # how many times larger the LP is with a limit on runs


def check(day: Day, as_published: bool) -> None:
    """Refuse a day that neither LP states, or that is too large for it."""
    ambiguity = ambiguity_set_of(day)
    if _limits_runs(ambiguity) and ambiguity.run_limit != 1:
        raise InputError(
            f"The method hull has an LP for max_consecutive_no_shows = 1 and one for no limit, but the limit is "
            f"{ambiguity.run_limit}. Change [ambiguity], or use the method paths."
        )
    if any(criterion.cost_rates.waives_waits for criterion in criteria_of(day)):
        raise InputError(
            "The method hull charges everyone for waiting. Set wait_for_no_shows = true in [costs], or use the "
            "method paths or cutting-plane."
        )
    most = _MOST_WITH_LIMIT if _limits_runs(ambiguity) else _MOST_WITHOUT
    if len(ambiguity) > most:
        raise InputError(f"The method hull takes at most {most} appointments here, not {len(ambiguity)}. Use paths.")


def solve(robust: RobustInstance, shards: Shards, search: Search, as_published: bool) -> None:
    """Solve the LP here, or in a process that can be ended if HiGHS might overrun the deadline."""
    terms = sum(2 if criterion.level else 1 for criterion in robust.criteria)
    size = terms * len(robust.ambiguity) ** 3 * (_WITH_LIMIT if _limits_runs(robust.ambiguity) else 1)
    if size <= _LARGE:
        _solve(robust, search, as_published)
        return
    solve_apart(partial(_solve, RobustInstance(robust.day), as_published=as_published), search)
    if search.status == "unknown":
        offer(robust, mean_slots(robust), search, scoring_deadline(search))


def _solve(robust: RobustInstance, search: Search, as_published: bool) -> None:
    optimise(robust, _Hull(robust.new_master()), search, as_published=as_published)


class _Hull:
    """A `RowGenerator` that has all its rows from the start."""

    def __init__(self, master: Master) -> None:
        self.master = master
        polytope = Polytope(master.ambiguity, "hull") if _limits_runs(master.ambiguity) else None
        for term in master.terms:
            if polytope:
                _no_two_in_a_row(master, term, polytope)
            else:
                _any_no_shows(master, term)

    def separate(self, point: Floats, centre: StabilityCentre, deadline: Deadline) -> Floats:
        """No row is missing, so the point's own values are its upper bounds."""
        return self.master.values(point)

    def state(self) -> State:
        """There is nothing to keep."""
        return {}


def _limits_runs(ambiguity: AmbiguitySet) -> bool:
    """Whether the limit rules out any day that the rates allow."""
    return longest_run(ambiguity.no_show > 0) > ambiguity.run_limit


def _no_two_in_a_row(master: Master, term: Term, polytope: Polytope) -> None:
    """(22): the dual of the LP over CF. It has a column for each row of CF, and a row for each variable."""
    program = master.program
    member = polytope.member
    duals = program.add_columns(len(polytope.limit), lower=np.where(polytope.equal, -math.inf, 0.0))
    prices = term.cost_rates.busy_prices()[member, polytope.last[polytope.period]]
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
    program.add_rows(np.concatenate([[term.delta], duals, term.long, term.absent]), np.concatenate(rest), lower=0.0)


def _any_no_shows(master: Master, term: Term) -> None:
    """(24) and (25), the dual of a longest path through the busy periods.

    `shares` is α, by position. `best` is β, by (position, last position of its busy period): the most that the
    appointment can earn there, whether long or short, absent or present.
    """
    program = master.program
    ambiguity = master.ambiguity
    size = len(ambiguity)
    shares = program.add_columns(size + 1, lower=-math.inf)
    position, last = np.triu_indices(size, m=size + 1)
    best = np.zeros((size, size + 1), np.int64)
    best[position, last] = program.add_columns(len(position), lower=-math.inf)
    prices = term.cost_rates.busy_prices()[position, last]
    columns = np.array([best[position, last], term.allowance[position], term.long[position], term.absent[position]]).T
    for long, absent in ((False, False), (True, False), (False, True), (True, True)):
        work = ambiguity.work(np.full(size, long), np.full(size, absent))[position]
        coefficients = np.array(np.broadcast_arrays(1.0, prices, long, absent)).T
        program.add_rows(columns, coefficients, lower=prices * work)
    # Each period's α cover its members' β, and δ covers all the α.
    for end in range(size + 1):
        within = np.triu(np.ones((end + 1, end + 1)))  # by (first position of the period, position)
        program.add_rows(
            np.append(shares[: end + 1], best[: end + 1, end]), np.hstack([within, -within[:, :size]]), 0.0
        )
    program.add_rows(np.append(term.delta, shares), np.append(1.0, -np.ones(size + 1)), lower=0.0)
