"""What the set-up does to the work. A step may leave faults: they are shown, and keep it from being planned."""

import contextlib
from typing import Any

from pydantic import BaseModel

from slotwright import examples
from slotwright.problem.errors import InputError
from slotwright.tables.words import heading_key, quoted
from slotwright.web.board import Handler, parsed
from slotwright.web.setup import servers, tables
from slotwright.web.setup.kinds import KINDS, Kind, kind_of
from slotwright.web.setup.messages import messages_of
from slotwright.web.work.documents import named_files, section_of, value_at
from slotwright.web.work.opening import copy_in
from slotwright.web.work.workspace import Draft, Workspace

_KEYS_OF_ONE_FILE = ("file", "sheet", "header", "encoding", "separator", "decimal")
_RIVALS = {
    "history.duration": ("history.start", "history.end"),
    "history.start": ("history.duration",),
    "history.end": ("history.duration",),
}
"""The keys that a key takes the place of."""


class _Named(BaseModel):
    name: str


class _Setting(BaseModel):
    key: str
    value: Any = None


def start(workspace: Workspace, body: dict[str, Any]) -> None:
    """Begin new work of some kind. The past cases stay, since they serve any kind."""
    kind = KINDS.get(parsed(_Named, body).name)
    if kind is None:
        raise InputError(f"There is no such kind of work. Choose from: {', '.join(KINDS)}.")
    with workspace.change("Start new work") as draft:
        history = draft.document.get("history")
        draft.set_document({"model": kind.models[0], **kind.first_keys, **({"history": history} if history else {})})
        draft.forget_plan()
        draft.set_rows("servers", kind.first_servers(), kind.tables["servers"].title.lower())


def open_example(workspace: Workspace, body: dict[str, Any]) -> None:
    """Replace the work by an example."""
    name = parsed(_Named, body).name
    problem = examples.problem_file(name)
    with workspace.change(f"Open the example {name}") as draft:
        copy_in(problem, draft)


def upload(workspace: Workspace, key: str, name: str, content: bytes) -> None:
    """Put a file in the place of a table. The columns that were named stay so, if it has them."""
    kind = _kind(workspace)
    with workspace.change(f"Load {quoted(name)}") as draft:
        section = section_of(draft.document, key)
        kept = {setting: value for setting, value in section.items() if setting not in _KEYS_OF_ONE_FILE}
        draft.set(key, None)
        draft.set(key, {"file": draft.add_table(name, content), **kept})
        _propose(draft, kind, key)
        draft.rescore()


def remove_table(workspace: Workspace, body: dict[str, Any]) -> None:
    """Do without the past cases or the list."""
    key = parsed(_Named, body).name
    part = _kind(workspace).tables.get(key)
    if part is None:
        raise InputError(f"There is no table {quoted(key)}.")
    with workspace.change(f"Remove: {part.title}") as draft:
        draft.set(key, None)
        draft.rescore()


def set_field(workspace: Workspace, body: dict[str, Any]) -> None:
    """Set the key of one of the kind's fields."""
    setting = parsed(_Setting, body)
    kind = _kind(workspace)
    field = kind.fields().get(setting.key)
    if field is None:
        raise InputError(f"The page has no field for {quoted(setting.key)}. Set it in the problem file.")
    value = field.stored(setting.value)
    table, _, rest = field.key.partition(".")
    if field.key == "model" and value not in kind.models:
        raise InputError(f"Choose from: {', '.join(kind.models)}.")

    with workspace.change(f"Set: {field.label}") as draft:
        files_before = {name for _, name in named_files(draft.document)}
        if table in kind.tables and table in draft.document:
            draft.set(table, section_of(draft.document, table))
        if field.key == "capacities":
            value = _with_tables_kept(value, draft)
        draft.set(field.key, value)
        if any(name not in files_before for _, name in named_files(draft.document)):
            raise InputError(f"{field.label}: give a whole number. A table is named in the problem file.")

        for rival in _RIVALS.get(field.key, ()) if value else ():
            draft.set(rival, None)
        if rest.startswith("columns."):
            _settle_column(draft, table, rest.removeprefix("columns."), value)
        if rest in _KEYS_OF_ONE_FILE:
            _propose(draft, kind, table)
        if field.key == "appointments.columns.priority":
            tables.propose_priorities(draft)
        if field.key == "lists.match":
            _add_server_columns(draft, value or [])
        draft.rescore()


def remove_key(workspace: Workspace, body: dict[str, Any]) -> None:
    """Remove a key that a fault is about, for which the page may have no field."""
    key = parsed(_Named, body).name
    if not any(message.removable == key for message in messages_of(workspace)):
        raise InputError(f"No fault is about the key {quoted(key)}.")
    with workspace.change(f"Remove the key {quoted(key)}") as draft:
        draft.set(key, None)
        draft.rescore()


CHANGES: dict[str, Handler] = {
    "start": start,
    "example": open_example,
    "remove-table": remove_table,
    "set": set_field,
    "remove-key": remove_key,
    "servers/set": servers.set_cell,
    "servers/add": servers.add_row,
    "servers/remove": servers.remove_row,
    "servers/copy-hours": servers.copy_hours,
    "servers/repeat-week": servers.repeat_week,
}
"""By their part of the route."""


def _kind(workspace: Workspace) -> Kind:
    kind = kind_of(workspace.document)
    if kind is None:
        raise InputError("First choose what to plan.")
    return kind


def _propose(draft: Draft, kind: Kind, key: str) -> None:
    prefix = f"{key}.columns."
    wanted = [name.removeprefix(prefix) for name in kind.fields() if name.startswith(prefix)]
    tables.propose_columns(draft, key, wanted)
    if key != "servers":
        tables.propose_type(draft)
    if "priority" in wanted:
        tables.propose_priorities(draft)


def _settle_column(draft: Draft, key: str, ours: str, heading: str | None) -> None:
    """A column that would be read by its heading is listed as the user's own, once they say that it is not ours."""
    own = [other for other in tables.own_headings(draft.document, key) if other != heading]
    if heading is None:
        with contextlib.suppress(InputError):
            if column := tables.found_column(tables.table_of(draft, key), draft.document, key, ours):
                own.append(column.heading)
    draft.set(f"{key}.extra", own or None)


def _add_server_columns(draft: Draft, headings: list[str]) -> None:
    """Blank ones, so that the user has somewhere to type."""
    with contextlib.suppress(InputError):
        present = {heading_key(heading) for heading in draft.listing("servers").headings}
        blanks = {heading: "" for heading in headings if heading_key(heading) not in present}
        if blanks:
            draft.set_rows("servers", [row | blanks for row in draft.rows("servers")])


def _with_tables_kept(capacities: list[dict[str, Any]] | None, draft: Draft) -> list[dict[str, Any]] | None:
    """A limit that is a table is shown by its file's name. Left so, it keeps the keys beside that name."""
    for number, capacity in enumerate(capacities or [], 1):
        earlier = value_at(draft.document, f"capacities.{number}.at_most")
        if isinstance(earlier, dict) and earlier.get("file") == capacity.get("at_most"):
            capacity["at_most"] = earlier
    return capacities
