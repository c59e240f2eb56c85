"""A problem file to start from: a history's keys, and a made-up day of its commonest types."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from slotwright.problem.clock import time_of_day
from slotwright.problem.errors import InputError
from slotwright.results.files import outputs
from slotwright.tables.words import printable

_CASES = 10
_OPENS, _HOURS = 8 * 60, 8
_LONGEST_VISIT = 30  # minutes; a history with a longer median is taken for surgery
_MADE_UP_VISIT = {"mean": 15, "sd": 5}  # for a history of attendance, which has no durations


def check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and may hold your edits. Name a new file.")
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a problem file is TOML. Name one that ends in .toml, such as day.toml.")
    outputs.check(path.parent, [path.name], [])


def write(path: Path, history: Path, keys: Mapping[str, Any], fitted: Mapping[str, Any]) -> Path:
    """`fitted` is the JSON of `fit`."""
    check_new(path)
    try:
        file = os.path.relpath(history.parent.resolve() / history.name, path.parent.resolve())
    except ValueError:  # on another drive
        file = str(history)
    lines = _lines({"file": Path(file).as_posix(), **keys}, fitted)
    return outputs.write(path.parent, {path.name: "\n".join(lines) + "\n"}, [history])[0]


def _lines(keys: Mapping[str, Any], fitted: Mapping[str, Any]) -> Iterator[str]:
    cases = _cases(fitted)
    timed = fitted["overall"]["mean"] is not None
    surgery = timed and fitted["overall"]["median"] > _LONGEST_VISIT
    yield '# A made-up day. Put your own appointments and hours here, or name tables: appointments = "cases.csv".'
    yield from (f"# Warning: {printable(warning)}" for warning in fitted["warnings"])
    yield f'model = "{"rooms" if surgery else "timing"}"'
    yield "\nappointments = ["
    for number, case in enumerate(cases, 1):
        row: dict[str, Any] = {"id": f"a{number}"}
        if case["type"]:
            row["type"] = case["type"]
        if not timed:
            row |= _MADE_UP_VISIT
        yield f"  {_toml(row)},"
    yield "]\n\nservers = ["
    if surgery:
        # Generous, so that the first run has a plan. It opens only the rooms that it needs.
        minutes = max(60 * _HOURS, 1.5 * max(case["max"] if case["count"] < 100 else case["p95"] for case in cases))
        rooms = min(len(cases), 1 + math.ceil(1.5 * sum(case["p95"] for case in cases) / minutes))
        names = [f"Room {number + 1}" for number in range(rooms)]
    else:
        minutes = 1.1 * sum(case["mean"] or _MADE_UP_VISIT["mean"] for case in cases)
        names = ["Clinic"]
    hours = {"opens": time_of_day(_OPENS), "closes": time_of_day(_OPENS + 15 * math.ceil(minutes / 15))}
    yield from (f"  {_toml({'id': name, **hours})}," for name in names)
    yield "]\n\n[history]"
    yield from (f"{key} = {_toml(value)}" for key, value in keys.items())
    if surgery:
        yield "\n[risk]\nlimit = 0.1  # the chance that any room runs over"
    else:
        yield "\n[costs]  # per minute\nwait = 1\nidle = 1\novertime = 1.5"
    yield "\n[schedule]\ngrid = 5"


def _cases(fitted: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Types in proportion to their counts."""
    types = [each for each in fitted["types"] if each["count"] and each["type"]][:_CASES] or [fitted["overall"]]
    claims = [(each["count"] / (2 * seat + 1), at) for at, each in enumerate(types) for seat in range(_CASES)]
    return [types[at] for _, at in sorted(claims, key=lambda claim: -claim[0])[:_CASES]]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if key.isascii() and key.isalpha() else _toml(key)} = {_toml(each)}" for key, each in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    return str(value).lower()


def _escaped(letter: str) -> str:
    return f"\\{letter}" if letter in '"\\' else letter if letter.isprintable() else f"\\U{ord(letter):08X}"
