"""Strengthening the big-M values of the packing master, on the shards (Deng and Shen, Section 3.2).

A value is valid if no safe plan has a larger excess in that row and scenario. The smaller it is, the tighter the LP.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.rooms.relaxation.room_choices import hardest_first
from slotwright.problem.arrays import Floats, Matrix
from slotwright.subproblems.rooms.scenario.largest_loads import KNAPSACK_NODES, relaxed_excess, safe_loads
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.watch import stop_if_late

_SCENARIOS_A_TASK = 250  # fewer spread the work more evenly, but each task of (11) builds an LP
_TASKS_A_BATCH = 2_048  # between looks at the clock
_MOST_PASSES = 10  # of (11), each of which solves an LP for every value
_SETTLED = 0.05  # the passes end at a smaller relative change in the values, by their Euclidean norm


def big_m_values(decomposition: Decomposition, rows: LoadRows, kind: str) -> Matrix:
    """The values M of (10a), by (row, scenario).

    What the deadline cuts short keeps a weaker value that is still valid, or raises `OutOfTime`.

    Args:
        decomposition: The problem and its shards.
        rows: The rows that need the values.
        kind: `default` puts every case in the room. `iterative` is (11), `scenario` is (12) and (13), and `knapsack`
            is Remark 1. `rough` is Remark 1 with LP bounds, and with the heaviest scenarios alone.
    """
    default = rows.default_big_m()
    if kind == "default" or not default.any():
        return default
    search = decomposition.search
    strengthening = _Strengthening(decomposition, rows)
    with search.timed("strengthening"):
        values = strengthening.by_lps(default) if kind == "iterative" else strengthening.by_knapsacks(kind)
    strengthening.close()
    search.counts["big_m_percent"] = 100 * float(values.sum() / default.sum())
    return values


class _Strengthening:
    """Has the shards compute a value for every row and scenario."""

    def __init__(self, decomposition: Decomposition, rows: LoadRows) -> None:
        self._shards = decomposition.shards
        self._search = decomposition.search
        self._rows = rows
        self._held_rows = self._shards.build(LoadRows, decomposition.held_packing)

    def by_lps(self, values: Matrix) -> Matrix:
        """(11): each pass puts the last one's values into the LPs."""
        for _ in range(_MOST_PASSES):
            before = values
            held_values = self._shards.share(before)
            values = self._on_shards(relaxed_excess, held_values)
            self._shards.drop(held_values)
            settled = np.square(before - values).sum() <= _SETTLED**2 * np.square(before).sum()
            if settled or self._search.finished():
                break
        return values

    def by_knapsacks(self, kind: str) -> Matrix:
        """(13): the most load of any safe plan, less the capacity."""
        packing = self._rows.packing
        others = hardest_first(packing)
        node_limit = KNAPSACK_NODES
        if kind == "rough":
            others = others[: packing.allowed_each.max() + 1]
            node_limit = 0
        pack_all = kind == "scenario"
        loads = self._on_shards(safe_loads, others, pack_all, node_limit)
        return np.maximum(loads - self._rows.capacity[:, None], 0.0)

    def close(self) -> None:
        """Free what the shards hold."""
        self._shards.drop(self._held_rows)

    def _on_shards(self, function: Callable[..., Floats], *arguments: Any) -> Matrix:
        search = self._search
        rows = len(self._rows.room)
        scenarios = self._rows.packing.minutes.shape[1]
        spans = np.split(np.arange(scenarios), range(_SCENARIOS_A_TASK, scenarios, _SCENARIOS_A_TASK))
        tasks = itertools.product(range(rows), spans)
        search.count("big_m_subproblems", rows * scenarios)
        answers = []
        while batch := list(itertools.islice(tasks, _TASKS_A_BATCH)):
            stop_if_late(search.deadline)
            answers += self._shards.map(function, batch, self._held_rows, *arguments, search.deadline)
        return np.concatenate(answers).reshape(-1, scenarios)
