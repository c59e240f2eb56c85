"""Dual decomposition (Deng and Shen, Section 3.3.3 and Algorithm 2).

Each scenario w gets its own copy of the assignment, and pays multipliers λ_w for it, by (case, room). They sum to 0
over the scenarios, so copies that agree pay nothing in all. The relaxation (17) then falls apart by scenario:

    h0_w = the least cost + λ_w · y of an assignment y outside S that fits scenario w
    h1_w = the same if it need not fit

A safe assignment fits all but θ scenarios. So its cost is at least the mean of h1 in the θ scenarios where that saves
most, and of h0 in the others (Proposition 3). The paper divides the costs by the number of scenarios and takes a sum.

The shards compute h0 and h1. Here are the subgradient steps on λ, and in `bounding` the outer loop over S.
"""

import math
from dataclasses import dataclass

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import BoundingLoop, check_size
from slotwright.masters.rooms.relaxation.decomposition import Decomposition, decompose
from slotwright.masters.rooms.separation import separator
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Floats, IntMatrix, Ints, Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import ScenarioCopy, solve_lagrangian_subproblems

_MOST_MULTIPLIERS = 10_000_000  # all of them travel to the shards in every step


@dataclass(frozen=True)
class SubgradientParameters:
    """When the multipliers move, and how far.

    Attributes:
        most_steps: Evaluations of the dual for one S. More favour the multipliers over exclusion.
        worthwhile_gain: The share of the remaining gap that a step must close for another to follow.
        damping: What the step length is multiplied by, for good, after a step that did not raise the dual.
        target_factor: With no incumbent to aim at, a step aims at this many times the dual's value, plus 1.
    """

    most_steps: int = 10
    worthwhile_gain: float = 0.05
    damping: float = 0.5
    target_factor: float = 1.2


_PARAMETERS = SubgradientParameters()


def check(day: Day, separation: str, iis: bool) -> None:
    """Refuse a day or options that the method cannot take."""
    check_size(day, "dual-bound")
    separator.check(day, separation, iis)
    size = day.scenarios.count * len(day.appointments) * len(day.servers)
    if size > _MOST_MULTIPLIERS:
        raise InputError(
            f"The method dual-bound takes up to {_MOST_MULTIPLIERS:,} multipliers (scenarios × appointments × "
            f"servers), and the problem needs {size:,}. Use fewer scenarios, or the method primal-bound or columns."
        )


def solve(rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool) -> None:
    """Algorithm 2."""
    with decompose(rooms, shards, search, separation, iis) as decomposition:  # line 1
        if search.deadline.passed():
            return
        loop = BoundingLoop(decomposition)  # line 2
        dual = LagrangianDual(decomposition, loop)
        search.remember(lambda: {**loop.state(), "multipliers": dual.multipliers})
        for _ in loop.rounds():  # lines 3 and 16
            dual.ascend()  # lines 4-15


class LagrangianDual:
    """The dual function of Proposition 3, and the subgradient method that raises it.

    Attributes:
        multipliers: λ by (scenario, case, room): the best of the latest round, from which the next one starts.
    """

    def __init__(self, decomposition: Decomposition, loop: BoundingLoop) -> None:
        packing = decomposition.packing
        scenarios = packing.minutes.shape[1]
        self._loop = loop
        self._search = decomposition.search
        self._allowed = packing.allowed
        self._step_scale = 1.0
        # Where h0 has no solution. That stays so whatever the multipliers, and for every larger S.
        self._infeasible = np.zeros(scenarios, bool)
        self.multipliers = self._search.recalled.get("multipliers", np.zeros((scenarios, *packing.prices.shape)))

    def ascend(self) -> None:
        """Lines 4-15: take subgradient steps for the current S while they pay. Every value on the way is a bound."""
        trial = self.multipliers
        best = -math.inf
        for step in range(_PARAMETERS.most_steps):
            evaluated = self._evaluate(trial, self._pool_sizes(first_step=step == 0))
            if evaluated is None:
                return
            value, copies = evaluated
            self._loop.raise_bound(value)
            if value <= best:
                self._step_scale *= _PARAMETERS.damping
                return
            gain = value - best
            best = value
            self.multipliers = trial

            gap = self._target(value) - value
            if gain < _PARAMETERS.worthwhile_gain * gap or not 0 < gap < math.inf or self._search.finished():
                return
            trial = trial + self._step_scale * gap * polyak_direction(copies, rooms=trial.shape[2])  # line 6

    def _evaluate(self, multipliers: Matrix, pool_sizes: Ints) -> tuple[float, IntMatrix] | None:
        """Lines 7-13: the dual's value, and the assignment that each scenario's copy takes. None if time ran out."""
        copies = [
            ScenarioCopy(scenario, pool_size, multipliers[scenario])
            for scenario, pool_size in enumerate(pool_sizes.tolist())
        ]
        pieces = self._loop.solve(solve_lagrangian_subproblems, copies)
        if pieces is None:
            return None
        self._search.count("dual_steps")
        self._infeasible = pieces["h0"] == math.inf
        excused = excused_scenarios(pieces["h0"], pieces["h1"], self._allowed)
        values = np.where(excused, pieces["h1"], pieces["h0"])
        assignments = np.where(excused[:, None], pieces["y1"], pieces["y0"])
        return float(values.mean()), assignments

    def _pool_sizes(self, first_step: bool) -> Ints:
        """How many solutions each h0 returns. Once a round, the critical scenarios return many, so S grows faster."""
        loop = self._loop
        sizes = np.where(self._infeasible, 0, 1)
        if first_step:
            sizes[loop.hardest[: loop.critical_count]] *= loop.effort.pool_size
        return sizes

    def _target(self, value: float) -> float:
        """What Polyak's rule takes the dual's maximum to be."""
        if self._search.plan:
            return self._search.objective
        return _PARAMETERS.target_factor * abs(value) + 1


def excused_scenarios(h0: Floats, h1: Floats, allowed: int) -> Flags:
    """Proposition 3: the best price ρ of an overrun excuses the `allowed` scenarios with the largest h0 - h1."""
    premium = np.subtract(h0, h1, out=np.full(len(h1), math.inf), where=np.isfinite(h0))
    excused = np.zeros(len(h1), bool)
    excused[np.argsort(-premium, kind="stable")[:allowed]] = True
    return excused


def polyak_direction(assignments: IntMatrix, rooms: int) -> Matrix:
    """g / |g|² by (scenario, case, room), for the subgradient g among multipliers that sum to 0.

    For N scenarios, g is each copy's deviation from the mean copy, over N. So a step makes a room dearer for a case in
    the scenarios that chose it more than the others did. A scenario whose search found nothing (-1s) has no say.
    """
    deviations = (assignments[:, :, None] == np.arange(rooms)).astype(float)
    solved = assignments[:, 0] >= 0
    mean_copy = deviations.sum(axis=0) / max(solved.sum(), 1)
    deviations[solved] -= mean_copy
    squared_norm = max(float(np.square(deviations).sum()), ROUNDING)
    return deviations * len(deviations) / squared_norm
