"""Simulated annealing on moves and swaps of groups within one set of rooms.

There are two runs. The first estimates each room's risk from the moments of its load. That is quicker, and no sample
flatters it, which matters the more the larger the day. The second goes on from its result, and counts the overruns in
the scenarios. `energy` says what both minimise.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, Ints, IntsOut, Matrix, MatrixOut
from slotwright.problem.deadline import Deadline
from slotwright.problem.tolerances import IMPROVEMENT, ROUNDING
from slotwright.subproblems.compilation.kernel import inner, kernel
from slotwright.subproblems.rooms.bitsets import LANES
from slotwright.subproblems.rooms.columns.energy import OVERRUNS, SCORES, assess, score_room
from slotwright.subproblems.rooms.columns.room_types import ATTENDANCE, MEAN, RoomTypes, moments_of
from slotwright.subproblems.watch import late, slices, watching

# One uniform draw chooses the kind of move.
_EXCHANGE_ROOMS_BELOW = 0.03  # two rooms exchange their whole lists
_RELOCATE_BELOW = 0.2  # one group goes to another room. From here on, two groups swap rooms
_TWO_FOR_ONE_ABOVE = 0.7  # a second group goes along with the first

# With many scenarios, a move is refused unseen if the moments say that it adds far more overruns than are tolerated.
_SCREENING_WORDS = 8  # from this many words on, that saves time
_SCREENING_FACTOR = 2  # on the rise in energy that is tolerated
_SCREENING_SPREADS = 3  # standard deviations of a count of overruns, on top of that
_SCREENING_VARIANCE = 4  # the least variance of such a count

_EXCESS, _COST = range(2)  # the entries of a record
_SEED_STRIDE = 100_003  # keeps the seeds of different attempts' stages apart


@dataclass(frozen=True)
class AnnealingParameters:
    """The cooling schedule. Energies count overruns, and the *allowance* is one more than the overruns allowed.

    Attributes:
        steps_a_pair: Steps for each pair of groups and unit of effort. More find safer assignments, more slowly.
        extra_groups: Added to the number of groups, so that a tiny day gets enough steps.
        most_partners: Past this many groups, the steps grow with their number and not with its square.
        most_moment_effort: Caps the run by moments, which is smoother and settles sooner.
        least_stages: Temperatures in a run.
        stage_work: The most steps × (words + groups) in a stage. A run can be given up between stages.
        first_temperature: As a share of one room's part of the allowance. A hotter start forgets more.
        last_temperature: Likewise. A colder end only descends.
        least_rooms: The allowance is parted among at least this many, so that few rooms do not run too hot.
        count_temperature: Added at the end of a run on the scenarios, whose energy moves in whole overruns.
        count_cooling: How many times more is added at its start.
        overtime_minutes: A typical overrun, which puts costs on the scale of overruns.
        cost_weight_rise: The weight of cost grows by this factor after a stage that was mostly safe,
        cost_weight_fall: and shrinks by this one otherwise, which keeps the search near the limit.
        hopeless_share: After a third of the stages, a run ends if its excess is above this many allowances
        hopeless_overruns: plus this many overruns.
    """

    steps_a_pair: int = 8
    extra_groups: int = 4
    most_partners: int = 44
    most_moment_effort: int = 9
    least_stages: int = 24
    stage_work: int = 2_000_000
    first_temperature: float = 0.12
    last_temperature: float = 0.02
    least_rooms: int = 5
    count_temperature: float = 0.1
    count_cooling: int = 5
    overtime_minutes: int = 30
    cost_weight_rise: float = 1.2
    cost_weight_fall: float = 0.7
    hopeless_share: float = 1.5
    hopeless_overruns: int = 3


PARAMETERS = AnnealingParameters()

_PADDING_RESERVE = 2  # standard deviations of one case that each room keeps free when the cases are padded
_PADDING_SHARE = 0.85  # of the remaining spare time that padding takes
_PADDING_RANGE = (-1, 3)  # in standard deviations of a case


@dataclass(frozen=True)
class Attempt:
    """One task of annealing.

    Attributes:
        rooms: The open rooms.
        steps: The moves to try, as from `steps_for`.
        seed: Of the random moves.
        start: A room for each group. One that is not in `rooms` is replaced.
        safest: Go on lowering the risk of a safe assignment, whatever it costs.
        padded: Spread the rooms' spare time over the cases, as planned starts will.
        by_moments: End after the first run.
    """

    rooms: Ints
    steps: int
    seed: int
    start: Ints | None = None
    safest: bool = False
    padded: bool = False
    by_moments: bool = False


@dataclass(frozen=True)
class Annealed:
    """The best assignment of an attempt: each group's room, and the overruns beyond the limits (0 or less if safe)."""

    room_of: Ints
    excess: float


