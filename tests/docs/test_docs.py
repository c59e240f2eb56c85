"""The manual's examples, run as they are printed."""

import re
import shlex
from pathlib import Path

import pytest
import typer
from support.command_line import slotwright

from slotwright.cli.main import application

DOCS = Path(__file__).parent.parent.parent / "docs"


def blocks(page):
    """Each fenced block: the text before it, its language and its content."""
    return re.findall(r"(.*?)^```(\w+)\n(.*?)^```$", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for before, language, content in blocks("tutorial.md"):
        if language != "sh":
            Path(re.search(r"Save .*? as `(.+?)`", before)[1]).write_text(content)
            continue
        _, command, *arguments = shlex.split(content)
        ran = slotwright(command, *arguments)
        assert ran.status == 0, ran.err
        printed[command] = ran.out
    assert list(printed) == ["example", "fit", "plan", "evaluate", "frontier", "backtest"]
    assert "0416 starts at 09:45, after its window closes at 09:30." in printed["evaluate"]
    assert "Packing by mean durations" in printed["backtest"]
    assert "4 East" in Path("plan/schedule.csv").read_text("utf-8")
    assert "4 East" in Path("plan/report.html").read_text("utf-8")


def test_the_tutorial_of_a_waiting_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for before, language, content in blocks("waiting-list.md"):
        if language == "sh":
            ran = slotwright(*shlex.split(content)[1:])
            assert ran.status == 0, ran.err
            printed = ran.out
        elif language == "text":
            assert " ".join(content.split()) in " ".join(printed.split())
        else:
            Path(re.search(r"Save .*? as `(.+?)`", before)[1]).write_text(content)
    assert "would have run over" in printed


def test_the_python_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ((_, _, code),) = blocks("python.md")
    exec(code, {})
    first, _, usual = capsys.readouterr().out.splitlines()
    status, objective, _ = first.split()
    assert status == "optimal"
    assert float(objective) < float(usual)


@pytest.mark.parametrize("name", ["plan", "evaluate", "fit", "backtest", "frontier", "serve"])
def test_every_flag_is_in_the_reference(name):
    command = typer.main.get_command(application([name])).commands[name]
    flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    assert "--workers" in flags
    assert flags <= set(re.findall(r"--[a-z-]+", (DOCS / "commands.md").read_text("utf-8")))
