"""Scoring one waiting list's bookings again and again, as they are changed by hand."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from slotwright.inputs.problem import Problem
from slotwright.masters.lists.bookings import booking_from
from slotwright.masters.lists.rules import broken_rules, kept_breaches
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.findings import Finding
from slotwright.problem.recent import Recent
from slotwright.results.document import plain, reported
from slotwright.results.lists import statistics, words
from slotwright.results.lists.document import SPAN, problem_keys, session_keys
from slotwright.results.lists.findings import by_priority
from slotwright.results.result import heading
from slotwright.subproblems.lists.instance import Fill, ListsInstance, instance_of

_LISTS_A_SESSION = 4  # that are remembered: empty, as promised, as booked, and as before the last change


class _Remembering(ListsInstance):
    """It convolves a session's list once, and not again while other sessions change."""

    @cached_property
    def _fills(self) -> Recent[Fill]:
        return Recent(_LISTS_A_SESSION * self.sessions)

    def fill(self, session: int, patients: Iterable[int] = ()) -> Fill:
        """Of a session with these patients."""
        members = tuple(map(int, patients))
        return self._fills.get((session, members), super().fill, session, members)


class BookingRescorer:
    """Gives what `evaluate` gives, but for the findings that book the whole list anew to compare.

    Attributes:
        instance: The problem on its lattice.
    """

    def __init__(self, problem: Problem) -> None:
        instance = instance_of(problem.day, SPAN)
        self.instance: ListsInstance = _Remembering(*(getattr(instance, field.name) for field in fields(instance)))
        self._problem = problem
        self._extra = problem.extras.to_pydict()
        self._rows = Recent[list[dict[str, Any]]](_LISTS_A_SESSION * instance.sessions)

    def evaluation(self, lists: Sequence[Ints]) -> dict[str, Any]:
        """The data of an `Evaluation`. `lists` has each session's patients, in order."""
        instance = self.instance
        booking = booking_from(instance, lists)
        broken = broken_rules(instance, booking)
        days_late = instance.days_late(booking)
        keys = plain(problem_keys(instance) | session_keys(self._problem, instance, lists))
        keys["unbooked"] = statistics.unbooked_of(instance, booking, self._extra)
        for session in statistics.in_order_of_date(instance):
            patients = lists[session]
            keys["schedule"] += self._rows.get((session, *patients), self._list_of, session, patients, days_late)
        findings = [by_priority(instance, booking)] if instance.patients else []
        risks = np.array([server["risk"] for server in keys["servers"]])
        return {
            **heading("evaluate", self._problem),
            "backend": "local",
            "workers": 1,
            "objective": instance.cost(booking),
            "broken_rules": broken,
            "over_limit": bool((risks > instance.most_risk[statistics.in_order_of_date(instance)]).any()),
            **keys,
            "summary": words.of_evaluation(keys, len(broken)),
            **plain(reported([*findings, *broken_promises(instance), *self._problem.findings])),
        }

    def _list_of(self, session: int, patients: Ints, days_late: Floats) -> list[dict[str, Any]]:
        return plain(statistics.list_of(self.instance, session, patients, days_late, self._extra))


def broken_promises(instance: ListsInstance) -> Iterator[Finding]:
    """A warning, if the promises break a rule by themselves."""
    if breaches := kept_breaches(instance):
        yield Finding("promises", "Promises that break a rule", " ".join(breaches), warning=True)
