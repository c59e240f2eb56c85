"""Real ranks under mpiexec."""

import ast
import json
import signal
import sys

import pytest
from support.machines import SLOTWRIGHT, anywhere, finish, needs
from support.spread import LONG_CLINIC, SLOWLY

pytestmark = pytest.mark.xdist_group("cluster")
_RANKS = ("mpiexec", "-n", 3)
_JOB = (*_RANKS, sys.executable, "-m", "support.jobs")


@pytest.fixture
def machine(tmp_path):
    needs("mpiexec")
    with anywhere(tmp_path) as machine:
        yield machine


def test_rank_0_alone_prints_and_sigterm_gets_the_best_plan(machine):
    (machine.folder / "long.toml").write_text(LONG_CLINIC)
    run = machine.start(*_RANKS, *SLOTWRIGHT, "plan", "long.toml", "--json", "--backend", "mpi", *SLOWLY)
    assert "best plan" in run.stderr.readline()
    run.send_signal(signal.SIGTERM)
    result = json.loads(finish(run).stdout)
    assert (result["backend"], result["workers"], result["stopped_by"]) == ("mpi", 2, "interrupt")
    assert len(result["schedule"]) == 80


def test_bad_input_is_reported_once_and_ends_every_rank(machine):
    refused = machine.run(*_RANKS, *SLOTWRIGHT, "plan", "missing.toml", "--backend", "mpi", status=2)
    assert refused.stderr.count("missing.toml") == 1


def test_a_failing_rank_ends_the_job_with_its_error(machine):
    assert machine.run(*_JOB, "refusing", status=1).stderr.count("InputError: item 2 is wrong") == 1


def test_a_killed_rank_ends_the_job(machine):
    run = machine.start(*_JOB, "deadly")
    run.communicate(timeout=120)
    assert run.returncode != 0


def test_waiting_ranks_do_not_spin(machine):
    coordinator, idle = ast.literal_eval(machine.run(*_JOB, "dozing").stdout)
    assert max(coordinator, idle) < 0.4  # CPU seconds in a wait of two, which spinning would fill
