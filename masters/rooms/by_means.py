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
_FEW_ROOMS = 30  # with more, closing them one at a time would take too long
_MOST_PLACEMENTS = 20_000  # after which no cheaper set of rooms is tried. It keeps the rule quick without a deadline


def by_means(day: Day) -> Plan | None:
    """The rule's plan. If the means fit in no way, all rooms are filled evenly. None if some case may use no room."""
    packer = _Packer(day)
    if not all(group.usable.any() for group in packer.groups):
        return None
    opened = np.ones(len(day.servers), bool)
    if len(day.servers) > _FEW_ROOMS:
        opened = packer.nearly_fewest(_dearest_first(day))
    if packer.fits(opened):
        while (cheaper := packer.first_that_fits(_cheaper_sets(day, opened))) is not None:
            opened = cheaper
    server_of = packer.pack(opened)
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
        self._fitting: dict[bytes, bool] = {}  # by the kinds of a set's rooms
        first, last = day.windows()
        _, examples, self._release_of = np.unique(day.appointments.earliest, return_index=True, return_inverse=True)
        # By (room, release). Every case is charged a turnover, and the last needs none, so one is added.
        self._available: Matrix = np.maximum(day.servers.closes + self._turnover - first[examples], 0.0).T

        usable = day.appointments.allowed & (first <= last + SLACK)
        members = [np.flatnonzero(day.appointments.group == group) for group in np.unique(day.appointments.group)]
        groups = [_Group(cases, np.logical_and.reduce(usable[cases]), self._needs(cases)) for cases in members]
        # Those with no choice of room go first, and then the longest.
        self.groups = sorted(groups, key=lambda group: (group.usable.sum() > 1, -self.means[group.cases].sum()))
        self._least_needed = self.means.sum() + len(self.means) * self._turnover.min()
        traits = np.column_stack([self._available, self._turnover, usable.T])
        kinds: dict[bytes, int] = {}
        self._kind_of = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in traits])

    def nearly_fewest(self, dearest_first: Ints) -> Flags:
        """A set that holds the means, or else all rooms. From the cheapest that have time enough, more are added."""
        cheapest_first = dearest_first[::-1]
        count = int(np.searchsorted(self._available[cheapest_first, 0].cumsum(), self._least_needed - SLACK)) + 1
        added = 1
        while True:
            opened = np.zeros(len(cheapest_first), bool)
            opened[cheapest_first[:count]] = True
            if opened.all() or self.fits(opened):
                return opened
            count += added
            added *= 2

    def first_that_fits(self, room_sets: Iterator[Flags]) -> Flags | None:
        """The first of these sets that holds the means."""
        for opened in room_sets:
            self._placements += 1
            if self._placements > _MOST_PLACEMENTS:
                break
            if self.fits(opened):
                return opened
        return None

    def fits(self, opened: Flags) -> bool:
        """Whether the means fit these rooms, tightly or evenly. Sets of the same kinds of room are tried once."""
        if self._least_needed > self._available[opened, 0].sum() + SLACK:
            return False
        kinds = self._kind_of[opened].tobytes()
        if kinds not in self._fitting:
            self._fitting[kinds] = any(self.fill(opened, evenly=evenly) is not None for evenly in (False, True))
        return self._fitting[kinds]

    def pack(self, opened: Flags) -> Ints:
        """The room of each case: even lists if they fit, since they run over least. Else tight ones, or overfull."""
        server_of = self.fill(opened, evenly=True)
        if server_of is None:
            server_of = self.fill(opened, evenly=False)
        if server_of is None:
            server_of = self.fill(opened, evenly=True, overfill=True)
        assert server_of is not None
        return server_of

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


def _dearest_first(day: Day) -> Ints:
    """The rooms, by falling cost of a minute."""
    servers = day.servers
    cost_a_minute = servers.cost / (servers.closes - servers.opens + SLACK)
    return np.argsort(cost_a_minute, kind="stable")[::-1]


def _cheaper_sets(day: Day, opened: Flags) -> Iterator[Flags]:
    """Without one room, dearest by the minute first; then with one swapped for a cheaper."""
    servers = day.servers
    rooms = np.arange(len(opened))
    dearest_first = _dearest_first(day)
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
