"""A good planner's rule for rooms: fill them evenly, and none beyond a share of its hours.

It knows each case's mean and chance of a no-show, and nothing of its spread. It opens the cheapest rooms that hold the
list at that share, levels them, and books each room back to back, longest case first. A case that is longer than the
share has a room to itself. The lists of a backtest have no windows, groups or allowed rooms, so it minds none.

It stands for `masters.rival.Rival`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.masters.rival import Rung
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day, Servers
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import ROUNDING

NAME = "Filling rooms evenly"
SHARES = tuple(percent / 100 for percent in range(30, 101))  # each lower one costs a plan with many rooms

_LEAST_LEVELLING = 0.002  # of a room's hours, about a minute: an exchange that gains less is not worth the search


@dataclass(frozen=True)
class _Filling:
    """The cases spread over one set of rooms.

    Attributes:
        room_of: By case.
        cost: Of the rooms that have a case.
        share: The least share of their hours that the rooms keep to.
    """

    room_of: Ints
    cost: float
    share: float


def ladder(day: Day) -> list[Rung]:
    """The cheapest filling for each share. Where the rooms are too few for a share, the emptiest stands in."""
    minutes = _expected_minutes(day)
    fillings = list(_fillings(day.servers, minutes))
    emptiest = min(filling.share for filling in fillings)
    rungs = []
    previous = None
    for share in SHARES:
        within = [filling for filling in fillings if filling.share <= max(share, emptiest) + ROUNDING]
        cheapest = min(within, key=lambda filling: (filling.cost, filling.share))
        if cheapest is not previous:
            rungs.append(Rung(share, _back_to_back(day, minutes, _longest_first(cheapest.room_of, minutes))))
        previous = cheapest
    return rungs


def booked(day: Day, lists: Sequence[tuple[int, Sequence[int]]]) -> Plan:
    """Book each (room, order) back to back."""
    return _back_to_back(day, _expected_minutes(day), lists)


def _expected_minutes(day: Day) -> Floats:
    return mean_lengths(day) * (1 - day.appointments.no_show)


def _longest_first(room_of: Ints, minutes: Floats) -> list[tuple[int, list[int]]]:
    """This order runs over least: the time that is lost when a case ends early is followed by little spread."""
    order = np.argsort(-minutes, kind="stable")
    return [(int(room), order[room_of[order] == room].tolist()) for room in np.unique(room_of)]


def _back_to_back(day: Day, minutes: Floats, lists: Sequence[tuple[int, Sequence[int]]]) -> Plan:
    """Each case starts when the one before would end, brought forward to the grid."""
    timed = []
    for room, order in lists:
        slots = minutes[list(order)] + day.servers.turnover[room]
        offsets = np.cumsum(slots) - slots
        if day.grid:
            offsets = day.grid * np.floor(offsets / day.grid + ROUNDING)
        timed.append((room, order, day.servers.opens[room] + offsets))
    return Plan.of(timed)


def _fillings(servers: Servers, minutes: Floats) -> Iterator[_Filling]:
    """Of ever more rooms, from those that might hold the list until they are as empty as any share asks."""
    hours = servers.closes - servers.opens
    least_work = np.minimum(minutes, hours.max()).sum()
    for rooms in _room_sets(servers):
        if hours[rooms].sum() < least_work and len(rooms) < len(servers):
            continue
        filling = _Leveller(servers, rooms, minutes).filling()
        yield filling
        if filling.share <= SHARES[0]:
            return


def _room_sets(servers: Servers) -> Iterator[Ints]:
    """The rooms that are cheapest by the minute, and one more of each kind that is left, cheapest first."""
    hours = servers.closes - servers.opens
    ranked = np.lexsort((-hours, servers.cost / hours))
    for count in range(len(ranked)):
        kinds: dict[tuple[float, float, float], int] = {}
        for room in ranked[count:]:
            kinds.setdefault((servers.cost[room], hours[room], servers.turnover[room]), room)
        for _, room in sorted(kinds.items()):
            yield np.append(ranked[:count], room)


class _Leveller:
    """Spreads the cases over a set of rooms, which it numbers from 0."""

    def __init__(self, servers: Servers, rooms: Ints, minutes: Floats) -> None:
        all_hours = servers.closes - servers.opens
        self._rooms = rooms
        self._minutes = minutes
        self._cost = servers.cost[rooms]
        self._hours = all_hours[rooms]
        self._turnover = servers.turnover[rooms]
        self._is_longest = self._hours == all_hours.max()
        self._load = -self._turnover  # every case is charged a turnover, and the last needs none
        self._room_of = np.zeros(len(minutes), np.int64)

    def filling(self) -> _Filling:
        """Longest case first into the room that it leaves emptiest, and then exchanges while they level."""
        for case in np.argsort(-self._minutes, kind="stable"):
            loads = self._load + self._minutes[case] + self._turnover
            room = (loads / self._hours).argmin()
            self._room_of[case] = room
            self._load[room] = loads[room]
        while self._relieve_fullest():
            pass
        cost = self._cost[np.unique(self._room_of)].sum()
        return _Filling(self._rooms[self._room_of], float(cost), float(self._shares().max()))

    def _shares(self) -> Floats:
        """How full each room is. A case alone in a longest room counts as 0, since it can do no better."""
        alone = np.bincount(self._room_of, minlength=len(self._rooms)) == 1
        return np.where(alone & self._is_longest, 0.0, self._load / self._hours)

    def _relieve_fullest(self) -> bool:
        """Make the best move or swap of a case of the fullest room. Returns whether there was one."""
        shares = self._shares()
        fullest = int(shares.argmax())
        cases = np.flatnonzero(self._room_of == fullest)
        if len(cases) == 0:
            return False

        # A move is a swap with nothing, so the partners are every case and then a blank in every room.
        rooms = np.arange(len(self._rooms))
        partner_room = np.concatenate([self._room_of, rooms])
        partner_minutes = np.concatenate([self._minutes, np.zeros(len(rooms))])
        is_move = np.arange(len(partner_room)) >= len(self._minutes)
        shifted = self._minutes[cases, None] - partner_minutes
        load_here = self._load[fullest] - shifted - is_move * self._turnover[fullest]
        load_there = self._load[partner_room] + shifted + is_move * self._turnover[partner_room]
        fuller = np.maximum(load_here / self._hours[fullest], load_there / self._hours[partner_room])
        fuller[:, partner_room == fullest] = np.inf

        row, partner = np.unravel_index(fuller.argmin(), fuller.shape)
        if fuller[row, partner] > shares[fullest] - _LEAST_LEVELLING:
            return False
        self._load[fullest] = load_here[row, partner]
        self._load[partner_room[partner]] = load_there[row, partner]
        self._room_of[cases[row]] = partner_room[partner]
        if not is_move[partner]:
            self._room_of[partner] = fullest
        return True
