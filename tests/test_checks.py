"""mypy and import-linter run on a copy of the package. Each must see a fault that is planted in a mapped folder."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent


@pytest.fixture
def view(tmp_path):
    for folder in ("slotwright", "benchmarks", "cluster", "distributed", "masters", "problem", "subproblems"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run(["make", "-f", ROOT / "Makefile", "view"], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "build" / "view"


def output(view, *command):
    done = subprocess.run(command, cwd=view, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stdout + done.stderr
    return done.stdout


def test_import_linter_sees_imports_against_the_layers(view):
    (view / "slotwright/problem/planted.py").write_text(
        "import slotwright.masters.search\nimport slotwright.results.result\nimport ray\n"
    )
    said = output(view, BIN / "lint-imports", "--config", ROOT / "pyproject.toml", "--no-cache")
    for name in ("slotwright.masters.search", "slotwright.results.result", "ray"):
        assert f"slotwright.problem.planted -> {name}" in said


def test_mypy_sees_a_wrong_type(view):
    (view / "slotwright/problem/planted.py").write_text(
        "from slotwright.problem.clock import time_of_day\ntime_of_day('8')\n"
    )
    for name in ("slotwright/__init__.py", "slotwright/problem/__init__.py"):  # so that it reads no more than this
        (view / name).write_text("")
    said = output(view, BIN / "mypy", "--config-file", ROOT / "pyproject.toml", "-m", "slotwright.problem.planted")
    assert 'incompatible type "str"' in said
