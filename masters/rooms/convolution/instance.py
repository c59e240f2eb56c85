"""A day of `rooms` whose risk is exact, and its plans as columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards, Shared
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.subproblems.convolution.columns import Column
from slotwright.subproblems.convolution.list_risk import IN_ORDER
from slotwright.subproblems.convolution.solver import ListSolver, item_sizes
from slotwright.subproblems.convolution.tables import DayTables, tables_of


@dataclass(frozen=True)
class ExactInstance:
    """What the method takes.

    Attributes:
        day: The problem.
        tables: The same on its lattice.
        solver: On every shard.
        mean: By item: its mean load, in steps.
        variance: Likewise.
    """

    day: Day
    tables: DayTables
    solver: Shared[ListSolver]
    mean: Floats
    variance: Floats

    @property
    def available(self) -> Ints:
        """By kind: how many rooms there are."""
        return np.array([len(rooms) for rooms in self.tables.rooms])

    def counts_of(self, columns: Sequence[Column]) -> Ints:
        """By kind: the rooms that these lists use."""
        return np.bincount([column.kind for column in columns], minlength=len(self.tables.rooms))

    def fixed_cost(self, counts: Ints) -> float:
        """Of opening the cheapest so many rooms of each kind, and of the lowest prices of assignment."""
        opening = math.fsum(costs[:count].sum() for costs, count in zip(self.tables.opening_costs, counts, strict=True))
        return opening + self.tables.lowest_prices

    def cost_of(self, columns: Sequence[Column]) -> float:
        """The objective of a plan."""
        return self.fixed_cost(self.counts_of(columns)) + math.fsum(column.cost for column in columns)

    def plan_of(self, columns: Sequence[Column]) -> Plan:
        """The lists in the cheapest rooms of their kinds, with each case planned as early as it may be."""
        tables = self.tables
        kinds = tables.kinds
        rooms = [iter(of_kind.tolist()) for of_kind in tables.rooms]
        copies = [iter(groups) for groups in tables.groups]
        lists = []
        for column in sorted(columns):
            cases = [
                (int(kinds.ready[column.kind, member]), member, case)
                for item in column.items
                for member, case in enumerate(next(copies[item]), tables.items.first_member[item])
            ]
            cases.sort()
            if column.last != IN_ORDER:
                cases.append(cases.pop(column.last))
            _, members, order = zip(*cases, strict=True)
            room = next(rooms[column.kind])
            starts = self.day.servers.opens[room] + np.maximum.accumulate(kinds.release[column.kind, list(members)])
            lists.append((room, order, starts))
        return Plan.of(lists)


def exact_instance(day: Day, shards: Shards) -> ExactInstance:
    """Each shard builds its own tables from the day."""
    solver = shards.build(ListSolver, day)
    ((mean, variance),) = shards.map(item_sizes, [None], solver)
    return ExactInstance(day, tables_of(day), solver, mean, variance)
