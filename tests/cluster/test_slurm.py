"""Generated jobs on a real Slurm, in a folder whose name needs quoting."""

import json

import pytest
from support.machines import SLOTWRIGHT, eventually
from support.slurm import slurm
from support.spread import CLINIC, LONG_CLINIC, SLOWLY, essence

import slotwright
from slotwright.distributed import checkpoint

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def login(tmp_path_factory):
    with slurm(tmp_path_factory.mktemp("s"), tmp_path_factory.mktemp("work") / "St Mary's $HOME") as machine:
        (machine.folder / "the day.toml").write_text(CLINIC)
        (machine.folder / "long.toml").write_text(LONG_CLINIC)
        yield machine


def cluster(login, *words, status=0):
    return login.run(*SLOTWRIGHT, "cluster", *words, status=status)


def ended(login, job):
    def state():
        found = login.run("squeue", "--noheader", "--states=all", f"--jobs={job}", "--format=%T").stdout.strip()
        return found not in ("PENDING", "RUNNING", "COMPLETING", "CONFIGURING") and found

    return eventually(state, 280, pause=0.5)


def output(login, job, kind="out"):
    (path,) = login.folder.glob(f"*-{job}.{kind}")
    return path.read_text()


@pytest.mark.parametrize(("backend", "nodes", "cores", "workers"), [("ray", 2, 1, 2), ("mpi", 2, 2, 3)])
def test_a_job_gives_the_answer_of_a_laptop_and_leaves_nothing(login, backend, nodes, cores, workers):
    before = login.processes()
    resources = ("--backend", backend, "--nodes", nodes, "--cores", cores, "--time", 20, "--queue", "short")
    command = ("plan", "the day.toml", "--json", "--checkpoint", backend)
    job = cluster(login, "submit", *resources, "--setup", "touch set-up", "--", *command).stdout.strip()
    assert ended(login, job) == "COMPLETED", output(login, job, "log")
    result = json.loads(output(login, job))
    assert (result["backend"], result["workers"]) == (backend, workers)
    assert essence(result) == essence(slotwright.plan(slotwright.load(login.folder / "the day.toml")).data)
    assert (login.folder / "set-up").exists()
    assert not list(login.folder.glob(".slotwright-job*"))
    eventually(lambda: login.processes() <= before, 30)
    assert not list(login.scratch.iterdir())
    (shown,) = json.loads(cluster(login, "status", job, "--json").stdout)["jobs"]
    assert (shown["id"], shown["name"], shown["state"]) == (job, "the-day", "completed")


@pytest.mark.parametrize(("backend", "recipient"), [("ray", ["--batch"]), ("mpi", [])])
def test_the_warning_before_the_end_gets_a_plan_and_a_checkpoint(login, backend, recipient):
    """Slurm is asked now for the signal that the script has it send near the end."""
    resources = ("--backend", backend, "--cores", 1 + (backend == "mpi"), "--time", 20, "--name", f"long-{backend}")
    job = cluster(login, "submit", *resources, "--", "plan", "long.toml", "--json", *SLOWLY).stdout.strip()
    assert f"--signal={'B:' if recipient else ''}TERM@120\n" in (login.folder / f"long-{backend}.sh").read_text()
    (saved,) = eventually(lambda: list(login.folder.glob(f"long-{backend}-*.checkpoint/{checkpoint.NAME}")))
    eventually(lambda: "plan/starts" in checkpoint.read(saved.parent).arrays)
    login.run("scancel", "--signal=TERM", *recipient, job)
    assert ended(login, job) == "COMPLETED", output(login, job, "log")
    result = json.loads(output(login, job))
    assert (result["status"], result["stopped_by"]) == ("feasible", "interrupt")
    assert checkpoint.read(saved.parent).arrays["objective"] == result["objective"]


def test_a_job_is_listed_and_cancelled(login):
    job = cluster(login, "submit", "--setup", "sleep 200", "--", "plan", "long.toml").stdout.strip()
    assert job in [row["id"] for row in json.loads(cluster(login, "status", "--json").stdout)["jobs"]]
    cluster(login, "cancel", job)
    assert ended(login, job) == "CANCELLED"
    assert "knows no job 999" in cluster(login, "cancel", 999, status=2).stderr


def test_what_slurm_refuses_is_reported(login):
    refused = cluster(login, "submit", "--queue", "nowhere", "--", "plan", "long.toml", status=3)
    assert "nvalid partition" in refused.stderr


def test_ranks_that_each_form_their_own_world_are_told_the_remedy(login):
    command = ("srun", "--mpi=none", "--ntasks=2", *SLOTWRIGHT, "plan", "the day.toml", "--backend", "mpi")
    assert "srun --mpi=pmi2" in login.run(*command, status=2).stderr
