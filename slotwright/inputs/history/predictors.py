"""Reading a history's columns of names and numbers, and refusing those that cannot be predictors."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from slotwright.forecast.cases import Labels, Predictor
from slotwright.inputs.history.remarks import Remarks
from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.tables.cells.numbers import durations
from slotwright.tables.faults import Faults
from slotwright.tables.table import Column
from slotwright.tables.words import clean, counted, fold, heading_key, is_missing, quoted

MOST_PREDICTORS = 20
_NUMERIC = 0.95  # a column is of numbers if this share of its filled cells are
_SAMPLED_ROWS = 2_000  # enough to tell that a column is not of numbers, without reading it all as such
_FEWEST_TO_JUDGE = 20  # filled cells; fewer may all differ, or match the durations, by chance
_ALL_DIFFERENT = 0.9  # a column with this many values per record names the records
_FEWEST_FOR_SPARSE_ID = 200  # so many whole numbers that hardly repeat are no measurement
_SERIAL_GAP = 3  # whole numbers that lie no farther apart, on average, are a count of the rows
_SAME_AS_DURATION = 0.98  # the share of records in which a copy of the duration agrees with it
_UNITS = (1.0, 60.0, 1 / 60)  # the minutes in a unit of such a copy
_ROUNDING = 0.51  # minutes by which a copy may have been rounded
_LARGEST = 1e15  # a larger number is no measurement, and its square would overflow

_ID = re.compile(r"id|mrn|(case|patient|encounter|record|row|appointment|booking|operation|subject)(id|no|number)")
_ENDS_AS_CODE = re.compile(r"(^|[\W_])(code|id|cpt|icd|surgeon|doctor|provider|team|room|suite|theatre|ward)\W*$")
_AFTERWARDS = re.compile(
    r"\b(actual|outcome|complications?|blood loss|ebl|discharged?|length of stay|los|post ?op\w*|died|death"
    r"|overrun|overtime|elapsed|ended|end time|wheels (in|out)|recovery|pacu|converted|transfus\w+)\b"
)
_LENGTH = re.compile(r"book|plan|schedul|estimat|expect|allot|allocat|slot|request|predict|min|time|durat|length")
_PLANNED = re.compile(r"book|plan|estimat|expect|allot|allocat")
_OUTCOMES = {
    "duration": "is the duration itself",
    "end": "gives the duration itself",
    "no_show": "says whether the patient came",
    "start": "is when the case really began",
    "date": "is the date, which no later case shares",
}


def read_labels(column: Column | None, size: int) -> Labels:
    """Each name in its commonest spelling."""
    if column is None:
        return Labels(("",), np.zeros(size, np.int64))
    cells, codes = column.distinct
    texts = ["" if is_missing(text) else clean(text) for text in cells.to_pylist()]
    counts: dict[str, int] = {}
    for text, count in zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True):
        counts[text] = counts.get(text, 0) + count
    spelling: dict[str, str] = {}
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        spelling.setdefault(fold(text), text)
    code_of = {key: code for code, key in enumerate(sorted(spelling))}
    names = tuple(spelling[key] for key in code_of)
    new_codes = np.array([code_of[fold(text)] for text in texts], np.int64)
    return Labels(names, new_codes[codes])


def read_numbers(column: Column) -> Floats:
    """A predictor's numbers, with 1:30 as 90, and nan for any other cell."""
    numbers = durations(column)
    return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)


