"""The separation problem as a MILP by position: (5) to (7) of Deng and Shen, with the costs of their Section 4.3."""

import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.child_process import Send, messages
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.covers import disjoint_covers
from slotwright.subproblems.rooms.server.solver import Cases, ServerSolver
from slotwright.subproblems.watch import slices

_LARGEST_IIS = 4_000  # scenarios × cases. More are thinned first, since an interrupt does not reach the search
_DURATIONS_APART = 4_000  # from which HiGHS may go for seconds without hearing an interrupt, so it gets a process
_COVERS_A_FAILURE = 2  # Algorithm 4 ends after about this many covers for each scenario that may fail
_DECIMALS = 8  # of a start: enough to stay within `SLACK`, and few enough to drop the solver's noise

_Term = tuple[Any, Any]  # coefficients and columns, as arrays that broadcast


class MilpAnswer(NamedTuple):
    """The rooms' lists, or none if none were found, and a lower bound on their cost of waiting and overtime."""

    lists: list[ServerList]
    bound: float


def solve_lists(lists: Sequence[tuple[int, Cases]], solver: ServerSolver, deadline: Deadline) -> MilpAnswer:
    """Order and time these (room, cases) under their own limits and the joint one."""
    if deadline.passed():
        return MilpAnswer([], 0.0)
    rooms = solver.rooms
    durations = rooms.day.scenarios.count * sum(len(cases) for _, cases in lists)
    if durations <= _DURATIONS_APART:
        return _solve_lists(lists, rooms, deadline)
    with closing(messages(partial(_send_solution, lists, rooms, deadline), deadline)) as answers:
        return next(answers, MilpAnswer([], 0.0))


def add_own_failures(program: Program, joint: Ints, rooms: RoomsInstance, room: int, **kind: Any) -> Ints:
    """The columns that let a room fail in each scenario. They are the `joint` ones, unless its own limit is tighter."""
    if rooms.allowed_each[room] >= rooms.allowed:
        return joint
    failed = program.add_columns(len(joint), **kind)
    program.add_rows(failed, upper=rooms.allowed_each[room])
    program.add_rows(np.column_stack([failed, joint]), [1, -1], upper=0)
    return failed


def _send_solution(lists: Sequence[tuple[int, Cases]], rooms: RoomsInstance, deadline: Deadline, send: Send) -> None:
    send(_solve_lists(lists, rooms, deadline))


def _solve_lists(lists: Sequence[tuple[int, Cases]], rooms: RoomsInstance, deadline: Deadline) -> MilpAnswer:
    program = Program(mip_feasibility_tolerance=ROUNDING)  # so that big-M × tolerance stays a tiny part of a minute
    scenarios = np.arange(rooms.durations.shape[1])
    joint = program.add_columns(len(scenarios), upper=1, integer=True)
    program.add_rows(joint, upper=rooms.allowed)  # (7)
    models = []
    for room, cases in lists:
        failed = add_own_failures(program, joint, rooms, room, upper=1, integer=True)
        models.append(_RoomModel(program, rooms, room, np.array(cases), scenarios, failed, deadline, relaxed=False))
        if deadline.passed():
            return MilpAnswer([], 0.0)
    solution = program.solve(deadline)
    bound = max(0.0, solution.bound)
    if solution.values is None:
        return MilpAnswer([], bound)
    return MilpAnswer([model.served(solution.values) for model in models], bound)


