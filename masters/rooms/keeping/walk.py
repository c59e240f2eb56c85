"""A random walk over layouts, toward one within the limits that has many cases at home.

It may step over a limit or the ceiling, at a penalty that rises for as long as it stays there and falls once it is
back. So the first moves that it makes to get back are those that mend most for each case that leaves home.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from slotwright.masters.rooms.keeping.layout import Layout, Moves, Totals
from slotwright.masters.rooms.keeping.replanning import Replanning
from slotwright.problem.deadline import Deadline


@dataclass(frozen=True)
class WalkParameters:
    """The shares are of the steps. The rest move any group, or swap it with another.

    Attributes:
        homeward_share: Send a group home, alone or in exchange for one that is there.
        risky_share: Move a group out of a risky room.
        whole_room_share: Swap the lists of two rooms.
        swap_share: Of the moves of one group: those that bring another back.
        temperature: In cases at home. More finds its way round more, and settles worse.
        lowest_penalty: In cases at home, for an excess of 1.
        highest_penalty: Likewise.
        penalty_growth: Its factor at each change.
        changes: Of the penalty, in one walk.
        cost_weight: The excess that being over the ceiling by one room's cost counts as.
    """

    homeward_share: float = 0.3
    risky_share: float = 0.35
    whole_room_share: float = 0.05
    swap_share: float = 0.6
    temperature: float = 0.2
    lowest_penalty: float = 2.0
    highest_penalty: float = 1e9
    penalty_growth: float = 1.35
    changes: int = 100
    cost_weight: float = 0.5


PARAMETERS = WalkParameters()
_RIVALS = 3  # rooms drawn, of which the riskiest is taken


class Walk:
    """Keeps the best layout that any of its walks has met.

    Attributes:
        best: By group: its room. None until one is within the limits and the ceiling.
        at_home: How many cases are, in that one.
        random: Seeded, so that the same day gives the same plan.
    """

    def __init__(self, replanning: Replanning, ceiling: float, deadline: Deadline) -> None:
        self._replanning = replanning
        self._ceiling = ceiling
        self._deadline = deadline
        self._most_at_home = sum(
            homes[home] for homes, home in zip(replanning.homes, replanning.home, strict=True) if home is not None
        )
        self.best: list[int] | None = None
        self.at_home = -1
        self.random = random.Random(0)

    def finished(self) -> bool:
        """Whether everyone who can be is at home, or time is up."""
        return self.at_home == self._most_at_home or self._deadline.passed()

    def note(self, layout: Layout) -> None:
        """Keep the layout, if it will do and is the best so far."""
        if layout.totals.at_home > self.at_home and layout.totals.within(self._ceiling):
            self.best = list(layout.room_of)
            self.at_home = layout.totals.at_home

    def go(self, layout: Layout, rooms: Sequence[int], steps: int, *, within: bool = False) -> None:
        """Change the layout step by step. Groups go home or into these rooms. `within` never leaves the limits."""
        penalty = PARAMETERS.highest_penalty if within else PARAMETERS.lowest_penalty
        self.note(layout)
        for _ in range(PARAMETERS.changes):
            if self.finished():
                return
            self._stretch(layout, rooms, steps // PARAMETERS.changes + 1, penalty)
            if not layout.totals.within(self._ceiling):
                penalty = min(penalty * PARAMETERS.penalty_growth, PARAMETERS.highest_penalty)
            elif not within:
                penalty = max(penalty / PARAMETERS.penalty_growth, PARAMETERS.lowest_penalty)

    def _stretch(self, layout: Layout, rooms: Sequence[int], steps: int, penalty: float) -> None:
        homes = enumerate(self._replanning.home)
        away = [group for group, home in homes if home is not None and home != layout.room_of[group]]
        breach = self._breach(layout.totals, len(rooms))
        for _ in range(steps):
            moves = self._proposal(layout, rooms, away)
            slack = layout.gain(moves) - PARAMETERS.temperature * math.log(1 - self.random.random())
            if not moves or slack + penalty * breach < 0:  # not even mending everything would pay for it
                continue
            if self._deadline.passed():
                return
            change = layout.tried(moves)
            if change is None:
                continue
            after = self._breach(change.totals, len(rooms))
            if penalty * (after - breach) <= slack:
                layout.make(change)
                breach = after
                away.extend(moves)
                self.note(layout)

    def _breach(self, totals: Totals, rooms: int) -> float:
        if totals.cost <= self._ceiling:
            return totals.excess
        return totals.excess + PARAMETERS.cost_weight * rooms * (1 - self._ceiling / totals.cost)

    def _proposal(self, layout: Layout, rooms: Sequence[int], away: Sequence[int]) -> Moves:
        choose = self.random.choice
        draw = self.random.random()
        group = self.random.randrange(len(layout.room_of))
        target: int | None = choose(rooms)
        if draw < PARAMETERS.homeward_share and away:
            group = choose(away)
            target = self._replanning.home[group]
        elif draw > 1 - PARAMETERS.risky_share:
            risky = max((choose(rooms) for _ in range(_RIVALS)), key=lambda room: layout.loads[room].risk)
            group = choose(layout.groups[risky] or (group,))
        room = layout.room_of[group]
        if target is None or target == room:
            return {}
        there = layout.groups[target]
        if self.random.random() < PARAMETERS.whole_room_share:
            return dict.fromkeys(layout.groups[room], target) | dict.fromkeys(there, room)
        if there and self.random.random() < PARAMETERS.swap_share:
            return {group: target, choose(there): room}
        return {group: target}
