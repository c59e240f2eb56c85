"""What a model has to say about a plan, beyond its numbers."""

from dataclasses import dataclass, field
from typing import Any

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Finding:
    """The terminal and the report show the title, the text and the rows as a table. JSON holds the values too."""

    key: str  # under `findings` in the JSON
    title: str
    text: str = ""  # plain sentences
    rows: tuple[dict[str, Cell], ...] = ()  # each with the same keys, which become the headings
    values: dict[str, Any] = field(default_factory=dict)  # plain JSON
    warning: bool = False  # also goes to standard error and under `warnings`
