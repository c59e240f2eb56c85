"""The finding `moved`: how a plan differs from the earlier one that it was to keep."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from slotwright.masters.registry import MODELS
from slotwright.problem.clock import time_of_day
from slotwright.problem.findings import Cell, Finding
from slotwright.results.document import plain, reported
from slotwright.tables.words import counted

if TYPE_CHECKING:
    from slotwright.inputs.kept import Kept, Slot
    from slotwright.masters.model import Model

_KINDS = ("moved", "retimed", "added", "removed")
_MOST_ROWS = 200  # that are printed. The JSON has all
_SAME_START = 1e-3  # minutes, which is more than a spreadsheet rounds an exact start by


def with_moves(data: Mapping[str, Any], kept: "Kept") -> dict[str, Any]:
    """The JSON of a plan, with what moved as its first finding, and with what was assumed in reading the kept one."""
    findings = []
    if data["objective"] is not None:
        findings.append(_moves(kept, data["schedule"], MODELS[data["model"]]))
    if kept.notes:
        findings.append(
            Finding("kept_assumed", "Assumed in reading the plan to keep", " ".join(kept.notes), warning=True)
        )
    added = plain(reported(findings))
    return {**data, "findings": added["findings"] | data["findings"], "warnings": data["warnings"] + added["warnings"]}


def _moves(kept: "Kept", schedule: Sequence[Mapping[str, Any]], model: "Model") -> Finding:
    changes = sorted(_changes(kept, schedule), key=lambda change: _KINDS.index(change["change"]))
    counts = Counter(change["change"] for change in changes)
    unchanged = len(schedule) - len(changes) + counts["removed"]
    text = _text(counts, unchanged, model)
    if len(changes) > _MOST_ROWS:
        text += f" These are the first {_MOST_ROWS}, and the JSON has all."
    values = {**{kind: counts[kind] for kind in _KINDS}, "unchanged": unchanged, "changes": changes}
    return Finding("moved", "What moved", text, tuple(map(_row, changes[:_MOST_ROWS])), values)


def _changes(kept: "Kept", schedule: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    for slot in schedule:
        before = kept.slots.get(slot["id"])
        if before is None:
            yield _change(slot["id"], "added", before, slot)
        elif before.server != slot["server"]:
            yield _change(slot["id"], "moved", before, slot)
        elif before.start is not None and abs(before.start - slot["start"]) > _SAME_START:
            yield _change(slot["id"], "retimed", before, slot)
    planned = {slot["id"] for slot in schedule}
    for before in kept.slots.values():
        if before.id not in planned:
            yield _change(before.id, "removed", before, {})


def _change(name: str, kind: str, before: "Slot | None", after: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "id": name,
        "change": kind,
        "from_server": before.server if before else None,
        "from_start": before.start if before else None,
        "to_server": after.get("server"),
        "to_start": after.get("start"),
    }


def _text(counts: Mapping[str, int], unchanged: int, model: "Model") -> str:
    if not any(counts.values()):
        return "Nothing moved."
    phrases = {
        "moved": f"moved to another {model.wording.server}",
        "retimed": "got another start",
        "added": "came into the plan",
        "removed": "left the plan",
    }
    noun = "case" if model.rules.chooses_servers else "appointment"
    if not model.rules.books_everyone:
        noun = "patient"
        phrases |= {"added": "got a session", "removed": "lost their session"}
    first, *others = [kind for kind in _KINDS if counts[kind]]
    parts = [f"{counted(counts[first], noun)} {phrases[first]}"]
    parts += [f"{counts[kind]:,} {phrases[kind]}" for kind in others]
    return f"{', '.join(parts)}, and {unchanged:,} stayed as before."


def _row(change: Mapping[str, Any]) -> dict[str, Cell]:
    return {
        "id": change["id"],
        "change": change["change"],
        "from": _place(change["from_server"], change["from_start"]),
        "to": _place(change["to_server"], change["to_start"]),
    }


def _place(server: str | None, start: float | None) -> str:
    if server is None:
        return ""
    return server if start is None else f"{server} {time_of_day(start)}"
