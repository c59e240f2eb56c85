"""A day of means and variances, and its plans as columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.convolution.columns import Column
from slotwright.subproblems.moments.cantelli import case_moments
from slotwright.subproblems.moments.solver import MomentSolver
from slotwright.subproblems.moments.tables import Sizes, moment_tables


@dataclass(frozen=True)
class MomentInstance(ExactInstance):
    """What the method takes. Its solver is a `MomentSolver`.

    Attributes:
        sizes: Of the items and the kinds of room.
        minutes: By appointment: its mean, with a no-show as 0.
        last_start: By (appointment, server): the last start that may be planned.
    """

    sizes: Sizes
    minutes: Floats
    last_start: np.ndarray

    def plan_of(self, columns: Sequence[Column]) -> Plan:
        """The lists in the cheapest rooms of their kinds. The most certain cases go first, as far as windows allow."""
        tables = self.tables
        rooms = [iter(of_kind.tolist()) for of_kind in tables.rooms]
        copies = [iter(groups) for groups in tables.groups]
        lists = []
        for column in sorted(columns):
            room = next(rooms[column.kind])
            items = sorted(column.items, key=lambda item: self.variance[item])
            cases = np.array([case for item in items for case in next(copies[item])])
            order = cases[np.argsort(self.last_start[cases, room], kind="stable")]
            lists.append((room, order, self._starts(room, order)))
        return Plan.of(lists)

    def _starts(self, room: int, order: Ints) -> Floats:
        """Each case follows the mean end of the one before. Rounding down, and a window, only ever make it sooner."""
        servers = self.day.servers
        lengths = self.minutes[order] + servers.turnover[room]
        step = self.day.grid or 1.0
        after_opening = step * np.floor(np.append(0.0, np.cumsum(lengths[:-1])) / step)
        return np.minimum(servers.opens[room] + after_opening, self.last_start[order, room])


def moment_instance(day: Day, shards: Shards) -> MomentInstance:
    """Each shard builds its own tables from the day."""
    tables, sizes = moment_tables(day)
    solver: Shared[Any] = shards.build(MomentSolver, day)
    minutes, _ = case_moments(day)
    _, last_start = day.windows()
    return MomentInstance(day, tables, solver, sizes.load.mean(axis=0), sizes.variance, sizes, minutes, last_start)
