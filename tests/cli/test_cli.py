"""What the commands print and write, and the status that they end with."""

import contextlib
import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import hospital
from support.command_line import slotwright
from support.machines import SLOTWRIGHT

from slotwright import SolverError, examples, load, plan
from slotwright.cli.main import main

DAY = """
model = "rooms"
appointments = "cases.csv"
servers = [{ id = "OR1", opens = "08:00", closes = "12:00" }, { id = "OR2", opens = "08:00", closes = "12:00" }]
history = { file = "past.csv", type = "kind", duration = "minutes", date = "day" }
scenarios = { count = 300 }
"""
PAST = "day,kind,minutes\n" + "".join("{day},{kind},{minutes}\n".format(**case) for case in hospital.past_cases(40, 2))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day.toml").write_text(DAY)
    Path("cases.csv").write_text("id,type\na,Hip\nb,Eye\n[bold]c\x1b[2J,Hip\n")
    Path("past.csv").write_text(PAST)


def test_plan_prints_the_answer_the_risk_and_each_list():
    ran = slotwright("plan", "day.toml")
    assert ran.status == 0
    assert ran.out.startswith("Open 2 rooms for 3 cases.\nSome room runs over on ")
    for text in ("The limit is 10%.", "OR1, 08:00 to 12:00, risk ", "expected wait", "[bold]c"):
        assert text in ran.out
    assert "\x1b" not in ran.out
    assert "best plan" in ran.err


def test_json_is_all_that_is_printed_and_is_what_is_written():
    ran = slotwright("plan", "day.toml", "--json", "--out", "out", "--set", "risk.limit=20%")
    assert ran.json == json.loads(Path("out/result.json").read_text())
    written = sorted(path.name for path in Path("out").iterdir())
    assert written == ["report.html", "result.json", "schedule.csv", "schedule.xlsx"]
    expected = {"format": 1, "backend": "local", "status": "optimal", "stopped_by": "gap", "risk_limit": 0.2}
    assert expected.items() <= ran.json.items()


def test_no_plan_is_exit_1_and_leaves_no_earlier_schedule_behind():
    slotwright("plan", "day.toml", "--out", "out")
    Path("cases.csv").write_text("type\n" + "Hip\n" * 6)
    ran = slotwright("plan", "day.toml", "--json", "--out", "out")
    assert (ran.status, ran.json["status"], ran.json["objective"], ran.json["schedule"]) == (1, "infeasible", None, [])
    assert len(Path("out/schedule.csv").read_text().splitlines()) == 1
    assert slotwright("frontier", "day.toml", "--steps", "1%,2%").status == 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("plan nothing.toml", "nothing.toml"),
        ("plan day.toml --set risk.limit=2", "risk.limit"),
        ("plan day.toml --set risk.limit", "KEY=VALUE"),
        ("plan day.toml --time-limit -1", "time limit"),
        ("plan day.toml --time-limit soon", "--time-limit"),
        ("plan day.toml --method colums", 'Did you mean "columns"'),
        ("plan day.toml --out cases.csv", "is a file"),
        ("evaluate day.toml cases.csv", "--column server=HEADING"),
        ("backtest day.toml", "--from"),
        ("backtest day.toml --from yesterday", "year-month-day"),
        ("frontier day.toml --steps 1,x", '"x" is not a number'),
        ("example surgicl-day", 'Did you mean "surgical-day"'),
        ("solve", "No such command"),
    ],
)
def test_bad_input_is_exit_2_with_a_message_alone(arguments, said):
    ran = slotwright(*arguments.split(), "--json")
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err
    assert "Traceback" not in ran.err


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (SolverError("HiGHS failed."), "HiGHS failed."),
        (MemoryError(), "memory"),
        (KeyError(), "fault"),
        (EOFError("Ran out of input"), "Ran out of input"),
        (BrokenPipeError(32, "Broken pipe"), "Broken pipe"),
    ],
)
def test_a_failure_is_exit_3(monkeypatch, error, said):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr("slotwright.api.plan.solve", fail)
    ran = slotwright("plan", "day.toml")
    assert ran.status == 3
    assert said in ran.err


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return open(writing, "w")


def full_disk():
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    return open("/dev/full", "w")


@pytest.mark.parametrize("form", [[], ["--json"]])
@pytest.mark.parametrize(
    ("name", "broken", "status"),
    [
        ("stdout", closed_pipe, 141),
        ("stdout", full_disk, 2),
        ("stdout", contextlib.nullcontext, 0),
        ("stderr", closed_pipe, 0),
        ("stderr", full_disk, 0),
        ("stderr", contextlib.nullcontext, 0),
    ],
)
def test_the_files_are_written_even_if_nothing_can_be_printed(monkeypatch, capsys, name, broken, status, form):
    """Closing the stream fails if text is left in it, as Python's exit would."""
    with broken() as stream, monkeypatch.context() as patch:
        patch.setattr(sys, name, stream)
        patch.setattr(sys, "argv", ["slotwright", "plan", "day.toml", "--out", "out", *form])
        with pytest.raises(SystemExit) as ended:
            main()
    assert ended.value.code == status
    assert json.loads(Path("out/result.json").read_text())["status"] == "optimal"
    assert ("Standard output cannot be written (No space left" in capsys.readouterr().err) == (status == 2)


