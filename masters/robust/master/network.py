"""The part of a term's network that the master holds: a column for each node, and a row for each arc.

A node's column is at least the reward of the rest of the day. A node is a position, the price of the minutes before
it and the run of no-shows before it. Whatever enters a node may leave by any of its arcs, since every such path has
feasible prices and keeps the limit on runs. So a few paths recombine into very many cuts.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slotwright.masters.robust.master.program import Master, Term
from slotwright.problem.arrays import Flags, Floats
from slotwright.subproblems.robust.path import Path

_END = -1  # the node after the last appointment, which is worth 0 and has no column
_NO_FLOW = 1e-13


class _Arc(NamedTuple):
    tail: int
    head: int
    position: int
    price: float
    long: bool
    absent: bool


class Network:
    def __init__(self, master: Master, term: Term) -> None:
        self._clinic, self._program, self._term = master.clinic, master.program, term
        self._nodes: dict[tuple[int, float, int], int] = {}  # to columns
        self._rows: dict[_Arc, int] = {}

    def add(self, paths: Sequence[Path]) -> bool:
        """Returns whether any arc was new."""
        known, first = len(self._nodes), self._program.size[0]
        arcs = dict.fromkeys(arc for path in paths for arc in self._arcs(path, first - known) if arc not in self._rows)
        if not arcs:
            return False
        self._program.add_columns(len(self._nodes) - known, lower=-math.inf)
        tail, head, i, price, long, absent = (np.array(each) for each in zip(*arcs, strict=True))
        clinic, term = self._clinic, self._term
        work = np.where(absent, 0.0, np.where(long, clinic.high[i], clinic.low[i]) + clinic.turnover[i])
        columns = np.array([tail, head, term.allowance[i], term.long[i], term.absent[i]]).T
        coefficients = np.array([np.ones(len(i)), -1.0 * (head != _END), price, long, absent]).T
        rows = self._program.add_rows(columns, coefficients, lower=price * work)
        self._rows.update(zip(arcs, rows.tolist(), strict=True))
        return True

    def days(self, duals: Floats) -> Iterator[tuple[float, Flags, Flags]]:
        """The rows' duals are a flow. Splits it into days: the flow of each, who is long, and who is absent."""
        flow = {arc: duals[row] for arc, row in self._rows.items() if duals[row] > _NO_FLOW}
        leaving: dict[int, list[_Arc]] = {}
        for arc in flow:
            leaving.setdefault(arc.tail, []).append(arc)
        while leaving.get(self._term.top):
            route, node = [], self._term.top
            while leaving.get(node):
                route.append(max(leaving[node], key=flow.__getitem__))
                node = route[-1].head
            if node != _END:  # rounding left a trickle that leads nowhere
                route = route[-1:]
            amount = min(flow[arc] for arc in route)
            for arc in route:
                flow[arc] -= amount
                if flow[arc] <= _NO_FLOW:
                    leaving[arc.tail].remove(arc)
            if node == _END:
                yield amount, np.array([arc.long for arc in route]), np.array([arc.absent for arc in route])

    def _arcs(self, path: Path, offset: int) -> Iterator[_Arc]:
        size, limit, nodes = len(self._clinic), self._clinic.run_limit, self._nodes
        tail, run = self._term.top, 0
        steps = zip(path.prices.round(12).tolist(), path.long.tolist(), path.absent.tolist(), strict=True)
        for i, (price, long, absent) in enumerate(steps):
            run = max(run + 1 if absent else 0, limit - size + i + 1)  # shorter runs cannot reach the limit either
            head = _END if i == size - 1 else nodes.setdefault((i, price, run), offset + len(nodes))
            yield _Arc(tail, head, i, price, long, absent)
            tail = head
