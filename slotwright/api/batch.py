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

_PER_SHARD = 12  # items in a round: progress shows between rounds, and a shard may idle at the end of each


@dataclass(frozen=True)
class Batch(Generic[R]):
    """The job that runs `work(item, common, solver)` for each item. Its events are the number of items done."""

    work: Callable[[Any, Any, Solver], R]
    items: Sequence[Any]
    common: Any  # crosses to each shard once
    chosen: Chosen
    time_limit: float  # of each solve

    def __call__(self, shards: Shards, link: Link) -> list[R]:
        """After an interrupt, the results of the items that were complete."""
        run = Deadline.after()
        link.on_interrupt(run.interrupt)
        link.on_interrupt(lambda: shards.notify(run.interrupt))
        shards.drop(shards.build(_load_kernels, self.chosen, run))  # off the first item's clock
        common, size = shards.share(self.common), _PER_SHARD * shards.count
        done: list[R] = []
        for first in range(0, len(self.items), size):
            if run.interrupted():
                break
            link.emit(first)
            items = self.items[first : first + size]
            results = shards.map(_unless_interrupted, items, self.work, common, self.chosen, self.time_limit, run)
            done += [each for each in results if each is not None]
        shards.drop(common)
        return done


def _load_kernels(chosen: Chosen, run: Deadline) -> None:
    kernels.load_kernels(chosen, run.interrupted)


def _unless_interrupted(
    item: Any, work: Callable[[Any, Any, Solver], R], common: Any, chosen: Chosen, time_limit: float, run: Deadline
) -> R | None:
    if run.interrupted():
        return None
    result = work(item, common, lambda day: solve_here(day, run.renewed(time_limit), chosen))
    return None if run.interrupted() else result
