"""The answer is the same to the last bit, wherever it is computed."""

import functools
import json
import shutil
import sys

import pytest
from support import spread
from support.machines import MPIS, TESTS, anywhere

import slotwright
from slotwright.distributed import checkpoint

pytestmark = pytest.mark.xdist_group("cluster")


@functools.cache
def local(model, method=None):
    answer = spread.answer(model, method)
    assert answer["status"] == "optimal"
    return answer


@pytest.fixture(autouse=True)
def small_branches(monkeypatch):
    """From three workers on, there is a tree of two levels."""
    monkeypatch.setenv("SLOTWRIGHT_FAN_OUT", "2")


@pytest.fixture(scope="module", params=MPIS)
def on_mpi(request, tmp_path_factory):
    with anywhere(tmp_path_factory.mktemp("mpi")) as machine:
        mpiexec = machine.use_mpi(request.param)
        answers = machine.run(mpiexec, "-n", 4, sys.executable, "-m", "support.spread", SLOTWRIGHT_FAN_OUT="2").stdout
    return dict(zip(spread.RUNS, json.loads(answers), strict=True))


@pytest.mark.parametrize("workers", [1, 2, 4])
@pytest.mark.parametrize("model", spread.MODELS)
def test_each_model_on_ray(ray_cluster, model, workers):
    assert spread.answer(model, workers=workers) == local(model)


@pytest.mark.parametrize(("model", "method"), [run for run in spread.RUNS if run[1]])
def test_each_other_method_on_ray(ray_cluster, model, method):
    assert spread.answer(model, method, workers=3) == local(model, method)


@pytest.mark.parametrize(("model", "method"), spread.RUNS)
def test_every_method_on_mpi(on_mpi, model, method):
    assert on_mpi[model, method] == local(model, method)


def test_a_checkpoint_from_one_back_end_is_resumed_on_another(ray_cluster, tmp_path):
    shutil.copytree(TESTS / "fixtures" / "checkpoint-format-1", tmp_path / "here")
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    problem = slotwright.load(tmp_path / "here" / "problem.toml")
    saved = checkpoint.read(tmp_path / "here")
    here = slotwright.plan(problem, method="l-shaped", checkpoint=tmp_path / "here")
    there = slotwright.plan(problem, method="l-shaped", checkpoint=tmp_path / "there", workers=3)
    assert there.data["history"][0]["objective"] == saved.arrays["objective"]
    assert spread.essence(there.data) == spread.essence(here.data)
