"""The separation problem (14) as a longest path, run backward from the last appointment.

A state is a position and the run of no-shows before it. Its labels are lines, `value + price × lateness`, whose
maximum is the most that the rest of the day can earn if the server comes free that late. Only the lines on that
maximum are kept, in order of price. So rates may differ by patient, and may depend on who comes.
"""

import math

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, IntsOut, Matrix, MatrixOut
from slotwright.problem.tolerances import IMPROVEMENT
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet, CostRates
from slotwright.subproblems.robust.path import MasterPoint, Path

# The rows of `labels`.
_PRICE = 0
_VALUE = 1

# The bits of a choice. A label's link is _CHOICES × the label that follows it + its choice.
_LONG = 1
_ABSENT = 2
_CHOICES = 4

_FIRST_LABELS = 4096  # for which there is room at first. A search that needs more starts again with twice as many.


class PathFinder:
    """Finds longest paths for one ambiguity set, and keeps its memory from one search to the next."""

    def __init__(self, ambiguity: AmbiguitySet) -> None:
        self._ambiguity = ambiguity
        self._work = np.array([ambiguity.low, ambiguity.high]) + ambiguity.turnover
        self._reserve(_FIRST_LABELS)

    def longest(self, cost_rates: CostRates, point: MasterPoint) -> Path:
        """The path of greatest reward at this point."""
        ambiguity = self._ambiguity
        prices = np.empty(len(ambiguity))
        choices = np.empty(len(ambiguity), np.int64)
        while not _longest(
            self._work,
            ambiguity.no_show,
            ambiguity.run_limit,
            cost_rates.wait,
            cost_rates.absent_wait,
            cost_rates.idle,
            cost_rates.overtime,
            *point,
            self._labels,
            self._links,
            prices,
            choices,
        ):
            self._reserve(2 * len(self._links))
        return Path(prices, choices & _LONG > 0, choices & _ABSENT > 0)

    def _reserve(self, count: int) -> None:
        self._labels = np.empty((2, count))
        self._links = np.empty(count, np.int64)


@inner
def _keep(labels: MatrixOut, links: IntsOut, first: int, end: int, price: float, value: float, link: int) -> int:
    """Add a line, no flatter than those from `first` to `end`, and drop those that it hides. Returns the new end."""
    if end > first and value < labels[_VALUE, end - 1] and price <= labels[_PRICE, end - 1] + IMPROVEMENT:
        return end
    while end > first and value >= labels[_VALUE, end - 1]:
        end -= 1
    # The last line stays only if it overtakes the one before it sooner than the new line overtakes it.
    while end > first + 1:
        rise = labels[_PRICE, end - 1] - labels[_PRICE, end - 2]
        drop = labels[_VALUE, end - 2] - labels[_VALUE, end - 1]
        if (labels[_VALUE, end - 1] - value) * rise > drop * (price - labels[_PRICE, end - 1]):
            break
        end -= 1
    labels[_PRICE, end] = price
    labels[_VALUE, end] = value
    links[end] = link
    return end + 1


@inner
def _close(labels: MatrixOut, links: IntsOut, first: int, end: int, idle: float, latest: float) -> int:
    """Put the line of an idle server at `first`, and drop the lines that lead only beyond the latest lateness."""
    if end == first + 1:  # the rest of the day cannot keep the limit on runs
        return first
    labels[_PRICE, first] = -idle
    labels[_VALUE, first] = labels[_VALUE, first + 1]
    links[first] = links[first + 1]
    while end > first + 2:
        rise = labels[_PRICE, end - 1] - labels[_PRICE, end - 2]
        drop = labels[_VALUE, end - 2] - labels[_VALUE, end - 1]
        if drop <= latest * rise:
            break
        end -= 1
    return end


@kernel
def _longest(
    work: Matrix,
    no_show: Floats,
    limit: int,
    wait: Floats,
    absent_wait: Floats,
    idle: Floats,
    overtime: float,
    allowance: Floats,
    long_charge: Floats,
    absent_charge: Floats,
    labels: MatrixOut,
    links: IntsOut,
    prices: FloatsOut,
    choices: IntsOut,
) -> bool:
    """Fill `prices` and `choices` with the longest path, or return false if `links` is too short.

    `work` has a row for short appointments and a row for long ones.
    """
    size = len(allowance)
    latest = np.zeros(size)  # the most by which the server can be late for each position
    for i in range(1, size):
        latest[i] = max(0.0, latest[i - 1] + work[1, i - 1] - allowance[i - 1])

    # After the last appointment there are two lines: idle until closing, or overtime.
    labels[_PRICE, 0] = -idle[size - 1]
    labels[_VALUE, 0] = 0.0
    labels[_PRICE, 1] = overtime
    labels[_VALUE, 1] = 0.0
    end = 2
    # Where each run's labels begin and end, at this position and the next.
    begins = np.zeros((2, limit + 2), np.int64)
    begins[size % 2, limit + 1] = end

    for i in range(size - 1, -1, -1):
        here = begins[i % 2]
        after = begins[1 - i % 2]
        # Runs that are too short to reach the limit by the end of the day are one state.
        shortest = max(0, limit - size + i)
        after_show = max(0, limit - size + i + 1)
        for run in range(shortest, min(i, limit) + 1):
            # The labels that can follow if this patient comes, and if not.
            show = after[after_show]
            shows_end = after[after_show + 1]
            miss = misses_end = 0
            if no_show[i] >= 1:
                show = shows_end
            if no_show[i] > 0 and run < limit:
                miss = after[run + 1]
                misses_end = after[run + 2]
            first = here[run] = end
            end += 1  # room for the line of an idle server
            if end + shows_end - show + misses_end - miss > len(links):
                return False

            # Merge the two lists by price, and extend each label by this appointment.
            while show < shows_end or miss < misses_end:
                if_show = labels[_PRICE, show] + wait[i] if show < shows_end else math.inf
                if_miss = labels[_PRICE, miss] + absent_wait[i] if miss < misses_end else math.inf
                if if_show <= if_miss:
                    label = show
                    choice = 0
                    minutes = work[0, i]
                    charge = 0.0
                    gain_if_long = labels[_PRICE, show] * (work[1, i] - work[0, i]) - long_charge[i]
                    show += 1
                else:
                    label = miss
                    choice = _ABSENT
                    minutes = 0.0
                    charge = absent_charge[i]
                    gain_if_long = -long_charge[i]
                    miss += 1
                value = labels[_VALUE, label] + labels[_PRICE, label] * (minutes - allowance[i]) - charge
                if gain_if_long > 0:
                    value += gain_if_long
                    choice |= _LONG
                end = _keep(labels, links, first + 1, end, min(if_show, if_miss), value, _CHOICES * label + choice)
            idle_before = idle[i - 1] if i else 0.0
            end = here[run + 1] = _close(labels, links, first, end, idle_before, latest[i])

    # The day starts on time, so its best label is the first. Follow the links from there.
    label = begins[0, 0]
    for i in range(size):
        choices[i] = links[label] % _CHOICES
        label = links[label] // _CHOICES
        prices[i] = labels[_PRICE, label]
    return True
