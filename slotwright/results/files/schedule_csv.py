"""A schedule as a table, and as a CSV file for a spreadsheet."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from slotwright.problem.clock import time_of_day

Slots = Sequence[Mapping[str, Any]]
"""A result's `schedule`."""

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")


def to_csv(slots: Slots) -> str:
    """`start` is to the minute, for people. `start_minute` is exact, so that the file reads back to the same score."""
    first = {
        "id": [as_text(slot["id"]) for slot in slots],
        "server": [as_text(slot["server"]) for slot in slots],
        "position": [slot["position"] for slot in slots],
        "start": [as_text(time_of_day(slot["start"])) for slot in slots],
        "type": [as_text(slot["type"]) for slot in slots],
    }
    last = {
        "expected_wait": [f"{slot['wait']:.1f}" for slot in slots],
        "likely_finish_from": [as_text(time_of_day(slot["likely_finish"][0])) for slot in slots],
        "likely_finish_to": [as_text(time_of_day(slot["likely_finish"][-1])) for slot in slots],
        "start_minute": [repr(float(slot["start"])).removesuffix(".0") for slot in slots],
    }
    own = {}
    for heading, cells in own_columns(slots, [*first, *last]).items():
        own[as_text(heading)] = [as_text(cell) for cell in cells]
    columns = first | own | last

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return "\ufeff" + text.getvalue()  # without the mark, Excel does not read UTF-8


def own_columns(slots: Slots, taken: Sequence[str]) -> dict[str, list[str]]:
    """The user's columns. One whose name is taken, in any letter case or spacing, gets "input " before it."""
    if not slots:
        return {}
    columns = {}
    used = {_folded(name) for name in taken}
    for heading in slots[0]["extra"]:
        name = heading
        while _folded(name) in used:
            name = f"input {name}"
        used.add(_folded(name))
        columns[name] = [slot["extra"][heading] for slot in slots]
    return columns


def as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())
