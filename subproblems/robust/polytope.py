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
from slotwright.subproblems.robust.ambiguity_set import Clinic

Form = Literal["plain", "strengthened", "hull"]
"""(19); (19) with (20); or the polyhedron CF of Theorem 1."""


class Polytope:
    """Non-negative variables, and rows `≤ limit`, or `= limit` where `equal`. Durations include the turnover."""

    def __init__(self, clinic: Clinic, form: Form) -> None:
        self.clinic = clinic
        self.low, self.high = clinic.low + clinic.turnover, clinic.high + clinic.turnover
        size = len(clinic)
        # A busy period runs from `first` to `last`. A member is an appointment in a period.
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
        for i in range(len(self.clinic) + 1):
            self._sum([(self.t[(self.first <= i) & (i <= self.last)], 1)], 1, equal=True)
        self._each([(self.p, 1), (self.t[self.period], -1)], 0)
        self._each([(self.o, -1), (self.p, self.low[self.member])], 0)
        self._each([(self.o, 1), (self.p, -self.high[self.member])], 0)

    def _add_mccormick(self) -> None:
        """(18b), (18d) and (19c)."""
        q, s, low, high = (each[self.member] for each in (self.q, self.s, self.low, self.high))
        self._each([(self.p, 1), (q, -1)], 0)
        self._each([(self.p, -1), (q, 1), (self.t[self.period], 1)], 1)
        self._each([(self.o, 1), (s, -1), (self.p, -low)], -low)
        self._each([(self.o, -1), (s, 1), (self.p, high)], high)
        self._each([(self.s, 1)], self.high)
        self._each([(self.s, -1)], -self.low)
        for i in range(len(self.clinic) - self.clinic.run_limit):
            self._sum([(self.q[i : i + self.clinic.run_limit + 1], -1)], -1)

    def _add_proposition_1(self) -> None:
        size, limit, member = len(self.clinic), self.clinic.run_limit, self.member
        first, last = self.first[self.period], self.last[self.period]
        for i in range(size):  # (20a)-(20c)
            p, o = self.p[member == i], self.o[member == i]
            self._sum([(p, 1), (self.q[[i]], -1)], 0, equal=True)
            self._sum([(self.s[[i]], -1), (o, 1), (p, -self.low[i])], -self.low[i])
            self._sum([(self.s[[i]], 1), (o, -1), (p, self.high[i])], self.high[i])
        opening = np.flatnonzero(member + limit <= np.minimum(last, size - 1))  # (20d)
        self._each([(self.t[self.period[opening]], 1), *((self.p[opening + d], -1) for d in range(limit + 1))], 0)
        for i in range(size - 1 if limit else 0):
            if i >= limit - 1:  # (20e)
                tail = (last == i) & (first <= i - limit + 1) & (member > i - limit)
                ending = self.t[(self.last == i) & (self.first <= i - limit + 1)]
                self._sum([(ending, 1), (self.p[tail | ((first == i + 1) & (member == i + 1))], -1)], 0)
            if limit > 1 and i + limit < size:  # (20f), which is (20e) again if K = 2
                head = (first == i + 1) & (last >= i + limit) & (member <= i + limit)
                beginning = self.t[(self.first == i + 1) & (self.last >= i + limit)]
                self._sum([(beginning, 1), (self.p[head | ((last == i) & (member == i))], -1)], 0)

    def _each(self, terms: Sequence[tuple[Ints, ArrayLike]], limit: ArrayLike) -> None:
        """A row for each index of the terms' variables."""
        columns = np.column_stack([variables for variables, _ in terms])
        values = np.column_stack([np.broadcast_to(value, len(columns)) for _, value in terms])
        self._blocks.append((columns, values, np.broadcast_to(limit, len(columns)), False))

    def _sum(self, terms: Sequence[tuple[Ints, float]], limit: float, *, equal: bool = False) -> None:
        """One row over all the terms' variables."""
        columns = np.concatenate([variables for variables, _ in terms])
        values = np.concatenate([np.full(len(variables), value) for variables, value in terms])
        self._blocks.append((columns[None], values[None], np.array([limit]), equal))

    def _flatten(self) -> None:
        columns, values, limits, equal = zip(*self._blocks, strict=True)
        heights, widths = np.array([each.shape for each in columns]).T
        self.row = np.repeat(np.arange(heights.sum()), np.repeat(widths, heights))
        self.column = np.concatenate([each.ravel() for each in columns])
        self.value = np.concatenate([each.ravel() for each in values]).astype(np.float64)
        self.limit = np.concatenate(limits).astype(np.float64)
        self.equal = np.repeat(equal, heights)
        self._blocks.clear()

    @property
    def least(self) -> Floats:
        return np.where(self.equal, self.limit, -math.inf)

    @property
    def per_minute(self) -> Floats:
        """What turns the charge for being long into the paper's ρ."""
        width = self.clinic.high - self.clinic.low
        return np.divide(1.0, width, out=np.zeros(len(width)), where=width > 0)
