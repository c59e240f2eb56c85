"""The present problem and result, and changing them one undoable step at a time."""

import copy
import json
import math
import threading
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from slotwright.api.evaluate import evaluate
from slotwright.inputs.context import ReadContext
from slotwright.inputs.problem import Problem
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.keys import Listing as Source
from slotwright.inputs.settings.problem_file import read_document, validated
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.results.result import Scored
from slotwright.tables.table import Table
from slotwright.web.work.documents import Document, named_files, safe_name, section_of, with_value
from slotwright.web.work.listings import Listing, Role, Row, as_csv
from slotwright.web.work.reader import PROBLEM, Inputs, Reader
from slotwright.web.work.steps import Steps

__all__ = ["PROBLEM", "Draft", "Inputs", "Workspace"]

RESULT = "result.json"
_NOTES = "page.json"
_EARLIER_RESULT = "earlier-result.json"  # a plan that the problem, as it now is, cannot score
_OURS = (PROBLEM, RESULT, _NOTES, _EARLIER_RESULT)

_LEAST_SHARE_KEPT = 0.5  # of a plan's appointments that must still exist, or else the list is another day's
_KEYS_OF_A_FORMAT = ("sheet", "header", "encoding")  # which a table loses when it is saved as CSV


class _Files:
    """What can be read both of the saved work and of a draft."""

    _reader: Reader

    @property
    def folder(self) -> Path:
        """Where the work is saved."""
        return self._reader.steps.folder

    @property
    def document(self) -> Document:
        """The keys of the problem file. There are none if it is absent, or is not TOML."""
        digest = self._digests().get(PROBLEM)
        if digest is None:
            return {}
        try:
            return tomllib.loads(self._reader.steps.content(digest).decode("utf-8-sig"))
        except ValueError:
            return {}

    @property
    def problem(self) -> Problem:
        """It is the same object for as long as no table or key changes. Raises InputError if it has faults."""
        if PROBLEM not in self._digests():
            raise InputError("There is no problem yet. Start one in the set-up.")
        problem = self._reader.problem(self.inputs())
        if isinstance(problem, InputError):
            raise InputError(*problem.faults)
        return problem

    def listing(self, role: Role) -> Listing:
        """A table of the problem. It is shared, so do not change it."""
        return self._reader.listing(self.inputs(), role)

    def table(self, key: str, source: Source, expected: list[str], most: int) -> Table:
        """A table as its file has it. The arguments are those of `ReadContext.table`."""
        return self._reader.table(self.inputs(), key, source, expected, most)

    def history_findings(self) -> tuple[Finding, ...]:
        """What there is to say of the past cases, even while the rest has faults. Raises if they have any."""
        context = ReadContext(PROBLEM, self.folder)
        settings = validated(HistorySettings, PROBLEM, section_of(self.document, "history"), context.faults)
        context.faults.raise_any()
        self._reader.history(self.inputs(), context, settings)
        return context.findings()

    def rows(self, role: Role) -> list[Row]:
        """A copy of a table's rows, under the user's headings and in the problem's order."""
        return [dict(row) for row in self.listing(role).rows]

    def heading(self, role: Role, ours: str) -> str:
        """The user's heading for one of our columns, or ours if the table lacks that column."""
        return self.listing(role).ours.get(ours, ours)

    def inputs(self) -> Inputs:
        """What the problem is read from."""
        return frozenset(item for item in self._digests().items() if item[0] == PROBLEM or item[0] not in _OURS)

    def _digests(self) -> Mapping[str, str]:
        raise NotImplementedError

    def _stored(self, name: str) -> dict[str, Any] | None:
        digest = self._digests().get(name)
        return None if digest is None else self._reader.json(digest)


