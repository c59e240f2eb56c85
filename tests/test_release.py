"""Programs written against version 0.1.0 keep working, and what it stored keeps opening.

That version wrote the fixtures, the checkpoints in mid-solve. Never write them again: add a folder for a new release.
"""

import json
import shutil
from pathlib import Path

import pytest
from support import surface

import slotwright
from slotwright.api import resuming
from slotwright.masters.choice import choose
from slotwright.masters.search import Search

RELEASE = Path(__file__).parent / "fixtures" / "release-0.1.0"
SURFACE = json.loads((RELEASE / "surface.json").read_text("utf-8"))
PROBLEMS = sorted(SURFACE["keys"])
CHECKPOINTS = [(path.parent.parent.name, path.name) for path in sorted(RELEASE.glob("*/checkpoints/*"))]


@pytest.mark.parametrize("part", ["signatures", "flags", "methods"])
def test_no_name_is_lost(part):
    assert set(SURFACE[part]) - set(getattr(surface, part)()) == set()


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_verb_gives_the_keys_and_members_that_it_gave(name):
    documents = surface.documents(RELEASE / name)
    for verb, document in documents.items():
        keys = {key.replace(" ", "_") for key in surface.keys(document.data)}
        assert set(SURFACE["keys"][name][verb].split()) - keys == set(), verb
        assert set(SURFACE["members"][verb]) <= set(surface.members(document))
    stored = slotwright.Result.read(RELEASE / name / "result.json")
    assert documents["plan"].objective == pytest.approx(stored.objective, rel=2e-4)


@pytest.mark.parametrize("name", PROBLEMS)
def test_stored_results_open_whole_and_score_as_they_did(name, tmp_path):
    folder = RELEASE / name
    problem = slotwright.load(folder / "problem.toml")
    result = slotwright.Result.read(folder / "result.json")
    assert result.data == json.loads((folder / "result.json").read_text("utf-8"))
    result.write(tmp_path)
    assert "007" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "schedule.csv").read_text("utf-8") == (folder / "schedule.csv").read_text("utf-8")
    for schedule in ("result.json", "evaluation.json", "schedule.csv"):
        evaluation = slotwright.evaluate(problem, folder / schedule)
        assert evaluation.objective == pytest.approx(result.objective)
        assert evaluation.holdout["risk"] == pytest.approx(result.holdout["risk"])


@pytest.mark.parametrize(("name", "method"), CHECKPOINTS)
def test_a_stored_checkpoint_resumes_to_the_optimum(name, method, tmp_path):
    shutil.copytree(RELEASE / name / "checkpoints" / method, tmp_path / "saved")
    problem = slotwright.load(RELEASE / name / "problem.toml")
    result = slotwright.plan(problem, method=method, checkpoint=tmp_path / "saved")
    best = slotwright.Result.read(RELEASE / name / "result.json").objective
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=2e-4)
    assert result.data["history"][0]["objective"] is not None  # it began with the stored plan


@pytest.mark.parametrize(
    ("name", "method"), [("timing", "l-shaped"), ("timing", "nested"), ("robust", "cutting-plane")]
)
def test_a_stored_checkpoint_keeps_its_state_though_its_method_has_more_options(name, method, tmp_path):
    shutil.copytree(RELEASE / name / "checkpoints" / method, tmp_path / "saved")
    day = slotwright.load(RELEASE / name / "problem.toml").day
    search = Search()
    resuming.attach(search, tmp_path / "saved", day, choose(name, method))
    assert search.recalled
