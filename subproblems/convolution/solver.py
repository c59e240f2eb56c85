"""What a shard does for the method `convolution`: it prices lists and fills sets of rooms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints, aligned
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.convolution.columns import Column, Duals, flattened, measured, unflattened, within_limit
from slotwright.subproblems.convolution.completions import Completions, completions_of
from slotwright.subproblems.convolution.estimate import states_for
from slotwright.subproblems.convolution.exchange import MOST_EXCHANGES, STATES, improve_lists
from slotwright.subproblems.convolution.list_risk import scratch_of
from slotwright.subproblems.convolution.loads import Loads, loads_of
from slotwright.subproblems.convolution.packing import Annealer, Attempt, Packed
from slotwright.subproblems.convolution.pricing import COMPLETE, FOUND, WORK, Found, Question, Stack, search_lists
from slotwright.subproblems.convolution.tables import tables_of
from slotwright.subproblems.watch import watching

_SINGLE_PRECISION = 2.0**-24
_SURVEY_LEVELS = 48  # of the small table that finds what a safe list can be worth
_HEADROOM = 2.0  # of its top level, over the worth that the best list is expected to have


@dataclass(frozen=True)
class Resolution:
    """Of the tables that prune exact pricing. Most of what they overstate is rounding, so finer ones prune far more.

    Attributes:
        levels: Of worth.
        halvings: Of the coarse lattice's step: 0, 1, or 2 for the day's own.
    """

    levels: int
    halvings: int

    @property
    def work_an_item(self) -> int:
        """Of filling them, in the units of a search's work."""
        return self.levels * (70, 200, 600)[self.halvings]


RESOLUTIONS = (Resolution(128, 0), Resolution(400, 1), Resolution(1_200, 1), Resolution(2_000, 2))


@dataclass(frozen=True)
class PricingTask:
    """A part of the exact search over one kind's lists.

    Attributes:
        kind: Of the room.
        threshold: Only lists that are worth more are sought.
        part: Which of the `parts` this is.
        parts: Into how many the search is split, by its first item.
        most_work: After which it gives up, in dot products.
        most_columns: That it may return.
        listing: Whether it returns every such list. If not, only each that beats all before it.
        resolution: Of its tables.
    """

    kind: int
    threshold: float
    part: int
    parts: int
    most_work: int
    most_columns: int
    listing: bool
    resolution: Resolution


@dataclass(frozen=True)
class Priced:
    """If `complete`, no other list of that part is worth more than the threshold and all of these."""

    columns: tuple[Column, ...]
    complete: bool
    work: int