def steps_for(types: RoomTypes, effort: int) -> int:
    """The steps of an attempt: a few for each pair of groups, and on large days a fixed number for each group."""
    groups = types.groups + PARAMETERS.extra_groups
    return PARAMETERS.steps_a_pair * effort * groups * min(groups, PARAMETERS.most_partners)


def anneal(attempt: Attempt, types: RoomTypes, deadline: Deadline) -> Annealed | None:
    """Seek a safe assignment, and where costs vary the cheapest. None if some group may use none of the rooms."""
    room_type = types.type_of[attempt.rooms]
    if attempt.padded:
        types = _padded(types, room_type, deadline)
    moments = moments_of(types, deadline)
    room_of = _initial_assignment(types, attempt, moments)
    if room_of is None:
        return None
    if deadline.passed():
        return Annealed(attempt.rooms[room_of], math.inf)

    annealer = _Annealer(attempt, types, moments, deadline)
    if attempt.by_moments or attempt.start is None:
        room_of, excess = annealer.run_on_moments(room_of)
    if not attempt.by_moments:
        room_of, excess = annealer.run_on_scenarios(room_of)
    return Annealed(attempt.rooms[room_of], excess)


class _Annealer:
    """The two runs of an attempt. Each returns its best assignment, by place in `Attempt.rooms`, and its excess."""

    def __init__(self, attempt: Attempt, types: RoomTypes, moments: Matrix, deadline: Deadline) -> None:
        self._attempt = attempt
        self._types = types
        self._moments = moments
        self._deadline = deadline
        self._watch = watching(deadline)
        self._room_type = types.type_of[attempt.rooms]
        self._allowance = 1.0 + min(types.allowed, int(types.allowed_each[self._room_type].sum()))

    def run_on_moments(self, start: Ints) -> tuple[Ints, float]:
        """An estimate may be off, so this run goes on until half of the allowance is to spare."""
        steps = min(self._attempt.steps, steps_for(self._types, PARAMETERS.most_moment_effort))
        target = -np.inf if self._attempt.safest else -self._allowance / 2
        return self._cool(start, steps, words=0, cost_weight=0.0, target=target, warmth=0.0)

    def run_on_scenarios(self, start: Ints) -> tuple[Ints, float]:
        """This run ends at the first safe assignment, unless a cheaper or a safer one is wanted."""
        types = self._types
        typical_prices = types.prices[self._room_type].mean(axis=0).sum()
        typical_overtime = PARAMETERS.overtime_minutes * self._allowance * types.overtime_rate[self._room_type].mean()
        typical_cost = typical_prices + typical_overtime
        cost_weight = 0.0
        if types.costs_vary and typical_cost and not self._attempt.safest:
            cost_weight = self._allowance / typical_cost
        target = -np.inf if cost_weight or self._attempt.safest else 0.0
        return self._cool(start, self._attempt.steps, types.words, cost_weight, target, PARAMETERS.count_temperature)

    def _cool(
        self, start: Ints, steps: int, words: int, cost_weight: float, target: float, warmth: float
    ) -> tuple[Ints, float]:
        """Lower the temperature geometrically, and stop early if the excess reaches `target` or stays hopeless."""
        stages = max(PARAMETERS.least_stages, steps * (words + self._types.groups) // PARAMETERS.stage_work)
        allowance_a_room = self._allowance / max(len(self._room_type), PARAMETERS.least_rooms)
        hottest = PARAMETERS.first_temperature * allowance_a_room + PARAMETERS.count_cooling * warmth
        coldest = PARAMETERS.last_temperature * allowance_a_room + warmth
        hopeless_excess = PARAMETERS.hopeless_share * self._allowance + PARAMETERS.hopeless_overruns

        room_of = start.copy()
        best = start.copy()
        record = np.array([np.inf, np.inf])
        for stage, temperature in enumerate(np.geomspace(hottest, coldest, stages)):
            seed = (self._attempt.seed * _SEED_STRIDE + stage) % 2**31
            safe_share = _metropolis(
                self._types,
                self._room_type,
                self._moments,
                room_of,
                steps // stages + 1,
                seed,
                temperature,
                cost_weight,
                target,
                words,
                best,
                record,
                self._watch,
            )
            cost_weight *= PARAMETERS.cost_weight_rise if safe_share > 0.5 else PARAMETERS.cost_weight_fall
            hopeless = stage >= stages // 3 and record[_EXCESS] > hopeless_excess and not self._attempt.safest
            if record[_EXCESS] <= target or hopeless or self._deadline.passed():
                break
        return best, float(record[_EXCESS])


def _padded(types: RoomTypes, room_type: Ints, deadline: Deadline) -> RoomTypes:
    """The day in which each case takes at least its mean plus as many standard deviations as about fill the rooms.

    If time runs out, the day as it is.
    """
    real = types.minutes[:, : types.scenarios]
    means = np.empty(len(real), np.float32)
    spreads = np.empty(len(real), np.float32)
    for cases in slices(*real.shape):
        if deadline.passed():
            return types
        means[cases] = real[cases].mean(axis=1)
        spreads[cases] = real[cases].std(axis=1)
    spare = types.limit[room_type].sum() - means.sum() - types.turnover[room_type].mean() * len(means)
    reserve = _PADDING_RESERVE * len(room_type) * spreads.mean()
    padding = _PADDING_SHARE * (spare - reserve) / (spreads.sum() + ROUNDING)
    least = (means + np.clip(padding, *_PADDING_RANGE) * spreads).astype(np.float32)
    minutes = types.minutes.copy()
    np.maximum(real, least[:, None], out=minutes[:, : types.scenarios])
    return types._replace(minutes=minutes)


def _initial_assignment(types: RoomTypes, attempt: Attempt, moments: Matrix) -> Ints | None:
    """Keep what the start gives. Each other group, longest first, goes to the room that is then least full."""
    room_type = types.type_of[attempt.rooms]
    _, first_case = np.unique(types.group, return_index=True)
    possible = np.isfinite(types.ready[room_type][:, first_case])
    if not possible.any(axis=0).all():
        return None

    lengths = np.bincount(types.group, moments[MEAN] + types.turnover[room_type].mean() * moments[ATTENDANCE])
    room_of = np.full(len(lengths), -1)
    loads = np.zeros(len(room_type))
    if attempt.start is not None:
        for place, room in enumerate(attempt.rooms):
            room_of[attempt.start == room] = place
            loads[place] = lengths[attempt.start == room].sum()
    for group in np.argsort(-lengths, kind="stable"):
        if room_of[group] < 0:
            fullness = (loads + lengths[group]) / types.limit[room_type]
            room_of[group] = np.argmin(np.where(possible[:, group], fullness, np.inf))
            loads[room_of[group]] += lengths[group]
    return room_of


@inner
def _propose(
    ready: MatrixOut, room_type: Ints, some_case: IntsOut, room_of: IntsOut, trial: IntsOut
) -> tuple[int, int, bool]:
    """Write a random neighbour to `trial`. Returns the two rooms that change, and whether the move is possible."""
    groups = len(room_of)
    mover = np.random.randint(groups)
    partner = np.random.randint(groups)
    kind = np.random.random()
    here = room_of[mover]
    there = np.random.randint(len(room_type)) if kind < _RELOCATE_BELOW else room_of[partner]
    if here == there:
        return here, there, False
    companion = np.random.randint(groups) if kind > _TWO_FOR_ONE_ABOVE else mover
    while room_of[companion] != here:
        companion = (companion + 1) % groups

    possible = True
    for group in range(groups):
        room = room_of[group]
        if kind < _EXCHANGE_ROOMS_BELOW:
            if room == here:
                room = there
            elif room == there:
                room = here
        elif group in (mover, companion):
            room = there
        elif group == partner and kind >= _RELOCATE_BELOW:
            room = here
        trial[group] = room
        possible &= ready[room_type[room], some_case[group]] < np.inf
    return here, there, possible


@inner
def _copy_row(overruns: IntMatrixOut, scores: MatrixOut, source: int, target: int) -> None:
    for word in range(overruns.shape[1]):
        overruns[target, word] = overruns[source, word]
    for score in range(SCORES):
        scores[target, score] = scores[source, score]


@kernel
def _metropolis(
    types: RoomTypes,
    room_type: Ints,
    moments: Matrix,
    room_of: IntsOut,
    steps: int,
    seed: int,
    temperature: float,
    cost_weight: float,
    target: float,
    words: int,
    best: IntsOut,
    record: FloatsOut,
    watch: IntsOut,
) -> float:
    """Move `room_of` at one temperature. Returns the share of the steps that were spent at a safe assignment.

    `best` is the best assignment so far, and `record` has its excess and cost. With no `words`, only moments count.
    """
    np.random.seed(seed)
    rooms = len(room_type)
    groups = len(room_of)
    some_case = np.zeros(groups, np.int64)  # by group. Its cases may all use the same rooms
    for case in range(len(types.group)):
        some_case[types.group[case]] = case

    # Each table has a row for each room, and two spare ones for the rooms of a move.
    spare_here = rooms
    spare_there = rooms + 1
    overruns = np.zeros((rooms + 2, words), np.int64)
    scores = np.zeros((rooms + 2, SCORES))
    no_words = np.zeros((rooms + 2, 0), np.int64)
    estimates = np.zeros((rooms + 2, SCORES))  # the scores by moments
    free = np.zeros((2, LANES * words), np.float32)
    screening = words >= _SCREENING_WORDS and not cost_weight and types.allowed < types.scenarios
    for room in range(rooms):
        score_room(types, room_type[room], room_of, room, moments, free, overruns, scores, room)
        if screening:
            score_room(types, room_type[room], room_of, room, moments, free, no_words, estimates, room)
    energy, excess, cost = assess(types, overruns, scores, rooms, cost_weight)

    trial = room_of.copy()
    safe_steps = 0
    step_work = groups + 2 * LANES * words * len(types.group) // rooms
    for _ in range(steps):
        safe_steps += excess <= 0
        better = excess < record[_EXCESS]
        if cost_weight and max(excess, record[_EXCESS]) <= 0:  # both are safe
            better = cost < record[_COST] - IMPROVEMENT
        if better:
            record[_EXCESS] = excess
            record[_COST] = cost
            best[:] = room_of
        if record[_EXCESS] <= target or rooms == 1 or late(watch, step_work):
            break

        here, there, possible = _propose(types.ready, room_type, some_case, room_of, trial)
        if not possible:
            continue
        tolerated = -temperature * math.log(1 - np.random.random())  # the Metropolis rule, drawn in advance
        if screening:
            score_room(types, room_type[here], trial, here, moments, free, no_words, estimates, spare_here)
            score_room(types, room_type[there], trial, there, moments, free, no_words, estimates, spare_there)
            before = estimates[here, OVERRUNS] + estimates[there, OVERRUNS]
            rise = estimates[spare_here, OVERRUNS] + estimates[spare_there, OVERRUNS] - before
            if rise > _SCREENING_FACTOR * tolerated + _SCREENING_SPREADS * math.sqrt(before + _SCREENING_VARIANCE):
                continue

        for spare, room in ((spare_here, here), (spare_there, there)):
            _copy_row(overruns, scores, room, spare)
            score_room(types, room_type[room], trial, room, moments, free, overruns, scores, room)
        trial_energy, trial_excess, trial_cost = assess(types, overruns, scores, rooms, cost_weight)
        if trial_energy <= energy + tolerated:
            energy = trial_energy
            excess = trial_excess
            cost = trial_cost
            estimates[here, OVERRUNS] = estimates[spare_here, OVERRUNS]
            estimates[there, OVERRUNS] = estimates[spare_there, OVERRUNS]
            for group in range(groups):
                room_of[group] = trial[group]
        else:
            _copy_row(overruns, scores, spare_here, here)
            _copy_row(overruns, scores, spare_there, there)
    return safe_steps / steps
