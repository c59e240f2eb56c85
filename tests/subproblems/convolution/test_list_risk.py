"""A list's risk and overtime against enumeration, and against simulation where durations are continuous."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import exact
from support.days import make_day

from slotwright.problem.arrays import aligned
from slotwright.problem.cumulative import chance_below
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.plan import ServerList
from slotwright.problem.scenarios import Drawn
from slotwright.subproblems.convolution.convolve import state_length, taps_of
from slotwright.subproblems.convolution.list_risk import measure_schedule, scratch_for
from slotwright.subproblems.convolution.tables import distinct_laws, horizon_of, laws_on, step_of
from slotwright.subproblems.convolution.timed import convolve_double
from slotwright.subproblems.recursion import unfold

CONTINUOUS = [
    Parametric("lognormal", 70, 25),
    Parametric("gamma", 50, 20, shift=7.3),
    Parametric("weibull", 60, 30),
    Parametric("normal", 30, 25),
    Parametric("exponential", 35),
    Parametric("uniform", 60, low=20, high=100),
    Parametric("triangular", 55, low=20, high=110),
]


def measured(day, starts):
    """The risk and the overtime, in minutes, of the listed order in the first room."""
    step = step_of(day, starts)
    law_of, distributions = distinct_laws(day)
    laws, chances = laws_on(distributions, step, horizon_of(day))
    ready = np.round(starts / step).astype(np.int64)
    scratch = scratch_for(chances.shape[1], len(law_of))
    turnover = round(day.servers.turnover[0] / step)
    closes = day.servers.closes[0] / step
    risk, overtime = measure_schedule(laws, law_of, day.appointments.no_show, ready, turnover, closes, scratch)
    return risk, overtime * step


@given(st.integers(0, 10**6))
def test_the_kernel_is_a_convolution(seed):
    random = np.random.default_rng(seed)
    low, high = np.sort(random.integers(0, 64, 2))
    chances = random.random(64) * (random.random(64) < random.random())
    state, out = aligned(2, state_length(64))
    state[low : high + 1] = random.random(high - low + 1)
    convolve_double(state, low, high, taps_of(chances[None]), 0, 1, out)
    assert out[:64] == pytest.approx(np.convolve(state[:64], chances[::-1])[63:])
    assert not out[64:].any()


@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.25]))
def test_discrete_durations_are_exact(seed, unit):
    random = np.random.default_rng(seed)
    laws = tuple(Recorded(np.sort(random.integers(1, 30, 3)) * unit) for _ in range(4))
    drawn = Drawn(laws, random.choice([0, 0.3], 4), 10)
    day = make_day("rooms", drawn, [random.uniform(50, 90) * unit], turnover=random.integers(4) * unit)
    starts = np.sort(random.integers(0, 50, 4)) * unit
    assert measured(day, starts) == pytest.approx(exact.risk_and_overtime(day, 0, range(4), starts), abs=1e-9)


@pytest.mark.parametrize("distribution", CONTINUOUS, ids=lambda distribution: distribution.family)
def test_each_distribution_function_inverts_its_quantiles(distribution):
    shares = np.linspace(0.001, 0.999, 50)
    assert chance_below(distribution, distribution.quantile(shares)) == pytest.approx(shares)


@pytest.mark.parametrize(
    ("distributions", "starts", "closes"),
    [
        (CONTINUOUS, [0, 60, 100, 170, 200, 220, 300], 480.3),
        ([CONTINUOUS[0], Parametric("fixed", 60)], [0, 90], 150),  # on time exactly, unless the first is late
        ([Parametric("lognormal", 2, 0.6)] * 3, [0, 1.5, 3], 27.5),
        ([Recorded(np.sort(np.random.default_rng(0).gamma(9, 6, 200)))] * 3, [0, 0, 0], 210),
    ],
    ids=["every family", "mixed", "short", "records in seconds"],
)
def test_other_durations_move_the_risk_by_under_a_thousandth(distributions, starts, closes):
    drawn = Drawn(tuple(distributions), np.full(len(starts), 0.05), 2_000_000)
    day = make_day("rooms", drawn, [closes], turnover=10)
    starts = np.array(starts, float)
    served = ServerList(0, np.arange(len(starts)), starts)
    days = [unfold(day, served, part()) for part in drawn.parts()]
    risk, overtime = measured(day, starts)
    assert 0.02 < risk == pytest.approx(np.concatenate([each.broke for each in days]).mean(), abs=0.001)
    assert overtime == pytest.approx(np.concatenate([each.overtime for each in days]).mean(), rel=0.01)


def test_a_day_whose_fixed_durations_fit_no_lattice_has_none():
    day = make_day("rooms", Drawn((Parametric("fixed", 33.25),), np.zeros(1), 10), [480])
    assert step_of(day) == 0.25
    assert step_of(replace(day, scenarios=Drawn((Parametric("fixed", 33.3137),), np.zeros(1), 10))) is None


@pytest.mark.parametrize(
    "records",
    [[100] * 17 + [99.9937] + [200] * 2, [60.2137, 60.22, 60.23, 60.24, 60.245]],
    ids=["one stray", "all alike"],
)
def test_nor_has_a_day_whose_records_would_be_rounded_onto_one_point(records):
    drawn = Drawn((Recorded(np.sort(np.array(records, float))),), np.zeros(1), 10)
    assert step_of(make_day("rooms", drawn, [300])) is None


def test_a_stray_fraction_does_not_make_whole_minutes_late_at_closing():
    records = Recorded(np.sort(np.append(np.repeat(np.arange(50.0, 100, 5), 4), 20.0137)))
    day = make_day("rooms", Drawn((records,) * 2, np.zeros(2), 10), [170])
    assert measured(day, np.zeros(2))[0] == pytest.approx(exact.risk_and_overtime(day, 0, range(2), [0, 0])[0])