def infeasible_subsystems(task: tuple[int, Cases], solver: ServerSolver, deadline: Deadline) -> list[Ints]:
    """Algorithm 4 for a (room, cases): sets of scenarios that not even its LP relaxation can satisfy together.

    Each is read from an irreducible infeasible subsystem (IIS), which HiGHS finds in place of the paper's LP (21).
    """
    room, cases = task
    rooms = solver.rooms
    load = rooms.durations[np.array(cases)].sum(axis=0)

    def infeasible_lp(kept: Flags) -> _RoomModel | None:
        """The LP in which these scenarios hold, if it is shown to be infeasible."""
        scenarios = np.flatnonzero(kept)
        if deadline.passed() or len(scenarios) == 0:
            return None
        program = Program()
        never = program.add_columns(len(scenarios), upper=0)
        model = _RoomModel(program, rooms, room, np.array(cases), scenarios, never, deadline, relaxed=True)
        if deadline.passed() or program.solve(deadline).status != "infeasible":
            return None
        return model

    def thinned(kept: Flags) -> Flags:
        few = np.zeros(len(kept), bool)
        for cover in disjoint_covers(kept, load, lambda some: infeasible_lp(some) is not None, 1, deadline):
            few[cover] = True
        return few

    kept = np.ones(len(load), bool)  # step 1
    covers: list[Ints] = []
    while len(covers) <= _COVERS_A_FAILURE * rooms.allowed_each[room]:
        model = infeasible_lp(kept)  # step 3
        if model is not None and np.count_nonzero(kept) * len(cases) > _LARGEST_IIS:
            model = infeasible_lp(thinned(kept))
        if model is None:
            break
        cover = model.scenarios_in_iis()  # step 5
        if len(cover) == 0 or deadline.passed():
            break
        covers.append(cover)  # step 6
        kept[cover[load[cover].argmax()]] = False  # step 7, with the heaviest
    return covers


