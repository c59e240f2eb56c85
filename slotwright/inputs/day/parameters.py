"""A distribution from the parameters in an appointment's own row."""

import math
import re
from dataclasses import dataclass, replace
from typing import cast, get_args

from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.entries import Entries
from slotwright.inputs.settings.keys import AppointmentListing
from slotwright.problem.distributions import Family, Parametric
from slotwright.problem.tolerances import ROUNDING
from slotwright.tables.cells.kinds import DURATION
from slotwright.tables.words import heading_key, quoted, suggestion

FAMILIES: tuple[Family, ...] = get_args(Family)
NUMBERS = ("mean", "sd", "low", "high")
RANGED = ("uniform", "triangular")  # the families whose parameters are `low` and `high`
WITHOUT_SD = ("exponential", "fixed")  # those whose sd follows from their mean
MOST_VARIATION = 100  # sd over mean; more is surely a slip of units
_LEAST_MEAN = 1e-6  # minutes; a smaller mean counts as 0
_AGREEMENT = 0.01  # a parameter that follows from the others may be given too, to this share


class CellError(Exception):
    """The column of an appointment's row that is at fault, and the complaint about its cell."""


@dataclass(frozen=True)
class Parameters:
    """What an appointment's row says of its duration, in minutes. None where it says nothing."""

    family: Family | None = None
    mean: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None
    shift: float = 0.0

    @property
    def given(self) -> bool:
        """Whether the row gives any of the numbers."""
        return any(getattr(self, name) is not None for name in NUMBERS)


@dataclass(frozen=True)
class ListWide:
    """What stands for a blank `distribution` or `sd` in every row."""

    family: Family | None = None
    sd: float | None = None
    is_relative: bool = False  # whether `sd` is a share of each row's mean, and not minutes

    def filled_in(self, own: Parameters) -> Parameters:
        """The spread goes only to a row with a mean of its own, whose distribution still needs one."""
        family = own.family or self.family
        has_spread = own.sd is not None or family in WITHOUT_SD or (family in RANGED and own.low is not None)
        if self.sd is None or own.mean is None or has_spread:
            return replace(own, family=family)
        sd = self.sd * own.mean if self.is_relative else self.sd
        return replace(own, family=family, sd=sd)


def read_list_wide(context: ReadContext, listing: AppointmentListing | None) -> ListWide:
    """The keys `distribution` and `sd` beside the appointments' `file`."""
    if listing is None:
        return ListWide()
    if listing.sd is None:
        return ListWide(listing.distribution)
    written = re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?) ?(%?)", listing.sd.strip())
    figure = float(written[1].replace(",", ".")) if written else 0.0
    is_relative = bool(written and written[2])
    if not written or (not is_relative and 0 < figure < 1):
        remedy = 'Write a share of each mean as "25%", or minutes as 15.'
        context.refuse(
            "appointments.sd", f"{quoted(listing.sd)} is neither a percentage nor a minute or more. {remedy}"
        )
    elif listing.distribution in WITHOUT_SD:
        context.refuse(
            "appointments.sd", f"the distribution {quoted(listing.distribution)} takes none. Remove one key."
        )
    return ListWide(listing.distribution, figure / 100 if is_relative else figure, is_relative)


def read_parameters(entries: Entries) -> list[Parameters | None]:
    """None for a row with a cell that could not be read."""
    values = {name: entries.values(name, DURATION) for name in NUMBERS}
    given = {name: entries.given(name) for name in NUMBERS}
    shifts = entries.values("shift", DURATION, 0.0)
    rows: list[Parameters | None] = []
    for row, written in enumerate(entries.texts("distribution")):
        family = heading_key(written)
        is_unknown = bool(written) and family not in FAMILIES
        if is_unknown:
            remedy = suggestion(written, FAMILIES) + entries.way_out("distribution")
            entries.complain(row, "distribution", f"is not a distribution. {remedy}")
        own = {name: float(values[name][row]) for name in NUMBERS if given[name][row]}
        if is_unknown or any(map(math.isnan, own.values())):
            rows.append(None)
        else:
            rows.append(Parameters(cast(Family, family) or None, shift=float(shifts[row]), **own))
    return rows


