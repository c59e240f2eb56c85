"""Naming a few of many places in a message."""

from collections.abc import Iterable, Sequence

_MOST_NAMED = 6


def some(names: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    shown = ", ".join(map(str, names[:_MOST_NAMED]))
    if len(names) > _MOST_NAMED:
        return f"{shown} and {len(names) - _MOST_NAMED:,} more"
    return shown


def rows_named(rows: Iterable[int]) -> str:
    """Such as "row 4" or "rows 4, 9"."""
    numbers = [int(row) for row in rows]
    return f"{'row' if len(numbers) == 1 else 'rows'} {some(numbers)}"
