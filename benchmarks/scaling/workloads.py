"""Four kinds of work to spread."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from slotwright.benchmarks.instances.clinics import customers
from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.benchmarks.instances.waiting_lists import waiting_list
from slotwright.benchmarks.scaling.stretch import Routine, Stretch
from slotwright.distributed.shards import Shards
from slotwright.inputs.problem import Problem
from slotwright.masters.search import Search
from slotwright.problem.day import Day

PATIENTS_A_SURGEON = 200  # in `pricing`: about twice what their sessions hold

_SHORT_OPERATIONS = (20, 35)  # minutes. With a dozen to a session, pricing is the work; with four, the master is
_PRICING_NODES = 200_000  # for each session and round, about as in the method's fifth bound
_PRICING_TEMPERATURE = 0.002
_PRICING_ROUNDS = 60  # enough for an hour on the longest list that is accepted


@dataclass(frozen=True)
class Workload:
    """One kind of work, which can be made any size.

    Attributes:
        summary: The problem, and what its shards do.
        day: Makes the problem of a given size, which counts scenarios or surgeons.
        size_a_second: The size to take for each second that one worker is to be busy.
        least_size: However short a run is asked for.
        method: None is the model's default.
        routine: What runs in place of the method, if anything.
    """

    summary: str
    day: Callable[[int], Day]
    size_a_second: float
    least_size: int = 20
    method: str | None = None
    routine: Routine | None = None

    def size_for(self, seconds: float) -> int:
        """The size that keeps one worker busy for about so long."""
        return max(self.least_size, round(self.size_a_second * seconds))

    def stretch(self, day: Day) -> Stretch:
        """The job that solves such a day to its end."""
        return Stretch(day, self.method, routine=self.routine)


def _day_cases(surgeons: int) -> Day:
    keys = waiting_list(surgeons, 0, True, shortest=10, typical=_SHORT_OPERATIONS, waiting=PATIENTS_A_SURGEON)
    return Problem(**keys).day


def _price_thoroughly(day: Day, shards: Shards, begin: Callable[[], Search]) -> float:
    """One descent of `lists`, with its master. The clock starts once the shards have the list."""
    from slotwright.masters.lists.bookings import Incumbent
    from slotwright.masters.lists.generation import PARAMETERS, Generation
    from slotwright.subproblems.lists.instance import instance_of

    instance = instance_of(day)
    search = Search()
    incumbent = Incumbent(instance, search)
    incumbent.offer_filled(instance.waiting.booked)
    thorough = replace(
        PARAMETERS, nodes=_PRICING_NODES, hottest=_PRICING_TEMPERATURE, rounds=_PRICING_ROUNDS, fresh_rounds=0
    )
    generation = Generation(instance, shards, search, incumbent, thorough)
    shards.drop(shards.build(id, generation.pricer))
    clock = begin()
    search.deadline = clock.deadline
    search.on_progress = lambda progress: clock.raise_bound(progress.bound)
    generation.descend(0)
    generation.close()
    return clock.seconds


WORKLOADS = {
    "scenarios": Workload(
        "timing, 100 appointments: shards own blocks of scenarios",
        lambda count: customers(100, 3000, 10, scenarios=count),
        size_a_second=40_000,
    ),
    "servers": Workload(
        "rooms with waiting costs, 10 cases in 5 rooms: shards schedule each room's lists",
        lambda count: paper_day(10, 5, count, 1, wait=0.01),
        size_a_second=50,
    ),
    "milps": Workload(
        "rooms by primal-bound, 20 cases in 10 rooms: an integer program for each scenario",
        lambda count: paper_day(20, 10, count, 0),
        size_a_second=20,
        method="primal-bound",
    ),
    "pricing": Workload(
        "lists, short operations with predictors: shards price each session's lists, beside the master",
        _day_cases,
        size_a_second=0.07,
        least_size=1,
        routine=_price_thoroughly,
    ),
}
