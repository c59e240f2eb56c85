"""A day beside the plan that is to be kept: where each case was, where it may go, and the best list of any cases.

Cases that must share a room move as one *group*. A case's *home* is its room in the kept plan.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from slotwright.masters.rooms.keeping.gauges import EMPTY, Gauge, Load
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.convolution.tables import numbered
from slotwright.subproblems.rooms.instance import minds_waiting

Groups = tuple[int, ...]
"""Those in one room."""

_REMEMBERED = 200_000  # lists measured by convolution. Dearer ones are larger, so fewer are held
_SPACINGS = (1.0, 0.8, 0.5)  # of starts, as shares of the mean durations, from the most comfortable to the safest
_COST_DIGITS = 9  # two orders whose costs agree so far differ only in the order of their sums


class Replanning:
    """What stays the same while groups are moved.

    Attributes:
        gauge: Measures lists.
        day: The problem.
        kept: By room: its list in the kept plan.
        cases: By group.
        homes: By group: how many of its cases have each room as their home.
        home: By group: the commonest of those that it may use, or None.
        price: By (group, room); inf where it may not go.
        group_likeness: By group: equal for those that can trade places at no cost and no risk.
        room_likeness: By room: equal for those in which any list has the same risk.
        release: By (case, room): its first planned start.
        latest: Its last.
        lengths: By case: its mean minutes.
        measured: How many lists have been measured so far.
    """

    def __init__(self, gauge: Gauge, kept: Plan, found: Plan | None = None) -> None:
        day = gauge.day
        people = day.appointments
        servers = day.servers
        self.gauge = gauge
        self.day = day
        self.kept = {served.server: served for served in kept.lists}
        self.release, self.latest = day.windows()
        self.lengths = mean_lengths(day)
        self.measured = 0

        self.group_of, _ = numbered(people.group.tolist())
        self.cases: list[list[int]] = [[] for _ in range(self.group_of.max() + 1)]
        for case, group in enumerate(self.group_of.tolist()):
            self.cases[group].append(case)
        usable = people.allowed & (self.release <= self.latest + SLACK)
        prices = np.where(usable, 0.0 if day.costs.assignment is None else day.costs.assignment, np.inf)
        self.price = np.array([prices[cases].sum(axis=0) for cases in self.cases])

        self.homes: list[Counter[int]] = [Counter() for _ in self.cases]
        for served in kept.lists:
            for group in self.group_of[served.order].tolist():
                self.homes[group][served.server] += 1
        self.home = [self._usable_home(group) for group in range(len(self.cases))]

        traits = list(zip(gauge.likeness.tolist(), people.earliest.tolist(), people.latest.tolist(), strict=True))
        shapes, examples = numbered(tuple(sorted(traits[case] for case in cases)) for cases in self.cases)
        self._example_group = examples[shapes].tolist()
        self.group_likeness, _ = numbered(zip(shapes.tolist(), map(np.ndarray.tobytes, self.price), strict=True))
        hours = [servers.opens, servers.closes, servers.turnover, servers.overtime_cost, servers.risk_limit]
        self.room_likeness, examples = numbered(zip(*hours, strict=True))
        self._example_room = examples[self.room_likeness].tolist()

        self._minds_waiting = minds_waiting(day)
        self._known: dict[frozenset[int], list[ServerList]] = {}
        for served in (*kept.lists, *(found.lists if found else ())):
            self._known.setdefault(frozenset(served.order.tolist()), []).append(served)
        self._load_of_examples = functools.lru_cache(int(_REMEMBERED / gauge.effort**1.3))(self._measure)

    def rooms_of(self, plan: Plan) -> list[int]:
        """By group: its room in a whole plan."""
        return plan.server_of()[[cases[0] for cases in self.cases]].tolist()

    def load(self, room: int, groups: Groups) -> Load | None:
        """Of the room's best list of these groups. None if their windows leave none."""
        if not groups:
            return EMPTY
        examples = tuple(sorted([self._example_group[group] for group in groups]))
        return self._load_of_examples(self._example_room[room], examples)

    def best_list(self, room: int, groups: Groups) -> tuple[ServerList, Load] | None:
        """The cheapest that is within the room's own limit, and of those the safest."""
        cases = self.cases_of(groups)
        options = list(self._soonest(room, cases))
        if self._minds_waiting:
            options += self.comfortable(room, cases)
        loads = [(served, load) for served in options if (load := self.load_of(served)) is not None]
        return min(loads, key=lambda pair: _rank(pair[1]), default=None)

    def cases_of(self, groups: Groups) -> Ints:
        """All the cases of these groups."""
        return np.array([case for group in groups for case in self.cases[group]], np.int64)

    def load_of(self, served: ServerList) -> Load | None:
        """None if a start is outside its window, off the grid or before the one ahead of it."""
        room = served.server
        starts = served.starts
        inside = (starts >= self.release[served.order, room] - SLACK) & (
            starts <= self.latest[served.order, room] + SLACK
        )
        if not inside.all() or (starts[1:] < starts[:-1] - SLACK).any():
            return None
        if self.day.grid and np.abs(self.rounded(room, starts) - starts).max() > SLACK:
            return None
        self.measured += 1
        return self.gauge.load(served)

    def rounded(self, room: int, starts: Floats) -> Floats:
        """The nearest times on the grid, or the nearest minutes."""
        opens = self.day.servers.opens[room]
        step = self.day.grid or 1.0
        return opens + step * np.rint((starts - opens) / step)

    def comfortable(self, room: int, cases: Ints) -> Iterator[ServerList]:
        """Lists with little waiting: those that a plan already has of these cases, and then slots by their means."""
        for served in reversed(self._known.get(frozenset(cases.tolist()), [])):
            yield ServerList(room, served.order, served.starts)
        order = cases[np.argsort(self.release[cases, room], kind="stable")]
        slots = self.lengths[order] + self.day.servers.turnover[room]
        last = np.minimum.accumulate(self.latest[order, room][::-1])[::-1]
        for spacing in _SPACINGS:
            starts = self.rounded(room, self.release[order[0], room] + spacing * (np.cumsum(slots) - slots))
            yield ServerList(room, order, np.minimum(np.maximum(starts, self.release[order, room]), last))

    def _soonest(self, room: int, cases: Ints) -> Iterator[ServerList]:
        """In order of earliest start. A list that ends in a no-show still has a turnover, so each is tried as last."""
        order = cases[np.argsort(self.day.appointments.earliest[cases], kind="stable")]
        orders = [order]
        if self.day.servers.turnover[room] and self.gauge.may_be_absent[cases].any():
            orders += [np.append(np.delete(order, last), order[last]) for last in range(len(order) - 1)]
        for order in orders:
            yield ServerList(room, order, np.maximum.accumulate(self.release[order, room]))

    def _measure(self, room: int, groups: Sequence[int]) -> Load | None:
        best = self.best_list(room, tuple(groups))
        return None if best is None else best[1]

    def _usable_home(self, group: int) -> int | None:
        rooms = (room for room, _ in self.homes[group].most_common() if self.price[group, room] < math.inf)
        return next(rooms, None)


def _rank(load: Load) -> tuple[float, float, float]:
    return load.excess, round(load.cost, _COST_DIGITS), load.risk
