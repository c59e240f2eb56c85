"""Many small problems at once, each solved whole by one shard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from slotwright.api import kernels
from slotwright.distributed.backends import Link
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import Chosen
from slotwright.masters.solve import Outcome, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline

R = TypeVar("R")
Solver = Callable[[Day], Outcome]
"""Solves a day on the shard that calls it."""

_ITEMS_PER_SHARD = 12  # in a round: progress shows between rounds, and a shard may idle at the end of each


@dataclass(frozen=True)
class Batch(Generic[R]):
    """The job that runs `work(item, common, solver)` for each item. Its events are the number of items done.

    Attributes:
        work: A module-level function, since it crosses to the shards.
        items: What differs from one problem to the next.
        common: What they have in common, which crosses to each shard once.
        chosen: The method that `solver` runs. A default is chosen anew for each day.
        time_limit: The seconds of each solve.
    """

    work: Callable[[Any, Any, Solver], R]
    items: Sequence[Any]
    common: Any
    chosen: Chosen
    time_limit: float

    def __call__(self, shards: Shards, link: Link) -> list[R]:
        """The items' results, in order. After an interrupt, only of those that were complete."""
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))
        shards.drop(shards.build(_load_kernels, self.chosen, run))  # off the first item's clock
        common = shards.share(self.common)
        round_size = _ITEMS_PER_SHARD * shards.count
        done: list[R] = []
        for first in range(0, len(self.items), round_size):
            if run.interrupted():
                break
            link.emit(first)
            items = self.items[first : first + round_size]
            results = shards.map(_unless_interrupted, items, self.work, common, self.chosen, self.time_limit, run)
            done += [result for result in results if result is not None]
        shards.drop(common)
        return done


def _load_kernels(chosen: Chosen, run: Deadline) -> None:
    kernels.load_kernels(chosen, run.interrupted)


def _unless_interrupted(
    item: Any, work: Callable[[Any, Any, Solver], R], common: Any, chosen: Chosen, time_limit: float, run: Deadline
) -> R | None:
    if run.interrupted():
        return None

    def solver(day: Day) -> Outcome:
        for_this_day = chosen.for_day(day)
        _load_kernels(for_this_day, run)  # off the clock, if this day needs others
        return solve_here(day, run.renewed(time_limit), for_this_day)

    result = work(item, common, solver)
    if run.interrupted():  # a solve may have been cut short
        return None
    return result
