"""Each family of rows of `robust` holds at every point of a small day, and cuts off the point that it was made for."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp
from support.robust import by_hand, random_day, robust_day

from slotwright.distributed.local import LocalShards
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.rounds import StabilityCentre
from slotwright.masters.robust.methods.cutting_plane import _CutGeneration
from slotwright.masters.robust.methods.hull import _Hull
from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.robust.ambiguity_set import ambiguity_set_of
from slotwright.subproblems.robust.polytope import Polytope
from slotwright.subproblems.robust.separation import separator

seeds = st.integers(0, 10**6)
NEVER = Deadline.after()
SIZE = 4


def flags(size):
    return map(np.array, itertools.product((False, True), repeat=size))


def every_day(ambiguity):
    """Who is long and who is absent, on each day that keeps the limit on runs."""
    too_many = b"\1" * (ambiguity.run_limit + 1)
    absences = [absent for absent in flags(len(ambiguity)) if too_many not in absent.tobytes()]
    return itertools.product(flags(len(ambiguity)), absences)


def polytope_of(form, k):
    mean = np.array([20, 30, 25, 35])
    return Polytope(ambiguity_set_of(robust_day(mean, mean - 8, mean + 12, 0.3, 100, k - 1)), form)


def matrix_of(polytope):
    matrix = np.zeros((len(polytope.limit), polytope.width))
    np.add.at(matrix, (polytope.row, polytope.column), polytope.value)
    return matrix


def integer_points(polytope):
    """Every day, with every way to split it into busy periods."""
    for ends in flags(SIZE):
        last = np.append(np.flatnonzero(ends), SIZE)
        periods = set(zip(np.append(0, last[:-1] + 1), last, strict=True))
        t = np.array([period in periods for period in zip(polytope.first, polytope.last, strict=True)])
        for long, absent in every_day(polytope.ambiguity):
            s = polytope.ambiguity.minutes(long)
            p = t[polytope.period] & ~absent[polytope.member]
            yield np.concatenate([t, ~absent, s, p, p * s[polytope.member]])


@pytest.mark.parametrize(("form", "k"), [("hull", 2), *itertools.product(["plain", "strengthened"], [2, 3, 4, 5])])
def test_every_row_of_the_separation_milp_holds_at_every_integer_point(form, k):
    polytope = polytope_of(form, k)
    sums = np.array(list(integer_points(polytope))) @ matrix_of(polytope).T
    assert (sums <= polytope.limit + 1e-9).all()
    assert (sums >= polytope.least - 1e-9).all()


def proposition_1(polytope, family, k):
    """One family, written from the paper. Each inequality is (terms, limit): the terms sum to at most the limit."""
    periods = list(zip(polytope.first.tolist(), polytope.last.tolist(), strict=True))
    t = dict(zip(periods, polytope.t, strict=True))
    members = [(i, *periods[period]) for i, period in zip(polytope.member.tolist(), polytope.period, strict=True)]
    p = dict(zip(members, polytope.p, strict=True))
    o = dict(zip(members, polytope.o, strict=True))
    for i in range(SIZE):
        own = [member for member in members if member[0] == i]
        low = polytope.low[i]
        high = polytope.high[i]
        if family == "20a":
            yield {polytope.q[i]: 1} | {p[m]: -1 for m in own}, 0
        if family == "20b":
            yield {polytope.s[i]: -1} | {o[m]: 1 for m in own} | {p[m]: -low for m in own}, -low
        if family == "20c":
            yield {polytope.s[i]: 1} | {o[m]: -1 for m in own} | {p[m]: high for m in own}, high
        if family == "20d":
            for first, last in periods:
                if first <= i and i + k - 1 <= min(last, SIZE - 1):
                    yield {t[first, last]: 1} | {p[i + step, first, last]: -1 for step in range(k)}, 0
        if family == "20e" and k - 2 <= i < SIZE - 1:
            firsts = range(i - k + 3)
            before = {p[at, first, i]: -1 for first in firsts for at in range(i - k + 2, i + 1)}
            after = {p[i + 1, i + 1, last]: -1 for last in range(i + 1, SIZE + 1)}
            yield {t[first, i]: 1 for first in firsts} | before | after, 0
        if family == "20f" and i + k - 1 < SIZE:
            lasts = range(i + k - 1, SIZE + 1)
            before = {p[i, first, i]: -1 for first in range(i + 1)}
            after = {p[at, i + 1, last]: -1 for last in lasts for at in range(i + 1, i + k)}
            yield {t[i + 1, last]: 1 for last in lasts} | before | after, 0


def worst_violation(form, family, k):
    """By how much a point of this form's relaxation can break an inequality of the family."""
    polytope = polytope_of(form, k)
    rows = LinearConstraint(matrix_of(polytope), polytope.least, polytope.limit)
    upper = np.full(polytope.width, np.inf)
    upper[polytope.q] = 1
    violations = []
    for terms, limit in proposition_1(polytope, family, k):
        weights = np.zeros(polytope.width)
        weights[list(terms)] = list(terms.values())
        violations.append(-milp(-weights, constraints=rows, bounds=(0, upper)).fun - limit)
    return max(violations)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("family", ["20a", "20b", "20c", "20d", "20e", "20f"])
