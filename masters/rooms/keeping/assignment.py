"""The two searches for who goes where: mending the kept plan, and bringing a found plan near to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.masters.rooms.keeping.layout import NOWHERE, Layout
from slotwright.masters.rooms.keeping.relabelling import relabelled
from slotwright.masters.rooms.keeping.replanning import Replanning
from slotwright.masters.rooms.keeping.walk import Walk
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan


@dataclass(frozen=True)
class Effort:
    """Budgets count steps and never seconds. More of one moves fewer cases, and takes longer.

    Attributes:
        steps_a_group: Of one walk.
        fewest_steps: Likewise.
        restarts: Walks that begin with everyone sent home.
        own_rooms_share: The most of the time for mending that goes on trying without a further room.
    """

    steps_a_group: int = 150
    fewest_steps: int = 1_000
    restarts: int = 5
    own_rooms_share: float = 0.7


EFFORT = Effort()


def mended(replanning: Replanning, deadline: Deadline) -> Layout | None:
    """The kept plan with everyone placed and within the limits: in its own rooms if that can be, and else in any."""
    in_own_rooms = (list(replanning.kept), deadline.within(EFFORT.own_rooms_share * deadline.left()))
    in_any_rooms = (list(range(len(replanning.day.servers))), deadline)
    for rooms, until in (in_own_rooms, in_any_rooms):
        walk = Walk(replanning, math.inf, until)
        layout = _sent_home(replanning, rooms, until)
        if layout is not None:
            walk.go(layout, rooms, _steps(replanning))
        if walk.best is not None:
            return Layout.of(replanning, walk.best)
    return None


def nearest(replanning: Replanning, found: Plan, ceiling: float, deadline: Deadline) -> Layout | None:
    """A layout within the limits and the ceiling that has many cases at home. None if it met none."""
    walk = Walk(replanning, ceiling, deadline)
    layout = Layout.of(replanning, replanning.rooms_of(found))
    if layout is None:
        return None
    layout = relabelled(replanning, layout, ceiling)
    rooms = layout.open_rooms()
    for first in filter(None, (_sent_home(replanning, rooms, deadline), layout)):
        walk.note(first)
    for restart in range(EFFORT.restarts):
        if walk.finished():
            break
        chosen = _varied(replanning, rooms, walk) if restart else rooms
        start = _sent_home(replanning, chosen, deadline)
        if start is not None:
            walk.go(start, chosen, _steps(replanning))
        best = Layout.of(replanning, walk.best or layout.room_of)
        if best is not None and not walk.finished():
            best = relabelled(replanning, best, ceiling)
            walk.go(best, sorted({*rooms, *replanning.kept}), _steps(replanning), within=restart % 2 == 0)
            rooms = sorted(set(walk.best or rooms))
    return None if walk.best is None else Layout.of(replanning, walk.best)


def _steps(replanning: Replanning) -> int:
    steps = EFFORT.steps_a_group * len(replanning.cases) / math.sqrt(replanning.gauge.effort)
    return max(EFFORT.fewest_steps, int(steps))


def _varied(replanning: Replanning, rooms: Sequence[int], walk: Walk) -> list[int]:
    """The same rooms, but for one that gives way to a room of the kept plan that costs no more."""
    cost = replanning.day.servers.cost
    closed = [room for room in replanning.kept if room not in rooms]
    trades = [(out, back) for back in closed for out in rooms if cost[back] <= cost[out]]
    if not trades:
        return list(rooms)
    out, back = walk.random.choice(trades)
    return [back if room == out else room for room in rooms]


def _sent_home(replanning: Replanning, rooms: Sequence[int], deadline: Deadline) -> Layout | None:
    """Everyone whose home is among these rooms is there. The others go, longest first, where they do least harm."""
    usable = set(rooms)
    layout = Layout.of(
        replanning, [home if home is not None and home in usable else NOWHERE for home in replanning.home]
    )
    if layout is None:
        return None
    left = [group for group, room in enumerate(layout.room_of) if room == NOWHERE]
    left.sort(key=lambda group: -replanning.lengths[replanning.cases[group]].sum())
    for group in left:
        changes = [(change, room) for room in rooms if (change := layout.tried({group: room})) is not None]
        if not changes or deadline.passed():
            return None
        ranks = [
            (change.totals.excess, change.totals.cost, change.rooms[room][1].risk - layout.loads[room].risk)
            for change, room in changes
        ]
        layout.make(changes[ranks.index(min(ranks))][0])
    return layout
