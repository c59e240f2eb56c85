"""The readers' faults and warnings, each with the part of the set-up that caused it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from slotwright.problem.errors import InputError
from slotwright.tables.formats.files import name_of
from slotwright.tables.words import quoted
from slotwright.web.setup.kinds import kind_of
from slotwright.web.work.documents import section_of, value_at
from slotwright.web.work.workspace import PROBLEM, Workspace

Level = Literal["bad", "warn", "info"]

_TABLES = ("history", "appointments", "servers")
_KEY = re.compile(rf'{re.escape(PROBLEM)}, key "([^"]+)"')
_CELL = re.compile(r'(?:, row (\d+))?, column "([^"]*)"')
_SETTING = re.compile(r"`([a-z_]+)`")
_ADVICE = re.compile(r"(?:write )?((?:appointments|servers) = \{ file = (?:[^{}]|\{[^{}]*\})* \})")
_ROWS_USED = "history"  # the key of the one finding that is shown though it is no warning
_PART_OF_FINDING = {"few_records": "history", "no_session": "servers"}  # for those that name no file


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
    names = {key: _table_name(document, key) for key in _TABLES}
    try:
        of_history = workspace.history_findings()
    except InputError:
        of_history = ()
    try:
        findings = workspace.problem.findings
    except InputError as error:
        findings = of_history
        for fault in (_without_folder(fault, workspace) for fault in error.faults):
            if "appointments" in document or not fault.startswith(f'{PROBLEM}, key "appointments"'):
                yield _with_fields(_placed("bad", fault, "rules", names, document), document)

    # One finding may hold the sentences of all the tables. Each table's begin with its name.
    starts = "|".join(map(re.escape, names.values()))
    parts = {finding.key: "history" for finding in of_history} | _PART_OF_FINDING
    for finding in findings:
        level: Level = "warn" if finding.warning else "info"
        for text in re.split(
            rf"(?<=\.) (?=(?:In |No heading of )?(?:{starts}))", _without_folder(finding.text, workspace)
        ):
            if text and (finding.warning or finding.key == _ROWS_USED):
                message = _placed(level, text, parts.get(finding.key, "appointments"), names, document)
                yield _with_fields(message, document)


def _without_folder(text: str, workspace: Workspace) -> str:
    """Messages name files from the working folder, which need not be the work's."""
    return text.replace(name_of(workspace.folder / PROBLEM).removesuffix(PROBLEM), "")


def _with_fields(message: Message, document: Mapping[str, Any]) -> Message:
    """Where the readers advise a line of the problem file, name the field that writes it."""
    kind = kind_of(document)
    fields = kind.fields() if kind else {}
    for advice in _ADVICE.finditer(message.text):
        try:
            advised = tomllib.loads(advice[1])
        except ValueError:
            continue
        keys = [key for key in fields if value_at(advised, key) not in (None, value_at(document, key))]
        if keys:
            text = message.text.replace(advice[0], f"use the field {quoted(fields[keys[0]].label)}")
            message = replace(message, text=text, keys=[*message.keys, keys[0]])
    return message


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


def _table_name(document: Mapping[str, Any], key: str) -> str:
    file = section_of(document, key).get("file")
    return file if isinstance(file, str) else f"{PROBLEM}, {key}"
