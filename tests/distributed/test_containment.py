"""A private cluster contacts nothing outside the machine, and leaves nothing on it."""

import json
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support.machines import SLOTWRIGHT, TESTS, Machine, eventually, finish, needs, outside
from support.spread import LONG_CLINIC, SLOWLY

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray.settings import CONTAINED, LOOPBACK, Node, environment, find_token

pytestmark = pytest.mark.xdist_group("cluster")
_PLAN = (*SLOTWRIGHT, "plan", "long.toml", "--json", "--workers", 2, *SLOWLY)


@pytest.fixture
def machine(tmp_path):
    (tmp_path / "long.toml").write_text(LONG_CLINIC)
    with Machine(tmp_path) as machine:
        yield machine


def test_the_checker_finds_every_kind_of_outside_address_in_a_made_up_record():
    inside = [
        '7 connect(3, {sa_family=AF_INET, sin_port=htons(5353), sin_addr=inet_addr("127.0.0.1")}, 16) = 0',
        '7 bind(3, {sa_family=AF_INET6, inet_pton(AF_INET6, "::ffff:127.0.0.1", &sin6_addr)}, 28) = 0',
        '7 connect(3, {sa_family=AF_UNIX, sun_path="/tmp/raylet"}, 14) = 0',
    ]
    beyond = [
        '7 connect(3, {sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("192.0.2.1")}, 16) = -1',
        '7 bind(3, {sa_family=AF_INET, sin_port=htons(0), sin_addr=inet_addr("0.0.0.0")}, 16) = 0',
        '7 bind(3, {sa_family=AF_INET6, inet_pton(AF_INET6, "::", &sin6_addr)}, 28) = 0',
        '7 sendto(3, ""..., 9, 0, {sa_family=AF_INET6, inet_pton(AF_INET6, "2001:db8::1", &sin6_addr)}, 28) = -1',
        '7 connect(3, {sa_family=AF_INET, sin_port=htons(53), sin_addr=inet_addr("127.0.0.53")}, 16) = 0',
    ]
    assert outside("\n".join(inside + beyond)) == beyond


def test_a_run_stays_on_loopback_returns_its_plan_on_ctrl_c_and_leaves_nothing(machine):
    needs("strace")
    calls = "trace=connect,bind,sendto,sendmmsg,execve"
    # With -D the command itself is our child, and so it gets the signal.
    run = machine.start("strace", "-D", "-f", "--seccomp-bpf", "-qq", "-s", 200, "-e", calls, "-o", "record", *_PLAN)
    assert "best plan" in run.stderr.readline()
    run.send_signal(signal.SIGINT)
    result = json.loads(finish(run).stdout)
    assert (result["backend"], result["status"], result["stopped_by"]) == ("ray", "feasible", "interrupt")
    eventually(lambda: not machine.processes(), 20)
    assert not list(machine.scratch.iterdir())
    record = (machine.folder / "record").read_text(errors="replace")
    assert all(word in record for word in ("gcs_server", "raylet", "connect(", "127.0.0.1"))
    assert "dashboard.py" not in record
    assert outside(record) == []


@pytest.mark.parametrize("moment", ["starting", "solving"])
def test_a_killed_run_leaves_nothing(machine, moment):
    run = machine.start(*_PLAN)
    if moment == "starting":
        eventually(lambda: len(machine.processes()) > 3)
    else:
        assert "best plan" in run.stderr.readline()
    run.kill()
    finish(run, -signal.SIGKILL)
    eventually(lambda: not machine.processes(), 30)
    assert not list(machine.scratch.iterdir())


def test_the_users_own_ray_settings_do_not_reach_a_private_cluster(tmp_path, monkeypatch):
    for name in (*CONTAINED, "RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_AUTH_TOKEN"):
        monkeypatch.setenv(name, "theirs")
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    given = environment(Node(LOOPBACK, 1, private=True), tmp_path)
    assert "theirs" not in given.values()
    assert (given["RAY_AUTH_MODE"], given["RAY_AUTH_TOKEN_PATH"]) == ("token", str(tmp_path / "token"))
    assert stat.S_IMODE((tmp_path / "token").stat().st_mode) == 0o600


def test_our_folder_named_ray_does_not_hide_ray_from_a_caller_that_runs_beside_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(TESTS.parent / "distributed")
    given = environment(Node(LOOPBACK, 1, private=True), tmp_path)
    locate = "import importlib.util; print(importlib.util.find_spec('ray').submodule_search_locations[0])"
    found = subprocess.check_output([sys.executable, "-c", locate], env=given, cwd=tmp_path, text=True)
    assert Path(found.strip(), "_private").is_dir()


def test_a_token_that_others_can_read_is_refused(tmp_path, monkeypatch):
    (tmp_path / "token").write_text("made-up")
    (tmp_path / "token").chmod(0o644)
    monkeypatch.delenv("RAY_AUTH_TOKEN", raising=False)
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "token"))
    with pytest.raises(ClusterError, match="chmod 600"):
        find_token()
