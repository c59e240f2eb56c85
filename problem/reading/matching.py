"""Which cells hold a wanted value, compared as a person would."""

import re
from collections.abc import Sequence

import numpy as np

from slotwright.problem.arrays import Flags
from slotwright.problem.errors import InputError
from slotwright.problem.tables.table import Column
from slotwright.problem.tables.times import moments
from slotwright.problem.tables.words import clean, figure_key, is_missing, listed, quoted, suggestion, truth


def matching(column: Column, wanted: Sequence[str], key: str | None = None) -> Flags:
    """2006 matches `2006.0`, false matches `No`, and a date matches however it is written.

    If the `key` that gave the values is named, it is a fault that none of them occurs.
    """
    keys = {_key(value) for value in wanted}
    found = column.each(lambda text: _key(text) in keys, bool)
    truths = {truth(value) for value in wanted} - {None}
    if truths and not found.any():
        found = column.each(lambda text: truth(text) in truths, bool)
    if dates := [value for value in wanted if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-\d\d", value)]:
        days = moments(column)[0].days.astype("datetime64[D]")
        found |= np.isin(np.datetime_as_string(days), dates)
    if key and not found.any():
        values = sorted({clean(text) for text in column.distinct[0].to_pylist()[:2000]})
        hint = suggestion(wanted[0], values, "values") if wanted else "Give at least one value."
        if key == "where" or "Did you mean" in hint:
            raise InputError(f"{column.place()}: no row has {listed(wanted) or 'nothing'}, as `{key}` asks. {hint}")
    return found


def _key(text: str) -> str:
    return "" if is_missing(text) else re.sub(r"^(\d+)[.,](\d*[1-9])0*$", r"\1.\2", figure_key(text))


def yes_or_no(column: Column) -> tuple[Flags, Flags]:
    """Which cells say yes, and which say neither. A blank says no."""
    said = column.each(lambda text: 0 if is_missing(text) else {True: 1, False: 0, None: -1}[truth(text)], np.int64)
    unclear = said < 0
    if unclear.sum() > 0.05 * len(column) + 1:
        remedy = f'Name the values that mean a no-show: no_show = {{ {quoted(column.heading)} = ["..."] }}.'
        raise InputError(column.fault(int(unclear.argmax()), f"is neither yes nor no. {remedy}"))
    return said == 1, unclear
