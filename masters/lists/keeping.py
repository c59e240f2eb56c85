"""Keeping earlier bookings that are no promises. A patient's *home* is their session in them, or the waiting list."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from slotwright.masters.keeping import Keeping
from slotwright.masters.lists.bookings import Incumbent, alike, booking_of, plan_of
from slotwright.masters.lists.diary import Diary, by_urgency
from slotwright.masters.lists.generation import everything_open
from slotwright.masters.lists.integer_program import all_lists
from slotwright.masters.search import Search
from slotwright.problem.arrays import Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.waiting import WAITING
from slotwright.subproblems.convolution.tables import numbered
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.pricing import Columns
from slotwright.subproblems.lists.program import Pairs, full_lists, solve_program, with_choice
from slotwright.subproblems.lists.rebooking import columns_of, pairs_of

Moves = Mapping[int, int]
"""The new session of each of some patients."""

_PASSES = 4  # over those who are away. One who could not go home may do so once others have
_REWARDS = (1e-5, 1e-3, 1e-2, 1e-1)  # for a patient at home, as shares of what booking a typical patient saves
_FEW_SESSIONS = 10  # whose lists are all tried
_MOST_LISTS = 400  # of each of those
_NODES = 50  # of the program's search


def start_from_kept(instance: ListsInstance, search: Search, keeping: Keeping) -> Ints:
    """Offer the kept bookings, mended and filled up, and return them."""
    home = booking_of(instance, keeping.kept)
    order = by_urgency(instance)
    diary = _rebooked(instance, home, order, instance.waiting.booked)
    diary.add_in_turn(order[instance.needed[order]])
    if (diary.booking[instance.needed] == WAITING).any():  # the required choose first, then
        diary = _rebooked(instance, home, order[instance.needed[order]], instance.waiting.booked)
        diary.add_in_turn(order[instance.needed[order]])
        diary = _rebooked(instance, home, order, diary.booking)
    diary.add_in_turn(order, keeping.mending)
    Incumbent(instance, search).offer(diary.booking)
    search.kept_cost = search.objective
    return diary.booking


def stay_near_kept(instance: ListsInstance, search: Search, keeping: Keeping, mended: Ints) -> None:
    """Exchange the search's plan for one that is as good, and has more patients at home."""
    assert search.plan is not None
    home = booking_of(instance, keeping.kept)
    found = booking_of(instance, search.plan)
    relabelled = _with_patients_matched(instance, _with_sessions_matched(instance, found, home), home)
    returning = _Returning(instance, relabelled, home, search.ceiling)
    returning.attempt(_differences(relabelled, mended))
    returning.one_by_one(keeping.nearing)
    if (returning.booking != home)[home != WAITING].any() and not keeping.nearing.passed():
        _by_program(instance, returning, mended, keeping.nearing)
        returning.one_by_one(keeping.nearing)

    diary = Diary(instance, returning.booking)
    diary.add_in_turn(by_urgency(instance), keeping.nearing)
    booking = _with_patients_matched(instance, diary.booking, home)
    search.exchange(_in_kept_order(plan_of(instance, booking), keeping.kept), instance.cost(booking))


class _Returning:
    """A booking within the rules, which takes any moves that bring patients home and stay under the ceiling."""

    def __init__(self, instance: ListsInstance, booking: Ints, home: Ints, ceiling: float) -> None:
        self._instance = instance
        self.home = home
        self.ceiling = ceiling
        self._spare = ceiling - instance.cost(booking)
        self._most_beds = np.maximum(instance.at_most, instance.beds_used(instance.waiting.booked))
        self.booking = booking

    def attempt(self, moves: Moves) -> bool:
        """Make the moves, if more patients are then at home and every rule is kept."""
        instance = self._instance
        patients = np.fromiter(moves, np.int64)
        after = np.fromiter(moves.values(), np.int64)
        before = self.booking[patients]
        if (after == self.home[patients]).sum() <= (before == self.home[patients]).sum():
            return False
        dearer = self._worth(patients, before) - self._worth(patients, after)
        allowed = np.where(after == WAITING, ~instance.needed[patients], instance.may_go(patients, after))
        if dearer > self._spare or not (allowed & instance.free[patients]).all():
            return False
        booking = self.booking.copy()
        booking[patients] = after
        if (instance.beds_used(booking) > self._most_beds).any():
            return False
        for session in set(after.tolist()) - {WAITING}:
            fill = instance.fill(session, np.flatnonzero(booking == session))
            if instance.risk(fill, session) > instance.most_risk[session]:
                return False
        self.booking = booking
        self._spare -= dearer
        return True

    def one_by_one(self, deadline: Deadline) -> None:
        """Send each patient home, until a pass changes nothing."""
        for _ in range(_PASSES):
            before = self.booking
            for patient in np.flatnonzero((self.booking != self.home) & (self.home != WAITING)).tolist():
                if deadline.passed():
                    return
                any(self.attempt(moves) for moves in self._ways_home(patient))
            if self.booking is before:
                return

    def _ways_home(self, patient: int) -> Iterator[Moves]:
        """Alone; in exchange for a stranger there, who takes their place or goes home too; or for all strangers."""
        home = int(self.home[patient])
        here = int(self.booking[patient])
        yield {patient: home}
        strangers = np.flatnonzero((self.booking == home) & (self.home != home)).tolist()
        for stranger in strangers:
            yield {patient: home, stranger: here}
            yield {patient: home, stranger: int(self.home[stranger])}
        yield {patient: home} | dict.fromkeys(strangers, here)
        yield dict.fromkeys(strangers, here) | dict.fromkeys(np.flatnonzero(self.home == home).tolist(), home)

    def _worth(self, patients: Ints, sessions: Ints) -> float:
        return float(self._instance.worth(patients, sessions)[sessions != WAITING].sum())


