"""Moving one case of a schedule, as a planner would: those behind it close up, and those in its way make room.

No move is refused for breaking a rule. A case with a fixed start is never shifted by the move of another.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.tolerances import SLACK


class Slot(NamedTuple):
    """A case on a list, with its planned start."""

    case: int
    start: float


class Mover:
    """Makes changed copies of the plans of one day. A plan may lack some of the day's cases.

    Attributes:
        lengths: By case: its mean minutes, given that it takes place.
    """

    def __init__(self, day: Day) -> None:
        self._day = day
        self._first, self._last = day.windows()
        self.lengths = mean_lengths(day)

    def to_place(self, plan: Plan, case: int, server: int, place: int | None = None) -> Plan:
        """Put a case behind `place` others on a server's list, as soon as the one before is expected to be done.

        Without a `place` it goes last, or as late as its window allows. A fixed start gives way only to a `place`.
        """
        if place is None and has_fixed_start(self._day, case):
            return self.to_time(plan, case, server, float(self._day.appointments.earliest[case]))
        own = _slots(plan, server)
        if place is not None and [slot.case for slot in own[place : place + 1]] == [case]:
            return plan
        rest = self.without(plan, case)
        slots = _slots(rest, server)
        place = self._last_place(slots, case, server) if place is None else min(place, len(slots))
        start = self._start_behind(slots[:place], case, server)
        return _with_list(rest, server, self._inserted(slots, place, Slot(case, start), server))

    def to_time(self, plan: Plan, case: int, server: int, start: float) -> Plan:
        """Give a case a server and a start. If it passes no other case, no other start changes.

        Otherwise it goes behind the cases that should be half done by then, and the rest make room.
        """
        own = _slots(plan, server)
        retimed = [Slot(case, start) if slot.case == case else slot for slot in own]
        if any(slot.case == case for slot in own) and retimed == _by_start(retimed):
            return _with_list(plan, server, retimed)
        rest = self.without(plan, case)
        slots = _slots(rest, server)
        half_done = [slot.start + self.lengths[slot.case] / 2 <= start for slot in slots]
        place = [*half_done, False].index(False)
        return _with_list(rest, server, self._inserted(slots, place, Slot(case, start), server))

    def without(self, plan: Plan, case: int) -> Plan:
        """Take a case off its list. Those behind it come forward by its slot, as far as their windows allow."""
        served = list_of(plan, case)
        if served is None:
            return plan
        slots = _slots(plan, served.server)
        place = served.order.tolist().index(case)
        gone = slots.pop(place)
        if place < len(slots):
            sooner = slots[place].start - gone.start
            for position, slot in enumerate(slots[place:], place):
                sooner = min(sooner, max(0.0, slot.start - self._first[slot.case, served.server]))
                slots[position] = Slot(slot.case, slot.start - sooner)
        return _with_list(plan, served.server, slots)

    def lengthened(self, plan: Plan, case: int, minutes: float) -> Plan:
        """Shift those behind a case that now takes so many minutes more, or fewer, as far as their windows allow."""
        served = list_of(plan, case)
        if served is None:
            return plan
        server = served.server
        slots = _slots(plan, server)
        behind = served.order.tolist().index(case) + 1
        step = self._day.grid or 1.0
        later = step * round(minutes / step)
        for position, slot in enumerate(slots[behind:], behind):
            soonest = min(slot.start, max(self._first[slot.case, server], slots[position - 1].start))
            latest = max(slot.start, self._last[slot.case, server])
            start = min(max(slot.start + later, soonest), latest)
            later = start - slot.start
            slots[position] = Slot(slot.case, start)
        return _with_list(plan, server, _by_start(slots))

    def _last_place(self, slots: Sequence[Slot], case: int, server: int) -> int:
        for place in range(len(slots), 0, -1):
            if self._start_behind(slots[:place], case, server) <= self._last[case, server] + SLACK:
                return place
        return 0

    def _start_behind(self, ahead: Sequence[Slot], case: int, server: int) -> float:
        is_fixed = has_fixed_start(self._day, case)
        soonest = float(self._day.servers.opens[server] if is_fixed else self._first[case, server])
        return max(soonest, ahead[-1].start + self._slot_length(ahead[-1].case, server)) if ahead else soonest

    def _slot_length(self, case: int, server: int) -> float:
        """Its mean and the turnover, rounded up to the grid or to the minute."""
        step = self._day.grid or 1.0
        return step * math.ceil((self.lengths[case] + self._day.servers.turnover[server] - SLACK) / step)

    def _inserted(self, slots: Sequence[Slot], place: int, new: Slot, server: int) -> list[Slot]:
        """Those behind it are put off, within their windows. One that was booked tightly stays as tight."""
        changed = [*slots[:place], new]
        free = new.start + self._slot_length(new.case, server)
        for position, slot in enumerate(slots[place:], place):
            start = max(slot.start, min(self._on_grid(free, server), self._last[slot.case, server]))
            changed.append(Slot(slot.case, float(start)))
            gap = self._slot_length(slot.case, server)
            if position + 1 < len(slots):
                gap = min(gap, slots[position + 1].start - slot.start)
            free = start + gap
        return _by_start(changed)

    def _on_grid(self, minutes: float, server: int) -> float:
        grid = self._day.grid
        opens = self._day.servers.opens[server]
        return opens + grid * math.ceil((minutes - opens - SLACK) / grid) if grid else minutes


def has_fixed_start(day: Day, case: int) -> bool:
    """Whether its window is one moment."""
    return bool(day.appointments.earliest[case] == day.appointments.latest[case])


def plan_of(day: Day, schedule: Sequence[Mapping[str, Any]]) -> Plan:
    """The `schedule` of a result, without the cases and the servers that the day does not have."""
    cases = {name: case for case, name in enumerate(day.appointments.ids)}
    lists: dict[str, list[Slot]] = {name: [] for name in day.servers.ids}
    for slot in schedule:
        if slot["id"] in cases and slot["server"] in lists:
            lists[slot["server"]].append(Slot(cases[slot["id"]], slot["start"]))
    return Plan.of(_as_list(server, slots) for server, slots in enumerate(lists.values()))


def schedule_of(day: Day, plan: Plan) -> list[dict[str, Any]]:
    """The inverse of `plan_of`, by which a plan is carried over to a changed day."""
    return [
        {"id": day.appointments.ids[case], "server": day.servers.ids[served.server], "start": start}
        for served in plan.lists
        for case, start in zip(served.order.tolist(), served.starts.tolist(), strict=True)
    ]


def list_of(plan: Plan, case: int) -> ServerList | None:
    """The list that a case is on, if it is on any."""
    return next((served for served in plan.lists if case in served.order.tolist()), None)


def slot_of(plan: Plan, case: int) -> tuple[int, float]:
    """The server and the start of a case that is on a list."""
    served = list_of(plan, case)
    assert served is not None
    return served.server, float(served.starts[served.order == case][0])


def _slots(plan: Plan, server: int) -> list[Slot]:
    for served in plan.lists:
        if served.server == server:
            return list(map(Slot, served.order.tolist(), served.starts.tolist()))
    return []


def _by_start(slots: Sequence[Slot]) -> list[Slot]:
    """A list is served in order of start, which is how `evaluate` reads it too."""
    return sorted(slots, key=lambda slot: slot.start)


def _as_list(server: int, slots: Sequence[Slot]) -> tuple[int, list[int], list[float]]:
    return server, [slot.case for slot in slots], [slot.start for slot in slots]


def _with_list(plan: Plan, server: int, slots: Sequence[Slot]) -> Plan:
    others = [served for served in plan.lists if served.server != server]
    lists = [*others, *Plan.of([_as_list(server, slots)]).lists]
    return Plan(tuple(sorted(lists, key=lambda served: served.server)))
