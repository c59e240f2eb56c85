"""Which cells meet a condition, compared as a person would."""

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slotwright.inputs.history.remarks import Remarks
from slotwright.problem.arrays import Flags, Floats
from slotwright.problem.errors import InputError
from slotwright.tables.arrow import text_array
from slotwright.tables.cells.numbers import numbers
from slotwright.tables.cells.times import moments
from slotwright.tables.cells.units import MINUTES_PER_DAY
from slotwright.tables.table import Column
from slotwright.tables.words import (
    clean,
    counted,
    figure_key,
    fold,
    is_missing,
    listed,
    nearest,
    quoted,
    suggestion,
    truth,
)

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_VALUES_SEARCHED = 2_000  # different cells, for a hint
_WORDS_COUNTED = 12  # of a column that is not yes/no, among which the rarest is offered as the mark of a no-show
_MOST_UNCLEAR = 0.05  # of a yes/no column's cells; with more, it is a column of something else
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|\d+,(\d\d?|\d{4,}))(e[-+]?\d+)?")
_ISO_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])-\d\d")
_ISO_MOMENT = re.compile(_ISO_DATE.pattern + r"[ T]\d\d:\d\d(:\d\d)?")


def having(column: Column, wanted: Sequence[str]) -> tuple[Flags, list[str]]:
    """Which cells hold one of the values, and the values that no cell holds.

    2006 matches `2006.0`, false matches `No`, and a date matches however it is written.
    """
    found, absent = _having_text(column, wanted)
    dates = [value for value in wanted if _ISO_DATE.fullmatch(value)]
    if dates:
        days = np.datetime_as_string(moments(column)[0].days.astype("datetime64[D]"))
        found |= np.isin(days, dates)
        absent = [value for value in absent if value not in dates or value not in days]
    for value in [value for value in absent if _ISO_MOMENT.fullmatch(value)]:
        simultaneous = _at_moment(column, value)
        found |= simultaneous
        if simultaneous.any():
            absent.remove(value)
    return found, absent


def _having_text(column: Column, wanted: Sequence[str]) -> tuple[Flags, list[str]]:
    """As `having`, but for dates. Other words for yes and no count only if no cell has the user's own."""
    cells, codes = column.distinct
    texts = cells.to_pylist()
    keys = [_key(text) for text in texts]
    wanted_keys = {_key(value) for value in wanted}
    occurring = set(keys)
    absent = [value for value in wanted if _key(value) not in occurring]
    matches = [key in wanted_keys for key in keys]
    truths = {truth(value) for value in wanted} - {None}
    if truths and not any(matches):
        answers = [truth(text) for text in texts]
        matches = [answer in truths for answer in answers]
        absent = [value for value in absent if truth(value) is None or truth(value) not in answers]
    return np.array(matches, bool)[codes], absent


def _at_moment(column: Column, text: str) -> Flags:
    """A date without a time is at midnight, as in a data frame."""
    cells, wanted = moments(column, Column(column.heading, text_array([text]), column.origin))
    return (cells.days == wanted.days[0]) & (np.nan_to_num(cells.minutes) == wanted.minutes[0])


def _key(text: str) -> str:
    """Equal for two spellings of one value, such as `1,50` and `1.5`."""
    if is_missing(text):
        return ""
    return re.sub(r"^(\d+)[.,](\d*[1-9])0*$", r"\1.\2", figure_key(text))


def _values_of(column: Column) -> list[str]:
    return sorted({clean(text) for text in column.distinct[0][:_VALUES_SEARCHED].to_pylist()})


