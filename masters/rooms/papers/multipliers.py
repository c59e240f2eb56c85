"""The dual function's value at some multipliers, and the rules that choose the next ones.

Each rule is made from the first evaluation for a set S. It is then asked for a `trial` and told to `learn` its
evaluation, in turn.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slotwright.problem.arrays import Flags, Floats, IntMatrix, Matrix
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.scenario.bundle import Cuts, proximal_step
from slotwright.subproblems.rooms.scenario.problems import LagrangianPieces, deviations


@dataclass(frozen=True)
class StepParameters:
    """How far the multipliers move, and when they have converged.

    Attributes:
        converged: The relative rise of the dual that is too small to look for.
        published_gain: The paper's steps end at a rise below this, in units of cost (its Section 5).
        patience: Steps in a row with no new best value, after which steps are halved. More are slower and surer.
        first_reach: The bundle's first t, as a share of the gap for each case.
        serious_share: Of the promised rise: a step that keeps less leaves the centre where it is.
        good_share: Likewise: a step that keeps more doubles t.
        sweeps: Of the bundle's step over all scenarios. More give better steps, while the shards wait.
        most_slots: Cuts that a scenario keeps.
        fewest_slots: The same, however large the problem is.
        most_cells: Scenarios × cuts × cases, which bounds the memory and the time of a sweep.
    """

    converged: float = 1e-5
    published_gain: float = 0.05
    patience: int = 10
    first_reach: float = 0.25
    serious_share: float = 0.05
    good_share: float = 0.5
    sweeps: int = 30
    most_slots: int = 48
    fewest_slots: int = 4
    most_cells: int = 1_000_000


_PARAMETERS = StepParameters()


@dataclass(frozen=True)
class Evaluation:
    """The dual function of Proposition 3 at one point.

    Attributes:
        multipliers: λ, by (scenario, case, room).
        pieces: What the shards found.
        excused: The scenarios that count with h1.
    """

    multipliers: Matrix
    pieces: LagrangianPieces
    excused: Flags

    @property
    def value(self) -> float:
        """L(λ), or less if some search was cut short. It is a bound either way."""
        return float(np.where(self.excused, self.pieces["h1"], self.pieces["h0"]).mean())

    @property
    def copies(self) -> IntMatrix:
        """The assignment that each scenario takes, or -1s."""
        return np.where(self.excused[:, None], self.pieces["y1"], self.pieces["y0"])

    @property
    def doubt(self) -> float:
        """How much higher the value could be if no search were cut short."""
        return float(np.where(self.excused, self.pieces["doubt1"], self.pieces["doubt0"]).mean())

    @property
    def estimate(self) -> float:
        """The value by the solutions that were found, as the cuts have it. It is no bound, unless there is no doubt."""
        doubts = np.where(self.excused, self.pieces["doubt1"], self.pieces["doubt0"])
        return self.value + float(np.nan_to_num(doubts, posinf=0.0).mean())

    @property
    def price(self) -> float:
        """The least of the best prices ρ: what excusing one more scenario would save."""
        kept = self.pieces[~self.excused]
        return float((kept["h0"] - kept["h1"]).max(initial=0.0))


@dataclass(frozen=True)
class Step:
    """A subgradient step from the multipliers `start`: `length` times each copy's deviation from the mean copy."""

    start: Matrix
    copies: IntMatrix
    mean_copy: Matrix
    length: float


@dataclass(frozen=True)
class Trial:
    """The next multipliers, and the step that leads to them if they come from one."""

    multipliers: Matrix
    step: Step | None = None


class Update(Protocol):
    """A rule for the multipliers."""

    def trial(self, target: float) -> Trial | None:
        """The next multipliers, or None if they have converged. The dual's maximum is taken to be at most `target`."""

    def learn(self, evaluation: Evaluation) -> None:
        """Take the evaluation of that trial."""


class PublishedSteps:
    """Polyak's steps, as in Section 5 of the paper. A step down ends them too, or they might never end."""

    def __init__(self, first: Evaluation) -> None:
        self._latest = first
        self._gain = math.inf

    def trial(self, target: float) -> Trial | None:
        """A whole step towards the target, unless the last one gained little."""
        if self._gain < _PARAMETERS.published_gain:
            return None
        return polyak_step(self._latest.multipliers, self._latest.copies, target - self._latest.value)

    def learn(self, evaluation: Evaluation) -> None:
        """Go on from there, whether it is better or worse."""
        self._gain = evaluation.value - self._latest.value
        self._latest = evaluation


class DampedSteps:
    """Polyak's steps, halved whenever they stop paying. Whole steps never settle, since the target is out of reach."""

    def __init__(self, first: Evaluation) -> None:
        self._latest = first
        self._best = first
        self._scale = 1.0
        self._failures = 0

    def trial(self, target: float) -> Trial | None:
        """A step that aims at a share of the way to the target."""
        rise = self._scale * (target - self._latest.value)
        if rise <= _PARAMETERS.converged * abs(target):
            return None
        return polyak_step(self._latest.multipliers, self._latest.copies, rise)

    def learn(self, evaluation: Evaluation) -> None:
        """Go on from there, or after too many failures from the best point."""
        self._latest = evaluation
        self._failures += 1
        if evaluation.value > self._best.value + _PARAMETERS.converged * abs(self._best.value):
            self._best = evaluation
            self._failures = 0
        elif self._failures >= _PARAMETERS.patience:
            self._latest = self._best
            self._scale /= 2
            self._failures = 0


