"""What each device of the papers' methods for `rooms` is worth, and how the dual climbs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.surgical_days import feasible_days, paper_day, without_prices
from slotwright.benchmarks.solving import solved
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.search import Progress, Search
from slotwright.masters.solve import solve
from slotwright.problem.day import Costs, Day
from slotwright.problem.deadline import Deadline

_HIGHEST_PRICE = 7  # of a case in a room, where a room costs 8 to 18
_WAITING_LIMIT = 30.0  # minutes
_NODE_COUNTS = ("nodes", "cover_nodes")


@dataclass(frozen=True)
class Device:
    """A device, and the options that switch it on and off.

    Attributes:
        name: What the papers call it.
        method: That has it.
        on: The options with it.
        off: The options without it.
        size: Cases, rooms and scenarios of its day.
        waiting: Whether the day has waiting limits, without which there is nothing to schedule.
    """

    name: str
    method: str
    on: dict[str, object] = field(default_factory=dict)
    off: dict[str, object] = field(default_factory=dict)
    size: tuple[int, int, int] = (10, 5, 20)
    waiting: bool = False


DEVICES = (
    Device("multipliers", "dual-bound", off={"multipliers": False}, size=(12, 6, 50)),
    Device("multipliers, root only", "dual-bound", {"root_only": True}, {"root_only": True, "multipliers": False}),
    Device("projection cuts", "primal-bound", on={"projection": True}, size=(12, 6, 50)),
    Device("lifted cuts", "branch-and-cut", off={"lifted_cuts": False}),
    Device("big-M by scenario", "packing", on={"big_m": "scenario"}),
    Device("big-M by iteration", "packing", on={"big_m": "iterative"}),
    Device(
        "IIS covers",
        "primal-bound",
        {"separation": "covers", "iis": True},
        {"separation": "covers"},
        size=(6, 3, 20),
        waiting=True,
    ),
    Device("packing cuts", "position-cuts", off={"packing_cuts": False}, size=(6, 3, 20), waiting=True),
    Device("scheduling cuts", "position-cuts", off={"scheduling_cuts": False}, size=(6, 3, 20), waiting=True),
)


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has shorter limits, and a smaller day for the dual."""
    for device in DEVICES:
        yield from switched(device, seconds=3 if quick else 15)
    day = paper_day(10, 5, 200, 0) if quick else paper_day(20, 10, 2000, 0)
    for prices in (True, False):
        yield climb(day, prices=prices, seconds=10 if quick else 120)


def switched(device: Device, seconds: float) -> Iterator[Figure]:
    """The time to a proof with the device and without, on a day with prices."""
    (day,) = feasible_days(*device.size, count=1, max_wait=_WAITING_LIMIT if device.waiting else np.inf)
    for label, options in (("with", device.on), ("without", device.off)):
        outcome = solved(with_prices(day), device.method, seconds, **options)  # type: ignore[arg-type]
        notes = [f"root bound {outcome.counts.get('root_bound', outcome.bound):.2f}"]
        notes += [f"{key} {outcome.counts[key]:,.0f}" for key in _NODE_COUNTS if key in outcome.counts]
        notes.append(f"ends at {outcome.bound:.2f} of {outcome.objective:.2f}")
        name = f"{_size(day)}: {device.method} {label} {device.name}"
        yield Figure(name, outcome.seconds, "s", lower_limit=outcome.stopped_by == "time_limit", note="; ".join(notes))


def climb(day: Day, *, prices: bool, seconds: float) -> Figure:
    """What the multipliers add to the bound of (17), with the bound after each round of the shards that raised it."""
    day = with_prices(day) if prices else without_prices(day)
    search = Search()
    by_round: dict[float, float] = {}

    def record(progress: Progress) -> None:
        if progress.bound > max(by_round.values(), default=0.0):
            by_round[search.counts["dual_steps"]] = progress.bound

    def begin() -> Search:
        nonlocal search
        search = Search(Deadline.after(seconds))
        search.on_progress = record
        return search

    outcome = solve(day, choose("rooms", "dual-bound", {"root_only": True}), LocalShards(), begin, explain=False)
    bounds = ", ".join(f"{number:.0f}: {bound:.2f}" for number, bound in by_round.items())
    return Figure(
        f"{_size(day)}: bound gained by multipliers, {'with' if prices else 'without'} prices",
        outcome.counts["multipliers_gain_bound"],
        "cost",
        note=f"by round {bounds}; {outcome.counts.get('dual_steps', 0):.0f} rounds; best plan {outcome.objective:.2f}",
    )


def with_prices(day: Day) -> Day:
    """The same day with a random whole price for each case in each room."""
    shape = (len(day.appointments), len(day.servers))
    prices = np.random.default_rng(shape).integers(0, _HIGHEST_PRICE + 1, shape)
    return replace(day, costs=Costs(assignment=prices.astype(float)))


def _size(day: Day) -> str:
    return f"{len(day.appointments)} × {len(day.servers)} × {day.scenarios.count:,}"
