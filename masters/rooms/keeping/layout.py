"""Which group is in which room, with the totals that say whether that will do."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from slotwright.masters.rooms.keeping.gauges import EMPTY, Load
from slotwright.masters.rooms.keeping.replanning import Groups, Replanning

NOWHERE = -1
"""In place of the room of a group that has yet to be placed."""

Moves = Mapping[int, int]
"""The new room of each of some groups."""

_DRIFT = 1e-12  # what adding and taking off many excesses may leave of 0


class Totals(NamedTuple):
    """Of all rooms together.

    Attributes:
        at_home: The cases that are in their room of the kept plan.
        cost: The objective.
        own_excess: Over the rooms' own limits.
        use: Of the joint limit.
        excess: Over both.
    """

    at_home: int
    cost: float
    own_excess: float
    use: Any
    excess: float

    def within(self, ceiling: float) -> bool:
        """Whether it keeps every limit, and costs no more than this."""
        return self.excess <= _DRIFT and self.cost <= ceiling


class Change(NamedTuple):
    """Moves that have been measured: the rooms that they touch, and the totals after them."""

    moves: Moves
    rooms: dict[int, tuple[Groups, Load]]
    totals: Totals


class Layout:
    """An assignment that is changed a few groups at a time. It starts empty.

    Attributes:
        room_of: By group.
        groups: By room.
        loads: By room.
        totals: As it stands.
    """

    def __init__(self, replanning: Replanning) -> None:
        self._replanning = replanning
        self._opening = replanning.day.servers.cost.tolist()
        self.room_of = [NOWHERE] * len(replanning.cases)
        self.groups: list[Groups] = [()] * len(self._opening)
        self.loads = [EMPTY] * len(self._opening)
        self.totals = Totals(0, 0.0, 0.0, 0, 0.0)

    @staticmethod
    def of(replanning: Replanning, room_of: Sequence[int]) -> "Layout | None":
        """None if some group may not go there."""
        layout = Layout(replanning)
        change = layout.tried({group: room for group, room in enumerate(room_of) if room != NOWHERE})
        if change is None:
            return None
        layout.make(change)
        return layout

    def gain(self, moves: Moves) -> int:
        """How many more cases these moves would leave at home."""
        homes = self._replanning.homes
        return sum(
            homes[group].get(room, 0) - homes[group].get(self.room_of[group], 0) for group, room in moves.items()
        )

    def tried(self, moves: Moves) -> Change | None:
        """What these moves would do. None if one of them is not allowed."""
        replanning = self._replanning
        at_home, cost, own_excess, use, _ = self.totals
        arriving: dict[int, list[int]] = {}
        for group, room in moves.items():
            cost += replanning.price.item(group, room)
            arriving.setdefault(room, []).append(group)
            if self.room_of[group] != NOWHERE:
                cost -= replanning.price.item(group, self.room_of[group])
                arriving.setdefault(self.room_of[group], [])
        if cost == math.inf:
            return None

        rooms = {}
        for room, newcomers in arriving.items():
            groups = (*(group for group in self.groups[room] if group not in moves), *newcomers)
            load = replanning.load(room, groups)
            if load is None:
                return None
            before = self.loads[room]
            cost += load.cost - before.cost + self._opening[room] * (bool(groups) - bool(self.groups[room]))
            own_excess += load.excess - before.excess
            use = use - before.use + load.use
            rooms[room] = (groups, load)
        excess = own_excess + replanning.gauge.joint_excess(use)
        return Change(moves, rooms, Totals(at_home + self.gain(moves), cost, own_excess, use, excess))

    def make(self, change: Change) -> None:
        """Carry out moves that have just been tried."""
        for group, room in change.moves.items():
            self.room_of[group] = room
        for room, (groups, load) in change.rooms.items():
            self.groups[room] = groups
            self.loads[room] = load
        self.totals = change.totals

    def open_rooms(self) -> list[int]:
        """Those that have a group."""
        return [room for room, groups in enumerate(self.groups) if groups]
