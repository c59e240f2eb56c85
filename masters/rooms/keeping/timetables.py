"""The order and the starts of a layout's rooms: those of the kept plan, as far as the limits allow."""

from collections.abc import Iterator

import numpy as np

from slotwright.masters.rooms.keeping.gauges import Load
from slotwright.masters.rooms.keeping.layout import Layout, Totals
from slotwright.masters.rooms.keeping.replanning import Replanning
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan, ServerList

_SQUEEZES = (1.0, 0.8)  # the share of their mean minutes that a newcomer and the case before it must be given


class Timetables:
    """A list for each open room, which starts as the safest and is exchanged only within the limits and the ceiling.

    Attributes:
        lists: By room.
        settled: The rooms in which every case that stays has its start of the kept plan.
    """

    def __init__(self, replanning: Replanning, layout: Layout, ceiling: float) -> None:
        self._replanning = replanning
        self._ceiling = ceiling
        self._totals = layout.totals
        self._loads = list(layout.loads)
        self.lists: dict[int, ServerList] = {}
        self.settled: set[int] = set()
        for room in layout.open_rooms():
            best = replanning.best_list(room, layout.groups[room])
            assert best is not None
            self.lists[room] = best[0]

    @property
    def plan(self) -> Plan:
        """As it stands."""
        return Plan(tuple(self.lists.values()))

    @property
    def cost(self) -> float:
        """Of that plan."""
        return self._totals.cost

    def keep_starts(self) -> None:
        """Untouched rooms come first. Among equals, a room goes first if it adds little risk for each start kept."""
        options = []
        for room, safest in self.lists.items():
            kept = self._replanning.kept.get(room)
            if kept is None:
                continue
            stays = np.isin(kept.order, safest.order)
            touched = stays.sum() < len(safest.order)
            for choice, served in enumerate(self._around(kept, safest) if stays.any() else ()):
                if (load := self._replanning.load_of(served)) is not None:
                    added = (load.risk - self._loads[room].risk) / stays.sum()
                    options.append(((touched, choice, added), served, load))
        for _, served, load in sorted(options, key=lambda option: option[0]):
            if served.server not in self.settled and self._exchange(served, load):
                self.settled.add(served.server)

    def space_the_rest(self, deadline: Deadline) -> None:
        """Give each other room the first comfortable list that fits."""
        for room in sorted(self.lists.keys() - self.settled):
            for served in self._replanning.comfortable(room, self.lists[room].order):
                load = None if deadline.passed() else self._replanning.load_of(served)
                if load is not None and self._exchange(served, load):
                    break

    def _exchange(self, served: ServerList, load: Load) -> bool:
        before = self._loads[served.server]
        at_home, cost, own_excess, use, _ = self._totals
        own_excess += load.excess - before.excess
        use = use - before.use + load.use
        excess = own_excess + self._replanning.gauge.joint_excess(use)
        totals = Totals(at_home, cost + load.cost - before.cost, own_excess, use, excess)
        if not totals.within(self._ceiling):
            return False
        self._totals = totals
        self._loads[served.server] = load
        self.lists[served.server] = served
        return True

    def _around(self, kept: ServerList, safest: ServerList) -> Iterator[ServerList]:
        """The kept list without those who left, and with each newcomer in the first gap that holds it."""
        room = kept.server
        replanning = self._replanning
        stays = np.isin(kept.order, safest.order)
        newcomers = safest.order[~np.isin(safest.order, kept.order)].tolist()
        for squeeze in _SQUEEZES if newcomers else _SQUEEZES[:1]:
            slots = squeeze * (replanning.lengths + replanning.day.servers.turnover[room])
            order = kept.order[stays]
            starts = kept.starts[stays]
            for case in newcomers:
                free = np.append(replanning.day.servers.opens[room], starts + slots[order])
                begins = np.maximum(replanning.rounded(room, free), replanning.release[case, room])
                place = int(np.argmax(np.append(begins[:-1] + slots[case] <= starts, True)))
                order = np.insert(order, place, case)
                starts = np.insert(starts, place, begins[place])
            yield ServerList(room, order, starts)
