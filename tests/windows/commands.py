"""Every command of the installed package, on Windows. `make test-windows` names this file; `make test` passes it by."""

import importlib.util
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support.command_line import slotwright

import slotwright as package
from slotwright import examples
from slotwright.benchmarks import figures, suites
from slotwright.distributed import checkpoint

PROGRAM = Path(sys.executable).with_name("slotwright.exe")
CLINIC = """
model = "timing"
appointments = [{ id = "Łucja", mean = 20, sd = 8 }, { id = "007", mean = 30, sd = 9 }]
servers = [{ opens = "08:00", closes = "09:00" }]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With a space, and letters that no one code page has."""
    here = tmp_path / "Blok Łódź Ø 病院"
    here.mkdir()
    monkeypatch.chdir(here)
    Path("clinic.toml").write_text(CLINIC, encoding="utf-8-sig", newline="\r\n")  # as Notepad saves it


def done(*arguments):
    ran = slotwright(*arguments)
    assert ran.status == 0, ran.err
    return ran


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_this_is_the_installed_package_on_windows_without_ray():
    assert sys.platform == "win32"
    assert Path(package.__file__).is_relative_to(sys.prefix)
    assert importlib.util.find_spec("ray") is None


@pytest.mark.parametrize("name", examples.summaries())
def test_each_example_is_planned_and_its_schedule_reads_back(name):
    assert 'plan "my day\\problem.toml"' in done("example", name, "my day").out
    planned = done("plan", "my day\\problem.toml", "--json", "--out", "plan").json
    assert planned["status"] == "optimal"
    for schedule in ("result.json", *(path.name for path in Path("plan").glob("schedule.*"))):
        scored = done("evaluate", "my day/problem.toml", f"plan\\{schedule}", "--json").json
        assert scored["objective"] == pytest.approx(planned["objective"], rel=1e-3)


def test_from_a_history_to_a_starter_a_frontier_and_a_backtest():
    done("example", "surgical-day", ".")
    assert done("fit", "history.csv", "--starter", "mine\\day.toml", "--out", "fit", "--json").json["used"] > 0
    assert done("plan", "mine\\day.toml", "--time-limit", 5).out.startswith("Open ")
    assert len(done("frontier", "clinic.toml", "--steps", "1,5", "--out", "frontier", "--json").json["points"]) == 2
    days = ("--from", "2026-06-17", "--to", "2026-06-18")
    assert done("backtest", "problem.toml", *days, "--out", "backtest", "--json").json["days"] == 2


def test_a_method_that_uses_highs_agrees_with_the_default():
    default = done("plan", "clinic.toml", "--json").json
    other = done("plan", "clinic.toml", "--method", "l-shaped", "--json").json
    assert other["objective"] == pytest.approx(default["objective"], rel=1e-3)


def test_the_program_prints_any_name_through_a_pipe():
    ran = subprocess.run([PROGRAM, "plan", "clinic.toml", "--out", "out"], capture_output=True)
    assert ran.returncode == 0, ran.stderr
    assert b"ucja" in ran.stdout
    assert "Łucja" in Path("out/schedule.csv").read_text("utf-8-sig")


def test_a_pipe_that_is_closed_loses_no_file():
    command = [PROGRAM, "plan", "clinic.toml", "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 141
    assert json.loads(Path("out/result.json").read_bytes())["status"] == "optimal"


def test_an_argument_is_not_taken_for_a_pattern_of_files():
    Path("past.csv").write_text("minutes\n" + "20\n30\n*\n" * 10)
    ran = subprocess.run([PROGRAM, "fit", "past.csv", "--missing", "*", "--json"], capture_output=True)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["used"] == 20


def test_a_schedule_that_another_program_has_open_is_refused_before_the_solve():
    done("plan", "clinic.toml", "--out", "out")
    before = contents("out")
    with open("out/schedule.csv"):
        ran = slotwright("plan", "clinic.toml", "--set", "costs.wait=9", "--out", "out")
    assert (ran.status, ran.out, contents("out")) == (2, "", before)
    assert "schedule.csv is open in another program" in ran.err
    done("plan", "clinic.toml", "--set", "costs.wait=9", "--out", "out")
    assert contents("out").keys() == before.keys()
    assert contents("out") != before


def test_a_file_that_is_opened_after_the_check_leaves_all_as_they_were(monkeypatch):
    done("plan", "clinic.toml", "--out", "out")
    before = contents("out")
    monkeypatch.setattr("slotwright.results.files.outputs.check", lambda *arguments: None)
    with open("out/schedule.csv"):
        ran = slotwright("plan", "clinic.toml", "--set", "costs.wait=9", "--out", "out")
    assert (ran.status, contents("out")) == (2, before)


def test_a_read_only_file_is_refused():
    done("plan", "clinic.toml", "--out", "out")
    os.chmod("out/report.html", stat.S_IREAD)
    if os.access("out/report.html", os.W_OK):
        pytest.skip("this system does not keep the attribute")
    assert "report.html is read-only" in slotwright("plan", "clinic.toml", "--out", "out").err


def test_a_drive_that_is_not_there_is_refused():
    ran = slotwright("plan", "clinic.toml", "--out", "Q:\\plans")
    assert (ran.status, ran.out) == (2, "")
    assert "Q:" in ran.err


def test_a_checkpoint_is_resumed_and_one_that_a_scanner_holds_is_only_a_warning():
    first = done("plan", "clinic.toml", "--checkpoint", "saved", "--json").json
    with open(Path("saved", checkpoint.NAME), "rb"):
        second = done("plan", "clinic.toml", "--checkpoint", "saved", "--json").json
    assert second["history"][0]["objective"] == pytest.approx(first["objective"])
    assert any("checkpoint could not be saved" in warning for warning in second["warnings"])


@pytest.mark.parametrize(
    "arguments",
    [
        "plan clinic.toml --workers 2",
        "plan clinic.toml --address 127.0.0.1:6379",
        "cluster head",
        "cluster worker 127.0.0.1:6379",
        "cluster nodes 127.0.0.1:6379",
        "bench scale --workers 2",
        "bench run scale",
    ],
)
def test_what_needs_ray_is_refused_in_a_sentence(arguments):
    ran = slotwright(*arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert "does not run Ray on Windows" in ran.err.splitlines()[-1]


def test_the_other_cluster_commands_answer():
    assert "#SBATCH --nodes=2" in done("cluster", "script", "--nodes", 2, "--", "plan", "clinic.toml").out
    assert done("cluster", "nodes", "--json").json == {"nodes": []}
    assert "No node" in done("cluster", "stop").out
    for arguments in ("status", "cancel 1", "submit -- plan clinic.toml"):
        assert "is not on this machine" in slotwright("cluster", *arguments.split()).err
    assert "MPI cannot be loaded" in slotwright("plan", "clinic.toml", "--backend", "mpi").err


def test_the_lists_are_printed():
    assert "l-shaped" in done("methods").out
    assert "surgical-day" in done("example").out
    assert "startup" in done("bench", "list").out


@pytest.mark.parametrize("name", suites.SUITES)
def test_every_suite_loads(name):
    assert iter(suites.run(name, quick=True))


def test_benchmarks_run_and_measure_memory():
    assert done("bench", "run", "timing", "--json").json["suites"]["timing"]
    result, megabytes = figures.with_peak_memory(abs, -3)
    assert result == 3
    assert megabytes > 1
    done("bench", "scale", "--workloads", "scenarios", "--seconds", 0.2, "--out", "scale")
    assert contents("scale").keys() == {"scale.json", "scale.svg"}
