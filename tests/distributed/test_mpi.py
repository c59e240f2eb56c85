"""Real ranks under mpiexec."""

import ast
import json
import signal
import sys

import pytest
from support.machines import MPIS, SLOTWRIGHT, anywhere, finish
from support.spread import CLINIC, LONG_CLINIC, SLOWLY

pytestmark = pytest.mark.xdist_group("cluster")
_JOB = (sys.executable, "-m", "support.jobs")


@pytest.fixture(params=MPIS)
def machine(request, tmp_path):
    """Its `ranks(n)` are the words that start so many."""
    with anywhere(tmp_path) as machine:
        mpiexec = machine.use_mpi(request.param)
        machine.ranks = lambda count: (mpiexec, "-n", count)
        yield machine


@pytest.mark.parametrize(
    ("machine", "stop"),
    [("MPICH", signal.SIGTERM), ("MPICH", signal.SIGUSR1), ("Open MPI", signal.SIGUSR1)],
    indirect=["machine"],
)
def test_rank_0_alone_prints_and_a_signal_gets_the_best_plan(machine, stop):
    (machine.folder / "long.toml").write_text(LONG_CLINIC)
    run = machine.start(*machine.ranks(3), *SLOTWRIGHT, "plan", "long.toml", "--json", "--backend", "mpi", *SLOWLY)
    assert "best plan" in run.stderr.readline()
    run.send_signal(stop)
    result = json.loads(finish(run).stdout)
    assert (result["backend"], result["workers"], result["stopped_by"]) == ("mpi", 2, "interrupt")
    assert len(result["schedule"]) == 80


def test_bad_input_is_reported_once_and_ends_every_rank(machine):
    refused = machine.run(*machine.ranks(3), *SLOTWRIGHT, "plan", "missing.toml", "--backend", "mpi", status=2)
    assert refused.stderr.count("missing.toml") == 1


def test_a_failing_rank_ends_the_job_with_its_error(machine):
    assert machine.run(*machine.ranks(3), *_JOB, "refusing", status=1).stderr.count("InputError: item 2 is wrong") == 1


def test_a_killed_rank_ends_the_job(machine):
    run = machine.start(*machine.ranks(3), *_JOB, "deadly")
    run.communicate(timeout=120)
    assert run.returncode != 0


def test_waiting_ranks_do_not_spin(machine):
    coordinator, idle = ast.literal_eval(machine.run(*machine.ranks(3), *_JOB, "dozing").stdout)
    assert max(coordinator, idle) < 0.4  # CPU seconds in a wait of two, which spinning would fill


def _with_rank_1_running(machine, statement, **environment):
    """Rank 0 asks for MPI, and rank 1 never gets that far. Returns what the job said."""
    waiting = (sys.executable, "-c", "from slotwright.api import running; running.where('mpi')")
    leaving = (sys.executable, "-c", f"import slotwright; {statement}")
    run = machine.start(*machine.ranks(1), *waiting, ":", "-n", 1, *leaving, **environment)
    _, said = run.communicate(timeout=120)
    assert run.returncode != 0
    return said


def test_a_rank_that_fails_before_it_joins_ends_the_job(machine):
    assert "missing.toml" in _with_rank_1_running(machine, "open('missing.toml')")


def test_a_rank_that_leaves_quietly_is_not_awaited_for_ever(machine):
    assert "Not every MPI rank joined within 1 s" in _with_rank_1_running(machine, "exit()", SLOTWRIGHT_MPI_WAIT="1")


def test_a_command_without_a_back_end_is_refused_and_not_solved_by_every_rank(machine):
    (machine.folder / "day.toml").write_text(CLINIC)
    refused = machine.run(*machine.ranks(2), *SLOTWRIGHT, "plan", "day.toml", status=2)
    assert refused.stdout == ""
    assert "--backend mpi" in refused.stderr


@pytest.mark.parametrize(("backend", "warnings"), [(None, 2), ("local", 0)])
def test_a_program_whose_ranks_work_alone_is_warned_unless_it_says_so(machine, backend, warnings):
    program = f"from slotwright.api import running; running.where({backend!r}); running.where({backend!r})"
    assert machine.run(*machine.ranks(2), sys.executable, "-c", program).stderr.count("--backend mpi") == warnings


def test_a_command_that_one_rank_s_shell_starts_is_not_refused(machine):
    script = ("sh", "-c", 'if [ "$PMI_RANK$OMPI_COMM_WORLD_RANK" = 0 ]; then "$@"; fi; true', "sh")
    said = machine.run(*machine.ranks(2), *script, *SLOTWRIGHT, "plan", "missing.toml").stderr
    assert "Warning: This is one of 2 processes" in said
    assert "missing.toml" in said
