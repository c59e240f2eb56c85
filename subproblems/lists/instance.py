"""A waiting list as arrays, with its costs and the exact risk of any list.

A *booking* gives each patient's session, or `WAITING`. Methods maximise its *worth*: the cost that it saves against
booking only those who have been promised a session. Patients with one duration and one chance of not coming are of
one *type*. A *night* is a day, counted from the first session.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Flags, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.tolerances import SLACK
from slotwright.problem.waiting import WAITING, WaitingList
from slotwright.subproblems.convolution.lattice import lattice_step, on_lattice
from slotwright.subproblems.convolution.tables import RISK_TOLERANCE, distinct_laws, horizon_of, numbered


@dataclass(frozen=True)
class Fill:
    """How much of a session a list takes.

    Attributes:
        left: The chance of each number of steps being left, in a session that closes one turnover later. What has
            run over is missing from it.
        smooth: Whether any of the durations was rounded onto the lattice.
    """

    left: Floats
    smooth: bool


@dataclass(frozen=True)
class ListsInstance:
    """A day of `lists` on its lattice.

    Attributes:
        day: The problem.
        waiting: Its waiting list.
        step: Minutes between two points of the lattice.
        type_of: By patient.
        chances: By (type, point), given that the patient comes.
        no_show: By type.
        smooth: By type: whether it was rounded.
        minutes: By patient: the mean duration, given that they come.
        turnover: By session, in steps.
        closes: By session: the steps from opening to closing, and one turnover.
        night: By session.
        stays: By (capacity, patient).
        at_most: By (capacity, night).
    """

    day: Day
    waiting: WaitingList
    step: float
    type_of: Ints
    chances: Matrix
    no_show: Floats
    smooth: Flags
    minutes: Floats
    turnover: Ints
    closes: Floats
    night: Ints
    stays: IntMatrix
    at_most: IntMatrix

    @property
    def patients(self) -> int:
        """How many there are."""
        return len(self.type_of)

    @property
    def sessions(self) -> int:
        """How many there are."""
        return len(self.night)

    @cached_property
    def most_risk(self) -> Floats:
        """By session."""
        return self.day.servers.risk_limit + RISK_TOLERANCE

    @cached_property
    def afterwards(self) -> int:
        """The date on which a patient who is left on the list counts as treated."""
        return int(self.waiting.date.max()) + 1

    @cached_property
    def free(self) -> Flags:
        """By patient: whether they have been promised no session."""
        return self.waiting.booked == WAITING

    @cached_property
    def needed(self) -> Flags:
        """By patient: whether a method must find them a session."""
        return self.waiting.required & self.free

    @cached_property
    def cost_of_nobody(self) -> float:
        """The cost of leaving everyone on the list, from which the gap is measured."""
        return self.cost(np.full(self.patients, WAITING))

    @cached_property
    def cost_of_promised(self) -> float:
        """The cost of a booking that is worth 0."""
        return self.cost(self.waiting.booked)

    @cached_property
    def promised(self) -> list[Ints]:
        """By session: the patients who have been promised it."""
        return self.lists_of(self.waiting.booked)

    def days_late(self, booking: Ints) -> Floats:
        """By patient."""
        treated = np.where(booking == WAITING, self.afterwards, self.waiting.date[booking])
        return np.maximum(treated - self.waiting.due, 0.0)

    def cost(self, booking: Ints) -> float:
        """The objective."""
        factors = (booking == WAITING) + self.waiting.late * self.days_late(booking)
        return math.fsum(self.waiting.weight * self.minutes * factors)

    def worth(self, patients: Ints, sessions: Ints | int) -> Matrix:
        """What booking each patient into each session saves. The two broadcast."""
        waiting = self.waiting
        late_from = np.maximum(waiting.date[sessions], waiting.due[patients])
        days_saved = np.maximum(self.afterwards - late_from, 0.0)
        return waiting.weight[patients] * self.minutes[patients] * (1 + waiting.late * days_saved)

    def may_go(self, patients: Ints | int, sessions: Ints | int) -> FlagMatrix:
        """Whether each patient matches each session, and is ready by then. The two broadcast."""
        waiting = self.waiting
        matches = waiting.patterns[waiting.pattern[patients], sessions]
        return matches & (waiting.ready[patients] <= waiting.date[sessions])

    def lists_of(self, booking: Ints) -> list[Ints]:
        """By session: its patients."""
        order = np.argsort(booking, kind="stable")
        return np.split(order, np.searchsorted(booking[order], np.arange(self.sessions)))[1:]

    def beds_used(self, booking: Ints) -> IntMatrix:
        """By (capacity, night)."""
        booked = np.flatnonzero(booking != WAITING)
        arrives = self.night[booking[booked]]
        changes = np.zeros((len(self.stays), self.at_most.shape[1] + 1), np.int64)
        for change, stay in zip(changes, self.stays, strict=True):
            np.add.at(change, arrives, 1)
            np.add.at(change, arrives + stay[booked], -1)
        return np.cumsum(changes[:, :-1], axis=1)

    def beds_free(self, booking: Ints) -> IntMatrix:
        """By (capacity, night). A night that is over its capacity has none."""
        return np.maximum(self.at_most - self.beds_used(booking), 0)

    def load(self, of_type: int, turnover: int) -> Floats:
        """The chance of each number of steps for which a patient keeps the room, with the turnover if they come."""
        points = self.chances.shape[1]
        load = np.zeros(points)
        load[turnover:] = (1 - self.no_show[of_type]) * self.chances[of_type, : points - turnover]
        load[0] += self.no_show[of_type]
        return load

    def fill(self, session: int, patients: Iterable[int] = ()) -> Fill:
        """Of a session with these patients."""
        left = np.zeros(int(self.closes[session] + 0.5) + 1)
        left[-1] = 1.0
        fill = Fill(left, smooth=False)
        for patient in patients:
            fill = self.with_patient(fill, session, patient)
        return fill

    def with_patient(self, fill: Fill, session: int, patient: int) -> Fill:
        """The fill with one more."""
        of_type = self.type_of[patient]
        points = len(fill.left)
        load = self.load(of_type, self.turnover[session])[:points]
        left = np.convolve(fill.left, load[::-1])[points - 1 :]
        return Fill(left, fill.smooth or bool(self.smooth[of_type]))

    def late_at_closing(self, session: int, smooth: bool) -> float:
        """The share of the last point that counts as late. A smooth point is spread over the step around it."""
        closes = float(self.closes[session])
        last = int(closes + 0.5)
        if smooth:
            return last + 0.5 - closes
        return float(last > closes + SLACK)

    def risk(self, fill: Fill, session: int) -> float:
        """The chance that the list's last case ends after closing."""
        in_time = fill.left.sum() - self.late_at_closing(session, fill.smooth) * fill.left[0]
        return float(np.clip(1 - in_time, 0.0, 1.0))

    def risk_with(self, fill: Fill, session: int, patient: int) -> float:
        """The risk with one more patient, without a convolution."""
        of_type = self.type_of[patient]
        load = self.load(of_type, self.turnover[session])[: len(fill.left)]
        late = self.late_at_closing(session, fill.smooth or bool(self.smooth[of_type]))
        return float(1 - fill.left @ (np.cumsum(load) - late * load))


