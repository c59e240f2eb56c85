"""Pricing one session: a depth-first search for the lists that are worth most, within its risk limit and the beds.

A partial list has *space*: the largest total size that the team's table still allows. A knapsack over the remaining
patients bounds what that space can be worth. The search opens the branch with the highest bound first, and the
highest bound that it leaves unopened is part of its *ceiling*. So the ceiling is valid however soon it stops.
"""

from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import (
    Flags,
    Floats,
    FloatsOut,
    IntMatrix,
    IntMatrixOut,
    Ints,
    IntsOut,
    Matrix,
    MatrixOut,
)
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.convolution.convolve import TAPS_A_PASS, add_convolution, clear, dot, support_after
from slotwright.subproblems.lists.teams import TINY, TeamTables
from slotwright.subproblems.watch import late

PRECISION = 2e-5
"""More than single precision and dropped chances lose of a risk. A list that is this near its limit is in doubt."""

_NONE = -1


class Effort(NamedTuple):
    """How hard a search works."""

    lists: int  # the most that are kept, the best first
    nodes: int  # convolutions
    tolerance: float  # a branch is opened only if its bound is this far above the lists that are kept
    exhaustive: bool  # whether to give up when there are more lists than can be kept


class Openings(NamedTuple):
    """Sessions with their promised patients, by session."""

    left: MatrixOut  # by (session, point)
    smooth: IntsOut
    late_at_closing: MatrixOut  # by (session, whether the list is smooth)
    most_risk: FloatsOut
    night: IntsOut


class Found(NamedTuple):
    """What the searches found, by session."""

    members: IntMatrixOut  # by (session × lists + list, position), padded with -1
    worth: MatrixOut  # by (session, list); -inf where there is none
    risk: MatrixOut  # likewise
    ceiling: FloatsOut  # no list is worth more
    complete: IntsOut  # whether every list above the floor is there


@inner
def _space(safest: Any, state: Any, low: int, high: int, in_time: float, at_most: int) -> int:
    """The largest total size, up to `at_most`, that may still be in time."""
    fits = 0
    while fits < at_most:
        middle = (fits + at_most + 1) // 2
        if dot(state, low, high, safest[middle]) >= in_time:
            fits = middle
        else:
            at_most = middle - 1
    return fits


@inner
def _has_beds(stays: Any, patient: int, beds: Any, night: int) -> bool:
    for capacity in range(len(stays)):
        for later in range(stays[capacity, patient]):
            if beds[capacity, night + later] <= 0:
                return False
    return True


@inner
def _hold_beds(stays: Any, patient: int, beds: Any, night: int, count: int) -> None:
    for capacity in range(len(stays)):
        for later in range(stays[capacity, patient]):
            beds[capacity, night + later] -= count


@inner
def _stays_no_longer(stays: Any, patient: int, other: int, beds: Any, night: int, longest_list: int) -> bool:
    """Whether the patient needs no night beyond the other's on which one list could run out of beds."""
    for capacity in range(len(stays)):
        for later in range(stays[capacity, other], stays[capacity, patient]):
            if beds[capacity, night + later] < longest_list:
                return False
    return True


@inner
def _line_up(
    tables: TeamTables, worth: Any, least: float, space: int, beds: Any, night: int, order: Any, after: Any, rank: Any
) -> int:
    """Put the candidates in `order`, by type and then by falling worth, and return how many there are.

    A patient of the same type who is worth as much and is no harder to find a bed for can always take one's place.
    So each candidate is taken only `after` such a one, and is dropped if too many come before.
    """
    unbounded = space == len(tables.safest) - 1
    count = 0
    for patient in range(len(worth)):
        of_type = tables.type_of[patient]
        if worth[patient] <= least or tables.size[of_type] > space:
            continue
        if not _has_beds(tables.stays, patient, beds, night):
            continue
        place = count
        while place and tables.type_of[order[place - 1]] == of_type and worth[order[place - 1]] < worth[patient]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = patient
        count += 1
    if count == 0:
        return 0
    longest_list = count if unbounded else space // tables.size[tables.type_of[order[count - 1]]]
    kept = 0
    for place in range(count):
        patient = order[place]
        of_type = tables.type_of[patient]
        after[kept] = _NONE
        rank[kept] = 1
        other = kept - 1
        while other >= 0 and tables.type_of[order[other]] == of_type:
            if _stays_no_longer(tables.stays, order[other], patient, beds, night, longest_list):
                after[kept] = max(after[kept], other)
                rank[kept] += 1
            other -= 1
        if unbounded or rank[kept] * tables.size[of_type] <= space:
            order[kept] = patient
            kept += 1
    return kept


