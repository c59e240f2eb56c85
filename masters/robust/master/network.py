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
_NO_FLOW = 1e-13  # a smaller dual is rounding; the whole flow is about 1
_PRICE_DECIMALS = 12  # prices that agree to these are one node, though they were summed in different orders


class _Arc(NamedTuple):
    """What happens at one position. Its tail and head are the columns of two nodes."""

    tail: int
    head: int
    position: int
    price: float
    long: bool
    absent: bool


class Network:
    """One term's nodes and arcs. The term's δ is the column of the first node."""

    def __init__(self, master: Master, term: Term) -> None:
        self._ambiguity = master.ambiguity
        self._program = master.program
        self._term = term
        self._nodes: dict[tuple[int, float, int], int] = {}  # to columns
        self._rows: dict[_Arc, int] = {}

    def add(self, paths: Sequence[Path]) -> bool:
        """Add the nodes and arcs of these paths that the master lacks. Returns whether there were any."""
        known_nodes = len(self._nodes)
        column_offset = self._program.size[0] - known_nodes
        arcs: dict[_Arc, None] = {}  # a set that keeps its order
        for path in paths:
            for arc in self._arcs(path, column_offset):
                if arc not in self._rows:
                    arcs[arc] = None
        if not arcs:
            return False
        self._program.add_columns(len(self._nodes) - known_nodes, lower=-math.inf)

        # tail ≥ head + price × (work - allowance) - the charges for being long and absent
        ambiguity = self._ambiguity
        term = self._term
        tail, head, i, price, long, absent = map(np.array, zip(*arcs, strict=True))
        minutes = np.where(long, ambiguity.high[i], ambiguity.low[i])
        work = np.where(absent, 0.0, minutes + ambiguity.turnover[i])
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
        while leaving.get(self._term.delta):
            route = []
            node = self._term.delta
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
        """A path's arcs. A new node gets the column `offset` + the number of nodes before it."""
        size = len(self._ambiguity)
        limit = self._ambiguity.run_limit
        tail = self._term.delta
        run = 0
        steps = zip(path.prices.round(_PRICE_DECIMALS).tolist(), path.long.tolist(), path.absent.tolist(), strict=True)
        for i, (price, long, absent) in enumerate(steps):
            run = run + 1 if absent else 0
            run = max(run, limit - size + i + 1)  # runs that cannot reach the limit any more are one node
            head = _END
            if i < size - 1:
                head = self._nodes.setdefault((i, price, run), offset + len(self._nodes))
            yield _Arc(tail, head, i, price, long, absent)
            tail = head
