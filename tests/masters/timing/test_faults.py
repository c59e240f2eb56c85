"""What `timing` refuses, and that the remedy it names works."""

import re

import numpy as np
import pytest
from support.days import make_day, solved

import slotwright
from slotwright.problem.day import Risk
from slotwright.problem.distributions import Parametric
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn

MINUTES = [[10, 20], [15, 5], [20, 30]]


@pytest.mark.parametrize(
    ("given", "method", "options", "message"),
    [
        ({"closes": [60, 60]}, None, {}, "exactly one server, not 2"),
        ({"earliest": [0, 40, 0], "latest": [99, 99, 30]}, None, {}, '"a3".*"a2" is listed ahead'),
        ({"earliest": [0, 11, 0], "latest": [99, 14, 99], "grid": 5.0}, None, {}, '"a2".*5-minute grid'),
        ({}, "nested", {"two_variable": True, "multicut": True}, "exclude each other"),
        ({}, "nested", {"two_variable": True, "valid": 2}, "Use valid=1"),
        ({"grid": 5.0}, "nested", {}, "cannot honour schedule.grid"),
        ({"risk": Risk(measure="cvar", level=0.5)}, "nested", {}, "cannot honour risk.measure"),
        ({}, "l-shaped", {"multicut": True}, 'no option "multicut"'),
    ],
)
def test_a_refusal_names_its_cause(given, method, options, message):
    with pytest.raises(InputError, match=message):
        solved(make_day("timing", MINUTES, **{"closes": 60, **given}), method, **options)


@pytest.mark.parametrize("method", ["cutting-plane", "l-shaped", "nested"])
def test_an_idle_cost_that_rewards_delay_is_refused_with_the_most_that_works(method):
    def day(idle):
        return make_day("timing", MINUTES, 60, idle_cost=[1, idle, 1], wait_cost=0.5)

    with pytest.raises(InputError, match=r'"a2", column "idle_cost".*--method extensive') as refusal:
        solved(day(4), method)
    most = float(re.search(r"Lower it to ([\d.]+)", str(refusal.value))[1])
    assert solved(day(most), method).status == "optimal"
    with pytest.raises(InputError):
        solved(day(most + 0.001), method)


def test_extensive_refuses_a_large_sample_before_drawing_it():
    sample = Drawn((Parametric("exponential", 10),) * 10, np.zeros(10), 10**7)
    with pytest.raises(InputError, match="at most 100,000 scenarios"):
        solved(make_day("timing", sample, 100), "extensive")


@pytest.mark.parametrize("column", ["no_show", "request"])
@pytest.mark.parametrize("value", [-0.1, 1.2])
def test_a_probability_outside_0_to_1_is_refused(column, value):
    rows = [{"mean": 20, "sd": 5}, {"mean": 20, "sd": 5, column: value}]
    with pytest.raises(InputError, match=f'"{column}".*{value}'):
        slotwright.Problem(model="timing", appointments=rows, servers=[{"closes": 60}])
