"""Finding the headings among a file's first rows, below any title."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from operator import attrgetter

from slotwright.tables.places import rows_named
from slotwright.tables.words import clean, figure_key, heading_key, is_missing

FIRST_ROWS = 200  # of a file, from which its layout is told
MOST_ROWS = 40  # that are not blank, above the headings

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Header:
    """The one or two rows that hold a table's headings."""

    headings: tuple[str, ...]  # "" where a column has none
    end: int  # how many rows there are down to the last row of headings
    matches: int  # how many of the expected headings it has
    top: int  # how many rows there are above it

    @property
    def filled(self) -> int:
        """How many columns have a heading."""
        return sum(map(bool, self.headings))


def find_header(rows: Rows, expected: Sequence[str], at_row: int | None = None) -> Header | None:
    """The row, or pair of rows, with most of the expected headings; without any, the first row of full width."""
    filled = [index for index, row in enumerate(rows) if any(map(clean, row))][:MOST_ROWS]
    tops = filled if at_row is None else [index for index in filled if index == at_row - 1]
    if not tops:
        return None
    wanted = {_key(name) for name in expected}

    def header(top: int, depth: int) -> Header:
        headings = tuple(map(clean, rows[top])) if depth == 1 else _joined(rows[top], rows[top + 1], wanted)
        keys = {_key(heading) for heading in headings if heading}
        return Header(headings, top + depth, len(wanted & keys), top)

    singles = [header(top, 1) for top in tops]
    best = max(singles, key=attrgetter("matches"))
    if best.matches < len(wanted):
        doubles = [header(top, 2) for top in tops if top + 1 in filled and _only_words(rows[top + 1])]
        best = max([best, *doubles], key=attrgetter("matches"))
    widest = max(single.filled for single in singles)
    if best.matches > 1 or (best.matches and 2 * best.filled > widest):
        return best
    top = next(single.top for single in singles if 2 * single.filled > widest)
    below = [rows[index] for index in filled if index > top + 1]
    if top + 1 in filled and _continues_headings(rows[top + 1], below):
        return header(top, 2)
    return best if best.matches else header(top, 1)


def notes_above(name: str, rows: Rows, header: Header, at_row: int | None) -> list[str]:
    """A title is left out in silence, but not a row with figures that is as full as the headings.

    `at_row` is the row that the user has named for the headings, if any.
    """
    full = [
        number
        for number, row in enumerate(rows[: header.top], 1)
        if sum(bool(clean(cell)) for cell in row) >= max(2, header.filled) and not _only_words(row)
    ]
    if not full or at_row is not None:
        return []
    return [
        f"In {name}, the headings were found in row {header.top + 1}, and what is above them was left out: "
        f"{rows_named(full)}. Move any entries below the headings."
    ]


def _key(heading: str) -> str:
    return heading_key(figure_key(heading)) or heading


def _joined(upper: Sequence[str], lower: Sequence[str], wanted: set[str]) -> tuple[str, ...]:
    """A merged cell of the upper row is stored once, and belongs to each heading below it that is not wanted alone."""
    headings = []
    spanning = ""
    for above, below in zip_longest(map(clean, upper), map(clean, lower), fillvalue=""):
        if above or not below:
            spanning = above
        joined = f"{spanning} {below}".strip()
        headings.append(below if _key(below) in wanted and _key(joined) not in wanted else joined)
        if not below:
            spanning = ""
    return tuple(headings)


def _is_figure(cell: str) -> bool:
    return bool(re.match(r"\s*[-+]?[.,]?\d", cell))


def _only_words(row: Sequence[str]) -> bool:
    return not any(map(_is_figure, row))


def _continues_headings(row: Sequence[str], below: Rows) -> bool:
    """Whether it has words above a column of figures, and no figure of its own."""
    if not below or not _only_words(row):
        return False
    for index, cell in enumerate(row):
        cells = [lower[index] for lower in below if index < len(lower) and not is_missing(lower[index])]
        if not is_missing(cell) and cells and all(map(_is_figure, cells)):
            return True
    return False