def step_of(day: Day) -> float:
    """The minutes between two points of the lattice. Raises `InputError` if no lattice is accurate."""
    step = lattice_step(distinct_laws(day)[1], day.servers.turnover, horizon_of(day))
    if step is None:
        raise InputError(
            "The risks cannot be worked out exactly: a duration is all but fixed, or a fixed duration or a turnover "
            'has an odd fraction of a minute. Round those to whole minutes, with distribution = "fixed" for no spread.'
        )
    return step


def instance_of(day: Day, span: int = 1) -> ListsInstance:
    """Put a day of `lists` on a lattice that is `span` times as long as its longest session."""
    waiting = day.waiting
    assert waiting is not None
    servers = day.servers
    step = step_of(day)
    points = math.ceil(span * horizon_of(day) / step) + 2
    law_of, distributions = distinct_laws(day)
    laws = [on_lattice(distribution, step, points) for distribution in distributions]
    no_show = day.appointments.no_show
    type_of, examples = numbered(zip(law_of.tolist(), no_show.tolist(), strict=True))

    first = int(waiting.date.min())
    night = waiting.date - first
    stays = np.zeros((len(waiting.capacities), len(type_of)), np.int64)
    for row, capacity in enumerate(waiting.capacities):
        stays[row] = capacity.stay
    dates = first + np.arange(night.max() + stays.max(initial=1))
    at_most = np.zeros((len(stays), len(dates)), np.int64)
    for row, capacity in enumerate(waiting.capacities):
        at_most[row] = capacity.at_most[np.searchsorted(capacity.dates, dates, side="right") - 1]

    return ListsInstance(
        day=day,
        waiting=waiting,
        step=step,
        type_of=type_of,
        chances=np.array([laws[law].chances for law in law_of[examples]]).reshape(-1, points),
        no_show=no_show[examples],
        smooth=np.array([laws[law].smooth for law in law_of[examples]], bool),
        minutes=step * np.array([law.mean for law in laws])[law_of],
        turnover=np.round(servers.turnover / step).astype(np.int64),
        closes=(servers.closes - servers.opens + servers.turnover) / step,
        night=night,
        stays=stays,
        at_most=at_most,
    )