def test_each_family_of_proposition_1_cuts_off_points_of_the_plain_relaxation(family, k):
    assert worst_violation("plain", family, k) > 0.1
    assert worst_violation("strengthened", family, k) < 1e-7


def small_day(seed, **switches):
    day = random_day(seed, 3, grid=False, cvar=False, bounded=False, **switches)
    return RobustInstance(day)


def greatest_reward(robust, master, point):
    """The least δ that (13b) allows with the rest of this point, by enumeration."""
    charges = master.terms[0].read(point)
    no_show = robust.ambiguity.no_show
    rewards = {False: [], True: []}  # by whether the rates of no-shows allow the day
    for long, absent in every_day(robust.ambiguity):
        cost = by_hand(robust.day, master.starts(point), robust.ambiguity.minutes(long), absent)
        possible = not (absent & (no_show == 0)).any() and not (~absent & (no_show == 1)).any()
        rewards[possible].append(cost / robust.criteria[0].scale - charges.long @ long - charges.absent @ absent)
    return max(rewards[True]), max(rewards[True] + rewards[False])


def least_delta(master, point):
    """The least δ that the master's rows allow with the rest of this point. The master stays fixed there."""
    delta = master.terms[0].delta
    others = np.delete(np.arange(master.width), delta)
    master.program.set_bounds(others, point[others], point[others])
    return master.program.solve().x[delta]


def random_points(robust, master, seed):
    random = np.random.default_rng(seed)
    term = master.terms[0]
    for _ in range(5):
        starts = robust.windows.inside(random.uniform(robust.windows.first, robust.windows.last))
        point = np.zeros(master.width)
        point[master.steps] = master.in_steps(starts)
        point[term.allowance] = np.diff(starts, append=robust.day.servers.closes[0])
        point[term.long] = random.normal(0, 20, len(starts)) * (robust.ambiguity.long_share > 0)
        point[term.absent] = random.normal(0, 20, len(starts))
        yield point


def generator_of(robust, rows):
    if rows == "arcs":
        robust.generation.span(NEVER)
        return robust.generation
    shards = LocalShards()
    shared = shards.build(separator, robust.ambiguity, rows, True)
    return _CutGeneration(robust.new_master(), shared, shards, Search(), pulls=())


@pytest.mark.parametrize("rows", ["milp", "path", "arcs"])
@given(seed=seeds)
def test_generated_rows_hold_everywhere_and_remove_all_of_their_points_violation(rows, seed):
    robust = small_day(seed)
    generator = generator_of(robust, rows)
    master = generator.master
    separated = []
    for _ in range(4):
        separated.append(master.program.solve().x[: master.width])
        generator.separate(separated[-1], StabilityCentre(), NEVER)
    for point in separated:
        assert least_delta(master, point) >= greatest_reward(robust, master, point)[0] - 1e-4
    for point in [*separated, *random_points(robust, master, seed)]:
        assert least_delta(master, point) <= greatest_reward(robust, master, point)[1] + 1e-4


@given(seeds, st.sampled_from([1, None]))
def test_the_rows_of_hull_allow_exactly_what_enumeration_does(seed, limit):
    robust = small_day(seed, limit=limit, wait_for_no_shows=True)
    master = _Hull(robust.new_master()).master
    for point in random_points(robust, master, seed):
        if (robust.ambiguity.no_show > 0).all():
            assert least_delta(master, point) == pytest.approx(greatest_reward(robust, master, point)[1], abs=1e-4)
        assert least_delta(master, point) >= greatest_reward(robust, master, point)[0] - 1e-4
