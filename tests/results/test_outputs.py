"""The files of `--out`: what they hold, and that all of them are written or none."""

import csv
import errno
import os
import subprocess

import pytest
from support import hospital
from support.machines import SLOTWRIGHT, needs
from support.spread import CLINIC

import slotwright
from slotwright import InputError
from slotwright.cli import delivery
from slotwright.results.files import outputs

FORMULAS = ["=SUM(A1)", "+cmd|' /C calc'!A0", "-2+3", "@A1", '=HYPERLINK("x","y")']


def written(folder, appointments):
    problem = hospital.clinic(appointments=[{"mean": 10, "sd": 2} | row for row in appointments])
    slotwright.plan(problem).write(folder)
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        return problem, list(csv.DictReader(file))


def test_the_spreadsheet_has_clock_times_and_the_users_columns(tmp_path):
    _, (row,) = written(tmp_path, [{"Kirurg": 'Ødegård, "Å"', "Start": "own", "Balance": "-5"}])
    assert (tmp_path / "schedule.csv").read_bytes().startswith(b"\xef\xbb\xbfid,server,position,start,")
    assert [row[key] for key in ("start", "Kirurg", "input Start", "Balance")] == ["08:00", 'Ødegård, "Å"', "own", "-5"]


def test_formulas_stay_text_and_still_read_back(tmp_path):
    problem, rows = written(tmp_path, [{"id": formula, "type": formula, "=note": formula} for formula in FORMULAS])
    for heading in ("id", "type", "'=note"):
        assert [row[heading] for row in rows] == [f"'{formula}" for formula in FORMULAS]
    assert slotwright.evaluate(problem, tmp_path / "schedule.csv").schedule["id"].to_pylist() == FORMULAS


@pytest.mark.parametrize("way", ["itself", "through a link", "by a detour", "as a hard link"])
def test_an_input_is_never_overwritten(tmp_path, way):
    source = tmp_path / "schedule.csv"
    source.write_text("mine")
    folder = {"itself": tmp_path, "by a detour": tmp_path / "new" / ".."}.get(way, tmp_path / "other")
    if way == "through a link":
        folder.symlink_to(tmp_path)
    if way == "as a hard link":
        folder.mkdir()
        (folder / "schedule.csv").hardlink_to(source)
    with pytest.raises(InputError, match="is an input"):
        outputs.write(folder, {"result.json": "{}", "schedule.csv": "ours"}, [source])
    assert source.read_text() == "mine"
    assert not list(tmp_path.rglob("result.json"))


def test_a_full_disk_leaves_the_earlier_files_as_they_were(tmp_path, monkeypatch):
    outputs.write(tmp_path, {"a": "old", "b": "old"}, [])
    room = [None]

    def sync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError, match="No space left"):
        outputs.write(tmp_path, {"a": "new", "b": "new"}, [])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def tree(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "Access is denied"), KeyboardInterrupt()])
@pytest.mark.parametrize(("place", "steps"), [(".", 8), ("new/folder", 6)])
def test_a_failure_at_any_step_leaves_the_folder_as_it_was(tmp_path, monkeypatch, error, place, steps):
    """A step is a file that is written, moved aside or moved into place."""
    outputs.write(tmp_path, {"a": "old", "c": "old"}, [])
    before = tree(tmp_path)
    files = {"a": "new", "b": b"new", "c": "new"}
    countdown = 0

    def failing_in_its_turn(function):
        def step(*arguments):
            nonlocal countdown
            countdown -= 1
            if countdown == 0:
                raise error
            return function(*arguments)

        return step

    for name in ("fsync", "rename", "replace"):
        monkeypatch.setattr(os, name, failing_in_its_turn(getattr(os, name)))
    for turn in range(1, steps + 1):
        countdown = turn
        with pytest.raises((InputError, KeyboardInterrupt)):
            outputs.write(tmp_path / place, files, [])
        assert tree(tmp_path) == before
    countdown = steps + 1
    outputs.write(tmp_path / place, files, [])
    assert tree(tmp_path / place) == {tmp_path / place / name: b"new" for name in files}


def test_a_new_file_beside_the_folder_goes_if_the_folder_cannot_be_written(tmp_path):
    def starter():
        return outputs.write(tmp_path, {"day.toml": "model"}, [])[0]

    (tmp_path / "out").write_text("a file")
    with pytest.raises(InputError, match="is a file"):
        delivery.deliver(slotwright.plan(hospital.clinic()), print, True, tmp_path / "out", starter)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("obstacle", "command", "said"),
    [
        ("true", "example surgical-day disk/new", "No space left"),
        ("cat /dev/zero >disk/full", "plan day.toml --out disk/new", "No space left"),
        ("cat /dev/zero >disk/full", "cluster script --file disk/job.sh -- plan day.toml", "No space left"),
        ("touch a disk/report.html; mount --bind a disk/report.html", "plan day.toml --out disk", "is mounted"),
    ],
)
def test_a_real_disk_that_cannot_take_every_file_gets_none(tmp_path, obstacle, command, said):
    needs("mount", namespaces=True)
    (tmp_path / "day.toml").write_text(CLINIC)
    (tmp_path / "disk").mkdir()
    script = f"""
        mount -t tmpfs -o size=16k none disk || exit
        {obstacle} 2>/dev/null
        find disk >before; "$@"; status=$?; find disk >after; exit $status
    """
    arguments = ["unshare", "-m", "sh", "-c", script, "sh", *SLOTWRIGHT, *command.split()]
    ran = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert said in ran.stderr
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()
