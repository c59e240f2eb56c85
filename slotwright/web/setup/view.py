"""The set-up as the page draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from slotwright import examples
from slotwright.masters.registry import MODELS
from slotwright.problem.errors import InputError
from slotwright.tables.formats.typed import cell_text
from slotwright.tables.table import Table
from slotwright.tables.words import is_missing
from slotwright.web.setup.fields import Field
from slotwright.web.setup.kinds import KINDS, Kind, kind_of
from slotwright.web.setup.messages import Message, messages_of
from slotwright.web.setup.tables import DIALECT, MOST_BYTES, found_column, table_of
from slotwright.web.work.documents import section_of, value_at
from slotwright.web.work.workspace import PROBLEM, Workspace

_OWN_DURATIONS = ("appointments.columns.mean", "appointments.sd")  # seldom wanted beside past cases
_ROWS_SAMPLED = 200  # in which a column's first values are looked for
_VALUES_SHOWN = 3
_MOST_COLUMNS = 200  # that are offered
_MOST_ROWS_TYPED = 200  # a longer table of servers is edited in its own file


def view(workspace: Workspace, body: dict[str, Any]) -> dict[str, Any]:
    """The type `Setup` of static/setup/types.js."""
    document = workspace.document
    kind = kind_of(document)
    has_problem = (workspace.folder / PROBLEM).exists()
    messages = list(messages_of(workspace)) if has_problem else []
    shown: dict[str, Any] = {
        "kinds": [{"name": name, "title": offered.title, "about": offered.about} for name, offered in KINDS.items()],
        "examples": [{"name": name, "about": summary} for name, summary in examples.summaries().items()],
        "title": None,
        "parts": [],
        "messages": [asdict(message) for message in messages],
    }
    if kind is None:
        return shown

    tables = {key: _readable(workspace, key) for key in kind.tables}
    parts = [_table_part(workspace, kind, key, table, messages) for key, table in tables.items()]
    rules = {
        "key": "rules",
        "title": "Risk and rules" if "risk.limit" in kind.fields() else "Costs and rules",
        "about": "",
        "columns": _columns(tables["appointments"]),
        "fields": [_field(field, document, None, messages) for field in kind.rules],
    }
    return shown | {"title": kind.title, "parts": [*parts, rules]}


def _readable(workspace: Workspace, key: str) -> Table | None:
    try:
        return table_of(workspace, key)
    except InputError:
        return None  # the problem's own faults say why


def _table_part(
    workspace: Workspace, kind: Kind, key: str, table: Table | None, messages: Sequence[Message]
) -> dict[str, Any]:
    part = kind.tables[key]
    document = workspace.document
    file = section_of(document, key).get("file")
    fields = [] if file is None else [_field(field, document, table, messages) for field in part.fields]
    if table is None:
        fields = [field for field in fields if field["key"].partition(".")[2] in DIALECT]
    has_own_durations = any(field["value"] for field in fields if field["key"] in _OWN_DURATIONS)
    if "history" in document and not has_own_durations:
        fields = [field | {"folded": True} if field["key"] in _OWN_DURATIONS else field for field in fields]
    return {
        "key": key,
        "title": part.title,
        "about": part.about,
        "upload": {
            "file": file if isinstance(file, str | None) else PROBLEM,
            "rows": None if table is None else len(table),
            "most_bytes": MOST_BYTES[key],
        },
        "columns": _columns(table),
        "fields": fields,
        "grid": _grid(workspace, kind) if key == "servers" else None,
    }


def _columns(table: Table | None) -> list[dict[str, Any]]:
    """Each heading, with a few of its values."""
    if table is None:
        return []
    first_rows = np.arange(min(len(table), _ROWS_SAMPLED))
    columns = []
    for column in table.columns[:_MOST_COLUMNS]:
        values = dict.fromkeys(text for text in column.take(first_rows).texts() if not is_missing(text))
        columns.append({"heading": column.heading, "values": list(values)[:_VALUES_SHOWN]})
    return columns


def _field(
    field: Field, document: Mapping[str, Any], table: Table | None, messages: Sequence[Message]
) -> dict[str, Any]:
    stored = value_at(document, field.key)
    value = field.shown(stored)
    key, _, ours = field.key.replace(".columns.", ".").partition(".")
    is_found_by_heading = ".columns." in field.key or field.key in ("history.type", "history.duration")
    if table is not None and is_found_by_heading and (column := found_column(table, document, key, ours)):
        value = column.heading
    faults = [message for message in messages if message.level == "bad"]
    is_named = any(named == field.key or named.startswith(f"{field.key}.") for fault in faults for named in fault.keys)
    is_mapping = field.control == "column" and key != "servers"  # whose cells are marked themselves
    has_bad_cells = is_mapping and any((fault.part, fault.heading) == (key, value) for fault in faults)
    return {
        **asdict(field),
        "choices": [[cell_text(choice), label] for choice, label in field.choices.items()],
        "value": value,
        "invalid": is_named or has_bad_cells,
    }


def _grid(workspace: Workspace, kind: Kind) -> dict[str, Any] | None:
    """The servers, to be typed in: our columns first, and then the user's."""
    try:
        listing = workspace.listing("servers")
    except InputError:
        return None
    if len(listing.rows) > _MOST_ROWS_TYPED:
        return None
    labels = {listing.ours.get(ours, ours): label for ours, label in kind.server_columns.items()}
    labels |= {heading: heading for heading in listing.headings if heading not in labels}
    return {
        "noun": kind.server,
        "columns": list(labels.items()),
        "rows": listing.rows,
        "numbers": listing.numbers,
        "several": MODELS[kind.models[0]].rules.chooses_servers,
        "dated": "date" in kind.server_columns,
    }
