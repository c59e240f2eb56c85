"""The integer program over given lists, for one set of rooms."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.subproblems.convolution.columns import Column
from slotwright.subproblems.convolution.tables import DayTables
from slotwright.subproblems.highs import Program

_HAZARD_ROW = 1e3  # its right-hand side, which makes HiGHS's tolerance a billionth of the limit


def cheapest_partition(
    tables: DayTables, columns: Sequence[Column], counts: Ints, most_nodes: int, search: Search
) -> tuple[list[Column] | None, float]:
    """The cheapest choice of these columns that holds every item once, if one is found, and a bound on its cost."""
    pool = ColumnPool(tables)
    pool.add(columns)
    numbers = np.arange(len(pool))
    copies = tables.items.copies
    place, item = pool.entries(numbers)
    if len(np.unique(item)) < len(copies):
        return None, math.inf

    program = Program(mip_max_nodes=most_nodes)
    chosen = program.add_columns(len(pool), pool.cost, upper=counts[pool.kind], integer=True)
    entries, repeats = np.unique(np.column_stack([item, place]), axis=0, return_counts=True)
    program.add_sparse_rows(len(copies), entries[:, 0], entries[:, 1], repeats.astype(float), copies, copies)
    program.add_sparse_rows(len(counts), pool.kind, numbers, np.ones(len(pool)), upper=counts)
    if tables.most_hazard < math.inf:
        program.add_rows(chosen, pool.hazard * (_HAZARD_ROW / tables.most_hazard), upper=_HAZARD_ROW)
    with search.timed("partitioning"):
        solution = program.solve(search.deadline)
    search.count("partitionings")
    search.count("nodes", solution.nodes)
    bound = max(0.0, solution.bound)
    if solution.values is None:
        return None, bound
    return pool.take(np.repeat(numbers, np.round(solution.values).astype(np.int64))), bound
