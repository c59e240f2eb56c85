"""What a shard does with its sessions: find their best lists at the master's prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.convolution.convolve import state_length
from slotwright.subproblems.convolution.tables import numbered
from slotwright.subproblems.lists.instance import ListsInstance
from slotwright.subproblems.lists.search import PRECISION, Effort, Found, Openings, search_sessions
from slotwright.subproblems.lists.teams import LEVELS, Team, services_of, team_of
from slotwright.subproblems.watch import watching

PADDING = -1
_SESSIONS_A_PART = 32  # more would save calls, and share the work less evenly


@dataclass(frozen=True)
class Duals:
    """The price of each patient, and of each bed by (capacity, night)."""

    patients: Floats
    beds: Matrix

    @cached_property
    def beds_before(self) -> Matrix:
        """By (capacity, night): the price of all earlier nights together."""
        return np.cumsum(np.pad(self.beds, ((0, 0), (1, 0))), axis=1)

    def reduced_worth(self, instance: ListsInstance, patients: Ints, sessions: Ints) -> Matrix:
        """What each patient is worth in each session, less their own price and their beds'. The two broadcast."""
        worth = instance.worth(patients, sessions) - self.patients[patients]
        arrives = instance.night[sessions]
        for before, stay in zip(self.beds_before, instance.stays, strict=True):
            worth -= before[arrives + stay[patients]] - before[arrives]
        return worth


@dataclass(frozen=True)
class Remaining:
    """What is still to be decided: the sessions that are open, the patients who wait, and the beds that are free."""

    sessions: Flags
    patients: Flags
    beds: IntMatrix


@dataclass(frozen=True)
class Columns:
    """Lists of patients, without those who were promised the session."""

    session: Ints
    members: IntMatrix  # by (list, position), with `PADDING` at the end

    def __len__(self) -> int:
        return len(self.session)

    def take(self, which: Ints | Flags) -> "Columns":
        """Only these."""
        return Columns(self.session[which], self.members[which])

    def patients(self, column: int) -> Ints:
        """Those of one list."""
        members = self.members[column]
        return members[members != PADDING]

    @staticmethod
    def joined(parts: "list[Columns]") -> "Columns":
        """All of these, one after another."""
        members = np.full((sum(map(len, parts)), max((part.members.shape[1] for part in parts), default=1)), PADDING)
        first = 0
        for part in parts:
            members[first : first + len(part), : part.members.shape[1]] = part.members
            first += len(part)
        return Columns(np.concatenate([np.zeros(0, np.int64), *(part.session for part in parts)]), members)


@dataclass(frozen=True)
class Question:
    """What to look for in each open session.

    Attributes:
        duals: The prices.
        remaining: What the lists may use.
        floors: By session: only lists whose reduced worth is above this are wanted.
        effort: How hard to look.
        least: Patients whose reduced worth is no more than this are left out.
    """

    duals: Duals
    remaining: Remaining
    floors: Floats
    effort: Effort
    least: float = 0.0


@dataclass(frozen=True)
class Priced:
    """The answer.

    Attributes:
        columns: The lists that were found. Each keeps its session's risk limit.
        sessions: Those that were priced.
        ceilings: For each of them: no list has a higher reduced worth.
        complete: Whether every list above the floors is there, but for a choice among patients of one type.
    """

    columns: Columns
    sessions: Ints
    ceilings: Floats
    complete: bool

    def __add__(self, later: "Priced") -> "Priced":
        return Priced.joined([self, later])

    @staticmethod
    def joined(parts: "list[Priced]") -> "Priced":
        """The answers for several parts, as one."""
        return Priced(
            Columns.joined([part.columns for part in parts]),
            np.concatenate([np.zeros(0, np.int64), *(part.sessions for part in parts)]),
            np.concatenate([np.zeros(0), *(part.ceilings for part in parts)]),
            all(part.complete for part in parts),
        )