class ProximalBundle:
    """Keeps each scenario's solutions as cuts, and steps to the best point that they allow near the centre.

    A subgradient knows one solution of each scenario, and of h0 and h1 only the one that counts. So it cannot see the
    ties that the dual is full of, and most of its steps go down. The cuts do see them.
    """

    def __init__(self, first: Evaluation) -> None:
        scenarios, size, _ = first.multipliers.shape
        slots = _PARAMETERS.most_cells // (scenarios * size)
        slots = min(max(slots, _PARAMETERS.fewest_slots), _PARAMETERS.most_slots)
        self._cuts = Cuts(
            cells=np.zeros((scenarios * slots, size), np.int64),
            costs=np.full((scenarios, slots), math.inf),
            fails=np.zeros((scenarios, slots)),
            weights=np.zeros((scenarios, slots)),
        )
        self._last_used = np.zeros((scenarios, slots))  # the evaluation at which a cut last came or had weight
        self._evaluations = 0
        self._centre = first
        self._centre_price = first.price
        self._reach = math.nan  # t
        self._price = 0.0  # ρ at the trial
        self._promised = 0.0  # the rise there, by the cuts
        self._failures = 0
        self._add_cuts(first)

    def trial(self, target: float) -> Trial | None:
        """The proximal step, unless the cuts show that there is nothing to gain."""
        centre = self._centre
        scenarios, size, _ = centre.multipliers.shape
        if math.isnan(self._reach):
            self._reach = _PARAMETERS.first_reach * (target - centre.value) / size
        flat = centre.multipliers.reshape(scenarios, -1)
        trial = np.empty(flat.shape)
        allowed = int(centre.excused.sum())
        self._price, by_cuts = proximal_step(
            self._cuts, flat, self._centre_price, allowed, self._reach, _PARAMETERS.sweeps, trial
        )
        self._promised = by_cuts - centre.estimate
        if self._promised <= _PARAMETERS.converged * abs(centre.value):
            return None
        return Trial(trial.reshape(centre.multipliers.shape))

    def learn(self, evaluation: Evaluation) -> None:
        """Add its cuts. Move the centre there if it kept enough of the promise, and adapt t."""
        self._add_cuts(evaluation)
        kept_share = (evaluation.estimate - self._centre.estimate) / self._promised
        if kept_share >= _PARAMETERS.serious_share:
            self._centre = evaluation
            self._centre_price = self._price
            self._failures = 0
            if kept_share >= _PARAMETERS.good_share:
                self._reach *= 2
            return
        self._failures += 1
        if self._failures >= _PARAMETERS.patience:
            self._reach /= 2
            self._failures = 0

    def _add_cuts(self, evaluation: Evaluation) -> None:
        self._evaluations += 1
        self._last_used[self._cuts.weights > 0] = self._evaluations
        pieces = evaluation.pieces
        rooms = evaluation.multipliers.shape[2]
        self._add_cut_to_each(pieces["y0"], pieces["cost0"], rooms, fails=False)
        self._add_cut_to_each(pieces["y1"], pieces["cost1"], rooms, fails=True)

    def _add_cut_to_each(self, assignments: IntMatrix, costs: Floats, rooms: int, *, fails: bool) -> None:
        """A new cut takes the slot that has been idle longest, or else the lightest, along with its weight."""
        cuts = self._cuts
        scenarios, slots = cuts.costs.shape
        held = cuts.cells.reshape(scenarios, slots, -1)
        cells = assignments + rooms * np.arange(assignments.shape[1])
        known = (held == cells[:, None]).all(axis=2) & (cuts.fails == fails) & (cuts.costs < math.inf)
        taking = np.flatnonzero((assignments[:, 0] >= 0) & ~known.any(axis=1))
        slot = (self._last_used + cuts.weights)[taking].argmin(axis=1)
        held[taking, slot] = cells[taking]
        cuts.costs[taking, slot] = costs[taking]
        cuts.fails[taking, slot] = fails
        cuts.weights[taking, slot] += ~cuts.weights[taking].any(axis=1)  # a scenario's first cut has all the weight
        self._last_used[taking, slot] = self._evaluations + 1  # so that this evaluation's other cut spares it


def excused_scenarios(h0: Floats, h1: Floats, allowed: int) -> Flags:
    """Proposition 3: the best price ρ of an overrun excuses the `allowed` scenarios with the largest h0 - h1."""
    premium = np.subtract(h0, h1, out=np.full(len(h1), math.inf), where=np.isfinite(h0))
    excused = np.zeros(len(h1), bool)
    excused[np.argsort(-premium, kind="stable")[:allowed]] = True
    return excused


def polyak_step(multipliers: Matrix, copies: IntMatrix, rise: float) -> Trial | None:
    """Where the dual would be that much higher if it were linear. None if the copies agree, which is its maximum.

    The step is rise × g / |g|², for the subgradient g among multipliers that sum to 0. For N scenarios, g is each
    copy's deviation from the mean copy, over N. So a step makes a room dearer for a case in the scenarios that chose
    it more than the others did. A scenario whose search found nothing (-1s) has no say.
    """
    scenarios, _, rooms = multipliers.shape
    solved = int((copies[:, 0] >= 0).sum())
    mean_copy = (copies[:, :, None] == np.arange(rooms)).sum(axis=0) / max(solved, 1)
    from_mean = deviations(copies, mean_copy)
    if not from_mean.any():
        return None
    length = rise * scenarios / max(float(np.square(from_mean).sum()), ROUNDING)
    return Trial(multipliers + length * from_mean, Step(multipliers, copies, mean_copy, length))
