"""Machines that cannot run Ray, and temporary folders that it cannot use."""

import signal
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support.command_line import slotwright
from support.machines import TESTS
from support.spread import CLINIC

from slotwright.benchmarks import suites
from slotwright.distributed.ray.settings import private_folder


@pytest.fixture(params=["on Windows", "is not installed"])
def reason(request, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("day.toml").write_text(CLINIC)
    if request.param == "on Windows":
        monkeypatch.delattr(signal, "pthread_sigmask")
    else:
        monkeypatch.setitem(sys.modules, "ray", None)
    return request.param


@pytest.mark.parametrize(
    "arguments",
    [
        "plan day.toml --workers 2",
        "frontier day.toml --backend ray",
        "plan day.toml --address 127.0.0.1:9",
        "cluster head --host 127.0.0.1",
        "cluster worker 127.0.0.1:9",
        "cluster nodes 127.0.0.1:9",
        "bench scale --workers 2",
        "bench run scale",
    ],
)
def test_what_needs_ray_is_refused_with_the_reason(reason, arguments):
    ran = slotwright(*arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert reason in ran.err.splitlines()[-1]


def test_the_rest_still_runs(reason, monkeypatch):
    assert slotwright("plan", "day.toml", "--json").json["status"] == "optimal"
    monkeypatch.setattr(suites, "chosen", lambda names, full: ["scale"])
    ran = slotwright("bench", "--full")
    assert ran.status == 0
    assert "Left out scale" in ran.err


@pytest.mark.parametrize(
    ("system", "processor", "python", "wanted"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("darwin", "arm64", "3.12", True),
        ("linux", "x86_64", "3.15", False),
        ("linux", "ppc64le", "3.12", False),
        ("darwin", "x86_64", "3.12", False),
        ("win32", "AMD64", "3.12", False),
        ("win32", "ARM64", "3.12", False),
    ],
)
def test_ray_is_required_only_where_it_can_be_had_and_used(system, processor, python, wanted):
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text())["project"]
    (ray,) = [found for found in map(Requirement, project["dependencies"]) if found.name == "ray"]
    machine = {"sys_platform": system, "platform_machine": processor, "python_version": python}
    assert ray.marker.evaluate(machine) == wanted


@pytest.mark.parametrize(
    ("name", "fit"), [("a-1", True), ("é", False), ("a b", False), ("a,b", False), ("a" * 50, False)]
)
def test_a_temporary_folder_is_used_only_if_ray_can_use_it(monkeypatch, name, fit):
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        root = Path(short, name)
        root.mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(root))
        folder = private_folder()
        folder.rmdir()
    assert folder.parent == (root if fit else Path("/tmp"))
