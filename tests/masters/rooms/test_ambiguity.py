"""The tightened limit and the derived radius, against their textbook definitions."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2
from support.days import make_day

from slotwright.masters.rooms.risk.ambiguity import check, finding, tightened
from slotwright.problem.day import Ambiguity
from slotwright.problem.distributions import Parametric, Recorded
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn

# Between a true distribution q and the sample's p, in their textbook forms.
DIVERGENCES = {
    "kl": lambda q, p: np.sum(q * np.log(q / p)),
    "burg": lambda q, p: np.sum(p * np.log(p / q)),
    "pearson": lambda q, p: np.sum((q - p) ** 2 / p),
    "neyman": lambda q, p: np.sum((q - p) ** 2 / q),
    "hellinger": lambda q, p: np.sum((np.sqrt(q) - np.sqrt(p)) ** 2),
}


def listed(ambiguity, **given):
    return make_day("rooms", np.ones((2, 200)), [5, 5], ambiguity=ambiguity, **given)


def from_history(ambiguity, records=(4000, 1000), others=()):
    distributions = (*(Recorded(np.linspace(10, 90, count)) for count in records), *others)
    return make_day("rooms", Drawn(distributions, np.zeros(len(distributions)), 1000), [480], ambiguity=ambiguity)


@pytest.mark.parametrize("name", DIVERGENCES)
def test_worst_distribution_in_the_ball_has_exactly_the_limit(name):
    risk = tightened(listed(Ambiguity(name, 0.02)), 0.2)
    sample = np.array([0.3 * risk, 0.7 * risk, 0.4 * (1 - risk), 0.6 * (1 - risk)])
    ball = {"type": "ineq", "fun": lambda q: 0.02 - DIVERGENCES[name](q, sample)}
    whole = {"type": "eq", "fun": lambda q: q.sum() - 1}
    worst = minimize(lambda q: -q[:2].sum(), sample, bounds=[(1e-6, 1)] * 4, constraints=[ball, whole], tol=1e-10)
    assert -worst.fun == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize(
    ("ambiguity", "limit", "expected"),
    [
        (None, 0.1, 0.1),
        (Ambiguity("kl", 0.0), 0.1, 0.1),
        (Ambiguity("kl", 0.05), 0.1, 0.03128),
        (Ambiguity("kl", 0.05), 1, 1),
        (Ambiguity("kl", 0.05), 0, 0),
        (Ambiguity("variation", 0.1), 0.1, 0.05),
        (Ambiguity("variation", 0.3), 0.1, 0),
        (Ambiguity("burg", -math.log(0.9) + 1e-6), 0.1, 0),
    ],
)
def test_tightened_limits_match_known_values(ambiguity, limit, expected):
    assert tightened(listed(ambiguity), limit) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "curvature"), [("kl", 1), ("burg", 1), ("pearson", 2), ("neyman", 2), ("hellinger", 0.5)]
)
def test_the_radius_from_a_history_is_a_scaled_chi_squared_quantile(name, curvature):
    marginal, joint = (
        finding(from_history(Ambiguity(name, None, 0.9, 4, rule))).values["radius"] for rule in ("marginal", "joint")
    )
    assert marginal == pytest.approx(curvature * chi2.ppf(0.9, 3) * (1 / 8000 + 1 / 2000))
    assert joint == pytest.approx(curvature * chi2.ppf(0.9, 15) / 2000)


def test_warns_only_when_no_scenario_may_fail():
    ample = finding(listed(Ambiguity("kl", 0.05)))
    assert (ample.warning, ample.values["allowed_failures"]) == (False, 6)
    thin = finding(from_history(Ambiguity("kl", rule="joint"), [30] * 500))
    assert thin.warning
    assert "no scenario may fail" in thin.text
    assert json.loads(json.dumps(thin.values, allow_nan=False))["allowed_failures"] == 0
    one_room = finding(listed(Ambiguity("kl", 0.05), risk_limit=[1, 0.01]))
    assert one_room.warning
    assert "no scenario may fail in s2" in one_room.text
    assert finding(listed(None)) is None


@pytest.mark.parametrize(
    ("day", "words"),
    [
        (from_history(Ambiguity("variation")), "variation"),
        (listed(Ambiguity("kl")), r"\[scenarios\] file"),
        (from_history(Ambiguity("kl"), others=[Parametric("fixed", 5), Parametric("gamma", 5, 1)]), "of a4 do not"),
    ],
)
def test_refuses_a_radius_that_cannot_be_derived(day, words):
    with pytest.raises(InputError, match=words):
        check(day)