@inner
def _fill_knapsack(tables: TeamTables, worth: Any, order: Any, count: int, space: int, best: Any) -> None:
    """By (place, space): the most that the candidates from that place on can be worth."""
    top = len(tables.safest) - 1
    clear(best[count], space + 1)
    for place in range(count - 1, -1, -1):
        size = tables.size[tables.type_of[order[place]]]
        gain = max(worth[order[place]], 0.0)
        row = best[place]
        rest = best[place + 1]
        for level in range(np.uint64(size)):
            row[level] = rest[level]
        for level in range(np.uint64(space + 1 - size)):
            row[level + np.uint64(size)] = max(rest[level + np.uint64(size)], gain + rest[level])
        if space == top:
            row[top] = gain + rest[top]


@kernel
def search_sessions(
    tables: TeamTables,
    openings: Openings,
    rows: Ints,
    worths: Matrix,
    floors: Floats,
    least: float,
    free_beds: IntMatrix,
    effort: Effort,
    length: int,
    watch: IntsOut,
    found: Found,
) -> None:
    """For each of these `rows` of the openings, look for lists that are worth more than its floor.

    Patients who are worth no more than `least` are left out. `length` is that of a state's row.
    """
    patients = len(tables.type_of)
    top = len(tables.safest) - 1
    deepest = found.members.shape[1]
    beds = free_beds.copy()
    order = np.zeros(patients, np.int64)
    after = np.zeros(patients, np.int64)
    rank = np.zeros(patients, np.int64)
    taken = np.zeros(patients, np.int64)
    best = np.empty((patients + 1, top + 1))
    # The partial lists, by their length.
    states = np.zeros((deepest + 1, length), np.float32)
    bounds = np.empty((deepest + 1, patients))
    low = np.zeros(deepest + 1, np.int64)
    high = np.zeros(deepest + 1, np.int64)
    space = np.zeros(deepest + 1, np.int64)
    smooth = np.zeros(deepest + 1, np.int64)
    first = np.zeros(deepest + 1, np.int64)  # the place after that of its last patient
    value = np.zeros(deepest + 1)

    for number in range(len(rows)):
        row = rows[number]
        worth = worths[number]
        night = openings.night[row]
        in_time = 1 - openings.most_risk[row] - PRECISION
        points = openings.left.shape[1]
        low[0] = points
        high[0] = -1
        for point in range(points):
            states[0, point] = openings.left[row, point] if openings.left[row, point] > TINY else 0.0
            if states[0, point] > 0:
                low[0] = min(low[0], point)
                high[0] = point
        smooth[0] = openings.smooth[row]
        space[0] = _space(tables.safest, states[0], low[0], high[0], in_time, top)
        count = _line_up(tables, worth, least, space[0], beds, night, order, after, rank)
        _fill_knapsack(tables, worth, order, count, space[0], best)
        smallest = tables.size[tables.type_of[order[count - 1]]] if count else 1

        threshold = floors[number]
        ceiling = max(threshold, 0.0)
        complete = True
        kept = 0
        nodes = 0
        depth = 0
        is_new = True
        while depth >= 0:
            state = states[depth]
            # At a new node: try each candidate as the last of the list, and bound the lists that go on from it.
            for place in range(first[depth] if is_new else count, count):
                bounds[depth, place] = -np.inf
                patient = order[place]
                of_type = tables.type_of[patient]
                rest = top if space[depth] == top else space[depth] - tables.size[of_type]
                if rest < 0 or (after[place] != _NONE and not taken[after[place]]):
                    continue
                total = value[depth] + worth[patient]
                if total + best[place + 1, rest] <= threshold or not _has_beds(tables.stays, patient, beds, night):
                    continue
                if rest >= smallest and place + 1 < count:
                    bounds[depth, place] = total + best[place + 1, rest]
                if total <= threshold:
                    continue
                chance = float(dot(state, low[depth], high[depth], tables.within[of_type]))
                share = openings.late_at_closing[row, max(smooth[depth], int(tables.smooth[of_type]))]
                if chance < in_time:
                    bounds[depth, place] = -np.inf
                    continue
                if share > 0:
                    chance -= share * dot(state, low[depth], high[depth], tables.exactly[of_type])
                if chance < in_time:
                    continue
                ceiling = max(ceiling, total)
                if kept == effort.lists:
                    complete = False
                    if effort.exhaustive:
                        continue
                slot = kept if kept < effort.lists else np.argmin(found.worth[number])
                members = found.members[number * effort.lists + slot]
                for position in range(deepest):
                    members[position] = order[first[position + 1] - 1] if position < depth else _NONE
                members[depth] = patient
                found.worth[number, slot] = total
                found.risk[number, slot] = 1 - chance
                kept = min(kept + 1, effort.lists)
                if kept == effort.lists and not effort.exhaustive:
                    complete = False
                    threshold = found.worth[number].min()

            chosen = _NONE
            highest = threshold
            for place in range(first[depth], count):
                if bounds[depth, place] > highest:
                    highest = bounds[depth, place]
                    chosen = place
            spent = nodes >= effort.nodes or depth + 1 == deepest or (effort.exhaustive and not complete)
            if chosen == _NONE or spent or highest <= threshold + effort.tolerance or late(watch, 20_000):
                ceiling = max(ceiling, highest)
                complete = complete and chosen == _NONE
                if depth:
                    taken[first[depth] - 1] = 0
                    _hold_beds(tables.stays, order[first[depth] - 1], beds, night, -1)
                depth -= 1
                is_new = False
                continue

            nodes += 1
            bounds[depth, chosen] = -np.inf
            patient = order[chosen]
            of_type = tables.type_of[patient]
            taken[chosen] = 1
            _hold_beds(tables.stays, patient, beds, night, 1)
            child = states[depth + 1]
            clear(child, points + TAPS_A_PASS)
            add_convolution(state, low[depth], high[depth], tables.taps, of_type, 0, child)
            start, end = support_after(low[depth], high[depth], tables.taps, of_type, 0)
            while end >= start and child[end] < TINY:
                child[end] = 0
                end -= 1
            rest = top if space[depth] == top else space[depth] - tables.size[of_type]
            depth += 1
            low[depth] = start
            high[depth] = end
            space[depth] = _space(tables.safest, child, start, end, in_time, rest)
            smooth[depth] = max(smooth[depth - 1], int(tables.smooth[of_type]))
            value[depth] = value[depth - 1] + worth[patient]
            first[depth] = chosen + 1
            is_new = True
        found.ceiling[number] = ceiling
        found.complete[number] = complete


@kernel
def have_beds(members: IntMatrix, nights: Ints, stays: IntMatrix, free_beds: IntMatrix, wanted: Flags) -> Ints:
    """Those of the `wanted` lists that each fit the free beds."""
    beds = free_beds.copy()
    fits = wanted.copy()
    for column in np.flatnonzero(wanted):
        for patient in members[column]:
            if patient != _NONE:
                fits[column] &= _has_beds(stays, patient, beds, nights[column])
                _hold_beds(stays, patient, beds, nights[column], 1)
        for patient in members[column]:
            if patient != _NONE:
                _hold_beds(stays, patient, beds, nights[column], -1)
    return np.flatnonzero(fits)
