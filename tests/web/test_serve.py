"""The command `serve`, and the child process that plans."""

import json
import signal
import socket
import urllib.request
from urllib.parse import urlsplit

import psutil
import pytest
from support.command_line import slotwright
from support.machines import SLOTWRIGHT, Machine, eventually, finish
from support.page import slow_to_prove

from slotwright import Result


def ask(url, path, body=None, revision=""):
    request = urllib.request.Request(f"{url}api/{path}", body and json.dumps(body).encode(), {"X-Revision": revision})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.load(response)


def test_ending_the_server_during_a_search_keeps_the_best_plan(tmp_path):
    with Machine(tmp_path, isolated=False) as machine:
        server = machine.start(*SLOTWRIGHT, "serve", slow_to_prove(tmp_path), "--no-browser", "--work", "work")
        try:
            url = server.stdout.readline().strip()
            listening = [open_.laddr for open_ in psutil.Process(server.pid).net_connections()]
            assert listening == [("127.0.0.1", urlsplit(url).port)]
            ask(url, "plan", {"time_limit": 600}, ask(url, "state")["revision"])
            eventually(lambda: ask(url, "progress")["objective"])
        finally:
            server.send_signal(signal.SIGTERM)
        assert "Traceback" not in finish(server).stderr
    result = Result.read(tmp_path / "work/result.json")
    assert result.stopped_by == "interrupt"
    assert len(result.schedule) > 0


def test_a_stop_before_the_search_changes_nothing_and_nothing_else_can_meanwhile(served, tmp_path):
    site = served(slow_to_prove(tmp_path))
    site.post("plan")
    status, answer = site.post("undo")
    assert status == 409
    assert "A plan is being made" in answer["faults"][0]
    site.post("stop")
    state = site.planned()
    assert "stopped before it had a plan" in state["failure"][0]
    assert state["undo"] == "Open slow.toml"


def test_a_port_that_is_taken_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        _, port = taken.getsockname()
        ran = slotwright("serve", "--no-browser", "--work", tmp_path / "work", "--port", port)
    assert ran.status == 2
    assert f"--port {port} cannot be used" in ran.err


@pytest.mark.parametrize(("arguments", "fault"), [(["no.toml"], "no such file"), (["--workers", 0], "1 or more")])
def test_bad_arguments_are_refused_before_a_folder_is_made(tmp_path, monkeypatch, arguments, fault):
    monkeypatch.chdir(tmp_path)
    ran = slotwright("serve", "--no-browser", *arguments)
    assert ran.status == 2
    assert fault in ran.err
    assert list(tmp_path.iterdir()) == []
