"""mypy and import-linter see the mapped folders through the links in `slotwright/`. Each must see a planted fault."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
MAPPED = ("benchmarks", "cluster", "distributed", "masters", "problem", "subproblems")

pytestmark = pytest.mark.skipif(not (ROOT / "slotwright" / "masters").is_dir(), reason="the checkout has no links")


@pytest.fixture
def checkout(tmp_path):
    for folder in ("slotwright", *MAPPED):
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def output(checkout, *command):
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stdout + done.stderr
    return done.stdout


def test_import_linter_sees_imports_against_the_layers_and_circles(checkout):
    (checkout / "problem/planted.py").write_text(
        "import slotwright.masters.search\nimport slotwright.results.result\nimport ray\n"
    )
    (checkout / "cluster/first.py").write_text("import slotwright.cluster.second\n")
    (checkout / "cluster/second.py").write_text("import slotwright.cluster.first\n")
    said = output(checkout, BIN / "lint-imports", "--no-cache")
    for name in ("slotwright.masters.search", "slotwright.results.result", "ray"):
        assert f"slotwright.problem.planted -> {name}" in said
    assert "No cycles are allowed in slotwright.cluster" in said


def test_mypy_sees_a_wrong_type(checkout):
    (checkout / "problem/planted.py").write_text("from slotwright.problem.clock import time_of_day\ntime_of_day('8')\n")
    (checkout / "slotwright/__init__.py").write_text("")  # so that it reads no more than this
    said = output(checkout, BIN / "mypy", "-m", "slotwright.problem.planted")
    assert 'incompatible type "str"' in said
