"""The kinds of value that a column may hold, and reading a column strictly as one of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slotwright.problem import limits
from slotwright.problem.arrays import Flags, Floats
from slotwright.tables.cells.formula_errors import spoilt_complaint
from slotwright.tables.cells.numbers import durations, numbers, shares
from slotwright.tables.cells.times import times
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column

MOST_A_COLUMN = 8  # faults of one sort, so that one bad column does not hide the others


@dataclass(frozen=True)
class Kind:
    """A kind of value.

    Attributes:
        noun: What messages call it, with its article.
        read: Gives a column's values, with nan where there is none.
        most: The largest value that is allowed.
        remedy: A sentence on how to write it.
        least: The smallest value that is allowed.
    """

    noun: str
    read: Callable[[Column], Floats]
    most: float
    remedy: str
    least: float = 0.0


COST = Kind("a cost", numbers, limits.COST, "Write a number, such as 1.5.")
SHARE = Kind("a probability", shares, 1.0, "Write it as 0.1 or 10%.")
DURATION = Kind("a duration", durations, limits.MINUTES, "Write minutes, as 95 or 1:35.")
TIME = Kind("a time", times, limits.MINUTES, "Write it as 08:30, or in minutes as 510.", -limits.MINUTES)


def checked(column: Column, kind: Kind, faults: Faults, *, required: bool = False) -> Floats:
    """The column's values, with nan for each cell that is blank or that has added a fault."""
    values = np.full(len(column), np.nan)
    with faults.gathered():
        values = kind.read(column)
        if np.isnan(values).any():
            missing = column.missing()
            unread = np.isnan(values) & ~missing & ~check_formulas(column, faults)
            complain(column, unread, f"is not {kind.noun}. {kind.remedy}", faults)
            complain(column, missing & required, f"gives no value, but {kind.noun} is needed. {kind.remedy}", faults)
        low = values < kind.least
        high = values > kind.most
        bottom = f"less than {kind.least:,.0f}" if kind.least else "negative"
        complain(column, low, f"is {bottom}, which {kind.noun} cannot be. {kind.remedy}", faults)
        complain(column, high, f"is over {kind.most:,.0f}, which {kind.noun} cannot be. {kind.remedy}", faults)
        values[low | high] = np.nan
    return values


def check_formulas(column: Column, faults: Faults) -> Flags:
    """Adds a fault for each cell such as #REF!, and gives those cells."""
    complaints = column.map(lambda text: spoilt_complaint(text.strip()) or "", object)
    for complaint in sorted(set(complaints) - {""}):
        complain(column, complaints == complaint, complaint, faults)
    return complaints != ""


def complain(column: Column, wrong: Flags, complaint: str, faults: Faults) -> None:
    """Add a fault for each of the first `wrong` cells, and one that counts the rest."""
    rows = np.flatnonzero(wrong)
    faults.add(*(column.fault(int(row), complaint) for row in rows[:MOST_A_COLUMN]))
    if len(rows) > MOST_A_COLUMN:
        faults.add(f"{column.place()}: likewise in {len(rows) - MOST_A_COLUMN:,} more of its rows.")