class Draft(_Files):
    """A change that is being made. See `Workspace.change`.

    Attributes:
        result: The data of a `plan` or an `evaluate`, or None.
        notes: The boards' own JSON.
    """

    def __init__(self, reader: Reader, files: Mapping[str, str]) -> None:
        self._reader = reader
        self._files = dict(files)
        self._first_result = self._stored(RESULT)
        self.result = self._first_result
        self.notes = copy.deepcopy(self._stored(_NOTES) or {})

    def inputs(self) -> Inputs:
        """The readers open files by name, so this also puts the draft's into the folder."""
        self._reader.steps.show(self._files)
        return super().inputs()

    def set(self, key: str, value: object) -> None:
        """Set a dotted key of the problem file, or remove it with None."""
        self.set_document(with_value(self.document, key, value))

    def set_document(self, document: Document) -> None:
        """Replace the problem file. A table that it no longer names is dropped."""
        dropped = {name for _, name in named_files(self.document)} - {name for _, name in named_files(document)}
        for name in dropped:
            self.remove(name)
        self.put(PROBLEM, tomli_w.dumps(document).encode(errors="replace"))

    def set_rows(self, role: Role, rows: Sequence[Mapping[str, str]], stem: str = "") -> None:
        """Save a table as CSV. A cell that a row lacks is blank. `stem` names its file, if it has none yet."""
        section = section_of(self.document, role)
        try:
            listing = self.listing(role)
        except InputError:
            listing = Listing(["id"], [], {}, [], {"separator": ","})
        section = listing.dialect | {key: value for key, value in section.items() if key not in _KEYS_OF_A_FORMAT}
        content = as_csv(rows, listing.headings, listing.dialect["separator"])
        name = section.get("file")
        if not isinstance(name, str):
            name = self.add_table(f"{stem or role}.csv", content)
        elif name in self._files and name.endswith(".csv") and self._times_named(name) == 1:
            self.put(name, content)
        else:
            name = self.add_table(f"{Path(name).stem}.csv", content)
        self.set_document(self.document | {role: {"file": name} | section | {"file": name}})

    def add_table(self, given_name: str, content: bytes) -> str:
        """Add a file under a safe name that is like the given one, and return that name."""
        name = safe_name(given_name, self._is_taken)
        self.put(name, content)
        return name

    def put(self, name: str, content: bytes) -> None:
        """Add or replace a file. Its name must not come from a request."""
        self._files[name] = self._reader.steps.keep(content)

    def remove(self, name: str) -> None:
        """Drop a file, if it is there."""
        self._files.pop(name, None)

    def clear(self) -> None:
        """Start from nothing."""
        self._files.clear()
        self._first_result = None
        self.forget_plan()

    def forget_plan(self) -> None:
        """Drop the plan, and what the boards have noted about it."""
        self.remove(_EARLIER_RESULT)
        self.result = None
        self.notes = {}

    def rescore(self) -> None:
        """Score the plan for the problem as it now is. If that cannot be done, set the plan aside until it can."""
        plan = self.result or self._stored(_EARLIER_RESULT)
        if plan is None:
            return
        try:
            self.result = evaluate(self.problem, _what_remains(plan, self.problem)).data
        except InputError:
            self.put(_EARLIER_RESULT, _as_json(plan))
            self.result = None

    def finished(self) -> Mapping[str, str]:
        """The digest of each file, with the result and the notes saved."""
        if self.result is None:
            self.remove(RESULT)
        elif self.result is not self._first_result:
            self.put(RESULT, _as_json(self.result))
            self.remove(_EARLIER_RESULT)
        if self.notes:
            self.put(_NOTES, _as_json(self.notes))
        else:
            self.remove(_NOTES)
        return self._files

    def _digests(self) -> Mapping[str, str]:
        return self._files

    def _times_named(self, name: str) -> int:
        return sum(named == name for _, named in named_files(self.document))

    def _is_taken(self, name: str) -> bool:
        """Some file systems ignore letter case. A file that the user has put into the folder is theirs."""
        if name.lower() in {taken.lower() for taken in (*self._files, *_OURS)}:
            return True
        return name not in self._reader.steps.present.files and (self.folder / name).exists()


