"""Looking into the work's tables, and proposing what their columns mean."""

import re
from collections.abc import Mapping
from typing import Any

from slotwright.inputs.history.proposal import propose
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.keys import Listing
from slotwright.inputs.settings.problem_file import validated
from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column, Table
from slotwright.tables.words import Names, heading_key, is_missing
from slotwright.web.work.documents import section_of, value_at
from slotwright.web.work.workspace import PROBLEM, Draft, Workspace

MOST_BYTES = {"history": limits.DATA_FILE, "appointments": limits.LIST_FILE, "servers": limits.LIST_FILE}
"""By the table's key."""

DIALECT = ("file", "sheet", "header", "encoding", "separator", "decimal", "day_first")
"""The keys of a table that say how its file is read."""

_HISTORY_ROLES = ("type", "duration", "start", "end", "date")
_LEAST_KNOWN_SHARE = 0.5  # of a column's cells that must be types of the history, for it to be proposed as the type
_MOST_PRIORITIES = 12  # a column with more values is likelier to be something else

_HEADINGS = {
    "appointments": {
        "id": r"\b(id|case|encounter|mrn|patient|no|nr|number|name)\b",
        "priority": r"\b(priority|urgency)\b",
        "listed": r"\b(listed|added|waiting since|decision to admit)\b",
    },
    "servers": {
        "id": r"\b(id|session|name|room|theat(re|er)|suite)\b",
        "date": r"\b(date|day)\b",
        "opens": r"\b(open\w*|start\w*|from)\b",
        "closes": r"\b(clos\w*|end|finish|until|to)\b",
        "turnover": r"\b(turn\w*|clean\w*)\b",
    },
}


def table_of(work: Workspace | Draft, key: str) -> Table:
    """One of the problem's tables, as its file has it. Raises InputError if it is absent or cannot be read."""
    section = section_of(work.document, key)
    if "file" not in section:
        raise InputError(f"There is no table for {key} yet.")
    dialect = {name: value for name, value in section.items() if name in DIALECT}
    source = validated(Listing, PROBLEM, dialect, Faults())
    return work.table(key, source, _expected(work.document, key), MOST_BYTES[key])


def named_columns(document: Mapping[str, Any], key: str) -> dict[str, str]:
    """The heading that the problem file gives for each of a table's columns."""
    section = section_of(document, key)
    named = {role: section.get(role) for role in _HISTORY_ROLES} if key == "history" else section.get("columns")
    if not isinstance(named, Mapping):
        return {}
    return {ours: heading for ours, heading in named.items() if isinstance(heading, str)}


def found_column(table: Table, document: Mapping[str, Any], key: str, ours: str) -> Column | None:
    """The column that is read as one of ours, by its heading alone if the problem file names none."""
    named = named_columns(document, key)
    if ours in named:
        return _find(table, named[ours])
    headings = [ours]
    if (key, ours) == ("appointments", "type"):
        headings.append(str(value_at(document, "history.type") or ""))
    spoken_for = {heading_key(str(heading)) for heading in (*named.values(), *own_headings(document, key))}
    columns = (_find(table, heading) for heading in headings if heading_key(heading) not in spoken_for)
    return next(filter(None, columns), None)


def own_headings(document: Mapping[str, Any], key: str) -> list[Any]:
    """Those that a table's `extra` lists."""
    extra = section_of(document, key).get("extra", [])
    return extra if isinstance(extra, list) else [extra]


def propose_columns(draft: Draft, key: str, wanted: list[str]) -> None:
    """Drop the named columns that a new file lacks, and name those of `wanted` that can be guessed."""
    try:
        table = table_of(draft, key)
    except InputError:
        return  # the set-up shows why, and the user may settle it there
    prefix = key if key == "history" else f"{key}.columns"
    for ours, heading in named_columns(draft.document, key).items():
        if _find(table, heading) is None:
            draft.set(f"{prefix}.{ours}", None)
    if own := own_headings(draft.document, key):
        draft.set(f"{key}.extra", [heading for heading in own if _find(table, str(heading))] or None)
    if key == "history":
        _propose_for_history(draft, table)
        return
    for ours, pattern in _HEADINGS[key].items():
        if ours in wanted and found_column(table, draft.document, key, ours) is None:
            taken = [found_column(table, draft.document, key, other) for other in wanted]
            free = [column for column in table.columns if not any(column is other for other in taken)]
            fitting = (column for column in free if _fits(column, ours, pattern))
            if column := next(fitting, None):
                draft.set(f"{prefix}.{ours}", column.heading)


def propose_type(draft: Draft) -> None:
    """If the list has no column of types, take that whose cells the history knows best."""
    try:
        table = table_of(draft, "appointments")
        if found_column(table, draft.document, "appointments", "type") is not None:
            return
        types = found_column(table_of(draft, "history"), draft.document, "history", "type")
    except InputError:
        return
    if types is None or not len(table):
        return
    known = Names(sorted(set(types.texts())))
    hits = {column.heading: sum(known.find(text) is not None for text in column.texts()) for column in table.columns}
    best = max(hits, key=lambda heading: hits[heading])
    if hits[best] >= _LEAST_KNOWN_SHARE * len(table):
        draft.set("appointments.columns.type", best)


def propose_priorities(draft: Draft) -> None:
    """Give each new value in the list's column of priorities an entry, which counts like any other."""
    try:
        column = found_column(table_of(draft, "appointments"), draft.document, "appointments", "priority")
    except InputError:
        return
    given = draft.document.get("priorities", {})
    if column is None or not isinstance(given, dict):
        return
    known = Names(given)
    spellings = {text.casefold(): text for text in column.texts() if not is_missing(text) and known.find(text) is None}
    if 0 < len(spellings) <= _MOST_PRIORITIES:
        draft.set("priorities", given | {name: {"weight": 1} for name in sorted(spellings.values())})


def _propose_for_history(draft: Draft, table: Table) -> None:
    named = named_columns(draft.document, "history")
    if "duration" in named or {"start", "end"} <= named.keys():
        return
    try:
        proposed = propose(table, HistorySettings()).keys
    except InputError:
        return
    for role in _HISTORY_ROLES:
        draft.set(f"history.{role}", proposed.get(role))


def _expected(document: Mapping[str, Any], key: str) -> list[str]:
    """Headings that help to find the header and the sheet."""
    usual = {"appointments": ["id", "type", "mean", value_at(document, "history.type")], "servers": ["opens", "closes"]}
    headings = [*named_columns(document, key).values(), *usual.get(key, [])]
    return [heading for heading in headings if isinstance(heading, str)]


def _fits(column: Column, ours: str, pattern: str) -> bool:
    if not re.search(pattern, column.heading.lower().replace("_", " ")):
        return False
    return ours != "id" or len(set(column.texts())) == len(column)


def _find(table: Table, heading: str) -> Column | None:
    try:
        return table.find(heading)
    except InputError:  # two columns share it, which the readers will say
        return next((column for column in table.columns if column.heading == heading), None)
