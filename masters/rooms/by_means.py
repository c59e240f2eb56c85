"""The usual rule for rooms: pack them as if every case took its mean duration.

Cases go in longest first, and rooms are closed or swapped for cheaper ones while everything still fits. That is a
heuristic, as it is in practice. It keeps windows, allowed rooms, groups and the grid, and ignores assignment prices.
"""

from collections.abc import Iterator

import numpy as np

from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem.arrays import Flags, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SLACK

NAME = "Packing by mean durations"
_PLACEMENTS = 20_000  # the work after which no cheaper set of rooms is tried


def by_means(day: Day) -> Plan | None:
    """If the means fit in no way, all rooms are filled evenly. None if some case has no room that it may use."""
    packing = _Packing(day)
    if not packing.allowed.any(axis=1).all():
        return None
    opened = np.ones(len(day.servers), bool)
    best = packing.pack(opened)
    while best is not None and (cheaper := packing.first_that_fits(_cheaper_sets(day, opened))):
        opened, best = cheaper
    server_of = packing.fill(opened, evenly=True, overfill=True) if best is None else best
    assert server_of is not None
    return Plan.of(_timed(day, packing.means, j, np.flatnonzero(server_of == j)) for j in np.unique(server_of))


class _Packing:
    """A room's cases fit if, from each time at which a window opens, those not yet allowed to start fit after it."""

    def __init__(self, day: Day) -> None:
        self.means, self.turnover = mean_lengths(day), day.servers.turnover
        first, last = day.windows()
        _, examples, self.level = np.unique(day.appointments.earliest, return_index=True, return_inverse=True)
        self.time: Matrix = np.maximum(day.servers.closes + self.turnover - first[examples], 0.0)  # (level, room)
        groups = [np.flatnonzero(day.appointments.group == each) for each in np.unique(day.appointments.group)]
        usable = day.appointments.allowed & (first <= last + SLACK)
        self.groups = sorted(groups, key=lambda cases: (usable[cases].all(axis=0).sum() > 1, -self.means[cases].sum()))
        self.allowed = np.array([usable[cases].all(axis=0) for cases in self.groups])
        self.placements = 0

    def first_that_fits(self, sets: Iterator[Flags]) -> tuple[Flags, Ints] | None:
        for opened in sets:
            self.placements += 1
            if self.placements > _PLACEMENTS:
                break
            if (server_of := self.pack(opened)) is not None:
                return opened, server_of
        return None

    def pack(self, opened: Flags) -> Ints | None:
        """Even lists if they fit, since they run over least. Else the tightest fit."""
        if self.means.sum() + len(self.means) * self.turnover.min() > self.time[0, opened].sum() + SLACK:
            return None
        even = self.fill(opened, evenly=True)
        return self.fill(opened, evenly=False) if even is None else even

    def fill(self, opened: Flags, *, evenly: bool, overfill: bool = False) -> Ints | None:
        left, server_of = self.time.copy(), np.empty(len(self.means), np.int64)
        for cases, allowed in zip(self.groups, self.allowed, strict=True):
            self.placements += 1
            after = left.copy()
            for i in cases:
                after[: self.level[i] + 1] -= self.means[i] + self.turnover
            rooms = np.flatnonzero(opened & allowed & (overfill | (after >= -SLACK).all(axis=0)))
            if not len(rooms):
                return None
            room = rooms[after[0, rooms].argmax() if evenly else after[0, rooms].argmin()]
            left[:, room], server_of[cases] = after[:, room], room
        return server_of


def _cheaper_sets(day: Day, opened: Flags) -> Iterator[Flags]:
    """Without one room, dearest by the minute first; then with one swapped for a cheaper."""
    cost, rooms = day.servers.cost, np.arange(len(opened))
    dearest = np.argsort(cost / (day.servers.closes - day.servers.opens + SLACK), kind="stable")[::-1]
    for j in dearest[opened[dearest]]:
        yield opened & (rooms != j)
    for j in dearest[opened[dearest]]:
        for k in np.flatnonzero(~opened & (cost < cost[j])):
            yield (opened & (rooms != j)) | (rooms == k)


def _timed(day: Day, means: Floats, server: int, cases: Ints) -> tuple[int, Ints, Floats]:
    """Each starts when the one before would end, brought forward to the grid and into its window."""
    first, last = (ends[:, server] for ends in day.windows())
    order = cases[np.lexsort((-means[cases], last[cases], first[cases]))]
    opens = free = day.servers.opens[server]
    starts = np.empty(len(order))
    for position, i in enumerate(order):
        starts[position] = max(free, first[i])
        free = starts[position] + means[i] + day.servers.turnover[server]
    if day.grid:
        starts = opens + day.grid * np.floor((starts - opens) / day.grid + 1e-9)
    return server, order, np.minimum.accumulate(np.minimum(starts, last[order])[::-1])[::-1]
