"""The kinds of control in the set-up. Each stands for one key of the problem file, and no other key can be set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from slotwright.problem.errors import InputError
from slotwright.tables.formats.typed import cell_text

Control = Literal["column", "columns", "choice", "text", "number", "share", "conditions", "records"]

_NAMES = ("name", "stay")  # the keys of a record that are no numbers
_LONGEST_TEXT = 2_000  # characters
_LARGEST_WHOLE = 2**53  # beyond it, a float is no whole number that TOML can hold


@dataclass(frozen=True)
class Field:
    """A key of the problem file, as the page asks for it.

    Attributes:
        key: Dotted.
        label: In the planner's words.
        control: How it is entered.
        hint: A line of help.
        blank: What holds if it is not given.
        choices: For a choice: each value's label. For records: each key's label, with the name's first.
        folded: Whether it is out of sight until it is asked for, or is in use.
    """

    key: str
    label: str
    control: Control
    hint: str = ""
    blank: str = ""
    choices: Mapping[Any, str] = field(default_factory=dict)
    folded: bool = False

    def shown(self, stored: Any) -> Any:
        """From the problem file's value to the control's."""
        if self.control == "columns":
            return [cell_text(heading) for heading in _as_list(stored)]
        if self.control == "records":
            return [{key: _text(record.get(key)) for key in self.choices} for record in _records(stored)]
        if self.control == "conditions":
            return "; ".join(_written_out(stored))
        if self.control == "share" and isinstance(stored, int | float):
            return f"{100 * stored:g}%"
        if self.control == "column" and isinstance(stored, list | dict):
            return "; ".join(_written_out(stored))
        return _text(stored)

    def stored(self, entered: Any) -> Any:
        """From the control's value to the problem file's. What is wrong with it is left for the readers to say."""
        if self.control == "columns":
            return [_checked(heading) for heading in _as_list(entered)] or None
        if self.control == "records":
            return self._stored_records(entered) or None
        text = _checked(entered)
        if not text:
            return None
        if self.control == "choice":
            return next((value for value in self.choices if _text(value) == text), text)
        if self.control == "conditions":
            return [part.strip() for part in text.split(";") if part.strip()] or None
        if self.control == "share":
            return _share(text)
        return _number(text) if self.control == "number" else text

    def _stored_records(self, entered: Any) -> list[dict[str, Any]] | dict[str, dict[str, Any]]:
        """[priorities] is by name, and [[capacities]] is a list."""
        records = []
        for row in _records(_as_list(entered)):
            texts = {key: _checked(row.get(key, "")) for key in self.choices}
            records.append({key: text if key in _NAMES else _number(text) for key, text in texts.items() if text})
        if self.key != "priorities":
            return records
        by_name = {str(record.pop("name", "")): record for record in records}
        if len(by_name) < len(records):
            raise InputError("Two priorities would have the same name. Give each its own.")
        return by_name


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _records(stored: Any) -> list[Mapping[str, Any]]:
    if isinstance(stored, Mapping) and all(isinstance(record, Mapping) for record in stored.values()):
        return [{"name": name, **record} for name, record in stored.items()]
    return [record for record in _as_list(stored) if isinstance(record, Mapping)]


def _text(stored: Any) -> str:
    if isinstance(stored, Mapping):
        stored = stored.get("file")
    return "" if stored is None else cell_text(stored)


def _written_out(conditions: Any) -> list[str]:
    """As `Urgency!=Emergency`."""
    if not isinstance(conditions, Mapping):
        return [cell_text(condition) for condition in _as_list(conditions)]
    written = []
    for heading, comparisons in conditions.items():
        by_operator = comparisons if isinstance(comparisons, Mapping) else {"=": comparisons}
        for operator, values in by_operator.items():
            written.append(f"{heading}{operator}{'|'.join(map(cell_text, _as_list(values)))}")
    return written


def _checked(entered: Any) -> str:
    if not isinstance(entered, str) or len(entered) > _LONGEST_TEXT:
        raise InputError(f"That value cannot be taken. Enter text of at most {_LONGEST_TEXT:,} characters.")
    return entered.strip()


def _number(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(number) if number.is_integer() and abs(number) < _LARGEST_WHOLE else number


def _share(text: str) -> float | str:
    """The control shows a percentage, so a bare number is one too. Of the two readings, that is the safer."""
    percentage = _number(text.removesuffix("%").replace(",", "."))
    if isinstance(percentage, str):
        return text
    return round(percentage / 100, 12) if 0 <= percentage <= 100 else f"{percentage}%"