def _rebooked(instance: ListsInstance, home: Ints, patients: Ints, booking: Ints) -> Diary:
    """The booking with each of these patients, in turn, back in their session if they still fit."""
    diary = Diary(instance, booking)
    for patient in patients[(home[patients] != WAITING) & (booking[patients] == WAITING)].tolist():
        session = int(home[patient])
        allowed = instance.may_go(patient, session) and diary.beds.lacking(patient, session) is None
        if allowed and list(diary.with_time(patient, home[[patient]])):
            diary.add(patient, session)
    return diary


def _differences(booking: Ints, target: Ints) -> dict[int, int]:
    return {patient: int(target[patient]) for patient in np.flatnonzero(booking != target).tolist()}


def _by_program(instance: ListsInstance, returning: _Returning, mended: Ints, deadline: Deadline) -> None:
    """Book anew by the integer program, with a rising reward for each patient at home, until that costs too much.

    A few sessions may take any list. More choose between their list as found and as kept.
    """
    home = returning.home
    remaining = everything_open(instance)
    pairs = pairs_of(instance, remaining)
    columns = [columns_of(instance, returning.booking), columns_of(instance, mended)]
    every = (
        all_lists(instance, remaining, Search(deadline), _MOST_LISTS) if instance.sessions <= _FEW_SESSIONS else None
    )
    if every is not None:
        columns.append(every)
    else:
        known = (pairs.session == returning.booking[pairs.patient]) | (pairs.session == home[pairs.patient])
        pairs = Pairs(pairs.patient[known], pairs.session[known], pairs.worth[known])
    if not len(pairs.patient):
        return
    lists = full_lists(instance, Columns.joined(columns))
    homecomings = (pairs.session == home[pairs.patient]).astype(float) - (home[pairs.patient] == WAITING)
    for reward in _REWARDS:
        rewarded = replace(pairs, worth=pairs.worth + reward * (pairs.worth.mean() or 1.0) * homecomings)
        start = returning.booking
        solved = solve_program(
            instance, lists, rewarded, remaining.beds, instance.needed, deadline, start=start, mip_max_nodes=_NODES
        )
        if solved.chosen is None or deadline.passed():
            return
        booking = with_choice(instance.waiting.booked, instance.free, solved.chosen)
        if instance.cost(booking) > returning.ceiling:
            return
        returning.attempt(_differences(start, booking))


def _with_sessions_matched(instance: ListsInstance, booking: Ints, home: Ints) -> Ints:
    """Sessions that differ only in name, and hold no promise, trade lists by a matching on who was in each."""
    from scipy.optimize import linear_sum_assignment

    promised = np.where([len(patients) for patients in instance.promised], np.arange(instance.sessions), WAITING)
    traits = np.column_stack([instance.night, instance.closes, instance.turnover, instance.most_risk, promised])
    likeness, _ = numbered(row.tobytes() for row in np.hstack([traits, instance.waiting.patterns.T]))
    kinds = alike(instance)
    now = [Counter(kinds[patients].tolist()) for patients in instance.lists_of(booking)]
    were = [Counter(kinds[patients].tolist()) for patients in instance.lists_of(home)]
    renamed = np.append(np.arange(instance.sessions), WAITING)
    for kind in np.flatnonzero(np.bincount(likeness) > 1):
        sessions = np.flatnonzero(likeness == kind)
        shared = [[(now[session] & were[other]).total() for other in sessions] for session in sessions]
        renamed[sessions] = sessions[linear_sum_assignment(shared, maximize=True)[1]]
    return renamed[booking]


def _with_patients_matched(instance: ListsInstance, booking: Ints, home: Ints) -> Ints:
    """Alike patients share out their places: each gets their home if it is one, and the longest wait goes first."""
    kinds = alike(instance).tolist()
    places = Counter(zip(kinds, booking.tolist(), strict=True))
    matched = home.copy()
    by_wait = np.argsort(instance.waiting.listed, kind="stable").tolist()
    others = []
    for patient in by_wait:
        place = (kinds[patient], int(home[patient]))
        if home[patient] != WAITING and places[place] > 0:
            places[place] -= 1
        else:
            others.append(patient)
    left: defaultdict[int, list[int]] = defaultdict(list)
    date = np.append(instance.night, np.inf)
    for kind, session in sorted(places.elements(), key=lambda place: -date[place[1]]):
        left[kind].append(session)
    for patient in sorted(others, key=lambda patient: home[patient] == WAITING):  # whoever had a date keeps one
        matched[patient] = left[kinds[patient]].pop()
    return matched


def _in_kept_order(plan: Plan, kept: Plan) -> Plan:
    """Those who stay in a session keep their order, and newcomers follow them."""
    were = {served.server: served.order for served in kept.lists}
    lists = []
    for served in plan.lists:
        before = were.get(served.server, served.order)
        order = np.append(before[np.isin(before, served.order)], served.order[~np.isin(served.order, before)])
        lists.append((served.server, order, served.starts))
    return Plan.of(lists)
