"""Simulated annealing on moves and swaps of groups within one set of rooms, counting bits.

It starts from the result of a first run in which each room's risk is estimated from the moments of its load. That is
quicker, and no sample flatters it, which matters the more the larger the day.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, Ints, IntsOut, Matrix, MatrixOut, SinglesOut
from slotwright.problem.deadline import Deadline
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import LANES, advance, lowest, ones
from slotwright.subproblems.rooms.columns.room_types import RoomTypes, moments_of
from slotwright.subproblems.watch import late, slices, watching

_BEYOND, _OVERRUNS, _SPILL, _COST = range(4)
_STAGES = 24
_FIRST_EFFORT = 9  # at most, in the run by moments, which is smoother and settles sooner
_SCREENED = 8  # words from which it pays to judge a move by the moments first
_SLICE = 2_000_000  # steps × (words + groups) in a stage, at most


@dataclass(frozen=True)
class Attempt:
    rooms: Ints
    steps: int
    seed: int
    start: Ints | None = None  # a room for each group; one that is not in `rooms` is replaced
    safest: bool = False  # go on lowering the risk of a safe assignment
    padded: bool = False  # spread the rooms' spare time over the cases, as planned starts will
    by_moments: bool = False  # end after the first run


@dataclass(frozen=True)
class Annealed:
    room_of: Ints  # by group
    excess: float  # overruns beyond the limits: 0 or less if it is safe


@inner
def _tail(mean: float, variance: float, third: float, limit: float) -> float:
    """The probability of passing the limit, for a gamma distribution with these moments (Wilson and Hilferty)."""
    spread = math.sqrt(variance) + 1e-9
    skew = min(max(third / spread**3, 0.01), 3.0)
    normal = 6 / skew * (np.cbrt(max(0.0, 1 + skew * (limit - mean) / spread / 2)) - 1) + skew / 6
    return 0.5 * math.erfc(normal / math.sqrt(2))


@inner
def _measure(
    shapes: RoomTypes, shape: int, place_of: IntsOut, place: int, means: Matrix, free: SinglesOut, bits: IntMatrixOut,
    sums: MatrixOut, row: int,
) -> None:  # fmt: skip
    """A room's bits and sums. The spill of its mean load gives a slope where every scenario overruns."""
    before, load, cost, count, turnover, limit = 0, 0.0, 0.0, 0, shapes.turnover[shape], shapes.limit[shape]
    variance = third = 0.0
    for word in range(bits.shape[1]):
        bits[row, word] = 0
    for case in range(len(shapes.group)):
        if place_of[shapes.group[case]] == place:
            ready = shapes.ready[shape, case]
            for word in range(bits.shape[1]):
                bits[row, word] = advance(free, before, 1, shapes.minutes, case, word, ready, turnover, limit)
            kept = math.exp((load - ready) / math.sqrt(variance + 1e-9) - 0.5) if ready > load else 1.0
            variance, third = kept * variance + means[2, case], kept * third + means[3, case]
            before, load = 1, max(load, ready) + means[0, case] + turnover * means[1, case]
    for word in range(bits.shape[1]):
        left = bits[row, word]
        count += ones(left)
        while left and shapes.rate[shape]:
            cost += shapes.rate[shape] * (free[1, LANES * word + lowest(left)] - limit)
            left &= left - 1
    for group in range(len(place_of)):
        cost += shapes.prices[shape, group] if place_of[group] == place else 0.0
    own = shapes.allowed_each[shape]
    overruns = float(count) if bits.shape[1] else shapes.scenarios * _tail(load, variance, third, limit)
    sums[row, _BEYOND] = max(0.0, overruns - own) if own < shapes.allowed or own == shapes.scenarios else 0.0
    sums[row, _OVERRUNS], sums[row, _SPILL], sums[row, _COST] = overruns, max(0.0, load - limit) / limit, cost


@inner
def _assess(shapes: RoomTypes, bits: IntMatrixOut, sums: MatrixOut, places: int, per_cost: float) -> tuple[float, ...]:
    """The energy, the overruns beyond the limits (negative if some are to spare), and the cost."""
    union, beyond, overruns, spill, cost, squares = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for word in range(bits.shape[1]):
        any_room = 0
        for place in range(places):
            any_room |= bits[place, word]
        union += ones(any_room)
    for place in range(places):
        beyond, overruns = beyond + sums[place, _BEYOND], overruns + sums[place, _OVERRUNS]
        spill, cost, squares = spill + sums[place, _SPILL], cost + sums[place, _COST], squares + sums[place, 1] ** 2
    joint, union = shapes.allowed < shapes.scenarios, union if bits.shape[1] else overruns
    risk = 0.8 * union + 0.2 * overruns if joint else math.sqrt(squares)
    over = beyond + max(0.0, union - shapes.allowed)
    energy = over + 0.02 * risk + per_cost * cost if per_cost else beyond + risk
    excess = over if over > 0 else (union if joint else math.sqrt(squares / places)) - shapes.allowed
    return energy + 8 * shapes.scenarios * spill, excess, cost


