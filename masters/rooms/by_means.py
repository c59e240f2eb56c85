"""The usual rule for rooms: pack them as if every case took its mean duration.

Cases go in longest first, and rooms are closed or swapped for cheaper ones while everything still fits. That is a
heuristic, as it is in practice. It keeps windows, allowed rooms, groups and the grid, and ignores assignment prices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem.arrays import Flags, Floats, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import ROUNDING, SLACK

NAME = "Packing by mean durations"
_MOST_PLACEMENTS = 20_000  # after which no cheaper set of rooms is tried. It keeps the rule quick without a deadline


def by_means(day: Day) -> Plan | None:
    """The rule's plan. If the means fit in no way, all rooms are filled evenly. None if some case may use no room."""
    packer = _Packer(day)
    if not all(group.usable.any() for group in packer.groups):
        return None
    opened = np.ones(len(day.servers), bool)
    server_of = packer.pack(opened)
    if server_of is None:
        server_of = packer.fill(opened, evenly=True, overfill=True)
        assert server_of is not None
    else:
        while cheaper := packer.first_that_fits(_cheaper_sets(day, opened)):
            opened, server_of = cheaper
    first, last = day.windows()
    return Plan.of(
        _back_to_back(day, packer.means, room, np.flatnonzero(server_of == room), first[:, room], last[:, room])
        for room in np.unique(server_of)
    )


@dataclass(frozen=True)
class _Group:
    """Cases that must share a room.

    Attributes:
        usable: The rooms that all of them may use.
        needs: For each release of its cases: that release, and by room the minutes of the cases released no sooner.
    """

    cases: Ints
    usable: Flags
    needs: list[tuple[int, Floats]]


class _Packer:
    """Packs the means into a set of rooms.

    The *releases* are the times at which windows open, numbered from the first. A room's cases fit if, at each release,
    those that may not start sooner fit between it and closing.
    """

    def __init__(self, day: Day) -> None:
        self.means = mean_lengths(day)
        self._turnover = day.servers.turnover
        self._placements = 0
        first, last = day.windows()
        _, examples, self._release_of = np.unique(day.appointments.earliest, return_index=True, return_inverse=True)
        # By (room, release). Every case is charged a turnover, and the last needs none, so one is added.
        self._available: Matrix = np.maximum(day.servers.closes + self._turnover - first[examples], 0.0).T

        usable = day.appointments.allowed & (first <= last + SLACK)
        members = [np.flatnonzero(day.appointments.group == group) for group in np.unique(day.appointments.group)]
        groups = [_Group(cases, np.logical_and.reduce(usable[cases]), self._needs(cases)) for cases in members]
        # Those with no choice of room go first, and then the longest.
        self.groups = sorted(groups, key=lambda group: (group.usable.sum() > 1, -self.means[group.cases].sum()))

    def first_that_fits(self, room_sets: Iterator[Flags]) -> tuple[Flags, Ints] | None:
        """The first of these sets that holds the means, with the room of each case."""
        for opened in room_sets:
            self._placements += 1
            if self._placements > _MOST_PLACEMENTS:
                break
            server_of = self.pack(opened)
            if server_of is not None:
                return opened, server_of
        return None

    def pack(self, opened: Flags) -> Ints | None:
        """Even lists if they fit, since they run over least. Else the tightest fit."""
        least_needed = self.means.sum() + len(self.means) * self._turnover.min()
        if least_needed > self._available[opened, 0].sum() + SLACK:
            return None
        even = self.fill(opened, evenly=True)
        if even is not None:
            return even
        return self.fill(opened, evenly=False)

    def fill(self, opened: Flags, *, evenly: bool, overfill: bool = False) -> Ints | None:
        """Put each group where it leaves the most time, or the least. None if one fits nowhere."""
        left = self._available.copy()
        tightest = np.minimum.accumulate(left, axis=1)  # a case takes time from its own release and all before it
        server_of = np.empty(len(self.means), np.int64)
        for group in self.groups:
            self._placements += 1
            fits = opened & group.usable
            if not overfill:
                for release, minutes in group.needs:
                    fits &= tightest[:, release] >= minutes - SLACK
            rooms = fits.nonzero()[0]
            if len(rooms) == 0:
                return None
            _, all_minutes = group.needs[0]
            spare = (left[:, 0] - all_minutes)[rooms]
            room = rooms[spare.argmax() if evenly else spare.argmin()]
            for case in group.cases.tolist():
                server_of[case] = room
                left[room, : self._release_of[case] + 1] -= self.means[case] + self._turnover[room]
            np.minimum.accumulate(left[room], out=tightest[room])
        return server_of

    def _needs(self, cases: Ints) -> list[tuple[int, Floats]]:
        needs = []
        for release in sorted(set(self._release_of[cases].tolist())):
            later = cases[self._release_of[cases] >= release]
            needs.append((release, self.means[later].sum() + len(later) * self._turnover))
        return needs


def _cheaper_sets(day: Day, opened: Flags) -> Iterator[Flags]:
    """Without one room, dearest by the minute first; then with one swapped for a cheaper."""
    servers = day.servers
    rooms = np.arange(len(opened))
    cost_a_minute = servers.cost / (servers.closes - servers.opens + SLACK)
    dearest_first = np.argsort(cost_a_minute, kind="stable")[::-1]
    closable = dearest_first[opened[dearest_first]]
    for room in closable:
        yield opened & (rooms != room)
    for room in closable:
        for cheaper in np.flatnonzero(~opened & (servers.cost < servers.cost[room])):
            yield (opened & (rooms != room)) | (rooms == cheaper)


def _back_to_back(
    day: Day, means: Floats, room: int, cases: Ints, first: Floats, last: Floats
) -> tuple[int, Ints, Floats]:
    """Each case starts when the one before would end, brought forward to the grid and into its window."""
    order = cases[np.lexsort((-means[cases], last[cases], first[cases]))]
    opens = day.servers.opens[room]
    free = opens
    starts = np.empty(len(order))
    for position, case in enumerate(order):
        starts[position] = max(free, first[case])
        free = starts[position] + means[case] + day.servers.turnover[room]
    if day.grid:
        starts = opens + day.grid * np.floor((starts - opens) / day.grid + ROUNDING)
    in_window = np.minimum(starts, last[order])
    return room, order, np.minimum.accumulate(in_window[::-1])[::-1]
