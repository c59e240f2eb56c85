"""Strengthening the big-M values of the packing master, on the shards (Deng and Shen, Section 3.2)."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from slotwright.masters.rooms.relaxation.decomposition import Decomposition
from slotwright.masters.rooms.relaxation.room_choices import hardest_first
from slotwright.problem.arrays import Matrix
from slotwright.subproblems.rooms.scenario.largest_loads import STEPS, relaxed_excess, safe_loads
from slotwright.subproblems.rooms.scenario.load_rows import LoadRows
from slotwright.subproblems.watch import stop_if_late

_SCENARIOS_A_TASK = 250
_TASKS_A_ROUND = 2_048
_MOST_PASSES = 10
_SETTLED = 0.05  # a relative change in the values, by their Euclidean norm


def big_m_values(bench: Decomposition, rows: LoadRows, kind: str) -> Matrix:
    """By (row, scenario). `rough` is the LP bounds of the knapsacks of the heaviest scenarios alone.

    What the deadline cuts short keeps a weaker value that is still valid, or raises `OutOfTime`.
    """
    values = default = rows.default_big_m()
    packing, search = bench.packing, bench.search
    if kind == "default" or not default.any():
        return default
    held = bench.shards.build(LoadRows, bench.held)

    def on_shards(function: Callable[..., Any], *arguments: Any) -> Matrix:
        count = default.shape[1]
        spans = np.split(np.arange(count), range(_SCENARIOS_A_TASK, count, _SCENARIOS_A_TASK))
        tasks = itertools.product(range(len(default)), spans)
        search.count("big_m_subproblems", default.size)
        answers = []
        while batch := list(itertools.islice(tasks, _TASKS_A_ROUND)):
            stop_if_late(search.deadline)
            answers += bench.shards.map(function, batch, held, *arguments, search.deadline)
        return np.concatenate(answers).reshape(-1, count)

    with search.timed("strengthening"):
        if kind == "iterative":
            for _ in range(_MOST_PASSES):
                before = values
                shared = bench.shards.share(before)
                values = on_shards(relaxed_excess, shared)
                bench.shards.drop(shared)
                if np.square(before - values).sum() <= _SETTLED**2 * np.square(before).sum() or search.finished():
                    break
        else:
            hardest = hardest_first(packing)
            among, steps = (hardest[: packing.allowed_each.max() + 1], 0) if kind == "rough" else (hardest, STEPS)
            values = np.maximum(on_shards(safe_loads, among, kind == "scenario", steps) - rows.capacity[:, None], 0.0)
    bench.shards.drop(held)
    search.counts["big_m_percent"] = 100 * float(values.sum() / default.sum())
    return values
