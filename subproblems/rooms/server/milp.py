"""The separation problem as a MILP by position: (5) to (7) of Deng and Shen, with the costs of their Section 4.3."""

import math
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from slotwright.problem.arrays import Flags, Floats, Ints
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.subproblems.child_process import Send, messages
from slotwright.subproblems.highs import Program
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.covers import disjoint_covers
from slotwright.subproblems.rooms.server.pareto_schedules import Cases, ServerSolver
from slotwright.subproblems.watch import slices

_LARGEST_IIS = 4_000  # scenarios × cases. More are thinned first, since an interrupt does not reach the search

_DURATIONS_APART = 4_000  # from which HiGHS may go for seconds without hearing an interrupt


@dataclass(frozen=True)
class _Server:
    """The columns of one room, and each scenario's rows. Times count from opening."""

    room: int
    cases: Ints
    placed: Ints  # u, by (position, case)
    starts: Ints  # r
    rows: Ints  # by (scenario, row)


def solve_lists(
    lists: list[tuple[int, Cases]], solver: ServerSolver, deadline: Deadline
) -> tuple[list[ServerList], float]:
    """These rooms under their own limits and the joint one. Returns their lists, if it found any, and a bound."""
    if deadline.passed():
        return [], 0.0
    rooms = solver.rooms
    if rooms.day.scenarios.count * sum(len(cases) for _, cases in lists) <= _DURATIONS_APART:
        return _solve_lists(lists, rooms, deadline)
    with closing(messages(partial(_send_solution, lists, rooms, deadline), deadline)) as answers:
        return next(answers, ([], 0.0))


def _send_solution(lists: list[tuple[int, Cases]], rooms: RoomsInstance, deadline: Deadline, send: Send) -> None:
    send(_solve_lists(lists, rooms, deadline))


def _solve_lists(
    lists: list[tuple[int, Cases]], rooms: RoomsInstance, deadline: Deadline
) -> tuple[list[ServerList], float]:
    program = Program(mip_feasibility_tolerance=1e-9)
    count = rooms.durations.shape[1]
    joint, servers = program.add_columns(count, upper=1, integer=True), []
    program.add_rows(joint, upper=rooms.allowed)
    for room, cases in lists:
        failed = joint
        if rooms.allowed_each[room] < rooms.allowed:
            failed = program.add_columns(count, upper=1, integer=True)
            program.add_rows(failed, upper=rooms.allowed_each[room])
            program.add_rows(np.column_stack([failed, joint]), [1, -1], upper=0)
        servers.append(_add_server(program, rooms, room, np.array(cases), np.arange(count), failed, True, deadline))
        if deadline.passed():
            return [], 0.0
    solution = program.solve(deadline)
    found = [] if solution.values is None else [_served(rooms, each, solution.values) for each in servers]
    return found, max(0.0, solution.bound)


def infeasible_subsystems(task: tuple[int, Cases], solver: ServerSolver, deadline: Deadline) -> list[Ints]:
    """Algorithm 4: sets of scenarios that the room's LP relaxation cannot satisfy together, each from an IIS."""
    (room, cases), rooms = task, solver.rooms
    load = rooms.durations[np.array(cases)].sum(axis=0)

    def refuted(kept: Flags) -> tuple[Program, _Server] | None:
        """The LP in which these scenarios hold, if it is shown to be infeasible."""
        program, scenarios = Program(), np.flatnonzero(kept)
        if deadline.passed() or not len(scenarios):
            return None
        never = program.add_columns(len(scenarios), upper=0)
        server = _add_server(program, rooms, room, np.array(cases), scenarios, never, False, deadline)
        if deadline.passed() or program.solve(deadline).status != "infeasible":
            return None
        return program, server

    kept = np.ones(len(load), bool)
    covers: list[Ints] = []
    while len(covers) <= 2 * rooms.allowed_each[room] and (found := refuted(kept)):
        scenarios = np.flatnonzero(kept)
        if len(scenarios) * len(cases) > _LARGEST_IIS:
            few = np.zeros(len(load), bool)
            for minimal in disjoint_covers(kept, load, lambda some: refuted(some) is not None, 1, deadline):
                few[minimal] = True
            scenarios = np.flatnonzero(few)
            if not (found := refuted(few)):
                break
        program, server = found
        program.set_options(iis_time_limit=deadline.left())
        cover = scenarios[np.isin(server.rows, program.infeasible_rows()).any(axis=1)]
        if not len(cover) or deadline.passed():
            break
        covers.append(cover)
        kept[cover[load[cover].argmax()]] = False
    return covers


