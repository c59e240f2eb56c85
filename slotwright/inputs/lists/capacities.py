"""The entries of [[capacities]]."""

from collections.abc import Iterator

import numpy as np

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries, read_entries
from slotwright.inputs.lists.cells import DAYS, UNITS, dates_of, named_column, whole_numbers
from slotwright.inputs.settings.keys import Listing, Settings
from slotwright.inputs.settings.problem_file import validated
from slotwright.problem import limits
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.errors import InputError
from slotwright.problem.waiting import Capacity, iso_date

_COLUMNS = ("date", "at_most")


def read_capacities(context: ReadContext, settings: Settings, entries: Entries, first: int) -> Iterator[Capacity]:
    """Those that can be read. `first` is the date of the first session."""
    for number, given in enumerate(settings.capacities, 1):
        key = f"capacities.{number}"
        if given.stay is None:
            context.refuse(f"{key}.stay", 'it is missing. Name the column of whole days, as in stay = "ward_nights".')
            continue
        column = named_column(entries, given.stay, f"{key}.stay")
        stay = whole_numbers(column, DAYS, context.faults) if column else np.zeros(len(entries), np.int64)
        with context.faults.gathered():
            dates, at_most = _at_most(context, settings, given.at_most, f"{key}.at_most", first)
            yield Capacity(given.name or given.stay, stay, dates, at_most)


def _at_most(context: ReadContext, settings: Settings, given: object, key: str, first: int) -> tuple[Floats, Ints]:
    if isinstance(given, str) and given.strip().isdecimal():
        given = int(given)
    if given is None or isinstance(given, int | float | np.number):
        if given is None or isinstance(given, bool) or not 0 <= given <= UNITS.most or given != int(given):
            wrong = "it is missing" if given is None else f"{str(given).lower()} is not a whole number from 0"
            raise InputError(
                f'{context.name}, key "{key}": {wrong}. Give one, such as 24, or a table of `date` and `at_most`.'
            )
        return np.array([-np.inf]), np.array([int(given)])

    listing = validated(Listing, f"{context.name}, {key}", given, context.faults)  # type: ignore[arg-type]
    entries = read_entries(context, listing, key, _COLUMNS, settings.model, 10 * limits.DAYS)
    faults_before = len(context.faults)
    dates = dates_of(entries, ["date"], required=True)["date"]
    if "at_most" not in entries.columns:
        raise InputError(entries.lacks("at_most"))
    at_most = whole_numbers(entries.columns["at_most"], UNITS, context.faults, required=True)
    order = np.argsort(dates, kind="stable")
    steps = np.diff(dates[order])
    for row in order[1:][steps == 0]:
        entries.complain(int(row), "date", "is listed twice. Keep one row for each date.")
    if len(context.faults) == faults_before and dates.min() > first:
        complaint = f"is the earliest, but the first session is on {iso_date(first)}. Add a row for that day."
        entries.complain(int(order[0]), "date", complaint)
    if (steps > 1).any():
        context.assumed.append(f"In {entries.table.name}, each `at_most` holds until the next date that is listed.")
    return dates[order], at_most[order]
