"""The package as users get it. The new environments borrow this one's dependencies, so nothing is downloaded."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from support.machines import TESTS, anywhere, finish, needs

pytestmark = pytest.mark.xdist_group("cluster")
ROOT = TESTS.parent
FOLDERS = ("slotwright", "benchmarks", "cluster", "distributed", "masters", "problem", "subproblems")
FETCH = """
import sys, urllib.request
for url in sys.argv[1:]:
    sys.stdout.buffer.write(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read())
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, since a build writes in its source."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from an sdist, so that must be whole too."""
    out = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", out, source], check=True, cwd=out)
    return next(out.glob("*.whl"))


@pytest.fixture
def git_url(source):
    needs("git")
    for command in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit --no-verify -m source"):
        subprocess.run(["git", "-c", "commit.gpgsign=false", *command.split()], check=True, cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_every_module_template_and_example(source, wheel):
    files = [path.relative_to(source) for folder in FOLDERS for path in (source / folder).rglob("*") if path.is_file()]
    expected = {str(path if path.parts[0] == "slotwright" else "slotwright" / path) for path in files}
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_an_installed_copy_plans_on_ray_and_serves_the_page_outside_the_checkout(tmp_path, request, origin):
    environment = tmp_path / "new"
    venv.create(environment, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))
    # Python reads no .pth file in a folder that is added this way, so the editable install stays out.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python, program = environment / "bin" / "python", environment / "bin" / "slotwright"
    with anywhere(tmp_path / "elsewhere") as machine:
        del machine.environment["PYTHONPATH"]
        offline = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile")
        machine.run(python, "-m", "pip", "install", *offline, request.getfixturevalue(origin))
        found = machine.run(python, "-c", "import slotwright.masters as found; print(found.__file__)").stdout
        assert Path(found.strip()).is_relative_to(packages)
        _lend_compiled_kernels(packages / "slotwright")
        machine.run(program, "example", "primary-care", "day")
        plan = (program, "plan", "day/problem.toml", "--json", "--workers", 1, "--out", "out")
        result = json.loads(machine.run(*plan).stdout)
        assert (result["backend"], result["status"]) == ("ray", "optimal")
        assert result["schedule"][0]["id"] in (machine.folder / "out" / "report.html").read_text()
        if origin == "wheel":
            _check_page(machine, program, python)


def _check_page(machine, program, python):
    server = machine.start(program, "serve", "day/problem.toml", "--no-browser")
    try:
        url = server.stdout.readline().strip()
        served = machine.run(python, "-c", FETCH, url, f"{url}static/shell/main.js", f"{url}api/state").stdout
    finally:
        server.terminate()
    finish(server)
    assert "<title>Slotwright</title>" in served
    assert (ROOT / "slotwright/web/static/shell/main.js").read_text() in served
    assert '"ready": true' in served


def _lend_compiled_kernels(package):
    """Only to save time: numba compiles again whatever does not match its source."""
    for cached in (ROOT / "subproblems").rglob("__pycache__/*.nb[ic]"):
        copy = package / cached.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(cached, copy)