def _add_server(
    program: Program, rooms: RoomsInstance, room: int, cases: Ints, scenarios: Ints, failed: Ints, whole: bool,
    deadline: Deadline,
) -> _Server:  # fmt: skip
    """Rows are missing if the deadline has passed."""
    day, size, count = rooms.day, len(cases), len(scenarios)
    opens, turnover = day.servers.opens[room], day.servers.turnover[room]
    minutes, closes = rooms.durations[cases][:, scenarios].T, day.servers.closes[room] - opens
    taken = minutes + turnover * (minutes > 0)
    first = rooms.release[cases, room] - opens
    horizon = first.max() + (taken.max(axis=0) + day.grid).sum()  # no start need be later
    last = np.minimum(day.windows()[1][cases, room] - opens, horizon)
    span = last.max() + taken.sum(axis=1)  # by scenario: the room is done by then

    def rows(*terms: tuple[Any, Any], by_case: tuple[Any, Any] | None = None, **sides: Any) -> Ints:
        """Σ coefficient × column, as the arrays broadcast. `by_case` is a term that is summed over its last axis."""
        terms += (
            tuple(zip(*(np.moveaxis(each, -1, 0) for each in np.broadcast_arrays(*by_case)), strict=True))
            if by_case
            else ()
        )
        arrays = np.broadcast_arrays(*(each for term in terms for each in term))
        numbers = np.zeros(arrays[0].shape, np.int64)
        sides = {name: np.broadcast_to(side, numbers.shape) for name, side in sides.items()}
        for part in slices(len(numbers), len(terms) * math.prod(numbers.shape[1:])):
            if deadline.passed():
                break
            numbers[part] = program.add_rows(
                np.stack([columns[part] for columns in arrays[1::2]], axis=-1),
                np.stack([coefficients[part] for coefficients in arrays[::2]], axis=-1),
                **{name: side[part] for name, side in sides.items()},
            )
        return numbers

    placed, starts = program.add_columns((size, size), upper=1, integer=whole), program.add_columns(size)
    program.add_rows(np.vstack([placed, placed.T]), lower=1, upper=1)
    rows((-1, starts), by_case=(first, placed), upper=0)
    rows((-1, starts), by_case=(last, placed), lower=0)
    rows((1, starts[:-1]), (-1, starts[1:]), upper=0)
    if day.grid and whole:
        rows((-1, starts), (day.grid, program.add_columns(size, integer=True)), lower=0, upper=0)
    actual = program.add_columns((count, size))  # γ
    if day.early_start:
        own = [rows((-1, actual), by_case=(rooms.ready[cases, room] - opens, placed), upper=0)]
    else:
        own = [rows((-1, actual), (1, starts), upper=0)]
    own.append(rows((1, actual[:, :-1]), (-1, actual[:, 1:]), by_case=(taken[:, None], placed[:-1]), upper=0))
    finish = {"by_case": (minutes, placed[-1]), "upper": closes}
    own.append(rows((1, actual[:, -1]), (-np.maximum(span - closes, 0.0), failed), **finish)[:, None])
    if (rate := day.servers.overtime_cost[room]) and whole:
        rows((1, actual[:, -1]), (-1, program.add_columns(count, rate / count)), **finish)
    counted, big = (minutes > 0) | day.costs.wait_for_no_shows, span[:, None]
    wait = (1, actual), (-1, starts)
    if np.isfinite(limits := day.appointments.max_wait[cases]).any():
        limits = np.where(counted, np.minimum(limits, big), big)
        own.append(rows(*wait, (-big, failed[:, None]), by_case=(-limits[:, None], placed), upper=0))
    for case, rate in enumerate(day.appointments.wait_cost[cases] * whole):
        if rate and not deadline.passed():
            waited = program.add_columns((count, 1), rate / count * counted[:, [case]])
            rows(*wait, (-1, waited), (big, placed[:, case]), upper=big)
    return _Server(room, cases, placed, starts, np.hstack(own))


def _served(rooms: RoomsInstance, server: _Server, values: Floats) -> ServerList:
    """With the solver's rounding errors taken out of the starts."""
    day, order = rooms.day, server.cases[values[server.placed].argmax(axis=1)]
    starts = values[server.starts]
    starts = day.servers.opens[server.room] + (day.grid * np.round(starts / day.grid) if day.grid else starts.round(8))
    first, last = (each[order, server.room] for each in day.windows())
    return ServerList(server.room, order, np.maximum.accumulate(np.clip(starts, first, last)))