class ListSolver:
    """A day's tables, with room to work in."""

    def __init__(self, day: Day) -> None:
        self.tables = tables_of(day)
        self.loads = loads_of(self.tables)
        self._scratch = scratch_of(self.tables)
        self._units = int(self.tables.items.copies.sum())
        self._stack = self._new_stack()
        self._completions: tuple[object, Completions] | None = None  # the latest, with what they were made for

    def item_sizes(self) -> tuple[Floats, Floats]:
        """Each item's mean load and its variance, in steps."""
        return self.loads.mean, self.loads.variance

    def pack(self, attempt: Attempt, deadline: Deadline) -> Packed:
        """Try to fill a set of rooms safely."""
        return Annealer(self.tables, self.loads, self._scratch, attempt, deadline).run()

    def improve(self, kind: int, lists: Sequence[tuple[int, ...]], duals: Duals, deadline: Deadline) -> list[Column]:
        """The safe columns that exchanges lead to from these lists."""
        tables = self.tables
        rough = self.loads.rough
        starts, listed = flattened(lists)
        best_starts = np.zeros(len(starts), np.int64)
        best_listed = np.zeros(len(listed) + MOST_EXCHANGES * len(starts), np.int64)
        improve_lists(
            rough,
            kind,
            self._worth(kind, duals),
            tables.items.copies,
            duals.hazard,
            float(tables.kinds.overtime_cost[kind] * rough.stride * duals.with_costs),
            float(tables.kinds.most_risk[kind]),
            starts,
            listed,
            states_for(rough, STATES),
            np.zeros((3, self._units + MOST_EXCHANGES), np.int64),
            watching(deadline),
            best_starts,
            best_listed,
        )
        found = [(kind, items) for items in dict.fromkeys(unflattened(best_starts, best_listed)) if items]
        columns = measured(tables, found, duals.hazard if duals.with_costs else 1e30, self._scratch)
        return [column for column in columns if within_limit(tables, column)]

    def price(self, task: PricingTask, duals: Duals, best_worth: float, deadline: Deadline) -> Priced:
        """Search exactly. `best_worth` is about what the best list of any kind is worth, and only sizes the tables."""
        tables = self.tables
        worth = self._worth(task.kind, duals)
        # An item that is worth nothing only adds risk, so the best list does without it.
        useful = np.flatnonzero(worth > (-np.inf if task.listing else 0.0))
        if not len(useful):
            return Priced((), complete=True, work=0)
        order = useful[np.lexsort((-worth[useful], self.loads.fine.ready[task.kind, useful]))]
        floored = (*self.loads.floored, self.loads.fine)[task.resolution.halvings]
        levels = task.resolution.levels
        completions = self._completions_for(task.kind, order, worth[order], best_worth, floored, levels, deadline)
        if completions is None:
            return Priced((), complete=False, work=0)
        question = Question(
            kind=task.kind,
            order=order,
            worth=worth[order],
            copies=tables.items.copies[order],
            hazard_price=duals.hazard,
            with_costs=duals.with_costs,
            threshold=float(task.threshold),
            rising=not task.listing,
            part=task.part,
            parts=task.parts,
            most_work=int(task.most_work),
            kept_share=self._kept_share(),
        )
        found = _space_for(task.most_columns, self._units)
        ended = search_lists(
            tables.laws,
            tables.items,
            tables.kinds,
            self.loads.fine,
            completions,
            question,
            self._stack,
            self._scratch,
            watching(deadline),
            found,
        )
        return Priced(_columns_in(found, task.kind), ended == COMPLETE, int(found.tally[WORK]))

    def _worth(self, kind: int, duals: Duals) -> Floats:
        price = self.tables.kinds.price[kind]
        return duals.items - (price if duals.with_costs else np.where(np.isinf(price), np.inf, 0.0))

    def _kept_share(self) -> float:
        """Each convolution or dot product adds positive terms, eight or more at a time, each sum rounded once."""
        sums = self.tables.points / 8 + 8
        return max(0.5, 1 - _SINGLE_PRECISION * sums * (self._units + 8))

    def _completions_for(
        self, kind: int, order: Ints, worth: Floats, best_worth: float, floored: Loads, levels: int, deadline: Deadline
    ) -> Completions | None:
        """Kinds that differ only in their hours or limits share their tables. None at the deadline."""
        rows = floored.first_row[kind] + order
        key = rows.tobytes(), worth.tobytes(), best_worth, floored.stride, levels
        if self._completions is None or self._completions[0] != key:
            self._completions = None
            copies = self.tables.items.copies[order]
            most_worth = self._out_of_reach(rows, worth, copies, best_worth, deadline)
            completions = completions_of(floored, rows, worth, copies, most_worth, levels, deadline)
            if completions is None:
                return None
            self._completions = key, completions
        return self._completions[1]

    def _out_of_reach(self, rows: Ints, worth: Floats, copies: Ints, best_worth: float, deadline: Deadline) -> float:
        """A worth that no safe list has. The tables' top level stands for any above it, so it must prune by itself."""
        coarse = self.loads.floored[0]
        everything = max(float(np.maximum(worth, 0.0) @ copies), 1e-9)
        most_worth = min(_HEADROOM * max(best_worth, 1e-9), everything)
        while survey := completions_of(coarse, rows, worth, copies, most_worth, _SURVEY_LEVELS, deadline):
            risks = survey.from_here[0][:, self.loads.fine.capacity.astype(np.int64) // survey.stride]
            reachable = int((risks <= self.tables.kinds.most_risk).any(axis=1).sum())
            if reachable < len(risks):
                return max(reachable, 1) * survey.levels_a_row * survey.unit
            if most_worth >= everything:
                break
            most_worth = min(_HEADROOM * most_worth, everything)
        return everything

    def _new_stack(self) -> Stack:
        depth = self._units + 2
        low, high, position, copy, items = (np.zeros(depth, np.int64) for _ in range(5))
        risk, overtime, worth = (np.zeros(depth) for _ in range(3))
        states = states_for(self.loads.fine, depth)
        coarse, overrunning = (aligned(depth, self.tables.points, np.float32) for _ in range(2))
        return Stack(states, coarse, overrunning, low, high, risk, overtime, worth, position, copy, items)


def _space_for(columns: int, units: int) -> Found:
    return Found(
        starts=np.zeros(columns + 1, np.int64),
        listed=np.zeros(columns * min(units, 32) + units, np.int64),
        last=np.zeros(columns, np.int64),
        risk=np.zeros(columns),
        cost=np.zeros(columns),
        tally=np.zeros(2, np.int64),
    )


def _columns_in(found: Found, kind: int) -> tuple[Column, ...]:
    count = int(found.tally[FOUND])
    lists = unflattened(found.starts[: count + 1], found.listed)
    figures = zip(
        lists, found.last[:count].tolist(), found.risk[:count].tolist(), found.cost[:count].tolist(), strict=True
    )
    return tuple(Column(kind, tuple(sorted(items)), last, risk, cost) for items, last, risk, cost in figures)


def item_sizes(_: object, solver: ListSolver) -> tuple[Floats, Floats]:
    """`ListSolver.item_sizes`, for `Shards.map`."""
    return solver.item_sizes()


def pack(attempt: Attempt, solver: ListSolver, deadline: Deadline) -> Packed:
    """`ListSolver.pack`, for `Shards.map`."""
    return solver.pack(attempt, deadline)


def improve(
    task: tuple[int, Sequence[tuple[int, ...]]], solver: ListSolver, duals: Duals, deadline: Deadline
) -> list[Column]:
    """`ListSolver.improve`, for `Shards.map`."""
    return solver.improve(*task, duals, deadline)


def price(task: PricingTask, solver: ListSolver, duals: Duals, best_worth: float, deadline: Deadline) -> Priced:
    """`ListSolver.price`, for `Shards.map`."""
    return solver.price(task, duals, best_worth, deadline)
