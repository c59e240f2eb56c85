"""The separation problem (14) as a longest path, run backward from the last appointment.

A state is a position and the run of no-shows before it. Its labels are lines, `value + price × lateness`, whose
maximum is the most that the rest of the day can earn if the server comes free that late. Only the lines on that
maximum are kept, in order of price. So rates may differ by patient, and may depend on who comes.
"""

import math

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntsOut, Matrix, MatrixOut
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.robust.ambiguity_set import Clinic, CostRates
from slotwright.subproblems.robust.path import Charges, Path

_PRICE, _VALUE = 0, 1  # the rows of `labels`
_LONG, _ABSENT = 1, 2  # the bits of a choice. A label's link is 4 × the label that follows it + its choice.


class PathFinder:
    """Keeps its memory from one search to the next."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic = clinic
        self._work = np.array([clinic.low, clinic.high]) + clinic.turnover
        self._reserve(4096)

    def longest(self, tariff: CostRates, charges: Charges) -> Path:
        clinic = self._clinic
        prices, choices = np.empty(len(clinic)), np.empty(len(clinic), np.int64)
        while not _longest(
            self._work, clinic.no_show, clinic.run_limit, tariff.wait, tariff.absent_wait, tariff.idle,
            tariff.overtime, *charges, self._labels, self._links, prices, choices,
        ):  # fmt: skip
            self._reserve(2 * len(self._links))
        return Path(prices, choices & _LONG > 0, choices & _ABSENT > 0)

    def _reserve(self, count: int) -> None:
        self._labels, self._links = np.empty((2, count)), np.empty(count, np.int64)


@inner
def _keep(labels: MatrixOut, links: IntsOut, first: int, end: int, price: float, value: float, link: int) -> int:
    """Add a line, no flatter than those from `first` to `end`, and drop those that it hides. Returns the new end."""
    if end > first and value < labels[_VALUE, end - 1] and price <= labels[_PRICE, end - 1] + 1e-12:
        return end
    while end > first and value >= labels[_VALUE, end - 1]:
        end -= 1
    while end > first + 1:
        rise, drop = (
            labels[_PRICE, end - 1] - labels[_PRICE, end - 2],
            labels[_VALUE, end - 2] - labels[_VALUE, end - 1],
        )
        if (labels[_VALUE, end - 1] - value) * rise > drop * (price - labels[_PRICE, end - 1]):
            break
        end -= 1
    labels[_PRICE, end], labels[_VALUE, end], links[end] = price, value, link
    return end + 1


@inner
def _close(labels: MatrixOut, links: IntsOut, first: int, end: int, idle: float, latest: float) -> int:
    """Put the line of an idle server at `first`, and drop the lines that lead only beyond the latest lateness."""
    if end == first + 1:  # the rest of the day cannot keep the limit on runs
        return first
    labels[_PRICE, first], labels[_VALUE, first], links[first] = -idle, labels[_VALUE, first + 1], links[first + 1]
    while end > first + 2 and (
        labels[_VALUE, end - 2] - labels[_VALUE, end - 1] > latest * (labels[_PRICE, end - 1] - labels[_PRICE, end - 2])
    ):
        end -= 1
    return end


@kernel
def _longest(
    work: Matrix, no_show: Floats, limit: int, wait: Floats, absent_wait: Floats, idle: Floats, overtime: float,
    allowance: Floats, long_charge: Floats, absent_charge: Floats, labels: MatrixOut, links: IntsOut,
    prices: FloatsOut, choices: IntsOut,
) -> bool:  # fmt: skip
    """Fills `prices` and `choices`, or returns false if `links` is too short."""
    size = len(allowance)
    latest = np.zeros(size)
    for i in range(1, size):
        latest[i] = max(0.0, latest[i - 1] + work[1, i - 1] - allowance[i - 1])
    # Where each run's labels begin and end, at this position and the next.
    begins = np.zeros((2, limit + 2), np.int64)
    labels[_PRICE, 0], labels[_VALUE, 0], labels[_PRICE, 1], labels[_VALUE, 1] = -idle[size - 1], 0.0, overtime, 0.0
    end = begins[size % 2, limit + 1] = 2
    for i in range(size - 1, -1, -1):
        here, after = begins[i % 2], begins[1 - i % 2]
        # Runs that are too short to reach the limit by the end of the day are one state.
        shortest, after_show = max(0, limit - size + i), max(0, limit - size + i + 1)
        for run in range(shortest, min(i, limit) + 1):
            show, shows_end, miss, misses_end = after[after_show], after[after_show + 1], 0, 0
            if no_show[i] >= 1:
                show = shows_end
            if no_show[i] > 0 and run < limit:
                miss, misses_end = after[run + 1], after[run + 2]
            first = here[run] = end
            end += 1
            if end + shows_end - show + misses_end - miss > len(links):
                return False
            while show < shows_end or miss < misses_end:
                if_show = labels[_PRICE, show] + wait[i] if show < shows_end else math.inf
                if_miss = labels[_PRICE, miss] + absent_wait[i] if miss < misses_end else math.inf
                if if_show <= if_miss:
                    label, choice, minutes, charge = show, 0, work[0, i], 0.0
                    bonus = labels[_PRICE, show] * (work[1, i] - work[0, i]) - long_charge[i]
                    show += 1
                else:
                    label, choice, minutes, charge = miss, _ABSENT, 0.0, absent_charge[i]
                    bonus = -long_charge[i]
                    miss += 1
                value = labels[_VALUE, label] + labels[_PRICE, label] * (minutes - allowance[i]) - charge
                if bonus > 0:
                    value, choice = value + bonus, choice | _LONG
                end = _keep(labels, links, first + 1, end, min(if_show, if_miss), value, 4 * label + choice)
            end = here[run + 1] = _close(labels, links, first, end, idle[i - 1] if i else 0.0, latest[i])
    label = begins[0, 0]
    for i in range(size):
        label, choices[i] = links[label] // 4, links[label] % 4
        prices[i] = labels[_PRICE, label]
    return True
