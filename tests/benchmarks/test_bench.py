"""`slotwright bench run`: choosing suites and showing their figures. Nothing is timed."""

import json
import math

import pytest
from typer.testing import CliRunner

from slotwright.benchmarks import suites
from slotwright.benchmarks.figures import Figure
from slotwright.cli.main import application
from slotwright.problem.errors import InputError


@pytest.mark.parametrize("name", suites.SUITES)
def test_every_suite_can_be_started(name):
    assert iter(suites.run(name, quick=True))


def test_figures_stand_beside_their_targets(monkeypatch):
    figures = [
        Figure("slow", math.inf, "s", at_most=2),
        Figure("ratio", 512.0, "times", at_least=300, lower_limit=True),
    ]
    monkeypatch.setattr(suites, "run", lambda name, quick: iter(figures))
    printed = json.loads(CliRunner().invoke(application(["bench"]), ["bench", "run", "rooms", "--json"]).stdout)
    assert [(figure["value"], figure["met"]) for figure in printed["suites"]["rooms"]] == [(None, False), (512, True)]
    assert "over 512 times" in CliRunner().invoke(application(["bench"]), ["bench", "run", "rooms"]).stdout


def test_an_unknown_suite_is_refused_before_any_runs():
    with pytest.raises(InputError, match='no suite "room"'):
        suites.chosen(["rooms", "room"], full=False)