class _RoomModel:
    """Adds one room's columns and rows to a program. Times count from opening.

    `failed` has a column for each of the `scenarios`, which switches its limits off. A `relaxed` model has neither
    integers nor costs. Rows are missing if the deadline has passed.
    """

    def __init__(
        self,
        program: Program,
        rooms: RoomsInstance,
        room: int,
        cases: Ints,
        scenarios: Ints,
        failed: Ints,
        deadline: Deadline,
        *,
        relaxed: bool,
    ) -> None:
        self._program = program
        self._rooms = rooms
        self._room = room
        self._cases = cases
        self._scenarios = scenarios
        self._deadline = deadline

        day = rooms.day
        self._opens = day.servers.opens[room]
        self._closes = day.servers.closes[room] - self._opens
        self._minutes = rooms.durations[cases][:, scenarios].T  # by (scenario, case), like the next two
        self._occupied = self._minutes + day.servers.turnover[room] * (self._minutes > 0)
        self._wait_counts = (self._minutes > 0) | day.costs.wait_for_no_shows
        first = rooms.release[cases, room] - self._opens
        horizon = first.max() + (self._occupied.max(axis=0) + day.grid).sum()  # no start need be later
        last = np.minimum(day.windows()[1][cases, room] - self._opens, horizon)
        self._done_by = last.max() + self._occupied.sum(axis=1)  # by scenario, whatever the order: the big-M

        size = len(cases)
        self._placed = program.add_columns((size, size), upper=1, integer=not relaxed)  # u, by (position, case)
        self._starts = program.add_columns(size)  # r
        self._add_order_and_windows(first, last)
        if day.grid and not relaxed:
            ticks = program.add_columns(size, integer=True)
            self._add_rows((-1, self._starts), (day.grid, ticks), lower=0, upper=0)

        self._actual = program.add_columns((len(scenarios), size))  # γ, by (scenario, position)
        rows = [*self._add_actual_starts(), self._add_closing(failed)]
        if day.servers.overtime_cost[room] and not relaxed:
            self._add_overtime_cost()
        if np.isfinite(day.appointments.max_wait[cases]).any():
            rows.append(self._add_waiting_limits(failed))
        if not relaxed:
            self._add_waiting_costs()
        self._rows = np.hstack(rows)  # by (scenario, row)

    def served(self, values: Floats) -> ServerList:
        """The list in a solution, with the solver's rounding errors taken out of the starts."""
        day = self._rooms.day
        order = self._cases[values[self._placed].argmax(axis=1)]
        starts = values[self._starts]
        starts = day.grid * np.round(starts / day.grid) if day.grid else starts.round(_DECIMALS)
        first, last = day.windows()
        in_window = np.clip(self._opens + starts, first[order, self._room], last[order, self._room])
        return ServerList(self._room, order, np.maximum.accumulate(in_window))

    def scenarios_in_iis(self) -> Ints:
        """The scenarios that have a row in an IIS of the program, which was found infeasible."""
        self._program.set_options(iis_time_limit=self._deadline.left())
        in_iis = np.isin(self._rows, self._program.infeasible_rows())
        return self._scenarios[in_iis.any(axis=1)]

    def _add_order_and_windows(self, first: Floats, last: Floats) -> None:
        placed = self._placed
        starts = self._starts
        self._program.add_rows(np.vstack([placed, placed.T]), lower=1, upper=1)  # (5a), and one case in each position
        self._add_rows((-1, starts), *_sum_over_cases(first, placed), upper=0)  # (5b)
        self._add_rows((-1, starts), *_sum_over_cases(last, placed), lower=0)
        self._add_rows((1, starts[:-1]), (-1, starts[1:]), upper=0)  # (5c)

    def _add_actual_starts(self) -> tuple[Ints, Ints]:
        """(6a) and (6b): a case begins once it is due, and once the one before has left the room."""
        actual = self._actual
        due: list[_Term] = [(1, self._starts)]
        if self._rooms.day.early_start:
            due = _sum_over_cases(self._rooms.ready[self._cases, self._room] - self._opens, self._placed)
        when_due = self._add_rows((-1, actual), *due, upper=0)
        occupied = _sum_over_cases(self._occupied[:, None], self._placed[:-1])
        when_free = self._add_rows((1, actual[:, :-1]), (-1, actual[:, 1:]), *occupied, upper=0)
        return when_due, when_free

    def _add_closing(self, failed: Ints) -> Ints:
        """(6c): the last case ends by closing, unless the scenario fails."""
        big_m = np.maximum(self._done_by - self._closes, 0.0)
        return self._add_end_by_closing(unless=(-big_m, failed))[:, None]

    def _add_overtime_cost(self) -> None:
        count = len(self._scenarios)
        overtime = self._program.add_columns(count, self._rooms.day.servers.overtime_cost[self._room] / count)
        self._add_end_by_closing(unless=(-1, overtime))

    def _add_end_by_closing(self, unless: _Term) -> Ints:
        last_duration = _sum_over_cases(self._minutes, self._placed[-1])
        return self._add_rows((1, self._actual[:, -1]), unless, *last_duration, upper=self._closes)

    def _add_waiting_limits(self, failed: Ints) -> Ints:
        """(4d) by position: no wait is over the limit of the case that is placed there, unless the scenario fails."""
        big_m = self._done_by[:, None]
        max_wait = self._rooms.day.appointments.max_wait[self._cases]
        limits = np.where(self._wait_counts, np.minimum(max_wait, big_m), big_m)
        limit = _sum_over_cases(-limits[:, None], self._placed)
        return self._add_rows((1, self._actual), (-1, self._starts), (-big_m, failed[:, None]), *limit, upper=0)

    def _add_waiting_costs(self) -> None:
        """A case's wait is at least that of the position in which it is placed."""
        count = len(self._scenarios)
        big_m = self._done_by[:, None]
        for case, rate in enumerate(self._rooms.day.appointments.wait_cost[self._cases]):
            if rate and not self._deadline.passed():
                waited = self._program.add_columns((count, 1), rate / count * self._wait_counts[:, [case]])
                is_here = (big_m, self._placed[:, case])
                self._add_rows((1, self._actual), (-1, self._starts), (-1, waited), is_here, upper=big_m)

    def _add_rows(self, *terms: _Term, **sides: Any) -> Ints:
        """Add Σ coefficient × column, with a row for each entry as the arrays broadcast. Returns the rows' numbers."""
        arrays = np.broadcast_arrays(*(array for term in terms for array in term))
        coefficients = arrays[::2]
        columns = arrays[1::2]
        numbers = np.zeros(arrays[0].shape, np.int64)
        sides = {name: np.broadcast_to(side, numbers.shape) for name, side in sides.items()}
        for part in slices(len(numbers), len(terms) * math.prod(numbers.shape[1:])):
            if self._deadline.passed():
                break
            numbers[part] = self._program.add_rows(
                np.stack([array[part] for array in columns], axis=-1),
                np.stack([array[part] for array in coefficients], axis=-1),
                **{name: side[part] for name, side in sides.items()},
            )
        return numbers


def _sum_over_cases(coefficients: Any, placed: Ints) -> list[_Term]:
    """Σ_i coefficient_i × u_i, as a term for each case. The case is the last axis of both arrays."""
    coefficients, placed = np.broadcast_arrays(coefficients, placed)
    return [(coefficients[..., case], placed[..., case]) for case in range(placed.shape[-1])]
