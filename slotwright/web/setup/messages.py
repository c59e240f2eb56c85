"""The readers' faults and warnings, each with the part of the set-up that caused it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from slotwright.problem.errors import InputError
from slotwright.web.work.documents import section_of, value_at
from slotwright.web.work.workspace import PROBLEM, Workspace

Level = Literal["bad", "warn", "info"]

_TABLES = ("history", "appointments", "servers")
_KEY = re.compile(rf'{re.escape(PROBLEM)}, key "([^"]+)"')
_CELL = re.compile(r'(?:, row (\d+))?, column "([^"]*)"')
_SETTING = re.compile(r"`([a-z_]+)`")
_OF_THE_RECORDS = "history"  # the key of the finding that says how many rows were used


@dataclass(frozen=True)
class Message:
    """A fault or a remark.

    Attributes:
        level: A fault is "bad", and keeps the problem from being planned.
        text: In the command line's words.
        part: A table's key, or "rules".
        keys: Those of the problem file that it names, with dots.
        row: That of its cell, as the file numbers them.
        heading: That of its cell or column.
        removable: A key that it is about and that the problem file has.
    """

    level: Level
    text: str
    part: str
    keys: list[str]
    row: int | None
    heading: str | None
    removable: str | None


def messages_of(workspace: Workspace) -> Iterator[Message]:
    """The faults and the findings. That the list has yet to be given is no fault."""
    document = workspace.document
    names = {key: _name_of(document, key) for key in _TABLES}
    try:
        findings = workspace.problem.findings
    except InputError as error:
        for fault in error.faults:
            if "appointments" in document or not fault.startswith(f'{PROBLEM}, key "appointments"'):
                yield _placed("bad", fault, "rules", names, document)
        try:
            findings = workspace.history_findings()
        except InputError:
            return

    # One finding holds the sentences of all the tables. Each table's begin with its name.
    starts = "|".join(map(re.escape, names.values()))
    for finding in findings:
        level: Level = "warn" if finding.warning else "info"
        for text in re.split(rf"(?<=\.) (?=(?:In |No heading of )?(?:{starts}))", finding.text):
            if text and (finding.warning or finding.key == _OF_THE_RECORDS):
                is_joint = finding.key in ("assumed", "unused") or "history" not in document
                yield _placed(level, text, "rules" if is_joint else "history", names, document)


def _placed(level: Level, text: str, otherwise: str, names: Mapping[str, str], document: Mapping[str, Any]) -> Message:
    """A message is about the key that it begins with, or else about the first table that it names."""
    if found := _KEY.match(text):
        key = found[1]
        table, _, _ = key.partition(".")
        removable = key if key not in ("model", *_TABLES) and value_at(document, key) is not None else None
        return Message(level, text, table if table in _TABLES else "rules", [key], None, None, removable)

    mentions = {key: re.search(rf"(?<![\w-]){re.escape(name)}", text) for key, name in names.items()}
    places = {key: mention.start() for key, mention in mentions.items() if mention}
    part = min(places, key=lambda key: places[key], default=otherwise)
    keys = [f"{part}.{setting}" for setting in _SETTING.findall(text)]
    cell = _CELL.search(text)
    row = int(cell[1]) if cell and cell[1] else None
    return Message(level, text, part, keys, row, cell[2] if cell else None, None)


def _name_of(document: Mapping[str, Any], key: str) -> str:
    file = section_of(document, key).get("file")
    return file if isinstance(file, str) else f"{PROBLEM}, {key}"