@kernel
def _anneal(
    shapes: RoomTypes, shape: Ints, means: Matrix, place_of: IntsOut, steps: int, seed: int, heat: float, per_cost: float,
    until: float, words: int, best: IntsOut, record: FloatsOut, watch: IntsOut,
) -> float:  # fmt: skip
    """Returns the share of steps at a safe assignment. `record` holds the excess and the cost of the `best`.

    `means` has each case's mean, chance of taking place, variance and third moment. With no `words`, those alone count.
    """
    np.random.seed(seed)
    places, groups = len(shape), len(place_of)
    free, bits = np.zeros((2, LANES * words), np.float32), np.zeros((places + 2, words), np.int64)
    sums, first = np.zeros((places + 2, 4)), np.zeros(groups, np.int64)
    for case in range(len(shapes.group)):
        first[shapes.group[case]] = case
    guesses, no_bits = np.zeros((places + 2, 4)), np.zeros((places + 2, 0), np.int64)
    screened = words >= _SCREENED and not per_cost and shapes.allowed < shapes.scenarios
    for place in range(places):
        _measure(shapes, shape[place], place_of, place, means, free, bits, sums, place)
        if screened:
            _measure(shapes, shape[place], place_of, place, means, free, no_bits, guesses, place)
    energy, excess, cost = _assess(shapes, bits, sums, places, per_cost)
    trial, safe = place_of.copy(), 0
    for _ in range(steps):
        safe += excess <= 0
        if (cost < record[1] - 1e-12) if per_cost and max(excess, record[0]) <= 0 else (excess < record[0]):
            record[0], record[1], best[:] = excess, cost, place_of
        if record[0] <= until or places == 1 or late(watch, groups + 2 * LANES * words * len(shapes.group) // places):
            break
        one, other, kind = np.random.randint(groups), np.random.randint(groups), np.random.random()
        here, there = place_of[one], np.random.randint(places) if kind < 0.2 else place_of[other]
        if here == there:
            continue
        third = np.random.randint(groups) if kind > 0.7 else one
        while place_of[third] != here:
            third = (third + 1) % groups
        possible = True
        for group in range(groups):
            place = place_of[group]
            if kind < 0.03:  # two rooms exchange their lists
                place = there if place == here else here if place == there else place
            elif group in (one, third):
                place = there
            elif group == other and kind >= 0.2:
                place = here
            trial[group] = place
            possible &= shapes.ready[shape[place], first[group]] < np.inf
        if not possible:
            continue
        tolerated = -heat * math.log(1 - np.random.random())
        if screened:  # most moves are so bad that the moments show it
            _measure(shapes, shape[here], trial, here, means, free, no_bits, guesses, places)
            _measure(shapes, shape[there], trial, there, means, free, no_bits, guesses, places + 1)
            before = guesses[here, _OVERRUNS] + guesses[there, _OVERRUNS]
            rise = guesses[places, _OVERRUNS] + guesses[places + 1, _OVERRUNS] - before
            if rise > 2 * tolerated + 3 * math.sqrt(before + 4):
                continue
        for spare, place in ((places, here), (places + 1, there)):
            for word in range(words):
                bits[spare, word] = bits[place, word]
            for part in range(4):
                sums[spare, part] = sums[place, part]
            _measure(shapes, shape[place], trial, place, means, free, bits, sums, place)
        after = _assess(shapes, bits, sums, places, per_cost)
        if after[0] <= energy + tolerated:
            energy, excess, cost = after
            guesses[here, _OVERRUNS] = guesses[places, _OVERRUNS]
            guesses[there, _OVERRUNS] = guesses[places + 1, _OVERRUNS]
            for group in range(groups):
                place_of[group] = trial[group]
            continue
        for spare, place in ((places, here), (places + 1, there)):
            for word in range(words):
                bits[place, word] = bits[spare, word]
            for part in range(4):
                sums[place, part] = sums[spare, part]
    return safe / steps


def steps_for(shapes: RoomTypes, effort: int) -> int:
    """A few for each pair of groups, and on large days for each group."""
    return 8 * effort * (shapes.groups + 4) * min(shapes.groups + 4, 44)


def anneal(attempt: Attempt, shapes: RoomTypes, deadline: Deadline) -> Annealed | None:
    """None if some group may use none of the rooms. Where costs vary, it seeks the cheapest safe assignment."""
    shape = shapes.shape_of[attempt.rooms]
    shapes = _padded(shapes, shape, deadline) if attempt.padded else shapes
    means = moments_of(shapes, deadline)
    if (first := _first(shapes, attempt, means)) is None:
        return None
    place_of = first
    if deadline.passed():
        return Annealed(attempt.rooms[place_of], math.inf)
    watch = watching(deadline)
    scale = 1.0 + min(shapes.allowed, int(shapes.allowed_each[shape].sum()))
    spread = shapes.prices[shape].mean(axis=0).sum() + 30 * scale * shapes.rate[shape].mean()

    def cooled(words: int, per_cost: float, until: float, floor: float) -> tuple[Ints, float]:
        state, best, record = place_of.copy(), place_of.copy(), np.array([np.inf, np.inf])
        total = attempt.steps if words else min(attempt.steps, steps_for(shapes, _FIRST_EFFORT))
        stages, unit = max(_STAGES, total * (words + shapes.groups) // _SLICE), scale / max(len(shape), 5)
        for stage, heat in enumerate(np.geomspace(0.12 * unit + 5 * floor, 0.02 * unit + floor, stages)):
            steps, seed = total // stages + 1, (attempt.seed * 100_003 + stage) % 2**31
            safe = _anneal(shapes, shape, means, state, steps, seed, heat, per_cost, until, words, best, record, watch)
            per_cost *= 1.2 if safe > 0.5 else 0.7
            hopeless = stage >= stages // 3 and record[0] > 1.5 * scale + 3 and not attempt.safest
            if record[0] <= until or hopeless or deadline.passed():
                break
        return best, float(record[0])

    if attempt.by_moments or attempt.start is None:
        place_of, excess = cooled(0, 0.0, -np.inf if attempt.safest else -scale / 2, 0.0)
    if not attempt.by_moments:
        per_cost = scale / spread if shapes.costs_vary and spread and not attempt.safest else 0.0
        until = -np.inf if per_cost or attempt.safest else 0.0
        place_of, excess = cooled(shapes.minutes.shape[1] // LANES, per_cost, until, 0.1)
    return Annealed(attempt.rooms[place_of], excess)


def _padded(shapes: RoomTypes, shape: Ints, deadline: Deadline) -> RoomTypes:
    """Each case takes at least its mean plus a number of standard deviations that about fills the rooms.

    If time runs out, the shapes as they are.
    """
    real = shapes.minutes[:, : shapes.scenarios]
    means, spreads = np.empty((2, len(real)), np.float32)
    for cases in slices(*real.shape):
        if deadline.passed():
            return shapes
        means[cases] = real[cases].mean(axis=1)
        spreads[cases] = real[cases].std(axis=1)
    spare = shapes.limit[shape].sum() - means.sum() - shapes.turnover[shape].mean() * len(means)
    margin = 0.85 * (spare - 2 * len(shape) * spreads.mean()) / (spreads.sum() + 1e-9)
    minutes = shapes.minutes.copy()
    least = (means + np.clip(margin, -1, 3) * spreads).astype(np.float32)
    np.maximum(real, least[:, None], out=minutes[:, : shapes.scenarios])
    return shapes._replace(minutes=minutes)


def _first(shapes: RoomTypes, attempt: Attempt, means: Matrix) -> Ints | None:
    """Each group without a place, longest first, goes where it leaves the largest share of time free."""
    shape = shapes.shape_of[attempt.rooms]
    lengths = np.bincount(shapes.group, means[0] + shapes.turnover[shape].mean() * means[1])
    possible = np.isfinite(shapes.ready[shape][:, np.unique(shapes.group, return_index=True)[1]])
    if not possible.any(axis=0).all():
        return None
    place_of, loads = np.full(len(lengths), -1), np.zeros(len(shape))
    for place, room in enumerate(attempt.rooms if attempt.start is not None else ()):
        place_of[attempt.start == room], loads[place] = place, lengths[attempt.start == room].sum()
    for group in np.argsort(-lengths, kind="stable"):
        if place_of[group] < 0:
            place_of[group] = np.argmin(
                np.where(possible[:, group], (loads + lengths[group]) / shapes.limit[shape], np.inf)
            )
            loads[place_of[group]] += lengths[group]
    return place_of