def parametric(own: Parameters) -> Parametric:
    """The distribution that the parameters give, a lognormal by default. Raises a CellError if they give none."""
    family = own.family or "lognormal"
    if family in RANGED:
        return _ranged(family, own)
    for name in ("low", "high"):
        if getattr(own, name) is not None:
            remedy = 'Clear the cell, or set `distribution` to "uniform" or "triangular".'
            raise CellError(name, f"has no part in a {family} distribution. {remedy}")
    if own.mean is None:
        raise CellError("mean", f"is blank, but a {family} distribution needs a mean. Give it in minutes.")
    check_positive(own.mean)
    if family in WITHOUT_SD:
        implied = own.mean if family == "exponential" else 0.0
        _check_implied("sd", own.sd, implied, family)
        return Parametric(family, own.mean, implied, shift=own.shift)
    if own.sd is None:
        remedy = 'Give it in minutes, or set `distribution` to "fixed".'
        raise CellError("sd", f"is blank, but a {family} distribution needs a standard deviation. {remedy}")
    if own.sd > MOST_VARIATION * own.mean:
        raise CellError("sd", f"is over {MOST_VARIATION} times the mean. Give both in minutes.")
    return Parametric(family, own.mean, own.sd if own.sd > ROUNDING * own.mean else 0.0, shift=own.shift)


def check_positive(mean: float) -> None:
    """Raise a CellError for a mean of no time."""
    if mean < _LEAST_MEAN:
        raise CellError("mean", "is no time at all. Give a mean above 0, with no_show = 1 if nobody will come.")


def _ranged(family: Family, own: Parameters) -> Parametric:
    low, high = _range(family, own)
    if high < low:
        raise CellError("high", "is below `low`. Swap them.")
    if high == 0:
        raise CellError("high", "is no time at all. Give minutes above 0, with no_show = 1 if nobody will come.")
    if family == "uniform":
        mean = (low + high) / 2
        sd = (high - low) / math.sqrt(12)
        _check_implied("mean", own.mean, mean, family)
    else:
        mean = (low + high) / 2 if own.mean is None else own.mean
        _check_triangular_mean(mean, low, high)
        mode = 3 * mean - low - high
        sd = math.sqrt(((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36)
    _check_implied("sd", own.sd, sd, family)
    return Parametric(family, mean, sd, low, high, own.shift)


def _check_triangular_mean(mean: float, low: float, high: float) -> None:
    """The mode lies within the range, so the mean lies in its middle third."""
    least = (2 * low + high) / 3
    most = (low + 2 * high) / 3
    slack = _AGREEMENT * (high - low) / 3 + ROUNDING
    if not least - slack <= mean <= most + slack:
        remedy = f"Give a mean from {least:.6g} to {most:.6g}: (low + most likely + high) / 3."
        raise CellError("mean", f"is not possible for a triangular distribution on this range. {remedy}")


def _range(family: Family, own: Parameters) -> tuple[float, float]:
    """The row's own ends, or those of the symmetric distribution with its mean and sd."""
    if own.low is not None and own.high is not None:
        return own.low, own.high
    if own.low is None and own.high is None and own.mean is not None and own.sd is not None:
        reach = own.sd * math.sqrt(3 if family == "uniform" else 6)
        if reach > own.mean:
            raise CellError("sd", f"would take a {family} distribution below 0. Give `low` and `high` instead.")
        return own.mean - reach, own.mean + reach
    blank = "low" if own.low is None else "high"
    raise CellError(blank, f"is blank, but a {family} distribution needs `low` and `high`. Give them in minutes.")


def _check_implied(name: str, given: float | None, implied: float, family: str) -> None:
    if given is not None and not math.isclose(given, implied, rel_tol=_AGREEMENT, abs_tol=ROUNDING):
        raise CellError(name, f"cannot be: this {family} distribution has {name} {implied:.6g}. Clear the cell.")