def read_predictor(column: Column) -> Predictor:
    """As numbers if nearly all its cells are, unless its heading says that they are codes."""
    sample = column.take(np.arange(0, len(column), 1 + len(column) // _SAMPLED_ROWS))
    filled = ~sample.missing()
    if filled.any() and not _ENDS_AS_CODE.search(_words(column.heading)):
        numbers = read_numbers(column)
        sampled = numbers[:: 1 + len(column) // _SAMPLED_ROWS]
        if np.isfinite(sampled[filled]).mean() >= _NUMERIC:
            return Predictor(column.heading, numbers)
    return Predictor(column.heading, read_labels(column, len(column)))


def read_predictors(
    columns: Sequence[Column], roles: Mapping[str, Sequence[Column]], kept: Ints, minutes: Floats, usable: Flags
) -> tuple[Predictor, ...]:
    """The predictors of the rows that `where` keeps. Raises a fault for each column that cannot be one.

    Args:
        columns: The columns that the user has named, with all the table's rows.
        roles: The columns that have other uses, by key.
        kept: The rows that `where` keeps.
        minutes: The duration of each of those.
        usable: Which of those are records.
    """
    faults = Faults()
    predictors = []
    for column in columns:
        predictor = read_predictor(column.take(kept))
        why = _other_role(column, roles) or why_unfit(predictor.take(usable), minutes[usable])
        if why:
            faults.add(f"{column.place()}: it {why}, so it cannot be a predictor. Remove it from the predictors.")
        predictors.append(predictor)
    faults.raise_any()
    return tuple(predictors)


def why_unfit(predictor: Predictor, minutes: Floats) -> str | None:
    """Why the values of a column rule it out as a predictor, if they do."""
    if predictor.blank().all() and len(minutes):
        return "is blank in every record"
    if _is_duration(predictor, minutes):
        return "is the duration itself"
    if _is_id(predictor):
        return "is an id, which tells records apart and says nothing of the next one"
    return None


def sounds_like_outcome(heading: str) -> bool:
    """Whether a heading names something that is usually known only afterwards."""
    return bool(_AFTERWARDS.search(re.sub(r"[\W_]+", " ", _words(heading))))


def may_be_booked(heading: str) -> bool:
    """Whether a heading speaks of a plan or an estimate."""
    return bool(_PLANNED.search(fold(heading)))


def may_be_minutes(heading: str) -> bool:
    """Whether a heading may stand above a length of time, as "Age" does not."""
    return bool(_LENGTH.search(fold(heading)))


def note_predictors(name: str, predictors: Sequence[Predictor], remarks: Remarks) -> None:
    """Warn of the records that lack a value, and of headings that sound like outcomes."""
    blanks = {predictor.name: int(predictor.blank().sum()) for predictor in predictors}
    blanks = {heading: count for heading, count in blanks.items() if count}
    if blanks:
        places = ", ".join(f"{quoted(heading)} in {counted(count, 'record')}" for heading, count in blanks.items())
        text = f"In {name}, a predictor is blank or unreadable: {places}. Those records count for the rest."
        remarks.warn("history_blanks", "Records that lack a predictor", text, records=blanks)
    doubtful = [predictor.name for predictor in predictors if sounds_like_outcome(predictor.name)]
    if doubtful:
        text = (
            f"By its heading, {' and '.join(map(quoted, doubtful))} may be known only after the operation. "
            "If so, the forecast looks better than it can be: remove it from the predictors."
        )
        remarks.warn("known_afterwards", "Is every predictor known beforehand?", text, predictors=doubtful)


def _words(heading: str) -> str:
    """Folded, with a space where a capital begins a word, as in SurgeonID."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def _other_role(column: Column, roles: Mapping[str, Sequence[Column]]) -> str | None:
    for role, why in _OUTCOMES.items():
        if any(column is other for other in roles.get(role, ())):
            return why
    return None


def _is_duration(predictor: Predictor, minutes: Floats) -> bool:
    if isinstance(predictor.values, Labels):
        return False
    both = np.isfinite(predictor.values) & (minutes > 0)
    if both.sum() < _FEWEST_TO_JUDGE or np.ptp(minutes[both]) == 0:
        return False
    gaps = (np.abs(predictor.values[both] * unit - minutes[both]) for unit in _UNITS)
    return any(np.mean(gap <= _ROUNDING) >= _SAME_AS_DURATION for gap in gaps)


def _is_id(predictor: Predictor) -> bool:
    if _ID.fullmatch(heading_key(predictor.name)):
        return True
    filled = ~predictor.blank()
    values = predictor.values.codes[filled] if isinstance(predictor.values, Labels) else predictor.values[filled]
    different = len(np.unique(values))
    if len(values) < _FEWEST_TO_JUDGE or different < _ALL_DIFFERENT * len(values):
        return False
    if isinstance(predictor.values, Labels):
        return True
    if (values != np.round(values)).any():
        return False
    is_serial = different == len(values) and np.ptp(values) < _SERIAL_GAP * len(values)
    return bool(is_serial) or len(values) >= _FEWEST_FOR_SPARSE_ID
