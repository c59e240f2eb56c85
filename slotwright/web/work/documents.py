"""The keys of a problem file: changing one, and finding those that name files."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from slotwright.inputs.settings.problem_file import overridden

Document = dict[str, Any]

_TABLES = ("appointments", "servers", "history", "scenarios", "costs.assignment", "costs.pairs", "lists.booked")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".arrow", ".json")
_LONGEST_STEM = 50  # characters, of up to four bytes each
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # which Windows takes for no file


def value_at(document: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key, or None. The entries of a list are counted from 1."""
    node: Any = document
    for part in key.split("."):
        if isinstance(node, list):
            node = {str(number): entry for number, entry in enumerate(node, 1)}
        if not isinstance(node, Mapping):
            return None
        node = node.get(part)
    return node


def with_value(document: Document, key: str, value: object) -> Document:
    """A copy with a dotted key set. None removes it, and any section that is left empty."""
    return _without_blanks(overridden(document, {key: value}))


def section_of(document: Mapping[str, Any], key: str) -> Document:
    """The keys that describe a table, even where it is given as just its file or its rows."""
    value = value_at(document, key)
    if value is None:
        return {}
    is_columns = isinstance(value, Mapping) and "file" not in value and key in ("appointments", "servers")
    return dict(value) if isinstance(value, Mapping) and not is_columns else {"file": value}


def named_files(document: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each dotted key whose value is a path, with that path."""
    capacities = document.get("capacities")
    keys = [*_TABLES, "capacities.at_most"]
    if isinstance(capacities, list):
        keys += [f"capacities.{number}.at_most" for number in range(1, len(capacities) + 1)]
    for table in keys:
        for key in (table, f"{table}.file"):
            value = value_at(document, key)
            if isinstance(value, str) and not (key.endswith("at_most") and value.strip().isdecimal()):
                yield key, value


def safe_name(given: str, is_taken: Callable[[str], bool]) -> str:
    """A free name for a table in the work's folder. It resembles the given one, but can lead nowhere else."""
    path = PureWindowsPath(given)  # which knows both kinds of slash
    suffix = path.suffix.lower() if path.suffix.lower() in _SUFFIXES else ".csv"
    stem = re.sub(r"[^\w ()-]+", "-", path.stem)[:_LONGEST_STEM].strip(" -")
    if not stem or _DEVICES.fullmatch(stem):
        stem = "table"
    name = f"{stem}{suffix}"
    number = 1
    while is_taken(name):
        number += 1
        name = f"{stem}-{number}{suffix}"
    return name


def _without_blanks(section: Mapping[str, Any]) -> Document:
    kept = {}
    for key, value in section.items():
        if isinstance(value, Mapping):
            value = _without_blanks(value) or ({} if not value else None)
        if value is not None:
            kept[key] = value
    return kept
