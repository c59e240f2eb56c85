"""A good order and good starts for one room at a price on risk, by local search. It proves nothing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import FlagMatrix, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import ROUNDING, SLACK
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import assess_on
from slotwright.subproblems.rooms.server.instance import COLD_STEP, ServerInstance, assess, descend, server_instance_of
from slotwright.subproblems.rooms.server.orders import FINEST, brought_forward
from slotwright.subproblems.watch import slices, watching

PROHIBITIVE = 1e7
"""A price of certain failure at which starts are chosen for risk alone."""


@dataclass(frozen=True)
class RetimingParameters:
    """How hard the local search works, and what it seeks for people.

    Attributes:
        scenarios: How many it looks at. More fit the starts less to chance, and slow every move.
        cases_a_share: The scenarios are divided by one more for every so many cases, so that long lists stay quick.
        short_list: Up to so many cases, it moves every run of starts and tries `most_orders`.
        most_orders: More find a better order, at a descent each.
        first_orders: How many are always tried: the given one, and two by rule.
        idle_weight: A minute of an empty room against a minute of waiting, where the problem charges neither.
        safe_deviations: By how many standard deviations a case may overrun a first guess at its slot, before the next
            waits too long.
    """

    scenarios: int = 4096
    cases_a_share: int = 12
    short_list: int = 6
    most_orders: int = 40
    first_orders: int = 3
    idle_weight: float = 0.25
    safe_deviations: float = 2.2


_PARAMETERS = RetimingParameters()
_TELLING_QUANTILES = np.array([0.1, 0.5, 0.9])  # distributions that agree in these are taken to be the same


@dataclass(frozen=True)
class Request:
    """One list to improve.

    Attributes:
        served: Where the search begins.
        price: Of certain failure. For people, inf keeps the order and lets no further scenario overrun.
        reorder: Whether to try other orders.
        for_people: Seek short waits at no rise in cost, in place of a low cost.
    """

    served: ServerList
    price: float
    reorder: bool
    for_people: bool


@dataclass(frozen=True)
class Retimed:
    """The improved list, its value in what was sought, and its failures on each sample, packed into bytes."""

    served: ServerList
    cost: float
    failures: tuple[NDArray[np.uint8], ...]


class _Schedule(NamedTuple):
    value: float  # the cost, plus the price × the risk
    order: Ints
    starts: Floats


def retime(request: Request, samples: Sequence[RoomsInstance], deadline: Deadline) -> Retimed:
    """Improve a list. The first sample sets the cost, and the last shapes the starts. Past the deadline, it guesses."""
    day = samples[0].day
    room = request.served.server
    cases = request.served.order
    opens = day.servers.opens[room]
    server = _in_whole_minutes(samples[-1], room, cases)
    starts = (request.served.starts - opens) / server.unit
    reorder = request.reorder
    if request.for_people:
        caps = _caps(request, samples, deadline)
        if caps:
            reorder = False  # they hold for this order only
        if caps and not day.early_start:
            latest = np.maximum(np.floor(np.min(caps, axis=0) / server.unit + ROUNDING), starts)
            server = server._replace(last=np.minimum(server.last, latest))
        server = _with_peoples_rates(server)

    best = _best_starts(server, np.arange(len(cases)), starts, min(request.price, PROHIBITIVE), deadline)
    if reorder:
        best = _best_order(server, best, request.price, deadline)
    order = best.order
    if reorder and request.for_people and not deadline.passed():
        order = _alike_as_listed(day, cases, order)

    failures = []
    for sample in samples:
        _, failed = assess_on(sample.durations, cases, server, order, best.starts)
        failures.append(np.packbits(failed))
    cost = assess(server, order, best.starts, np.zeros(0, bool))
    served = ServerList(room, cases[order], opens + server.unit * best.starts)
    return Retimed(served, cost, tuple(failures))


def retime_in_time(request: Request, samples: Sequence[RoomsInstance], deadline: Deadline) -> Retimed | None:
    """Like `retime`, but None at once past the deadline."""
    if deadline.passed():
        return None
    return retime(request, samples, deadline)


def _in_whole_minutes(rooms: RoomsInstance, room: int, cases: Ints) -> ServerInstance:
    """Starts move by minutes, or on the grid. Windows keep their fractions, so a narrow one still holds a start."""
    grid = rooms.day.grid
    scenarios = _PARAMETERS.scenarios // (1 + len(cases) // _PARAMETERS.cases_a_share)
    fine = server_instance_of(rooms, room, cases, grid or FINEST, scenarios)
    unit = grid or 1.0
    return fine._replace(first=fine.first * fine.unit / unit, last=fine.last * fine.unit / unit, unit=unit)


def _with_peoples_rates(server: ServerInstance) -> ServerInstance:
    rates = np.ones(len(server.first))
    return server._replace(
        wait_cost=rates,
        idle_cost=_PARAMETERS.idle_weight * rates,
        earliness_cost=1.0,
        overtime_cost=0.0,
        idle_until_close=False,
    )


def _caps(request: Request, samples: Sequence[RoomsInstance], deadline: Deadline) -> list[Floats]:
    """Latest starts that add no overrun where none may be added, and no overtime where that has a price."""
    served = request.served
    caps = []
    if request.price == math.inf:
        caps += [_latest_harmless(sample, served, deadline, in_overruns_too=False) for sample in samples]
    if samples[0].day.servers.overtime_cost[served.server]:
        caps.append(_latest_harmless(samples[0], served, deadline, in_overruns_too=True))
    return caps


def _latest_harmless(rooms: RoomsInstance, served: ServerList, deadline: Deadline, *, in_overruns_too: bool) -> Floats:
    """The latest starts, after opening, that add no overtime to a scenario that has none, or to any at all.

    If time runs out, the starts as they are.
    """
    servers = rooms.day.servers
    opens = servers.opens[served.server]
    closes = servers.closes[served.server]
    latest = np.full(len(served.order), np.inf)
    for scenarios in slices(rooms.durations.shape[1], len(served.order)):
        if deadline.passed():
            return served.starts - opens
        minutes = rooms.durations[served.order, scenarios]
        occupied = minutes + servers.turnover[served.server] * (minutes > 0)
        occupied[-1] = minutes[-1]
        remaining_load = np.cumsum(occupied[::-1], axis=0)[::-1]
        end = np.maximum((served.starts[:, None] + remaining_load).max(axis=0), closes)
        protected = in_overruns_too | (end <= closes + SLACK)
        latest = np.minimum(latest, (end - remaining_load).min(axis=1, where=protected, initial=np.inf))
    return latest - opens


def _best_starts(server: ServerInstance, order: Ints, starts: Floats, price: float, deadline: Deadline) -> _Schedule:
    size = len(order)
    starts = starts.copy()
    first_may_gain = bool(server.idle_cost.any() and server.first.max() > 0)
    moves = _runs(size, first_may_gain)
    step = math.ceil(COLD_STEP / server.unit)
    no_gaps = np.zeros((size, size))
    value = descend(server, order, no_gaps, server.last[order], moves, step, price, starts, watching(deadline))
    return _Schedule(value, order, starts)


@cache
def _runs(size: int, with_first: bool) -> FlagMatrix:
    """The moves of the descent: all runs of positions of a short list, and else single ones and those to the end."""
    runs = []
    for first in range(0 if with_first else 1, size):
        for last in range(first, size):
            if size <= _PARAMETERS.short_list or last in (first, size - 1):
                runs.append((first, last))
    ends = np.array(runs).reshape(-1, 2)
    positions = np.arange(size)
    return (ends[:, :1] <= positions) & (positions <= ends[:, 1:])


def _best_order(server: ServerInstance, best: _Schedule, price: float, deadline: Deadline) -> _Schedule:
    """Try the given order, two with the steadiest cases first, and then the neighbours of the best so far."""
    means = server.minutes.mean(axis=1)
    deviations = server.minutes.std(axis=1)
    by_closing = np.lexsort((deviations, server.first, server.last))
    by_opening = np.lexsort((deviations, server.first))
    queue = [best.order, by_closing, by_opening, *_neighbours(best.order)]
    most = _PARAMETERS.most_orders if len(means) <= _PARAMETERS.short_list else _PARAMETERS.first_orders
    tried: set[bytes] = set()
    while queue and len(tried) < most:
        if tried and deadline.passed():  # the first spaces the starts out, which often makes a list safe by itself
            break
        order = queue.pop(0)
        breaks_windows = (np.maximum.accumulate(server.first[order]) > server.last[order]).any()
        if order.tobytes() in tried or breaks_windows:
            continue
        tried.add(order.tobytes())
        found = _best_starts(server, order, _spaced(server, order, means, deviations), price, deadline)
        if found.value < best.value - ROUNDING:
            best = found
            still_due = max(0, _PARAMETERS.first_orders - len(tried))
            queue = [*queue[:still_due], *_neighbours(order)]
    return best


def _neighbours(order: Ints) -> Iterator[Ints]:
    """With two adjacent cases swapped, and then with one case moved to the end."""
    for position in range(len(order) - 1):
        yield np.concatenate([order[:position], order[[position + 1, position]], order[position + 2 :]])
    for position in range(len(order) - 2):
        yield np.append(np.delete(order, position), order[position])


def _spaced(server: ServerInstance, order: Ints, means: Floats, deviations: Floats) -> Floats:
    """A first guess at the starts. Each case is given its mean, and more if the next may not wait long."""
    buffers = _PARAMETERS.safe_deviations * deviations[order[:-1]] - server.max_wait[order[1:]]
    slots = means[order[:-1]] + server.turnover + np.maximum(0.0, buffers)
    starts = server.first[order].copy()
    for position, slot in enumerate(slots):
        slot_ends = np.floor(starts[position] + slot / server.unit)
        starts[position + 1] = max(starts[position + 1], slot_ends, starts[position])
    return brought_forward(starts, server.last[order])


def _alike_as_listed(day: Day, cases: Ints, order: Ints) -> Ints:
    """Cases that differ only in their name take their places in the listed order."""
    if not isinstance(day.scenarios, Drawn):
        return order
    appointments = day.appointments
    rules = np.column_stack([appointments.earliest, appointments.latest, appointments.max_wait, appointments.no_show])
    quantiles = [day.scenarios.distributions[case].quantile(_TELLING_QUANTILES) for case in cases]
    _, kind_of = np.unique(np.hstack([rules[cases], quantiles]), axis=0, return_inverse=True)
    kinds = kind_of.ravel()[order]
    listed = order.copy()
    listed[np.argsort(kinds, kind="stable")] = order[np.lexsort((cases[order], kinds))]
    return listed
