"""Scripts, and what is refused before a job waits in a queue."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
from support.machines import needs
from support.spread import CLINIC
from typer.testing import CliRunner

from slotwright import InputError
from slotwright.cli.main import application
from slotwright.cluster import schedulers
from slotwright.cluster.batch import BatchJob, script, seconds_of

AWKWARD = ("a b", "St Mary's", '"x"', "$HOME", "`touch no`", "$(touch no)", "*", "", "a\n#PBS -q other", "é\\;&", "#")
_ECHO = (sys.executable, "-c", "import json, os, sys; print(json.dumps([os.getcwd(), *sys.argv[1:]]))")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "day.toml").write_text(CLINIC)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write_script(*words):
    return CliRunner().invoke(application(["cluster"]), ["cluster", "script", *words], catch_exceptions=False)


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
@pytest.mark.parametrize(("backend", "nodes"), [("ray", 1), ("ray", 3), ("mpi", 3)])
def test_scripts_pass_shellcheck(tmp_path, scheduler, backend, nodes):
    needs("shellcheck")
    job = BatchJob(("plan", *AWKWARD), _ECHO, tmp_path / "a b", "day", scheduler, backend, nodes, 8, memory=16)
    job = replace(job, account="lab", queue="long", setup=("module load python",), interface="ib0")
    checked = subprocess.run(["shellcheck", "-"], input=script(job), capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_words_and_paths_reach_the_command_as_they_were_given(tmp_path, scheduler):
    folder = tmp_path / "".join(AWKWARD)
    folder.mkdir()
    text = script(BatchJob(AWKWARD, _ECHO, folder, scheduler=scheduler, cores=5))
    ran = subprocess.run(["bash"], input=text, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert json.loads(ran.stdout) == [str(folder), *AWKWARD, "--workers", "5"]
    assert "\n#PBS -q" not in text


@pytest.mark.parametrize(
    ("scheduler", "lines"),
    [
        ("slurm", ["--nodes=3", "--cpus-per-task=8", "--time=26:00:00", "--mem=9G", "--account=lab", "--partition=q"]),
        ("pbs", ["-l select=3:ncpus=8:mpiprocs=1:mem=9gb", "-l walltime=26:00:00", "-A lab", "-q q"]),
    ],
)
def test_the_directives_ask_for_what_was_given_and_the_plan_saves_its_work(folder, scheduler, lines):
    given = f"--scheduler {scheduler} --nodes 3 --cores 8 --time 1-2:00:00 --memory 9 --account lab --queue q"
    text = write_script(*given.split(), "--", "plan", "day.toml").stdout
    directives = [line.partition(" ")[2] for line in text.splitlines() if line.startswith(("#SBATCH", "#PBS"))]
    assert set(lines) <= set(directives)
    assert "command=(plan --checkpoint day-" in text
    assert " --time-limit 93600 day.toml)" in text


@pytest.mark.parametrize(
    ("time", "seconds"), [("90", 5400), ("1:30:05", 5405), ("2-0:00:01", 172801), ("1:30", None), ("1:60:00", None)]
)
def test_times(time, seconds):
    assert seconds_of(time) == seconds


@pytest.mark.parametrize(
    ("words", "faults"),
    [
        (["--nodes", "0", "--time", "1:30", "--", "plan", "day.toml"], ["--nodes is 0", '--time is "1:30"']),
        (["--account", "a\n#SBATCH --nodes=9", "--", "plan", "day.toml"], ["--account is"]),
        (["--backend", "local", "--", "plan", "day.toml"], ["Choose from: ray, mpi"]),
        (["--", "plan", "day.toml", "--workers", "3"], ["leave --workers out"]),
        (["--", "plan", "missing.toml"], ["missing.toml"]),
        (["--", "plan", "day.toml", "--method", "nestd"], ['Did you mean "nested"']),
        (["--", "methods"], ["give a command that computes"]),
        (["--file", "day.toml", "--", "plan", "day.toml"], ["day.toml exists"]),
    ],
)
def test_mistakes_are_refused_before_the_queue(folder, words, faults):
    with pytest.raises(InputError) as refusal:
        write_script(*words)
    assert all(fault in str(refusal.value) for fault in faults)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("day.toml", CLINIC)]


def test_a_misspelt_option_of_the_command_is_refused(folder):
    refused = write_script("--", "plan", "day.toml", "--time-limt", "5")
    assert (refused.exit_code, "--time-limt" in refused.stderr) == (2, True)


def test_pbs_commands_are_called_and_their_answers_read(tmp_path, monkeypatch):
    """Against stand-ins, since Debian has no PBS."""
    jobs = {"Jobs": {"12.pbs": {"Job_Name": "day", "job_state": "R", "resources_used": {"walltime": "00:01:00"}}}}
    for name, answer in (("qsub", "12.pbs"), ("qstat", json.dumps(jobs)), ("qdel", "")):
        (tmp_path / name).write_text(f"#!/bin/sh\necho {name} \"$@\" >> '{tmp_path}/calls'\necho '{answer}'\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert schedulers.installed() == "pbs"
    assert schedulers.submit("pbs", tmp_path / "day.sh") == "12.pbs"
    assert schedulers.states("pbs", "12.pbs") == [schedulers.JobState("12.pbs", "day", "running", "00:01:00", "")]
    schedulers.cancel("pbs", "12.pbs")
    calls = [f"qsub {tmp_path}/day.sh", "qstat -f -F json -x 12.pbs", "qdel 12.pbs"]
    assert (tmp_path / "calls").read_text().splitlines() == calls
