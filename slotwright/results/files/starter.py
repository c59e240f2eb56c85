"""A problem file to start from: a history's keys, and a made-up day of its commonest types."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slotwright.problem.clock import time_of_day
from slotwright.problem.errors import InputError
from slotwright.results.files import outputs
from slotwright.tables.words import printable

Summary = Mapping[str, Any]
"""An entry of a fit's `types`."""

CASES = 10
"""How many the made-up day has."""

_OPENS = 8 * 60
_CLOSING_GRID = 15  # minutes
_LONGEST_VISIT = 30  # minutes; a history with a longer median is taken for surgery
_MADE_UP_VISIT = {"mean": 15, "sd": 5}  # for a history of attendance, which has no durations
_SHORTEST_ROOM_DAY = 8 * 60
_SPARE_ROOM_TIME = 1.5  # generous, so that the first run has a plan; it opens only the rooms that it needs
_SPARE_CLINIC_TIME = 1.1
_RECORDS_FOR_P95 = 100  # with fewer, a type's long case is its longest


@dataclass(frozen=True)
class _Setting:
    """The kind of day that a history suggests."""

    model: str
    servers: list[str]
    minutes: float  # for which each is open
    section: str  # of the problem file, on what the model aims at


def check_new(path: Path) -> None:
    """Refuse a path at which no new problem file can be written."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and may hold your edits. Name a new file.")
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a problem file is TOML. Name one that ends in .toml, such as day.toml.")
    outputs.check(path.parent, [path.name], [])


def write(path: Path, history: Path, keys: Mapping[str, Any], fitted: Mapping[str, Any]) -> Path:
    """Write the problem file, and return its path.

    Args:
        path: The new file.
        history: The file of records.
        keys: The other keys of `[history]`.
        fitted: The JSON of `fit`.
    """
    check_new(path)
    try:
        file = os.path.relpath(history.parent.resolve() / history.name, path.parent.resolve())
    except ValueError:  # on another drive
        file = str(history)
    lines = _lines({"file": Path(file).as_posix(), **keys}, fitted)
    (written,) = outputs.write(path.parent, {path.name: "\n".join(lines) + "\n"}, [history])
    return written


def _lines(keys: Mapping[str, Any], fitted: Mapping[str, Any]) -> Iterator[str]:
    cases = _cases(fitted)
    timed = fitted["overall"]["mean"] is not None
    is_surgery = timed and fitted["overall"]["median"] > _LONGEST_VISIT
    setting = _operating_rooms(cases) if is_surgery else _clinic(cases)

    yield '# A made-up day. Put your own appointments and hours here, or name tables: appointments = "cases.csv".'
    for warning in fitted["warnings"]:
        yield f"# Warning: {printable(warning)}"
    yield f'model = "{setting.model}"'

    yield "\nappointments = ["
    for number, case in enumerate(cases, 1):
        row: dict[str, Any] = {"id": f"a{number}"}
        if case["type"]:
            row["type"] = case["type"]
        row |= fitted.get("typical", {}).get(case["type"], {})
        if not timed:
            row |= _MADE_UP_VISIT
        yield f"  {_toml(row)},"
    yield "]"

    yield "\nservers = ["
    closes = _OPENS + _CLOSING_GRID * math.ceil(setting.minutes / _CLOSING_GRID)
    for name in setting.servers:
        row = {"id": name, "opens": time_of_day(_OPENS), "closes": time_of_day(closes)}
        yield f"  {_toml(row)},"
    yield "]"

    yield "\n[history]"
    for key, value in keys.items():
        yield f"{key} = {_toml(value)}"
    yield f"\n{setting.section}"
    yield "\n[schedule]\ngrid = 5"


def _cases(fitted: Mapping[str, Any]) -> list[Summary]:
    """The commonest types, in proportion to their counts, as Sainte-Laguë's method shares out seats."""
    named = [summary for summary in fitted["types"] if summary["count"] and summary["type"]]
    types = named[:CASES] or [fitted["overall"]]
    claims = []
    for summary in types:
        claims += [(summary["count"] / (2 * seat + 1), summary) for seat in range(CASES)]
    claims.sort(key=lambda claim: -claim[0])
    return [summary for _, summary in claims[:CASES]]


def _operating_rooms(cases: Sequence[Summary]) -> _Setting:
    longest = max(case["max"] if case["count"] < _RECORDS_FOR_P95 else case["p95"] for case in cases)
    minutes = max(_SHORTEST_ROOM_DAY, _SPARE_ROOM_TIME * longest)
    work = _SPARE_ROOM_TIME * sum(case["p95"] for case in cases)
    rooms = min(len(cases), 1 + math.ceil(work / minutes))
    names = [f"Room {number + 1}" for number in range(rooms)]
    return _Setting("rooms", names, minutes, "[risk]\nlimit = 0.1  # the chance that any room runs over")


def _clinic(cases: Sequence[Summary]) -> _Setting:
    minutes = _SPARE_CLINIC_TIME * sum(case["mean"] or _MADE_UP_VISIT["mean"] for case in cases)
    return _Setting("timing", ["Clinic"], minutes, "[costs]  # per minute\nwait = 1\nidle = 1\novertime = 1.5")


def _toml(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, Mapping):
        pairs = [f"{_toml_key(key)} = {_toml(item)}" for key, item in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    return str(value).lower()


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.isalpha() else _toml(key)


def _escaped(letter: str) -> str:
    if letter in '"\\':
        return f"\\{letter}"
    if letter.isprintable():
        return letter
    return f"\\U{ord(letter):08X}"
