"""The risk and the overtime of one list, in double precision. Every column and every plan is measured by this.

The state is kept in two parts, since they meet closing time differently. The *exact* part is the chance of being free
at that very point. The *smooth* part is spread over the step around it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import Floats, FloatsOut, Ints, IntsOut, MatrixOut, aligned
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner, lean_kernel
from slotwright.subproblems.convolution.convolve import add_convolution, clear, dot, state_length, support_after
from slotwright.subproblems.convolution.tables import DayTables, Items, Kinds, Laws

EXACT, SMOOTH = range(2)
IN_ORDER = -1
"""In place of a last case: the list stays in order of earliest start."""

_NEXT = 2  # rows of the next state follow those of the present one


class Scratch(NamedTuple):
    """Room to work in, so that measuring a list allocates nothing."""

    states: MatrixOut  # the two parts of the present state, and of the next
    members: IntsOut  # by position, like the next three
    law: IntsOut
    no_show: FloatsOut
    ready: IntsOut


def scratch_for(points: int, cases: int) -> Scratch:
    """For lists of up to so many cases."""
    members, law, ready = (np.zeros(cases, np.int64) for _ in range(3))
    return Scratch(aligned(2 * _NEXT, state_length(points)), members, law, np.zeros(cases), ready)


def scratch_of(tables: DayTables) -> Scratch:
    """For any list of the day."""
    return scratch_for(tables.points, int(np.diff(tables.items.first_member) @ tables.items.copies))


@inner
def _wait_until(states: Any, low: int, high: int, left: int) -> float:
    """Move what is free sooner than `left` steps before closing onto that point. Returns the mean delay."""
    delay = 0.0
    for sooner in range(max(low, left + 1), high + 1):
        chance = states[EXACT, sooner] + states[SMOOTH, sooner]
        delay += chance * (sooner - left)
        states[EXACT, left] += chance
        states[EXACT, sooner] = 0.0
        states[SMOOTH, sooner] = 0.0
    return delay


@inner
def _serve(states: Any, low: int, high: int, laws: Laws, law: int, no_show: float, turnover: int) -> None:
    """Replace the state by that after one more case and its turnover."""
    for part in range(_NEXT):
        clear(states[_NEXT + part], high + 1)
    for part in range(_NEXT):
        source = states[part]
        # Each part may fill little of the support, or none.
        first = low
        last = high
        while first <= last and source[first] == 0:
            first += 1
        while first <= last and source[last] == 0:
            last -= 1
        if first <= last:
            target = _NEXT + (SMOOTH if laws.smooth[law] else part)
            add_convolution(source, first, last, laws.taps, law, turnover, states[target])
    for part in range(_NEXT):
        present = states[part]
        served = states[_NEXT + part]
        for left in range(np.uint64(high + 1)):
            present[left] = no_show * present[left] + (1 - no_show) * served[left]


@inner
def _spare_after(state: Any, low: int, high: int, at_most: Any) -> float:
    """The mean number of steps that are left after a last case, counting none if it runs over."""
    spare = 0.0
    of_point = 0.0
    for left in range(high + 1):
        spare += state[left] * of_point
        of_point += at_most[left]
    return spare


@inner
def unfold_list(
    laws: Laws, scratch: Scratch, size: int, turnover: int, closes: float, priced: bool
) -> tuple[float, float]:
    """The risk of the list in `scratch`, and, if it is `priced`, its mean overtime in steps."""
    states = scratch.states
    top = int(closes + 0.5)  # the last point whose step begins before closing
    for part in range(_NEXT):
        clear(states[part], states.shape[1])
    states[EXACT, top] = 1.0
    low = top
    high = top
    mean = 0.0  # of the time at which the room is free
    for position in range(size):
        left = top - scratch.ready[position]
        if left < 0:
            return 1.0, scratch.ready[position] - closes
        if left < high:
            mean += _wait_until(states, low, high, left)
            low = min(low, left)
            high = left
        if position == size - 1:
            break
        law = scratch.law[position]
        no_show = scratch.no_show[position]
        _serve(states, low, high, laws, law, no_show, turnover)
        mean += (1 - no_show) * (laws.mean[law] + turnover)
        served_low, served_high = support_after(low, high, laws.taps, law, turnover)
        low = min(low, served_low) if no_show else served_low
        high = high if no_show else served_high

    # The last case needs no convolution: only the chance of ending by `top`, and of ending exactly there.
    law = scratch.law[size - 1]
    no_show = scratch.no_show[size - 1]
    at_most = laws.at_most[law]
    exact_in_time = 1.0 if top <= closes + SLACK else 0.0
    smooth_in_time = closes - top + 0.5
    in_time = 0.0
    spare = 0.0
    for part in range(_NEXT):
        state = states[part]
        by_top = dot(state, low, high, at_most)
        before_top = dot(state[1:], max(low, 1) - 1, high - 1, at_most) if high > 0 else 0.0
        whole = 0.0
        steps_left = 0.0
        if no_show:
            for left in range(low, high + 1):
                whole += state[left]
                steps_left += left * state[left]
        own_share = smooth_in_time if part == SMOOTH else exact_in_time
        served_share = smooth_in_time if laws.smooth[law] else own_share
        sooner = (1 - no_show) * before_top + no_show * (whole - state[0])
        served_at_top = (1 - no_show) * (by_top - before_top)
        absent_at_top = no_show * state[0]
        in_time += sooner + served_share * served_at_top + own_share * absent_at_top
        if priced:
            spare += (1 - no_show) * _spare_after(state, low, high, at_most) + no_show * steps_left
            spare += (closes - top) * sooner + max(closes - top, 0.0) * (served_at_top + absent_at_top)
    mean += (1 - no_show) * laws.mean[law]
    overtime = max(0.0, mean - closes + spare) if priced else 0.0
    return min(max(1 - in_time, 0.0), 1.0), overtime


@inner
def line_up(items: Items, kinds: Kinds, kind: int, listed: Any, count: int, members: Any) -> int:
    """Put the members of the first `count` of the `listed` items in order of earliest start. Returns their number.

    No other order frees the room sooner, whatever the durations are.
    """
    ready = kinds.ready[kind]
    size = 0
    for place in range(count):
        for member in range(items.first_member[listed[place]], items.first_member[listed[place] + 1]):
            position = size
            while position > 0 and (ready[members[position - 1]], members[position - 1]) > (ready[member], member):
                members[position] = members[position - 1]
                position -= 1
            members[position] = member
            size += 1
    return size


@inner
def choices_of_last(items: Items, kinds: Kinds, kind: int, members: Any, size: int) -> int:
    """How many positions are worth moving to the end.

    A list that ends in a no-show still has the turnover before it, so then it matters who is last.
    """
    if kinds.turnover[kind] > 0:
        for position in range(size):
            if items.no_show[members[position]] > 0:
                return size - 1
    return 0


@inner
def measure(
    laws: Laws, items: Items, kinds: Kinds, kind: int, scratch: Scratch, size: int, last: int
) -> tuple[float, float]:
    """The risk and the cost of overtime of the lined-up members, with position `last` moved to the end.

    The risk is inf if that order is not allowed, or is the same as one with an earlier `last`.
    """
    members = scratch.members
    if last != IN_ORDER:
        too_late = kinds.latest[kind, members[last]] < kinds.release[kind, members[size - 1]]
        if too_late or members[last] == members[last + 1]:
            return math.inf, 0.0
    for position in range(size):
        source = position
        if last != IN_ORDER and position >= last:
            source = position + 1 if position < size - 1 else last
        member = members[source]
        scratch.law[position] = items.law[member]
        scratch.no_show[position] = items.no_show[member]
        scratch.ready[position] = kinds.ready[kind, member]
    rate = kinds.overtime_cost[kind]
    risk, overtime = unfold_list(laws, scratch, size, kinds.turnover[kind], kinds.closes[kind], rate > 0)
    return risk, rate * overtime


@inner
def hazard(risk: float) -> float:
    """-log(1 - risk), finite even for a certain overrun."""
    return -math.log1p(-min(risk, 1 - 1e-12))


@inner
def best_order(
    laws: Laws, items: Items, kinds: Kinds, kind: int, listed: Any, count: int, hazard_price: float, scratch: Scratch
) -> tuple[float, float, int]:
    """The risk, the cost and the last position of the list's best order.

    That is the cheapest at this price of hazard among those within the room's limit, or else the safest.
    """
    if count == 0:
        return 0.0, 0.0, IN_ORDER
    size = line_up(items, kinds, kind, listed, count, scratch.members)
    best = (math.inf, math.inf, math.inf)
    best_cost = 0.0
    best_last = IN_ORDER
    for last in range(IN_ORDER, choices_of_last(items, kinds, kind, scratch.members, size)):
        risk, cost = measure(laws, items, kinds, kind, scratch, size, last)
        rank = (max(0.0, risk - kinds.most_risk[kind]), cost + hazard_price * hazard(risk), risk)
        if rank < best:
            best = rank
            best_cost = cost
            best_last = last
    for place in range(count):
        best_cost += kinds.price[kind, listed[place]]
    return best[2], best_cost, best_last


@lean_kernel
def measure_lists(
    laws: Laws,
    items: Items,
    kinds: Kinds,
    kind_of: Ints,
    starts: Ints,
    listed: IntsOut,
    hazard_price: float,
    scratch: Scratch,
    risks: FloatsOut,
    costs: FloatsOut,
    lasts: IntsOut,
) -> None:
    """`best_order` of each list. The items of list `j` are `listed[starts[j]:starts[j + 1]]`."""
    for number in range(len(kind_of)):
        count = starts[number + 1] - starts[number]
        risks[number], costs[number], lasts[number] = best_order(
            laws, items, kinds, kind_of[number], listed[starts[number] :], count, hazard_price, scratch
        )


@lean_kernel
def measure_schedule(
    laws: Laws, law: Ints, no_show: Floats, ready: Ints, turnover: int, closes: float, scratch: Scratch
) -> tuple[float, float]:
    """The risk and the mean overtime, in steps, of cases in a given order that start no sooner than given steps."""
    for position in range(len(law)):
        scratch.law[position] = law[position]
        scratch.no_show[position] = no_show[position]
        scratch.ready[position] = ready[position]
    return unfold_list(laws, scratch, len(law), turnover, closes, True)