@pytest.mark.parametrize(("arguments", "status"), [("methods", 141), ("--help", 141), ("plan", 2), ("plan no.toml", 2)])
def test_a_closed_pipe_never_gives_the_status_of_no_plan(arguments, status):
    with closed_pipe() as pipe:
        assert subprocess.run([*SLOTWRIGHT, *arguments.split()], stdout=pipe, stderr=pipe).returncode == status


def test_progress_that_cannot_be_shown_does_not_end_a_program_s_solve():
    with contextlib.suppress(BrokenPipeError), closed_pipe() as pipe, contextlib.redirect_stderr(pipe):
        Path("status").write_text(plan(load("day.toml"), progress=True).status)
    assert Path("status").read_text() == "optimal"


def test_a_terminal_shows_live_progress_on_one_line():
    write_endless_problem()
    ours, theirs = pty.openpty()
    command = [*SLOTWRIGHT, "plan", "day.toml", "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        while shown.count(b"best plan ") < 2:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=120)[0])
    os.close(ours)
    assert re.search(rb"best plan [\d.]+ +bound [\d.]+ +gap [\d.]+% +[\d.]+ s", shown)
    assert b"\n" not in shown
    assert (result["status"], result["stopped_by"], len(result["schedule"])) == ("feasible", "interrupt", 30)


def test_evaluate_does_not_write_over_the_schedule_that_it_reads():
    slotwright("plan", "day.toml", "--out", "out")
    assert slotwright("evaluate", "day.toml", "out/schedule.csv").out.startswith("This schedule opens 2 rooms")
    ran = slotwright("evaluate", "day.toml", "out/schedule.csv", "--out", "out")
    assert (ran.status, ran.out) == (2, "")


def test_methods_lists_each_models_default_first():
    listed = slotwright("methods", "--json").json
    defaults = {"rooms": "convolution", "timing": "cutting-plane", "sequence": "branch-and-bound", "robust": "paths"}
    defaults["lists"] = "columns"
    assert {model: methods[0]["name"] for model, methods in listed.items()} == defaults
    assert "separation=milp|path" in slotwright("methods").out


@pytest.mark.parametrize("name", examples.summaries())
def test_an_example_is_written_out_but_never_over_an_edit(name):
    assert name in slotwright("example").out
    problem = Path(slotwright("example", name, "here", "--json").json["problem"])
    assert slotwright("example", name, "here").status == 0
    problem.write_text("# mine")
    assert (slotwright("example", name, "here").status, problem.read_text()) == (2, "# mine")


def test_help_loads_no_heavy_library():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *SLOTWRIGHT[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "backtest" in ran.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pyarrow", "pydantic", "scipy", "ray", "jinja2"}


def write_endless_problem():
    """Thirty different patients have too many orders for a proof."""
    Path("cases.csv").write_text("mean,sd\n" + "".join(f"{10 + k},{3 + k * 7 % 11}\n" for k in range(30)))
    Path("day.toml").write_text('model = "sequence"\nappointments = "cases.csv"\nservers = [{ closes = 700 }]')


def interrupted(*arguments):
    """The JSON of a command that gets Ctrl-C after its first line of progress."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*SLOTWRIGHT, *arguments, "--json"], **pipes) as process:
        try:
            assert process.stderr.readline()
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 0, err
    return json.loads(out)


def test_a_time_limit_returns_the_best_plan_so_far():
    write_endless_problem()
    ran = slotwright("plan", "day.toml", "--time-limit", 0.2)
    assert ran.status == 0
    assert "The time limit came after" in ran.out


def test_ctrl_c_returns_the_best_plan_so_far():
    write_endless_problem()
    result = interrupted("plan", "day.toml")
    assert (result["status"], result["stopped_by"], len(result["schedule"])) == ("feasible", "interrupt", 30)
    assert result["bound"] < result["objective"]


def test_ctrl_c_keeps_the_days_of_a_backtest_that_are_done():
    Path("past.csv").write_text(PAST + "".join(f"{hospital.date(number)},Eye,40\n" for number in range(40, 5000)))
    result = interrupted("backtest", "day.toml", "--from", str(hospital.date(40)))
    assert result["interrupted"]
    assert 0 < result["days"] == len(result["by_day"]) < 4960
    assert "interrupted after" in result["warnings"][0]