@dataclass(frozen=True)
class Filter:
    """Applies the conditions that `key` puts on one column, and says what the user might not expect of them."""

    column: Column
    key: str  # `where` or `no_show`
    remarks: Remarks

    def meeting(self, comparisons: Mapping[str, Sequence[str]]) -> Flags:
        """The rows that meet all the comparisons."""
        met = np.ones(len(self.column), bool)
        for sign, values in comparisons.items():
            if sign == "=":
                met &= self._equal(sign, values)
            elif sign == "!=":
                met &= ~self._equal(sign, values)
                self._note_blanks(values)
            else:
                met &= self._ordered(sign, values[0])
        if not met.any() and list(comparisons) != ["="]:
            asked = " and ".join(f"{sign} {listed(values)}" for sign, values in comparisons.items())
            text = f"no row is {asked}, as `{self.key}` asks. The values are {listed(_values_of(self.column))}."
            self._report(text, fatal=self.key == "where")
        return met

    def _report(self, text: str, *, fatal: bool = False) -> None:
        message = f"{self.column.place()}: {text}"
        if fatal:
            raise InputError(message)
        self.remarks.warn(self.key, f"Is `{self.key}` as meant?", message)

    def _equal(self, sign: str, values: Sequence[str]) -> Flags:
        found, absent = having(self.column, values)
        if sign == "!=":
            absent = [value for value in absent if value]  # ruling out blanks is a fair precaution
        if absent:
            known = _values_of(self.column)
            misspelt = nearest(absent[0], known) is not None
            fatal = sign == "=" and not found.any() and (self.key == "where" or misspelt)
            self._report(f"no row has {listed(absent)}, as `{self.key}` asks. {self._hint(absent[0])}", fatal=fatal)
        self._note_other_spellings(sign, values, found)
        return found

    def _hint(self, value: str) -> str:
        known = _values_of(self.column)
        compared = re.fullmatch(r"(!=?|[<>]=?) ?(.+)", value)
        if compared is None:
            return suggestion(value, known, "values")
        sign = "!=" if compared[1] == "!" else compared[1]
        return f"To compare by {sign}, set {self.remarks.setting(self.key, self.column.heading + sign + compared[2])}."

    def _note_other_spellings(self, sign: str, values: Sequence[str], found: Flags) -> None:
        """`Yes` does not match `Y` where both occur, since single letters may be codes of something else."""
        truths = {truth(value) for value in values} - {None}
        if not truths or not any(len(value) > 1 for value in values):
            return
        passed_over = self.column.map(lambda text: truth(text) in truths, bool) & ~found
        if passed_over.any():
            others = _values_of(self.column.take(np.flatnonzero(passed_over)))
            wider = self._condition(sign, [*values, *others])
            self._report(f"{listed(others)} did not count as {listed(values)}. If they mean the same, set {wider}.")

    def _note_blanks(self, values: Sequence[str]) -> None:
        blanks = int(self.column.missing().sum())
        if blanks and not any(map(is_missing, values)):
            narrower = self._condition("!=", [*values, ""])
            text = f"{counted(blanks, 'blank cell')} met `{self.key}`, since a blank is not {listed(values)}."
            self._report(f"{text} If they should not, set {narrower}.")

    def _condition(self, sign: str, values: Sequence[str]) -> str:
        return self.remarks.setting(self.key, self.column.heading + sign + "|".join(values))

    def _ordered(self, sign: str, bound: str) -> Flags:
        """The bound shows what is compared: numbers, dates, times of day, or else text."""
        if _NUMBER.fullmatch(fold(bound)):
            noun = "number"
            values = numbers(self.column)
            limit = float(fold(bound).replace(",", "."))
        elif (timed := self._moments(bound)) is not None:
            noun, values, limit = timed
        else:
            return self._alphabetical(sign, bound)
        unread = np.isnan(values)
        if unread.all():
            raise self._mismatch(bound, f"is a {noun}, but no cell is")
        if unread.any():
            row = int(unread.argmax())
            example = f"row {self.column.origin.rows[row]}, {quoted(self.column.text(row))}"
            self._report(
                f"{counted(int(unread.sum()), 'row')} with no {noun} did not meet `{self.key}`, "
                f"which asks for {sign} {quoted(bound)}. The first is {example}."
            )
        return _ORDERS[sign](values, limit)

    def _moments(self, bound: str) -> tuple[str, Floats, float] | None:
        """What the bound is, with the cells and the bound on one scale. None if it is neither a date nor a time."""
        origin = replace(self.column.origin, name=f"`{self.key}`", rows=np.ones(1, np.int64))
        cells, limit = moments(self.column, Column(self.column.heading, text_array([bound]), origin))
        day = float(limit.days[0])
        minute = float(limit.minutes[0])
        if np.isnan(day) and np.isnan(minute):
            return None
        if np.isnan(day):
            return "time", cells.minutes, minute
        if np.isnan(minute):
            return "date", cells.days, day
        return "date", MINUTES_PER_DAY * cells.days + np.nan_to_num(cells.minutes), MINUTES_PER_DAY * day + minute

    def _alphabetical(self, sign: str, bound: str) -> Flags:
        blank = self.column.missing()
        read = moments(self.column)[0]
        figures = np.isfinite(numbers(self.column)) | np.isfinite(read.days) | np.isfinite(read.minutes)
        if is_missing(bound) or 2 * figures.sum() > (~blank).sum():
            raise self._mismatch(bound, "is not a number, a date or a time")
        limit = _sort_key(bound)
        met: Flags = self.column.map(lambda text: _ORDERS[sign](_sort_key(text), limit), bool) & ~blank
        if met.any():  # months and grades have an order of their own, which the alphabet does not know
            names = _values_of(self.column.take(np.flatnonzero(met)))
            self._report(f"in the order of the alphabet, {sign} {quoted(bound)} holds for {listed(names)}.")
        return met

    def _mismatch(self, bound: str, complaint: str) -> InputError:
        example = self.column.text(int(self.column.missing().argmin()))
        return InputError(
            f"{self.column.place()}: in `{self.key}`, {quoted(bound)} {complaint}. "
            f"Write it like the cells, such as {quoted(example)}."
        )


def _sort_key(text: str) -> list[Any]:
    """`Room 9` comes before `Room 10`. Words are at even places and numbers at odd ones, so like meets like."""
    parts: list[Any] = re.split(r"(\d{1,18})", fold(text))
    parts[1::2] = map(int, parts[1::2])
    return parts


def note_unmatched_placeholders(place: str, absent: Sequence[str], remarks: Remarks) -> None:
    """Warn of the values of `missing` that no row has."""
    if absent:
        text = f"{place}: no row has {listed(absent)}, which `missing` names. Correct or remove it."
        remarks.warn("missing", "Is `missing` as meant?", text)


def yes_or_no(column: Column, remarks: Remarks) -> tuple[Flags, Flags]:
    """Which cells say yes, and which say neither. A blank says no."""
    yes = column.map(lambda text: truth(text) is True, bool)
    unclear = column.map(lambda text: truth(text) is None and not is_missing(text), bool)
    if unclear.sum() > _MOST_UNCLEAR * len(column) + 1 or unclear.all():
        words = sorted({text for text in _values_of(column) if not is_missing(text)})
        counts = [np.count_nonzero(having(column, [word])[0]) for word in words[:_WORDS_COUNTED]]
        example = remarks.setting("no_show", f"{column.heading}={words[int(np.argmin(counts))]}")
        remedy = f"Its values are {listed(words)}. Name those that mean a no-show: for example, set {example}."
        raise InputError(column.fault(int(unclear.argmax()), f"is neither yes nor no. {remedy}"))
    if not yes.any():
        text = (
            f"{column.place()}: no row says yes, so nobody is a no-show. The values are {listed(_values_of(column))}."
        )
        remarks.warn("no_show", "Is `no_show` as meant?", text)
    return yes, unclear
