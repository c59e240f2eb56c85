"""What a shard does for start times: it orders and times one room's list at a price on its risk."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.list_risk import measure_schedule, scratch_for
from slotwright.subproblems.convolution.starts.sweeps import Lineup, improve_starts, passes_for
from slotwright.subproblems.convolution.tables import Laws
from slotwright.subproblems.watch import watching

_SWEEPS = 3  # at one price. The next price goes on from where they end
_LONGEST_REORDERED = 10  # cases. Swaps in a longer list take long and gain little
_LONGEST_PINNED = 20  # cases, likewise, in a list with a case that is pinned to its time
_SAME = 1e-13  # two orders whose risks differ by less differ only in the order of their sums
_SAME_OVERTIME = 1e-9  # steps, likewise


@dataclass(frozen=True)
class Room:
    """One room and its cases. Times are steps after opening, and arrays are by case.

    Attributes:
        law: Of its duration.
        no_show: Its chance.
        variance: Of the time that it takes up.
        ready: Its first actual start.
        release: Its first planned start.
        latest: Its last.
        turnover: Of the room.
        closes: Likewise.
        stride: Planned starts are multiples of this, where a window does not open between two.
        pays_overtime: Whether the room's overtime has a price.
    """

    law: Ints
    no_show: Floats
    variance: Floats
    ready: Ints
    release: Ints
    latest: Ints
    turnover: int
    closes: float
    stride: int
    pays_overtime: bool

    @property
    def top(self) -> int:
        """The last step by closing."""
        return math.floor(self.closes + SLACK)


@dataclass(frozen=True)
class Timetable:
    """A room's cases, ordered and timed.

    Attributes:
        order: The room's cases, by position.
        starts: Planned, likewise.
        discomfort: The mean steps of waiting and of weighted idling.
        risk: Of ending after closing, as the final check will measure it.
        overtime: In steps, likewise.
    """

    order: Ints
    starts: Ints
    discomfort: float
    risk: float
    overtime: float


class Timer:
    """Times one room's list. A step that meets the deadline gives a timetable of infinite discomfort."""

    def __init__(self, room: Room, laws: Laws, deadline: Deadline) -> None:
        self._room = room
        self._laws = laws
        self._watch = watching(deadline)
        points = laws.at_most.shape[1]
        self._passes = passes_for(points, len(room.law))
        self._scratch = scratch_for(points, len(room.law))

    def soonest(self) -> Timetable:
        """Every case as early as it may be. The least variable go first, where that is as safe as the given order."""
        room = self._room
        given = np.arange(len(room.law))
        steady_first = np.lexsort((room.law, room.variance, room.ready))
        same_last = np.append(steady_first[steady_first != given[-1]], given[-1])
        order = next((order for order in (steady_first, same_last) if self._as_safe(order, given)), given)
        return self._timed(order, self._lineup(order, room.release).first, 0.0, sweeps=0)

    def at_medians(self) -> Timetable:
        """For cases that begin as soon as they can, whatever is planned: each is told its median start."""
        room = self._room
        soonest = self.soonest()
        actual = self._lineup(soonest.order, room.ready)
        discomfort = improve_starts(self._laws, actual, 0.0, 0, actual.first, self._passes, self._watch)
        free_by = self._passes.free[:, room.top :: -1].cumsum(axis=1)
        medians = (free_by < 0.5).sum(axis=1)
        planned = self._lineup(soonest.order, room.release)
        starts = np.maximum.accumulate(_allowed(planned, medians))
        return Timetable(soonest.order, starts, discomfort, soonest.risk, soonest.overtime)

    def at_price(self, before: Timetable, price: float, reorder: bool) -> Timetable:
        """Better starts at this price of certain overrun, in steps of waiting. Neighbours may be swapped too."""
        best = self._timed(before.order, before.starts, price)
        if len(best.order) <= _LONGEST_PINNED:
            best = self._around_pins(best, price)
        if not reorder or len(best.order) > _LONGEST_REORDERED:
            return best
        for position in range(len(best.order) - 1):
            order = best.order.copy()
            order[position], order[position + 1] = order[position + 1], order[position]
            if self._as_safe(order, best.order):
                swapped = self._timed(order, best.starts, price)
                if self._value(swapped, price) < self._value(best, price) - SLACK:
                    best = swapped
        return best

    def _around_pins(self, best: Timetable, price: float) -> Timetable:
        """Move a case from one side of a pinned case to the other, or swap two across it, if that pays.

        The safest order has a pinned case behind all that may start sooner, where it waits longest. Any other leaves
        a gap before it, so here a riskier order is tried too.
        """
        room = self._room
        orders = filter(self._keeps_windows, _across_pins(best.order, room.latest <= room.release))
        others = [self._timed(order, room.release[order], price) for order in orders]
        other = min(others, key=lambda timetable: self._value(timetable, price), default=best)
        return other if self._value(other, price) < self._value(best, price) - SLACK else best

    def _value(self, timetable: Timetable, price: float) -> float:
        return timetable.discomfort + price * timetable.risk

    def _keeps_windows(self, order: Ints) -> bool:
        return bool((np.maximum.accumulate(self._room.release[order]) <= self._room.latest[order]).all())

    def _timed(self, order: Ints, starts: Ints, price: float, sweeps: int = _SWEEPS) -> Timetable:
        lineup = self._lineup(order, self._room.release)
        starts = _allowed(lineup, starts)
        starts[0] = lineup.first[0]
        discomfort = improve_starts(self._laws, lineup, price, sweeps, starts, self._passes, self._watch)
        return Timetable(order, starts, discomfort, *self._measured(order, starts))

    def _as_safe(self, order: Ints, other: Ints) -> bool:
        """Whether an order keeps the windows, and can be as safe and as cheap as the other. Then no price shuns it."""
        room = self._room
        if not self._keeps_windows(order):
            return False
        same_end = order[-1] == other[-1] or not room.no_show.any()
        if same_end and (np.diff(room.ready[order]) >= 0).all():
            return True
        risk, overtime = self._measured(order, room.ready[order])
        other_risk, other_overtime = self._measured(other, room.ready[other])
        return risk <= other_risk + _SAME and (not room.pays_overtime or overtime <= other_overtime + _SAME_OVERTIME)

    def _measured(self, order: Ints, starts: Ints) -> tuple[float, float]:
        room = self._room
        law = room.law[order]
        return measure_schedule(self._laws, law, room.no_show[order], starts, room.turnover, room.closes, self._scratch)

    def _lineup(self, order: Ints, release: Ints) -> Lineup:
        room = self._room
        first = np.maximum.accumulate(release[order])
        last = np.minimum.accumulate(np.minimum(room.latest[order], room.top)[::-1])[::-1]
        return Lineup(
            room.law[order], room.no_show[order], first, np.maximum(last, first), room.turnover, room.top, room.stride
        )


def _across_pins(order: Ints, pinned: Flags) -> Iterator[Ints]:
    """The orders in which one case has crossed a pinned one, or two have traded sides."""
    for pin in np.flatnonzero(pinned[order]).tolist():
        for position in range(len(order)):
            if position != pin:
                yield np.insert(np.delete(order, position), pin, order[position])
        for ahead, behind in itertools.product(range(pin), range(pin + 1, len(order))):
            swapped = order.copy()
            swapped[[ahead, behind]] = order[[behind, ahead]]
            yield swapped


def _allowed(lineup: Lineup, starts: Ints) -> Ints:
    """The starts, brought forward onto the stride and moved into their windows."""
    return np.maximum(np.minimum(starts, lineup.last) // lineup.stride * lineup.stride, lineup.first)
