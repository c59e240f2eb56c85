"""The work's folder: what is saved, what can be undone, and what is never touched."""

import errno
import json
from pathlib import Path

import openpyxl
import pytest

import slotwright
from slotwright import InputError, examples
from slotwright.web.work import steps
from slotwright.web.work.documents import safe_name
from slotwright.web.work.opening import opened, usual_folder
from slotwright.web.work.workspace import Workspace

PROBLEM = """model = "rooms"
appointments = "../lists/cases.csv"
servers = [{ id = "A", opens = "08:00", closes = "12:00" }, { id = "B", opens = "08:00", closes = "12:00" }]
"""
CASES = "Monday's list\nmean;sd;Ward\n60,5;10;East\n90;20;West\n45;5;East\nTotal;;\n"
SCHEDULE = [{"id": 1, "server": "A"}, {"id": 2, "server": "A"}, {"id": 3, "server": "B"}]


@pytest.fixture
def problem(tmp_path):
    for name, text in {"own/day.toml": PROBLEM, "lists/cases.csv": CASES}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    return tmp_path / "own/day.toml"


@pytest.fixture
def work(problem):
    with opened(usual_folder(problem), problem) as workspace:
        with workspace.change("Plan") as draft:
            draft.result = slotwright.evaluate(draft.problem, SCHEDULE).data
        yield workspace


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def lengthen(workspace, minutes="150"):
    with workspace.change("Lengthen") as draft:
        rows = draft.rows("appointments")
        rows[1]["mean"] = minutes
        draft.set_rows("appointments", rows)
        draft.problem  # noqa: B018
        draft.rescore()


def test_a_change_is_saved_as_ordinary_files_and_the_users_own_stay_as_they_were(work, problem):
    risk_before = work.result["risk"]
    lengthen(work)
    again = slotwright.evaluate(slotwright.load(work.folder / "problem.toml"), work.folder / "result.json")
    assert again.risk == work.result["risk"] > risk_before
    assert work.rows("appointments")[0] == {"id": "1", "mean": "60,5", "sd": "10", "Ward": "East"}
    assert problem.read_text() == PROBLEM
    assert (problem.parent / "../lists/cases.csv").read_text() == CASES


def test_undo_and_redo_restore_every_file_after_a_restart_too(work):
    before = visible(work.folder)
    lengthen(work)
    after = visible(work.folder)
    restarted = Workspace(work.folder)
    assert restarted.to_undo == "Lengthen"
    restarted.undo()
    assert visible(work.folder) == before != after
    restarted.redo()
    assert visible(work.folder) == after
    assert restarted.to_redo is None


def test_a_change_that_fails_leaves_nothing(work):
    before = visible(work.folder)
    with pytest.raises(InputError, match='"soon"'):
        lengthen(work, "soon")
    assert visible(work.folder) == before
    assert work.to_undo == "Plan"


def test_a_full_disk_is_said_and_changes_nothing(work, monkeypatch):
    def replace(part, path, real=Path.replace):
        if path.name == "journal.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(part, path)

    before = visible(work.folder)
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(InputError, match="No space left"):
        lengthen(work)
    assert visible(work.folder) == before


def test_a_crash_within_a_change_is_put_right(work):
    before = visible(work.folder)
    unfinished = work.change("Half done")
    draft = unfinished.__enter__()
    draft.set("risk.limit", 0.5)
    draft.inputs()
    assert visible(work.folder) != before
    assert Workspace(work.folder).to_undo == "Plan"
    assert visible(work.folder) == before


def test_a_damaged_journal_loses_only_the_earlier_steps(work):
    before = visible(work.folder)
    (work.folder / ".steps/journal.json").write_text("{")
    assert Workspace(work.folder).result == work.result
    assert visible(work.folder) == before


def test_an_edit_by_another_program_becomes_a_step(work):
    risk_before = work.result["risk"]
    edited = CASES.replace("90", "170")
    (work.folder / "cases.csv").write_text(edited)
    work.undo()
    assert work.result["risk"] == risk_before
    work.redo()
    assert (work.folder / "cases.csv").read_text() == edited
    assert work.result["risk"] > risk_before


def test_a_damaged_result_is_dropped_and_can_be_had_back(work):
    result = work.result
    work.result_path.write_text(json.dumps(result | {"schedule": [1]}))
    work.take_up_outside_edits()
    assert work.result is None
    work.undo()
    assert work.result == result


def test_only_the_latest_steps_are_kept(work, monkeypatch):
    monkeypatch.setattr(steps, "_MOST_STEPS", 2)
    for number in range(5):
        with work.change(f"Note {number}") as draft:
            draft.notes["number"] = number
    for _ in range(4):
        work.undo()
    assert work.notes == {"number": 2}
    assert len(list((work.folder / ".steps/contents").iterdir())) == 3 + 3  # the other files, and three notes


def test_the_users_problem_is_copied_in_again_only_once_it_has_changed(problem):
    folder = usual_folder(problem)
    with opened(folder, problem) as work:
        lengthen(work)
    for named in (problem, folder / "problem.toml"):
        with opened(usual_folder(named), named) as work:
            assert work.to_undo == "Lengthen"
    problem.write_text(PROBLEM + "[risk]\nlimit = 0.3\n")
    with opened(folder, problem) as work:
        assert work.problem.day.risk.limit == 0.3
        work.undo()
        assert work.rows("appointments")[1]["mean"] == "150"


def test_a_folder_with_other_files_or_another_server_is_refused(work, problem):
    with pytest.raises(InputError, match="did not make"), opened(problem.parent, problem):
        pass
    with pytest.raises(InputError, match="open in another"), opened(work.folder):
        pass


def test_a_workbook_that_is_edited_keeps_its_values(tmp_path, problem):
    book = openpyxl.Workbook()
    for row in (["Case", "mean", "sd"], ["007", 1.125, 0], ["008", 90, 20]):
        book.active.append(row)
    book.save(problem.parent / "list.xlsx")
    listing = '{ file = "list.xlsx", sheet = "Sheet", columns = { id = "Case" } }'
    problem.write_text(PROBLEM.replace('"../lists/cases.csv"', listing))
    with opened(tmp_path / "work", problem) as work:
        lengthen(work)
        assert work.heading("appointments", "id") == "Case"
        assert work.problem.day.appointments.ids == ("007", "008")
        assert work.rows("appointments")[0]["mean"] == "1.125"
        assert sorted(visible(work.folder)) == ["list.csv", "problem.toml"]


def test_the_history_is_read_again_only_when_it_or_its_keys_change(tmp_path):
    with opened(tmp_path / "work", examples.problem_file("surgical-day")) as work:
        first = work.problem
        with work.change("Risk") as draft:
            draft.set("risk.limit", 0.2)
        assert work.problem.history is first.history
        assert [finding.key for finding in work.problem.findings] == [finding.key for finding in first.findings]
        with work.change("All rows") as draft:
            draft.set("history.where", None)
        assert len(work.problem.history) > len(first.history)


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("../../cases.csv", "cases.csv"),
        ("C:\\lists\\Täglich.XLSX", "Täglich.xlsx"),
        ("problem.toml", "problem.csv"),
        (".steps", "steps.csv"),
        ("..", "table.csv"),
        ("NUL.csv", "table.csv"),
        ("taken.csv", "taken-2.csv"),
    ],
)
def test_a_files_name_leads_nowhere_else(given, name):
    assert safe_name(given, "taken.csv".__eq__) == name
