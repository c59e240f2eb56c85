"""Which of a list's columns are ours, and what to say where a heading of the user's own may have been taken for one."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from slotwright.inputs.context import ReadContext
from slotwright.inputs.settings.keys import Listing
from slotwright.tables.table import Column, Table
from slotwright.tables.words import fold, heading_key, is_missing, printable, quoted

_SYNONYMS = {
    "sd": ("std", "stdev", "stddev", "sigma", "standarddeviation"),
    "mean": ("avg", "average"),
    "low": ("min", "minimum"),
    "high": ("max", "maximum"),
    "distribution": ("dist",),
    "opens": ("opening", "start", "from"),
    "closes": ("closing", "end", "until"),
    "turnover": ("turnaround", "cleaning"),
}
_EVERYDAY = {
    "shift": "minutes to add to each duration",
    "group": "groups that must each stay on one server",
    "request": "the chance of being booked",
    "no_show": "the chance of not coming",
    "weight": "how much each patient's wait counts",
}
"""Our headings that a hospital's list may have in another sense, with ours."""

_OFTEN_OTHERWISE = ("shift", "group", "request", "weight")
_CODES = {"shift": r"[0-3]|\d\d:\d\d(:00)?", "no_show": "[01]"}


@dataclass(frozen=True)
class Advice:
    """Writes the key of the problem file that names a table, with one thing added, so that it can be pasted."""

    key: str
    listing: Listing

    def adding(self, **keys: object) -> str:
        """The key as it would be written with these keys too."""
        given = self.listing.model_dump(exclude_defaults=True, exclude={"file"}) | keys
        file = self.listing.file
        source = _toml(os.fspath(file)) if isinstance(file, str | os.PathLike) else "..."
        parts = [f"file = {source}", *(f"{key} = {_toml(value)}" for key, value in given.items())]
        return printable(f"{self.key.rpartition('.')[2]} = {{ {', '.join(parts)} }}")

    def as_own(self, column: Column) -> str:
        """A sentence on how to keep a column from being taken for one of ours."""
        return f"If it is a column of your own, say so: {self.adding(extra=[*self.listing.extra, column.heading])}."

    def as_ours(self, name: str, heading: str) -> str:
        """The key as it would be written to read `heading` as our column `name`."""
        return self.adding(columns={**self.listing.columns, name: heading})


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def notes_on_meaning(table: Table, columns: Mapping[str, Column], advice: Advice) -> Iterator[str]:
    """On the columns of a file that were taken for ours by their headings alone."""
    if table.origin.path is None:
        return
    if not columns:
        yield (
            f"No heading of {table.name} is one of ours, and {quoted(table.headings[0])} was taken for the first. "
            'If that row is an entry, add a row of headings above it, with "id" for the names.'
        )
    for name, column in columns.items():
        if name in advice.listing.columns:
            continue
        if _may_be_own(name, column):
            yield f"{column.place()} was read as {_EVERYDAY[name]}. {advice.as_own(column)}"
        for other in table.columns:
            if other is not column and heading_key(other.heading) == heading_key(column.heading):
                yield (
                    f"{column.place()} was read, and not {quoted(other.heading)}. "
                    f"For that one, write {advice.as_ours(name, other.heading)}."
                )


def _may_be_own(name: str, column: Column) -> bool:
    """Whether an everyday word is not spelled as we spell it, or stands above codes such as 1 and 2."""
    cells = {fold(text) for text in column.texts() if not is_missing(text)} - {"0"}
    if name not in _EVERYDAY or not cells:
        return False
    if name in _OFTEN_OTHERWISE and column.heading != name:
        return True
    return name in _CODES and all(re.fullmatch(_CODES[name], cell) for cell in cells)


def check_near_miss(context: ReadContext, column: Column, absent: list[str], advice: Advice) -> None:
    """A slip of the keyboard is a fault. A heading that may mean one of ours, or may not, gets a warning."""
    written = heading_key(column.heading)
    for name in absent:
        ours = heading_key(name)
        if len(ours) > 2 and _one_slip_apart(written, ours) and unit_of(column.heading) == "minutes":
            context.faults.add(
                f"{column.place()}: there is no such column. Did you mean {quoted(name)}? {advice.as_own(column)}"
            )
            return
    for name in absent:
        ours = heading_key(name)
        if written in _SYNONYMS.get(name, ()) or (len(ours) > 3 and ours in written):
            remedy = f"write {advice.as_ours(name, column.heading)}" if column.origin.path else "rename it"
            context.unused.append(f"{column.place()} has no effect on the plan. If it means {quoted(name)}, {remedy}.")
            return


def unit_of(heading: str) -> str:
    """That of the bare numbers below a heading such as "Booked (hours)"."""
    words = fold(heading).replace("_", " ")
    if re.search(r"\bmin|mm\b", words):
        return "minutes"
    if re.search(r"\b(hours|hrs)\b|[(\[](h|hr|hour)[)\]]", words):
        return "hours"
    if re.search(r"\b(seconds|secs)\b|[(\[](s|sec)[)\]]", words):
        return "seconds"
    return "minutes"


def _one_slip_apart(written: str, ours: str) -> bool:
    """A letter added, dropped or changed, or two swapped. In a short word that too often gives another word."""
    if written == ours:
        return False
    same = 0
    while same < min(len(written), len(ours)) and written[same] == ours[same]:
        same += 1
    rest = written[same:]
    our_rest = ours[same:]
    swapped = rest[:2] == our_rest[1::-1] and rest[2:] == our_rest[2:]
    added_or_dropped = len(ours) > 3 and (rest[1:] == our_rest or rest == our_rest[1:])
    changed = len(ours) > 4 and rest[1:] == our_rest[1:]
    return swapped or added_or_dropped or changed