class Pricer:
    """Prices any session. It keeps each team's tables once they are built, which changes no answer.

    Attributes:
        instance: The problem.
        service: By session, as `services_of` gives it.
    """

    def __init__(self, instance: ListsInstance) -> None:
        self.instance = instance
        self.service = services_of(instance)
        self._team_of, _ = numbered(zip(self.service.tolist(), instance.turnover.tolist(), strict=True))
        self._teams: dict[int, tuple[Team, Ints, Openings]] = {}

    def parts(self, sessions: Ints) -> list[Ints]:
        """These sessions in small sets, each of one team."""
        teams = self._team_of[sessions]
        parts = []
        for team in np.unique(teams):
            own = sessions[teams == team]
            parts += np.array_split(own, -(-len(own) // _SESSIONS_A_PART))
        return parts

    def price_all(self, question: Question, deadline: Deadline) -> Priced:
        """Price every open session in this process."""
        parts = self.parts(np.flatnonzero(question.remaining.sessions))
        return Priced.joined([price(part, self, question, deadline) for part in parts])

    def tables_for(self, session: int, deadline: Deadline) -> tuple[Team, Ints, Openings] | None:
        """The session's team, with all of its sessions and their openings. None at the deadline."""
        number = int(self._team_of[session])
        if number not in self._teams:
            sessions = np.flatnonzero(self._team_of == number)
            team = team_of(self.instance, sessions, deadline)
            if team is None:
                return None
            self._teams[number] = team, sessions, _openings(self.instance, sessions, team.tables.safest.shape[1])
        return self._teams[number]


def price(part: Ints, pricer: Pricer, question: Question, deadline: Deadline) -> Priced:
    """Price the open ones among some sessions of one team."""
    instance = pricer.instance
    sessions = part[question.remaining.sessions[part]]
    ready = pricer.tables_for(part[0], deadline) if len(sessions) and not deadline.passed() else None
    if ready is None:
        return Priced(Columns.joined([]), sessions, np.full(len(sessions), np.inf), complete=not len(sessions))
    team, all_sessions, openings = ready
    patients = team.patients
    usable = question.remaining.patients[patients] & instance.may_go(patients, sessions[:, None])
    worths = np.where(usable, question.duals.reduced_worth(instance, patients, sessions[:, None]), -np.inf)
    effort = question.effort
    tables = team.tables
    found = Found(
        members=np.empty((len(sessions) * effort.lists, _longest_list(team, openings)), np.int64),
        worth=np.full((len(sessions), effort.lists), -np.inf),
        risk=np.zeros((len(sessions), effort.lists)),
        ceiling=np.zeros(len(sessions)),
        complete=np.zeros(len(sessions), np.int64),
    )
    search_sessions(
        tables,
        openings,
        np.searchsorted(all_sessions, sessions),
        worths,
        question.floors[sessions],
        question.least,
        question.remaining.beds,
        effort,
        state_length(tables.safest.shape[1]),
        watching(deadline),
        found,
    )

    slots = np.flatnonzero(found.worth.ravel() > -np.inf)
    members = found.members[slots]
    members = members[:, : (members != PADDING).sum(axis=1).max(initial=1)]
    columns = Columns(sessions[slots // effort.lists], np.append(patients, PADDING)[members])
    safe = found.risk.ravel()[slots] <= instance.most_risk[columns.session] - PRECISION
    for column in np.flatnonzero(~safe).tolist():
        session = columns.session[column]
        fill = instance.fill(session, [*instance.promised[session], *columns.patients(column)])
        safe[column] = instance.risk(fill, session) <= instance.most_risk[session]
    return Priced(columns.take(safe), sessions, found.ceiling, bool(found.complete.all()))


def _longest_list(team: Team, openings: Openings) -> int:
    """The most patients that a list can hold, and one more."""
    tables = team.tables
    if tables.safest[-1, -1] >= 1 - openings.most_risk.max() - 2 * PRECISION:  # the table bounds nothing
        return len(team.patients) + 1
    return int((np.cumsum(tables.size[tables.type_of[::-1]]) < LEVELS).sum()) + 1


def _openings(instance: ListsInstance, sessions: Ints, points: int) -> Openings:
    left = np.zeros((len(sessions), points))
    smooth = np.zeros(len(sessions), np.int64)
    for row, session in enumerate(sessions):
        fill = instance.fill(session, instance.promised[session])
        left[row, : len(fill.left)] = fill.left
        smooth[row] = fill.smooth
    late = [[instance.late_at_closing(session, is_smooth) for is_smooth in (False, True)] for session in sessions]
    return Openings(left, smooth, np.array(late), instance.most_risk[sessions], instance.night[sessions])
