"""The separation problem as the paper states it: the MILP (19), and the inequalities (20) of Proposition 1.

The names t, q, s, p and o are the paper's, with positions counted from 0. Its dummy appointment is position n, which
has no variables here but t. So the windows of (20d)-(20f) stay within the real appointments.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.robust.ambiguity_set import AmbiguitySet

Form = Literal["plain", "strengthened", "hull"]
"""(19); (19) with (20); or the polyhedron CF of Theorem 1."""


class Polytope:
    """Non-negative variables, and sparse rows. Durations include the turnover.

    A *busy period* is a stretch of positions without an idle gap, and a *member* is one appointment in one period.

    Attributes:
        first: By period, its first position.
        last: By period, its last position.
        period: By member, its period.
        member: By member, its position.
        t: By period, the column that says whether the day has it.
        q: By position, the column that says whether the patient comes.
        s: By position, the column of the duration.
        p: By member, the column of the product t × q.
        o: By member, the column of the product t × q × s.
        row: With `column` and `value`, the entries of the matrix.
        limit: By row, its upper limit. It is met exactly where `equal` is true.
    """

    def __init__(self, ambiguity: AmbiguitySet, form: Form) -> None:
        self.ambiguity = ambiguity
        self.form = form
        self.low = ambiguity.low + ambiguity.turnover
        self.high = ambiguity.high + ambiguity.turnover
        size = len(ambiguity)
        self.first, self.last = np.triu_indices(size + 1)
        lengths = np.minimum(self.last, size - 1) - self.first + 1
        self.period = np.repeat(np.arange(len(lengths)), lengths)
        self.member = np.concatenate(
            [first + np.arange(length) for first, length in zip(self.first, lengths, strict=True)]
        )
        counts = np.cumsum([len(self.first), size, size, len(self.member), len(self.member)])
        self.width = int(counts[-1])
        self.t, self.q, self.s, self.p, self.o = np.split(np.arange(self.width), counts[:-1])

        self._blocks: list[tuple[Ints, Floats, Floats, bool]] = []
        self._add_shared()
        if form != "hull":
            self._add_mccormick()
        if form != "plain":
            self._add_proposition_1()
        self._flatten()

    def _add_shared(self) -> None:
        """(17b), (18a) and (18c)."""
        for i in range(len(self.ambiguity) + 1):
            self._add_row([(self.t[(self.first <= i) & (i <= self.last)], 1)], 1, equal=True)
        self._add_rows([(self.p, 1), (self.t[self.period], -1)], 0)
        self._add_rows([(self.o, -1), (self.p, self.low[self.member])], 0)
        self._add_rows([(self.o, 1), (self.p, -self.high[self.member])], 0)

    def _add_mccormick(self) -> None:
        """(18b), (18d) and (19c)."""
        q = self.q[self.member]
        s = self.s[self.member]
        low = self.low[self.member]
        high = self.high[self.member]
        self._add_rows([(self.p, 1), (q, -1)], 0)
        self._add_rows([(self.p, -1), (q, 1), (self.t[self.period], 1)], 1)
        self._add_rows([(self.o, 1), (s, -1), (self.p, -low)], -low)
        self._add_rows([(self.o, -1), (s, 1), (self.p, high)], high)
        self._add_rows([(self.s, 1)], self.high)
        self._add_rows([(self.s, -1)], -self.low)
        for i in range(len(self.ambiguity) - self.ambiguity.run_limit):
            self._add_row([(self.q[i : i + self.ambiguity.run_limit + 1], -1)], -1)

    def _add_proposition_1(self) -> None:
        """The valid inequalities (20)."""
        self._add_one_period_each()
        self._add_runs_within_periods()
        self._add_runs_across_periods()

    def _add_one_period_each(self) -> None:
        """(20a)-(20c), which hold because an appointment lies in exactly one period."""
        for i in range(len(self.ambiguity)):
            p = self.p[self.member == i]
            o = self.o[self.member == i]
            self._add_row([(p, 1), (self.q[[i]], -1)], 0, equal=True)
            self._add_row([(self.s[[i]], -1), (o, 1), (p, -self.low[i])], -self.low[i])
            self._add_row([(self.s[[i]], 1), (o, -1), (p, self.high[i])], self.high[i])

    def _add_runs_within_periods(self) -> None:
        """(20d): of K members in a row of a period that the day has, one comes."""
        limit = self.ambiguity.run_limit
        last_member = np.minimum(self.last[self.period], len(self.ambiguity) - 1)
        opening = np.flatnonzero(self.member + limit <= last_member)
        shows = [(self.p[opening + step], -1) for step in range(limit + 1)]
        self._add_rows([(self.t[self.period[opening]], 1), *shows], 0)

    def _add_runs_across_periods(self) -> None:
        """(20e) and (20f): the same for K in a row that straddle the end of a period at i."""
        size = len(self.ambiguity)
        limit = self.ambiguity.run_limit
        if not limit:
            return
        member = self.member
        first = self.first[self.period]
        last = self.last[self.period]
        for i in range(size - 1):
            if i >= limit - 1:  # (20e)
                ending = self.t[(self.last == i) & (self.first <= i - limit + 1)]
                tail = (last == i) & (first <= i - limit + 1) & (member > i - limit)
                just_after = (first == i + 1) & (member == i + 1)
                self._add_row([(ending, 1), (self.p[tail | just_after], -1)], 0)
            if limit > 1 and i + limit < size:  # (20f), which is (20e) again if K = 2
                beginning = self.t[(self.first == i + 1) & (self.last >= i + limit)]
                head = (first == i + 1) & (last >= i + limit) & (member <= i + limit)
                just_before = (last == i) & (member == i)
                self._add_row([(beginning, 1), (self.p[head | just_before], -1)], 0)

    def _add_rows(self, terms: Sequence[tuple[Ints, ArrayLike]], limit: ArrayLike) -> None:
        """A row for each index of the terms' variables."""
        columns = np.column_stack([variables for variables, _ in terms])
        values = np.column_stack([np.broadcast_to(value, len(columns)) for _, value in terms])
        self._blocks.append((columns, values, np.broadcast_to(limit, len(columns)), False))

    def _add_row(self, terms: Sequence[tuple[Ints, float]], limit: float, *, equal: bool = False) -> None:
        """One row over all the terms' variables."""
        columns = np.concatenate([variables for variables, _ in terms])
        values = np.concatenate([np.full(len(variables), value) for variables, value in terms])
        self._blocks.append((columns[None], values[None], np.array([limit]), equal))

    def _flatten(self) -> None:
        columns, values, limits, equal = zip(*self._blocks, strict=True)
        heights, widths = np.array([block.shape for block in columns]).T
        self.row = np.repeat(np.arange(heights.sum()), np.repeat(widths, heights))
        self.column = np.concatenate([block.ravel() for block in columns])
        self.value = np.concatenate([block.ravel() for block in values]).astype(np.float64)
        self.limit = np.concatenate(limits).astype(np.float64)
        self.equal = np.repeat(equal, heights)
        self._blocks.clear()

    @property
    def least(self) -> Floats:
        """By row, its lower limit."""
        return np.where(self.equal, self.limit, -math.inf)

    @property
    def per_minute(self) -> Floats:
        """What turns the charge for being long into the paper's ρ."""
        width = self.ambiguity.high - self.ambiguity.low
        return np.divide(1.0, width, out=np.zeros(len(width)), where=width > 0)
