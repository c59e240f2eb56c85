"""A good order and good starts for one room at a price on risk, by local search. It proves nothing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from slotwright.problem.arrays import FlagMatrix, Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import ServerList
from slotwright.problem.scenarios import Drawn
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.server.costing import assess_on
from slotwright.subproblems.rooms.server.instance import ServerInstance, assess, improve, server_instance_of
from slotwright.subproblems.rooms.server.orders import FINEST
from slotwright.subproblems.watch import slices, watching

_SHAPING = 4096  # scenarios that the local search looks at
_IDLE = 0.25  # what a minute of an empty room weighs against a minute of waiting, where the problem charges neither
_SHORT = 6  # cases in a list that is searched thoroughly
_REORDERINGS = 40
_PROHIBITIVE = 1e7


@dataclass(frozen=True)
class Request:
    served: ServerList
    price: float  # of certain failure; inf keeps the order, and lets no further scenario overrun
    reorder: bool
    for_people: bool  # seek short waits at no rise in cost, in place of a low cost


@dataclass(frozen=True)
class Retimed:
    served: ServerList
    cost: float  # of what was sought
    failures: tuple[NDArray[np.uint8], ...]  # on each sample, packed into bytes


def retime(request: Request, samples: Sequence[RoomsInstance], deadline: Deadline) -> Retimed:
    """The first sample sets the cost, and the last shapes the starts. Past the deadline, it is a quick guess."""
    room, cases, day = request.served.server, request.served.order, samples[0].day
    unit, opens = day.grid or 1.0, day.servers.opens[room]
    roster = server_instance_of(
        samples[-1], room, cases, day.grid or FINEST, _SHAPING // (1 + len(cases) // (2 * _SHORT))
    )
    roster = roster._replace(first=roster.first * roster.unit / unit, last=roster.last * roster.unit / unit, unit=unit)
    order, starts = np.arange(len(cases)), (request.served.starts - opens) / unit
    reorder = request.reorder
    if request.for_people:
        caps = [_latest(each, request.served, False, deadline) for each in samples if request.price == math.inf]
        caps += [_latest(samples[0], request.served, True, deadline)] if roster.overtime_cost else []
        if caps and not day.early_start:
            latest = np.maximum(np.floor(np.min(caps, axis=0) / unit + 1e-9), starts)
            roster = roster._replace(last=np.minimum(roster.last, latest))
        reorder &= not caps
        rates = np.ones(len(cases))
        roster = roster._replace(
            wait_cost=rates, idle_cost=_IDLE * rates, earliness_cost=1.0, overtime_cost=0.0, idle_until_close=False
        )
    best = _descended(roster, order, starts, min(request.price, _PROHIBITIVE), deadline)
    _, order, starts = _reordered(roster, best, request.price, deadline) if reorder else best
    if reorder and request.for_people and not deadline.passed():
        order = _as_listed(day, cases, order)
    failures = []
    for sample in samples:
        _, broke = assess_on(sample.durations, cases, roster, order, starts)
        failures.append(np.packbits(broke))
    cost = assess(roster, order, starts, np.zeros(0, bool))
    return Retimed(ServerList(room, cases[order], opens + unit * starts), cost, tuple(failures))


def retime_in_time(request: Request, samples: Sequence[RoomsInstance], deadline: Deadline) -> Retimed | None:
    """Like `retime`, but None at once past the deadline."""
    return None if deadline.passed() else retime(request, samples, deadline)


_Found = tuple[float, Ints, Floats]  # the value, the order and the starts


def _descended(roster: ServerInstance, order: Ints, starts: Floats, price: float, deadline: Deadline) -> _Found:
    size, starts = len(order), starts.copy()
    moves, step = _stretches(size, bool(roster.idle_cost.any() and roster.first.max() > 0)), math.ceil(25 / roster.unit)
    gaps = np.zeros((size, size))
    value = improve(roster, order, gaps, roster.last[order], moves, step, price, starts, watching(deadline))
    return value, order, starts


def _reordered(roster: ServerInstance, best: _Found, price: float, deadline: Deadline) -> _Found:
    means, spreads = roster.minutes.mean(axis=1), roster.minutes.std(axis=1)
    tried: set[bytes] = set()
    waiting = [best[1], np.lexsort((spreads, roster.first, roster.last)), np.lexsort((spreads, roster.first))]
    waiting += _neighbours(best[1])
    while waiting and len(tried) < (_REORDERINGS if len(means) <= _SHORT else 3):
        if tried and deadline.passed():  # the first spaces the starts out, which often makes a list safe by itself
            break
        order = waiting.pop(0)
        if order.tobytes() in tried or (np.maximum.accumulate(roster.first[order]) > roster.last[order]).any():
            continue
        tried.add(order.tobytes())
        found = _descended(roster, order, _spaced(roster, order, means, spreads), price, deadline)
        if found[0] < best[0] - 1e-9:
            best, waiting = found, [*waiting[: max(0, 3 - len(tried))], *_neighbours(order)]
    return best


def _neighbours(order: Ints) -> Iterator[Ints]:
    for position in range(len(order) - 1):
        yield np.concatenate([order[:position], order[[position + 1, position]], order[position + 2 :]])
    for position in range(len(order) - 2):
        yield np.append(np.delete(order, position), order[position])


def _spaced(roster: ServerInstance, order: Ints, means: Floats, spreads: Floats) -> Floats:
    """Each case is given its mean, and more if the next may not wait long."""
    slots = (
        means[order[:-1]] + roster.turnover + np.maximum(0.0, 2.2 * spreads[order[:-1]] - roster.max_wait[order[1:]])
    )
    starts = roster.first[order].copy()
    for position, slot in enumerate(slots):
        starts[position + 1] = max(
            starts[position + 1], np.floor(starts[position] + slot / roster.unit), starts[position]
        )
    return np.minimum.accumulate(np.minimum(starts, roster.last[order])[::-1])[::-1].copy()


def _as_listed(day: Day, cases: Ints, order: Ints) -> Ints:
    """Cases that differ only in their name take their places in the listed order."""
    if not isinstance(day.scenarios, Drawn):
        return order
    people, shares = day.appointments, np.array([0.1, 0.5, 0.9])
    traits = np.column_stack([people.earliest, people.latest, people.max_wait, people.no_show])[cases]
    traits = np.hstack([traits, [day.scenarios.distributions[each].quantile(shares) for each in cases]])
    kinds, listed = np.unique(traits, axis=0, return_inverse=True)[1].ravel()[order], order.copy()
    listed[np.argsort(kinds, kind="stable")] = order[np.lexsort((cases[order], kinds))]
    return listed


def _latest(rooms: RoomsInstance, served: ServerList, of_all: bool, deadline: Deadline) -> Floats:
    """The latest starts, after opening, that add no overtime: in any scenario, or in any that has none.

    If time runs out, the starts as they are.
    """
    servers = rooms.day.servers
    latest = np.full(len(served.order), np.inf)
    for scenarios in slices(rooms.durations.shape[1], len(served.order)):
        if deadline.passed():
            return served.starts - servers.opens[served.server]
        minutes = rooms.durations[served.order, scenarios]
        taken = minutes + servers.turnover[served.server] * (minutes > 0)
        taken[-1] = minutes[-1]
        tails = np.cumsum(taken[::-1], axis=0)[::-1]
        end = np.maximum((served.starts[:, None] + tails).max(axis=0), servers.closes[served.server])
        among = of_all | (end <= servers.closes[served.server] + SLACK)
        latest = np.minimum(latest, (end - tails).min(axis=1, where=among, initial=np.inf))
    return latest - servers.opens[served.server]


@cache
def _stretches(size: int, with_first: bool) -> FlagMatrix:
    """Runs of positions: all of a short list's; else single ones, and those to the end."""
    runs = [(a, b) for a in range(not with_first, size) for b in range(a, size) if size <= _SHORT or b in (a, size - 1)]
    ends = np.array(runs).reshape(-1, 2)
    positions = np.arange(size)
    return (ends[:, :1] <= positions) & (positions <= ends[:, 1:])
