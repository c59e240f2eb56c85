import csv
import errno
import os

import pytest
from support import hospital

import slotwright
from slotwright import InputError, outputs

FORMULAS = ["=SUM(A1)", "+cmd|' /C calc'!A0", "-2+3", "@A1", '=HYPERLINK("x","y")']


def written(folder, appointments):
    problem = hospital.clinic(appointments=[{"mean": 10, "sd": 2} | each for each in appointments])
    slotwright.plan(problem).write(folder)
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        return problem, list(csv.DictReader(file))


def test_the_spreadsheet_has_clock_times_and_the_users_columns(tmp_path):
    _, (row,) = written(tmp_path, [{"Kirurg": 'Ødegård, "Å"', "Start": "own", "Balance": "-5"}])
    assert (tmp_path / "schedule.csv").read_bytes().startswith(b"\xef\xbb\xbfid,server,position,start,")
    assert [row[key] for key in ("start", "Kirurg", "input Start", "Balance")] == ["08:00", 'Ødegård, "Å"', "own", "-5"]


def test_formulas_stay_text_and_still_read_back(tmp_path):
    problem, rows = written(tmp_path, [{"id": each, "type": each, "=note": each} for each in FORMULAS])
    for heading in ("id", "type", "'=note"):
        assert [row[heading] for row in rows] == [f"'{each}" for each in FORMULAS]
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
