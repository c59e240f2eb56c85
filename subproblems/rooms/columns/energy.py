"""What annealing minimises: the risk and cost of an assignment of groups to rooms.

The open rooms are numbered from 0, and `room_of` gives each group's. Each room has a row in `overruns`, its bitset of
scenarios, and one in `scores`. Where the bitsets have no words, overruns are estimated from the moments of the load.
"""

import math

import numpy as np

from slotwright.problem.arrays import IntMatrixOut, IntsOut, Matrix, MatrixOut, SinglesOut
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.compilation.kernel import inner
from slotwright.subproblems.rooms.bitsets import LANES, advance, lowest, ones
from slotwright.subproblems.rooms.columns.room_types import ATTENDANCE, MEAN, THIRD_MOMENT, VARIANCE, RoomTypes

SCORES = 4
OWN_EXCESS, OVERRUNS, SPILL, COST = range(SCORES)
"""A room's scores: its overruns beyond its own limit, all its overruns, the share of its time by which its mean load
passes closing, and its prices and overtime."""

_UNION_WEIGHT = 0.8  # a joint risk is mostly the union of the overruns, which is what is limited,
_SUM_WEIGHT = 0.2  # and partly their sum, which rewards a safer room where another fails in the same scenarios
_SAFE_RISK_WEIGHT = 0.02  # of the risk within the limit, when the aim is cost: enough to break ties
_SPILL_WEIGHT = 8  # in units of all scenarios. The spill gives a slope where every scenario overruns
_LEAST_SKEW = 0.01  # the approximation divides by it
_MOST_SKEW = 3.0  # beyond it the approximation is poor


@inner
def _tail_probability(mean: float, variance: float, third_moment: float, limit: float) -> float:
    """The probability of passing the limit, for a gamma distribution with these moments (Wilson and Hilferty)."""
    spread = math.sqrt(variance) + ROUNDING
    skew = min(max(third_moment / spread**3, _LEAST_SKEW), _MOST_SKEW)
    cube_root = np.cbrt(max(0.0, 1 + skew * (limit - mean) / spread / 2))
    normal = 6 / skew * (cube_root - 1) + skew / 6
    return 0.5 * math.erfc(normal / math.sqrt(2))


@inner
def score_room(
    types: RoomTypes,
    room_type: int,
    room_of: IntsOut,
    room: int,
    moments: Matrix,
    free: SinglesOut,
    overruns: IntMatrixOut,
    scores: MatrixOut,
    row: int,
) -> None:
    """Write a room's overruns and scores to this row. `free` has a row of zeros, and one to work in."""
    words = overruns.shape[1]
    turnover = types.turnover[room_type]
    limit = types.limit[room_type]
    for word in range(words):
        overruns[row, word] = 0

    before = 0
    load = 0.0
    variance = 0.0
    third_moment = 0.0
    for case in range(len(types.group)):
        if room_of[types.group[case]] != room:
            continue
        ready = types.ready[room_type, case]
        for word in range(words):
            overruns[row, word] = advance(free, before, 1, types.minutes, case, word, ready, turnover, limit)
        before = 1
        carried = 1.0
        if ready > load:  # the gap before the case absorbs much of the spread so far
            carried = math.exp((load - ready) / math.sqrt(variance + ROUNDING) - 0.5)
        variance = carried * variance + moments[VARIANCE, case]
        third_moment = carried * third_moment + moments[THIRD_MOMENT, case]
        load = max(load, ready) + moments[MEAN, case] + turnover * moments[ATTENDANCE, case]

    count = 0
    cost = 0.0
    for word in range(words):
        left = overruns[row, word]
        count += ones(left)
        while left and types.overtime_rate[room_type]:
            cost += types.overtime_rate[room_type] * (free[1, LANES * word + lowest(left)] - limit)
            left &= left - 1
    for group in range(len(room_of)):
        cost += types.prices[room_type, group] if room_of[group] == room else 0.0

    failures = float(count)
    if not words:
        failures = types.scenarios * _tail_probability(load, variance, third_moment, limit)
    own_limit = types.allowed_each[room_type]
    scores[row, OWN_EXCESS] = 0.0
    if own_limit < types.allowed or own_limit == types.scenarios:  # otherwise the joint limit implies it
        scores[row, OWN_EXCESS] = max(0.0, failures - own_limit)
    scores[row, OVERRUNS] = failures
    scores[row, SPILL] = max(0.0, load - limit) / limit
    scores[row, COST] = cost


@inner
def assess(
    types: RoomTypes, overruns: IntMatrixOut, scores: MatrixOut, rooms: int, cost_weight: float
) -> tuple[float, float, float]:
    """An assignment's energy, its overruns beyond the limits (0 or less if it is safe), and its cost."""
    union = 0.0
    for word in range(overruns.shape[1]):
        in_any_room = 0
        for room in range(rooms):
            in_any_room |= overruns[room, word]
        union += ones(in_any_room)

    own_excess = 0.0
    total = 0.0
    squares = 0.0
    spill = 0.0
    cost = 0.0
    for room in range(rooms):
        own_excess += scores[room, OWN_EXCESS]
        total += scores[room, OVERRUNS]
        squares += scores[room, OVERRUNS] ** 2
        spill += scores[room, SPILL]
        cost += scores[room, COST]
    if not overruns.shape[1]:  # moments do not show which overruns coincide
        union = total

    if types.allowed < types.scenarios:
        risk = _UNION_WEIGHT * union + _SUM_WEIGHT * total
        used = union
    else:  # with a limit for each room, even out their risks
        risk = math.sqrt(squares)
        used = math.sqrt(squares / rooms)
    violation = own_excess + max(0.0, union - types.allowed)
    excess = violation if violation > 0 else used - types.allowed

    energy = own_excess + risk
    if cost_weight:
        energy = violation + _SAFE_RISK_WEIGHT * risk + cost_weight * cost
    return energy + _SPILL_WEIGHT * types.scenarios * spill, excess, cost
