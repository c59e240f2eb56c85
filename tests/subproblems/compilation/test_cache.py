"""The cache and the compiling children, on a small package of kernels that is written for each test."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from numba.core import event

from slotwright.subproblems.compilation import cache as kernel_cache
from slotwright.subproblems.compilation import compilers
from slotwright.subproblems.compilation.compilers import compile_missing, kernels_of

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\nMORE = 0\n",
    "helpers": """
from slotwright.subproblems.compilation.kernel import inner

@inner
def scaled(x):
    return 2 * x
""",
    "sums": """
from slotwright.problem.arrays import Floats
from slotwright.subproblems.compilation.kernel import kernel
from toy import constants
from toy.constants import STEP
from toy.helpers import scaled

@kernel
def grown(x: int) -> int:
    return scaled(x) + STEP + constants.MORE

@kernel
def twice_grown(x: int) -> int:
    return grown(grown(x))

@kernel
def second(values: Floats) -> float:
    return values[1]
""",
}


class Toy:
    def __init__(self, root):
        self.root = root
        self.folder = root / "toy"
        self.folder.mkdir()
        for name, source in SOURCES.items():
            (self.folder / f"{name}.py").write_text(source)

    def imported(self):
        """As a new process would."""
        self.forget()
        importlib.import_module("slotwright.subproblems.compilation.sources")._file_hash.cache_clear()
        return importlib.import_module("toy.sums")

    def forget(self):
        for name in ("toy", *(f"toy.{name}" for name in SOURCES)):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def files(self):
        return sorted(self.root.rglob("*.nbc"))

    def block(self, *folders):
        """A file where the folder would be, which stops root too."""
        for folder in folders:
            (self.root / folder).write_text("")


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    numba.config.reload_config()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "caches"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    made = Toy(tmp_path)
    yield made
    made.forget()
    monkeypatch.undo()
    numba.config.reload_config()


def lock_in(folder, monkeypatch):
    """So that a test neither waits for a real run nor holds one up."""
    monkeypatch.setattr(kernel_cache, "_lock_file", lambda: (folder / "lock").open("ab"))


def test_a_kernel_compiles_at_its_first_call_and_is_then_read_from_the_disk(toy):
    sums = toy.imported()
    assert not sums.grown.ready
    assert sums.grown(3) == 7
    again = toy.imported()
    assert again.grown.ready
    assert not again.second.ready
    assert again.twice_grown(3) == 15


def test_a_first_call_with_the_wrong_layout_is_refused(toy):
    with pytest.raises(TypeError, match="No matching definition"):
        toy.imported().second(np.arange(6.0)[::2])


@pytest.mark.parametrize("damage", ["emptied", "cut short", "zeroed", "one bit", "a folder"])
def test_a_damaged_file_is_passed_over_and_the_cache_heals(toy, damage):
    toy.imported().grown(3)
    (path,) = toy.files()
    sound = path.read_bytes()
    flipped = bytearray(sound)
    flipped[sound.index(b"ELF") + 200] ^= 1
    path.unlink()
    if damage == "a folder":
        path.mkdir()
    else:
        contents = {"emptied": b"", "cut short": sound[:-99], "zeroed": bytes(len(sound)), "one bit": flipped}
        path.write_bytes(contents[damage])
    sums = toy.imported()
    assert not sums.grown.ready
    assert sums.grown(3) == 7
    assert toy.imported().grown.ready


@pytest.mark.parametrize(
    ("name", "before", "after", "value"),
    [("helpers", "2 * x", "3 * x", 10), ("constants", "STEP = 1", "STEP = 5", 11), ("constants", "E = 0", "E = 2", 9)],
)
def test_a_change_in_another_file_is_noticed(toy, name, before, after, value):
    assert toy.imported().grown(3) == 7
    (toy.folder / f"{name}.py").write_text(SOURCES[name].replace(before, after))
    assert toy.imported().grown(3) == value
    assert len(toy.files()) == 1


def test_a_change_of_flags_is_noticed(toy, monkeypatch):
    toy.imported().grown(3)
    monkeypatch.setitem(sys.modules["slotwright.subproblems.compilation.kernel"]._OPTIONS, "fastmath", {"nsz"})
    assert not toy.imported().grown.ready


@pytest.mark.parametrize(
    ("blocked", "used"), [(["toy/__pycache__"], "caches"), (["toy/__pycache__", "caches"], "temporary")]
)
def test_the_next_folder_is_private_and_serves_the_next_run(toy, blocked, used):
    toy.block(*blocked)
    assert toy.imported().grown(3) == 7
    (path,) = toy.files()
    assert path.parents[2] == toy.root / used
    assert path.parents[1].stat().st_mode & 0o777 == 0o700
    assert toy.imported().grown.ready


@pytest.mark.parametrize("fault", ["open to others", "a link", "another's"])
def test_a_folder_that_is_not_private_is_neither_read_nor_written(toy, fault, monkeypatch):
    toy.block("toy/__pycache__", "temporary")
    toy.imported().grown(3)
    private = toy.files()[0].parents[1]
    if fault == "open to others":
        private.chmod(0o777)
    elif fault == "a link":
        private.symlink_to(private.rename(toy.root / "elsewhere"))
    else:
        monkeypatch.setattr(os, "getuid", lambda: private.stat().st_uid + 1)
    sums = toy.imported()
    assert not sums.grown.ready
    assert sums.twice_grown(3) == 15
    assert len(toy.files()) == 1


def test_a_read_only_cache_is_read(toy, monkeypatch):
    toy.imported().grown(3)
    fail_to_create(monkeypatch, errno.EROFS)
    assert toy.imported().grown.ready


@pytest.mark.parametrize("number", [errno.EACCES, errno.EROFS, errno.ENOSPC])
def test_a_folder_that_takes_no_file_is_tried_once(toy, monkeypatch, number):
    tried = fail_to_create(monkeypatch, number)
    monkeypatch.setattr(tempfile, "_get_candidate_names", lambda: pytest.fail("tempfile would hang on Windows"))
    assert toy.imported().grown(3) == 7
    assert len(tried) == len(set(tried)) == 3
    assert not list(toy.root.rglob("*.tmp"))


def test_nobody_waits_for_a_cache_on_a_full_disk(toy, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(toy.root))
    with kernel_cache.turn_to_compile(lambda: False) as alone:
        assert alone
    fail_to_create(monkeypatch, errno.ENOSPC)
    with kernel_cache.turn_to_compile(lambda: False) as alone:
        assert not alone


def fail_to_create(monkeypatch, number):
    """Returns the folders that are tried. A full disk still takes an empty file."""
    tried = []
    real = Path.open

    def refuse(path, mode="r", *arguments, **keywords):
        if "r" in mode or ("a" in mode and number == errno.ENOSPC):
            return real(path, mode, *arguments, **keywords)
        tried.append(path.parent)
        if number == errno.ENOSPC:
            real(path, mode).close()
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "open", refuse)
    return tried


def test_children_compile_everything_without_a_disk_and_then_end(toy, monkeypatch):
    lock_in(toy.root, monkeypatch)
    toy.block("toy/__pycache__", "caches", "temporary")
    (toy.folder / "__init__.py").write_text("print('an import that talks', end='')")
    sums = toy.imported()
    before = psutil.Process().children()
    with event.install_recorder("numba:compile") as compiled_here:
        compile_missing(kernels_of([sums]), cores=2)
        assert (sums.grown(3), sums.twice_grown(3), sums.second(np.arange(3.0))) == (7, 15, 1.0)
    assert not compiled_here.buffer
    assert not toy.files()
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("python", ["false", "missing"])
def test_this_process_compiles_if_children_cannot(toy, monkeypatch, python):
    lock_in(toy.root, monkeypatch)
    monkeypatch.setattr(sys, "executable", shutil.which(python) or str(toy.root / python))
    sums = toy.imported()
    compile_missing([sums.grown], cores=2)
    assert sums.grown.ready


def test_giving_up_leaves_no_child(toy, monkeypatch):
    lock_in(toy.root, monkeypatch)
    sums = toy.imported()
    before = psutil.Process().children()
    compile_missing([sums.grown], cores=1, give_up=lambda: True)
    assert not sums.grown.ready
    assert set(psutil.Process().children()) <= set(before)


def test_a_process_waits_for_the_one_that_compiles_and_takes_its_work(toy, monkeypatch):
    lock_in(toy.root, monkeypatch)
    children = []
    monkeypatch.setattr(compilers, "_Child", children.append)
    late = toy.imported().grown
    waiting = threading.Event()
    waiter = threading.Thread(target=compile_missing, args=([late], 2, lambda: bool(waiting.set())))
    with kernel_cache.turn_to_compile(lambda: False) as alone:
        assert alone
        waiter.start()
        assert waiting.wait(60)
        toy.imported().grown.load()
    waiter.join()
    assert late.ready
    assert not late.sealed
    assert not children


def test_a_busy_child_ends_when_its_parent_is_killed(toy):
    started = toy.root / "started"
    stall = f"""
import os, pathlib, sys, time
if sys.argv[0] == "-c":
    pathlib.Path({str(started)!r} + ".new").write_text(str(os.getpid()))
    os.rename({str(started)!r} + ".new", {str(started)!r})
    time.sleep(600)
"""
    (toy.folder / "__init__.py").write_text(stall)
    script = toy.root / "unguarded.py"
    script.write_text(
        "from slotwright.subproblems.compilation.compilers import compile_missing\n"
        "from toy import sums\n"
        "compile_missing([sums.grown], 1)\n"
    )
    with subprocess.Popen([sys.executable, script], env={**os.environ, "NUMBA_CACHE_DIR": str(toy.root)}) as parent:
        while not started.exists():
            assert parent.poll() is None
            time.sleep(0.05)
        child = psutil.Process(int(started.read_text()))
        parent.kill()
    until = time.monotonic() + 30
    while is_alive(child) and time.monotonic() < until:
        time.sleep(0.05)
    if is_alive(child):
        child.kill()
        pytest.fail("the child outlived its parent")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
