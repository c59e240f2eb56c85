"""Pricing as the coordinator asks for it: rounds of tasks on the shards."""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.convolution.master import MasterSolution
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.subproblems.convolution.columns import Column, Duals
from slotwright.subproblems.convolution.solver import RESOLUTIONS, Priced, PricingTask, improve, price


@dataclass(frozen=True)
class PricingParameters:
    """How pricing is split. No answer depends on the number of shards.

    Attributes:
        starts: Lists from which exchanges start in a round, beside each kind's own of the master's solution.
        starts_a_task: Of those.
        items_a_part: An exact search has a part for every so many items.
        most_parts: Of all kinds together, unless there are more kinds.
        imbalance: How many times its share of the work a part may take.
        columns_a_part: That exact pricing may return.
    """

    starts: int = 150
    starts_a_task: int = 40
    items_a_part: int = 10
    most_parts: int = 32
    imbalance: float = 4.0
    columns_a_part: int = 2_000


PARAMETERS = PricingParameters()


class Pricer:
    """Whatever it finds goes into the pool."""

    def __init__(self, instance: ExactInstance, pool: ColumnPool, shards: Shards, search: Search) -> None:
        self._instance = instance
        self._pool = pool
        self._shards = shards
        self._search = search
        self._items = len(instance.mean)
        self._kinds = len(instance.available)
        self._rounds = 0
        self._resolution = 0  # of `RESOLUTIONS`; it only rises
        kinds = instance.tables.kinds
        self._tables = len(
            {(turnover, prices.tobytes()) for turnover, prices in zip(kinds.turnover, kinds.price, strict=True)}
        )

    def heuristically(self, solution: MasterSolution, kinds: Ints) -> None:
        """Exchange items in the lists of the solution, also in rooms of other kinds, and grow lists from one item."""
        self._rounds += 1
        random = np.random.default_rng(self._rounds)
        support = self._pool.take(solution.support)
        others = max(3, min(PARAMETERS.starts, 2 * self._items) // len(kinds))
        tasks = []
        for kind in kinds.tolist():
            lists = [column.items for column in support if column.kind == kind]
            lists += [self._varied(support, random) for _ in range(min(others, self._items))]
            lists = list(dict.fromkeys(lists))
            size = PARAMETERS.starts_a_task
            tasks += [(kind, lists[first : first + size]) for first in range(0, len(lists), size)]
        with self._search.timed("heuristic_pricing"):
            found = self._shards.map(improve, tasks, self._instance.solver, solution.duals, self._search.deadline)
        self._search.count("columns", self._pool.add(column for columns in found for column in columns))

    def exactly(self, duals: Duals, thresholds: Floats, work: float) -> Floats | None:
        """By kind: the threshold, or the worth of its best list if that is more. None if the work did not suffice."""
        answers = self._search_all(duals, thresholds, np.arange(self._kinds), work, PARAMETERS.columns_a_part, False)
        columns = [column for answer in answers for column in answer.columns]
        self._search.count("columns", self._pool.add(columns))
        if not all(answer.complete for answer in answers):
            return None
        best = thresholds.copy()
        for column in columns:
            best[column.kind] = max(best[column.kind], duals.worth(column))
        return best

    def all_above(self, duals: Duals, thresholds: Floats, kinds: Ints, work: float, most: int) -> list[Column] | None:
        """Every column of these kinds that is worth more than its threshold. None if they are more than `most`."""
        answers = self._search_all(duals, thresholds, kinds, work, most, True)
        columns = [column for answer in answers for column in answer.columns]
        return columns if len(columns) <= most and all(answer.complete for answer in answers) else None

    def _search_all(
        self, duals: Duals, thresholds: Floats, kinds: Ints, work: float, most_columns: int, listing: bool
    ) -> list[Priced]:
        """A search that takes longer than finer tables would is begun again with those."""
        best_worth = max(float(self._pool.best_worth(duals).max()), float(duals.items.max()))
        parts = max(1, min(self._items // PARAMETERS.items_a_part, PARAMETERS.most_parts // len(kinds)))
        # Parts differ in size, so each may take more than its share.
        shares = math.ceil(len(kinds) * parts / PARAMETERS.imbalance)
        waiting = [(kind, part) for kind in kinds.tolist() for part in range(parts)]
        done: list[Priced] = []
        while True:
            finer = RESOLUTIONS[self._resolution + 1 :][:1]
            finer_work = finer[0].work_an_item * self._items * self._tables if finer else math.inf
            refinable = 2 * finer_work < work
            most_work = int(finer_work / len(waiting) if refinable else work / shares)
            columns = most_columns // shares + 50
            resolution = RESOLUTIONS[self._resolution]
            tasks = [
                PricingTask(kind, thresholds[kind], part, parts, most_work, columns, listing, resolution)
                for kind, part in waiting
            ]
            with self._search.timed("exact_pricing"):
                answers = self._shards.map(
                    price, tasks, self._instance.solver, duals, best_worth, self._search.deadline
                )
            self._search.count("exact_pricings")
            self._search.count("pricing_work", sum(answer.work for answer in answers))
            unfinished = [answer for answer in answers if not answer.complete]
            out_of_work = all(answer.work > most_work for answer in unfinished)
            if not (unfinished and refinable and out_of_work):
                return done + answers
            self._resolution += 1
            done += [answer for answer in answers if answer.complete]
            waiting = [task for task, answer in zip(waiting, answers, strict=True) if not answer.complete]

    def _varied(self, support: list[Column], random: np.random.Generator) -> tuple[int, ...]:
        """One item; or a list of the solution, as it is or with two items dropped and one of any put in."""
        newcomer = int(random.integers(self._items))
        draw = random.random()
        if not support or draw < 0.2:
            return (newcomer,)
        items = list(support[int(random.integers(len(support)))].items)
        if draw < 0.5:
            return tuple(items)
        for _ in range(min(2, len(items))):
            items.pop(int(random.integers(len(items))))
        return tuple(sorted(items if newcomer in items else [*items, newcomer]))
