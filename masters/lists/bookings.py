"""Bookings as plans, and the best booking of a search."""

import math
from collections.abc import Sequence

import numpy as np

from slotwright.masters.lists.diary import Diary, by_urgency
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import SOLVER
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.convolution.tables import numbered
from slotwright.subproblems.lists.instance import ListsInstance


def booking_of(instance: ListsInstance, plan: Plan) -> Ints:
    """Each patient's session."""
    booking = np.full(instance.patients, WAITING)
    for served in plan.lists:
        booking[served.order] = served.server
    return booking


def booking_from(instance: ListsInstance, lists: Sequence[Ints]) -> Ints:
    """The same from each session's patients."""
    booking = np.full(instance.patients, WAITING)
    for session, patients in enumerate(lists):
        booking[patients] = session
    return booking


def plan_of(instance: ListsInstance, booking: Ints) -> Plan:
    """Each list has its weightiest and then its longest cases first. Nobody waits for a planned start."""
    lists = []
    for session, patients in enumerate(instance.lists_of(booking)):
        order = patients[np.lexsort((-instance.minutes[patients], -instance.waiting.weight[patients]))]
        lists.append((session, order, np.full(len(order), instance.day.servers.opens[session])))
    return Plan.of(lists)


def alike(instance: ListsInstance) -> Ints:
    """By patient: a number that is equal for those who can trade places at no cost and against no rule."""
    waiting = instance.waiting
    dates = np.unique(waiting.date)
    traits = np.column_stack(
        [
            instance.type_of,
            waiting.pattern,
            waiting.weight,
            waiting.required,
            waiting.booked,
            np.searchsorted(dates, waiting.ready),
            np.clip(waiting.due, dates[0], instance.afterwards) * (waiting.late > 0),
            *instance.stays,
        ]
    )
    return numbered(row.tobytes() for row in traits)[0]


class Incumbent:
    """The best booking so far, which it offers to the search once it has every required patient.

    Attributes:
        booking: Fewer required patients left out is better, and then a lower cost.
    """

    def __init__(self, instance: ListsInstance, search: Search) -> None:
        self._instance = instance
        self._search = search
        self._alike = alike(instance)
        self._by_wait = np.lexsort((instance.waiting.listed, self._alike))
        self.booking = instance.waiting.booked
        self._rank = (math.inf, math.inf)
        if search.plan is not None:
            self.offer(booking_of(instance, search.plan))

    @property
    def worth(self) -> float:
        """That of the search's plan; -inf if it has none."""
        return self._instance.cost_of_promised - self._search.objective

    def offer(self, booking: Ints) -> bool:
        """Keep a booking that is within the limits, if it is better."""
        rank = self.rank(booking)
        if rank >= self._rank:
            return False
        self._rank = rank
        self.booking = booking
        missing, cost = rank
        if not missing:
            self._search.offer(plan_of(self._instance, self._longest_wait_first(booking)), cost)
        return True

    def offer_filled(self, booking: Ints) -> None:
        """Offer the booking with everyone added who still fits."""
        self.offer(self._filled(booking))

    def top_up(self) -> None:
        """Add to the search's plan everyone who still fits, even if that saves nothing."""
        filled = self._filled(self.booking)
        if (filled != self.booking).any():
            plan = plan_of(self._instance, self._longest_wait_first(filled))
            self._search.restart(plan, self._instance.cost(filled))

    def lower_ceiling(self, worth: float) -> None:
        """No booking that is better than the plan is worth more than this. None at all is worth less than 0."""
        if worth < -SOLVER * max(1.0, self._instance.cost_of_promised):
            self._search.raise_bound(math.inf)
        else:
            self._search.raise_bound(self._instance.cost_of_promised - worth)

    def rank(self, booking: Ints) -> tuple[float, float]:
        """How many required patients it leaves out, and its cost."""
        return int((booking[self._instance.needed] == WAITING).sum()), self._instance.cost(booking)

    def _filled(self, booking: Ints) -> Ints:
        diary = Diary(self._instance, booking)
        diary.add_in_turn(by_urgency(self._instance), self._search.final_deadline)
        return diary.booking

    def _longest_wait_first(self, booking: Ints) -> Ints:
        date = np.where(booking == WAITING, np.inf, self._instance.night[booking])
        fair = np.empty_like(booking)
        fair[self._by_wait] = booking[np.lexsort((booking, date, self._alike))]
        return fair
