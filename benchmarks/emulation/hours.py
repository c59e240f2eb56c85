"""Each workload at the size of an hour: its problem, which pieces may borrow, and what a day's would be."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from slotwright.benchmarks.emulation.rehearsal import PARTS
from slotwright.benchmarks.emulation.script import Lending
from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.benchmarks.instances.waiting_lists import SESSIONS
from slotwright.benchmarks.scaling.workloads import PATIENTS_A_SURGEON, WORKLOADS
from slotwright.cluster.projection import Growth
from slotwright.problem import limits
from slotwright.problem.arrays import Ints
from slotwright.problem.day import Day
from slotwright.subproblems.lists.pricing import PADDING, Columns, Priced
from slotwright.subproblems.rooms.scenario.problems import Answer
from slotwright.subproblems.rooms.scenario.solver import sort_keys
from slotwright.subproblems.rooms.server.solver import OrderSlice

HOUR = 3600.0
_HOURS_A_DAY = 24
_SPARE_SCENARIOS = 1.375  # so that the hour ends the solve, and not its gap, on a quick core too
_SERVERS_SCENARIOS = 200
_ROOMS = 10
_VARIED_CASES = 5  # enough for every batch to vary them in a way of its own


@dataclass(frozen=True)
class Hour:
    """A workload, for the emulation.

    Attributes:
        day: Makes the problem that keeps one core busy for a given number of seconds.
        lendings: As in `Rehearsal`.
        to_a_day: How the problem of a day's work differs from that of an hour's.
    """

    day: Callable[[float], Day]
    lendings: Mapping[str, Lending]
    to_a_day: Growth


def _sized(name: str, seconds: float) -> Day:
    return WORKLOADS[name].day(WORKLOADS[name].size_for(seconds))


def _waiting_list(seconds: float) -> Day:
    pricing = WORKLOADS["pricing"]
    return pricing.day(min(pricing.size_for(seconds), limits.WAITING_PATIENTS // PATIENTS_A_SURGEON))


def _day_with_waiting(seconds: float) -> Day:
    """Ten cases have too few lists for an hour, and twenty have enough for any time."""
    return paper_day(20, _ROOMS, _SERVERS_SCENARIOS, 1, wait=0.01)


def _scenarios_in(recipe: Any) -> int:
    """Of a part of `timing`, whose recipe wraps `Drawn.between`."""
    first, last = recipe.args[0].args
    return last - first


def _cases_in(order_slice: OrderSlice) -> int:
    return len(order_slice.cases)


def _for_other_scenarios(answer: Answer, lender: Ints, borrower: Ints) -> Answer:
    """Other scenarios have other solutions, and so make S grow. Here the first cases move on by some rooms."""
    values, pool = answer
    rows = pool.to_exclude.astype(np.int64)
    first_cases = rows[:, :_VARIED_CASES]
    moves = (borrower[0] - lender[0]) // _ROOMS ** np.arange(_VARIED_CASES) % _ROOMS
    first_cases[:] = np.where(first_cases > 0, (first_cases - 1 + moves) % _ROOMS + 1, 0)
    varied = np.unique(sort_keys(rows.astype(np.uint8))).view(np.uint8).reshape(-1, rows.shape[1])
    return values, replace(pool, to_exclude=varied)


def _for_another_session(priced: Priced, lender: Ints, borrower: Ints) -> Priced:
    """The lists of the patients who stand at the same places in the borrower's surgeon's queue."""
    shift = PATIENTS_A_SURGEON * (borrower[0] // SESSIONS - lender[0] // SESSIONS)
    members = np.where(priced.columns.members == PADDING, PADDING, priced.columns.members + shift)
    return replace(priced, columns=Columns(np.repeat(borrower, len(members)), members), sessions=borrower)


HOURS = {
    "scenarios": Hour(
        lambda seconds: _sized("scenarios", _SPARE_SCENARIOS * seconds),
        {PARTS: Lending(_scenarios_in)},
        Growth(pieces=_HOURS_A_DAY // 2, piece_seconds=2),  # a part doubles, up to its largest size
    ),
    "servers": Hour(
        _day_with_waiting,
        {"least_costs": Lending(_cases_in)},
        Growth(piece_seconds=_HOURS_A_DAY, coordinator=_HOURS_A_DAY),  # more scenarios, and no more lists
    ),
    "milps": Hour(
        partial(_sized, "milps"),
        {"solve_scenario_subproblems": Lending(len, _for_other_scenarios), "solve_room_set_subproblems": Lending(len)},
        Growth(pieces=5, piece_seconds=_HOURS_A_DAY / 5, coordinator=5),  # each solution is checked on all scenarios
    ),
    "pricing": Hour(
        _waiting_list,
        {"price": Lending(len, _for_another_session)},
        Growth(piece_seconds=_HOURS_A_DAY),  # longer searches, since no longer list is accepted
    ),
}
