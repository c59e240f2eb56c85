"""Saving, refusing and resuming."""

import errno
import multiprocessing
import random
import shutil
import time

import numpy as np
import pytest
from support import spread
from support.machines import TESTS, eventually

import slotwright
from slotwright import InputError
from slotwright.api import resuming
from slotwright.distributed import checkpoint
from slotwright.distributed.checkpoint import NAME, Checkpoint
from slotwright.distributed.local import LocalShards
from slotwright.masters.scoring import score
from slotwright.masters.search import Search
from slotwright.problem.plan import Plan

FORMAT_1 = TESTS / "fixtures" / "checkpoint-format-1"


class StoppedError(Exception):
    pass


def test_a_checkpoint_of_format_1_is_resumed(tmp_path):
    """The fixture was saved in mid-solve by version 0.1.0. Never write it again: add another beside it."""
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    problem = slotwright.load(tmp_path / "problem.toml")
    saved = checkpoint.read(tmp_path)
    result = slotwright.plan(problem, method="l-shaped", checkpoint=tmp_path)
    assert 0 < saved.arrays["bound"] < result.objective < saved.arrays["objective"]
    assert result.data["history"][0]["objective"] == saved.arrays["objective"]
    assert result.objective == pytest.approx(slotwright.plan(problem).objective, rel=2e-4)


def test_no_damage_to_any_byte_goes_unnoticed_or_changes_what_is_read(tmp_path):
    checkpoint.write(tmp_path, Checkpoint({"problem": "abc"}, {"cuts": np.arange(6.0)}))
    whole = (tmp_path / NAME).read_bytes()
    refused = 0
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            (tmp_path / NAME).write_bytes(damaged)
            try:
                read = checkpoint.read(tmp_path)
            except checkpoint.UnreadableError:
                refused += 1
            else:  # an archive has bytes that mean nothing, such as its dates
                assert (read.facts, read.arrays["cuts"].tolist()) == ({"problem": "abc"}, [0, 1, 2, 3, 4, 5])
    assert refused > len(whole)


def test_a_failed_save_leaves_the_last_one_and_nothing_is_pickled(tmp_path):
    checkpoint.write(tmp_path, Checkpoint({}, {"bound": np.ones(1)}))
    with pytest.raises(ValueError, match="allow_pickle"):
        checkpoint.write(tmp_path, Checkpoint({}, {"bound": np.zeros(1), "thing": np.array([object()])}))
    assert [path.name for path in tmp_path.iterdir()] == [NAME]
    assert checkpoint.read(tmp_path).arrays["bound"] == 1


@pytest.mark.parametrize("fault", ["is damaged", "is of another problem", "has format 2, from a newer version"])
def test_an_unfit_checkpoint_is_refused_by_name_and_kept(tmp_path, monkeypatch, fault):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    if "damaged" in fault:
        (tmp_path / NAME).write_bytes((tmp_path / NAME).read_bytes()[:-40])
    elif "format" in fault:
        saved = checkpoint.read(tmp_path)
        with monkeypatch.context() as newer:
            newer.setattr(checkpoint, "FORMAT", 2)
            checkpoint.write(tmp_path, saved)
    before = (tmp_path / NAME).read_bytes()
    problem = slotwright.load(tmp_path / "problem.toml", overrides={"costs.wait": 2} if "another" in fault else {})
    with pytest.raises(InputError) as refusal:
        slotwright.plan(problem, checkpoint=tmp_path)
    assert f"The checkpoint {tmp_path / NAME} {fault}" in str(refusal.value)
    assert (tmp_path / NAME).read_bytes() == before


def test_a_file_is_refused_as_the_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="it is a file"):
        slotwright.plan(spread.problem("timing"), checkpoint=tmp_path / "notes")


@pytest.mark.parametrize(("model", "method"), spread.RUNS)
def test_every_method_reaches_the_optimum_when_stopped_again_and_again(tmp_path, monkeypatch, model, method):
    problem = spread.problem(model, small=True)
    optimum = slotwright.plan(problem).objective
    finished = Search.finished
    pauses = []

    def stop_in_the_end(search):
        if not pauses:
            raise StoppedError
        pauses.pop()
        return finished(search)

    with monkeypatch.context() as stopping:
        stopping.setattr(resuming._Saver, "pause", resuming._Saver.save)
        stopping.setattr(Search, "finished", stop_in_the_end)
        for count in (1, 3, 7):
            pauses[:] = range(count)
            try:
                slotwright.plan(problem, method=method, checkpoint=tmp_path)
            except StoppedError:
                saved = checkpoint.read(tmp_path)
                assert saved is None or saved.arrays["bound"] <= optimum * (1 + 1e-6)
    result = slotwright.plan(problem, method=method, checkpoint=tmp_path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-4))


@pytest.mark.parametrize(("model", "method"), [("timing", "l-shaped"), ("sequence", None), ("rooms", None)])
def test_kills_at_random_moments_lose_no_saved_plan_and_yield_no_wrong_one(tmp_path, model, method):
    problem = spread.problem(model, plain=True)
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(
        ["slotwright.api.plan", *(f"slotwright.masters.{name}.solver" for name in spread.MODELS)]
    )
    untroubled = slotwright.plan(problem, method=method)
    moments = random.Random(1)
    objective = np.inf
    bound = 0.0
    for _ in range(8):
        began = tmp_path.parent / f"{model}-began"
        began.unlink(missing_ok=True)
        run = processes.Process(target=spread.plan_saving_always, args=(model, method, tmp_path, began))
        run.start()
        eventually(began.exists, pause=0.001)
        time.sleep(moments.uniform(0, untroubled.seconds / 2))
        run.kill()
        run.join()
        saved = checkpoint.read(tmp_path).arrays
        assert untroubled.bound * (1 - 1e-6) <= saved["objective"] <= objective
        assert bound <= saved["bound"] <= untroubled.objective * (1 + 1e-6)
        objective = saved["objective"]
        bound = saved["bound"]
        if objective < np.inf:
            plan = Plan.from_arrays({key: saved[f"plan/{key}"] for key in ("server", "order", "starts")})
            assert score(problem.day, plan, problem.day.scenarios, LocalShards()).objective == pytest.approx(objective)
    result = slotwright.plan(problem, method=method, checkpoint=tmp_path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(untroubled.objective, rel=2e-4))
    assert [path.name for path in tmp_path.iterdir()] == [NAME]


@pytest.mark.parametrize("failing", ["the first save", "every save", "the folder too"])
def test_a_save_that_fails_is_a_warning_and_is_tried_again(tmp_path, monkeypatch, failing):
    problem = spread.problem("timing")
    optimum = slotwright.plan(problem).objective
    attempts = []

    def no_room(*arguments, **keywords):
        attempts.append(arguments)
        if failing != "the first save" or len(attempts) == 1:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(resuming, "INTERVAL", 0.0)
    monkeypatch.setattr(resuming, "_MOST_TIME_SHARE", np.inf)
    monkeypatch.setattr("pathlib.Path.mkdir" if failing == "the folder too" else "os.fsync", no_room)
    result = slotwright.plan(problem, checkpoint=tmp_path)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert len(attempts) > 2
    said = " ".join(result.warnings)
    assert said.count("during the search (No space left on device)") == 1
    assert ("The last checkpoint could not be saved" in said) == (failing != "the first save")
    assert [path.name for path in tmp_path.iterdir()] == ([NAME] if failing == "the first save" else [])