class Workspace(_Files):
    """The saved work.

    Attributes:
        lock: Held by whoever reads or changes it.
    """

    def __init__(self, folder: Path) -> None:
        self._steps = Steps(folder)
        self._reader = Reader(self._steps)
        self.lock = threading.RLock()
        self.take_up_outside_edits()

    @property
    def result(self) -> dict[str, Any] | None:
        """The data of result.json, which holds a plan for the present problem. Do not change it."""
        return self._stored(RESULT)

    @property
    def result_path(self) -> Path:
        """Where that is."""
        return self.folder / RESULT

    @property
    def notes(self) -> dict[str, Any]:
        """The boards' own JSON. Do not change it."""
        return self._stored(_NOTES) or {}

    @property
    def revision(self) -> str:
        """It changes with each step, undo and redo."""
        return str(self._steps.revision)

    @property
    def source(self) -> str:
        """What `change` was last given as such."""
        return self._steps.source

    @property
    def to_undo(self) -> str | None:
        """The label of the step that `undo` takes back."""
        return self._steps.to_undo

    @property
    def to_redo(self) -> str | None:
        """The label of the step that `redo` takes again."""
        return self._steps.to_redo

    @contextmanager
    def change(self, label: str, source: str | None = None) -> Iterator[Draft]:
        """One step, which is saved when the block ends. After an exception, everything is as it was."""
        with self.lock:
            self.take_up_outside_edits()
            with self._step(label, self._digests(), source) as draft:
                yield draft

    def undo(self) -> None:
        """Take the last step back."""
        self.take_up_outside_edits()
        self._steps.move(-1)

    def redo(self) -> None:
        """Take again the step that was last undone."""
        self.take_up_outside_edits()
        self._steps.move(1)

    def take_up_outside_edits(self) -> None:
        """What another program has changed in the folder becomes a step, so that it is never overwritten."""
        files = self._steps.edited_outside([*_OURS, *self._tables_in_folder()])
        if files is None:
            return
        with self._step("Edit the files outside the page", files, None) as draft:
            if draft.result is not None and not _holds_plan(self.result_path):
                draft.result = None
            given = draft.result
            draft.rescore()
            is_same_problem = draft.inputs() == self.inputs() or not self.inputs()
            if given and draft.result and is_same_problem and _score_alike(given, draft.result):
                draft.result = given  # with its proof, as `plan --out` wrote it

    @contextmanager
    def _step(self, label: str, files: Mapping[str, str], source: str | None) -> Iterator[Draft]:
        draft = Draft(self._reader, files)
        try:
            yield draft
            self._steps.commit(label, draft.finished(), source)
        except BaseException:
            self._steps.show(files)
            if files == self._digests():
                self._steps.restore()
            raise

    def _tables_in_folder(self) -> list[str]:
        try:
            document, _ = read_document(self.folder / PROBLEM)
        except InputError:
            return []
        return [name for _, name in named_files(document) if safe_name(name, lambda _: False) == name]

    def _digests(self) -> Mapping[str, str]:
        return self._steps.present.files


def _what_remains(plan: Mapping[str, Any], problem: Problem) -> Scored:
    """A plan without the appointments and servers that the problem no longer has."""
    ids = set(problem.day.appointments.ids)
    servers = set(problem.day.servers.ids)
    slots = [slot for slot in plan["schedule"] if slot["id"] in ids and slot["server"] in servers]
    if len(slots) < _LEAST_SHARE_KEPT * len(plan["schedule"]):
        raise InputError("The plan is for another problem.")
    return Scored({"schedule": slots})


def _score_alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return all(math.isclose(first.get(key) or 0, second.get(key) or 0) for key in ("objective", "risk"))


def _holds_plan(path: Path) -> bool:
    try:
        return isinstance(Scored.read(path).objective, int | float)
    except InputError:
        return False


def _as_json(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, allow_nan=False).encode()
