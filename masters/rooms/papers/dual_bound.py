"""Dual decomposition (Deng and Shen, Algorithm 2).

Each scenario has its own copy of the assignment, and pays multipliers λ for it that sum to 0 over the scenarios. h0 is
its least cost if it must fit, and h1 if it need not. Costs are not divided by the number of scenarios here, so the
Lagrangian bound is a mean.
"""

import math

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.papers.bounding import Bounding, check_size
from slotwright.masters.rooms.relaxation.decomposition import decomposition
from slotwright.masters.rooms.separation import separator as separating
from slotwright.masters.search import Search
from slotwright.problem.arrays import Flags, Floats, IntMatrix, Matrix
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.subproblems.rooms.instance import RoomsInstance
from slotwright.subproblems.rooms.scenario.problems import of_copies

_MOST_MULTIPLIERS = 10_000_000
_MOST_STEPS = 10  # for one S
_WORTHWHILE = 0.05  # the share of the gap that a step must close, for another to follow


def check(day: Day, separation: str, iis: bool) -> None:
    check_size(day, "dual-bound")
    separating.check(day, separation, iis)
    if (size := day.scenarios.count * len(day.appointments) * len(day.servers)) > _MOST_MULTIPLIERS:
        raise InputError(
            f"The method dual-bound takes up to {_MOST_MULTIPLIERS:,} multipliers (scenarios × appointments × "
            f"servers), and the problem needs {size:,}. Use fewer scenarios, or the method primal-bound or columns."
        )


def solve(rooms: RoomsInstance, shards: Shards, search: Search, separation: str, iis: bool) -> None:
    with decomposition(rooms, shards, search, separation, iis) as bench:
        if search.deadline.passed():
            return
        bounding, count = Bounding(bench), rooms.durations.shape[1]
        multipliers = search.recalled.get("multipliers", np.zeros((count, *bench.packing.prices.shape)))
        search.remember(lambda: {**bounding.state(), "multipliers": multipliers})
        unfit, damping = np.zeros(count, bool), 1.0
        for _ in bounding.rounds():
            pools = np.where(unfit, 0, 1)
            pools[bounding.hardest[: bounding.telling]] *= bounding.pool
            trial, best = multipliers, -math.inf
            for _ in range(_MOST_STEPS):
                rows = bounding.solve(of_copies, list(zip(range(count), pools.tolist(), trial, strict=True)))
                if rows is None:
                    break
                search.count("dual_steps")
                fitting, free = np.hsplit(rows, 2)
                unfit = fitting[:, 0] == math.inf  # whatever the multipliers, and for every later S
                pools = np.where(unfit, 0, 1)
                chosen = np.where(excused(fitting[:, 0], free[:, 0], bench.packing.allowed)[:, None], free, fitting)
                value = float(chosen[:, 0].mean())
                bounding.raise_bound(value)
                gap = (search.objective if search.plan else 1.2 * abs(value) + 1) - value
                if value <= best:
                    damping /= 2
                    break
                multipliers, gain, best = trial, value - best, value
                if gain < _WORTHWHILE * gap or not 0 < gap < math.inf or search.finished():
                    break
                trial = multipliers + damping * gap * polyak_direction(chosen[:, 1:].astype(int), trial.shape[2])


def excused(fitting: Floats, free: Floats, allowed: int) -> Flags:
    """Proposition 3: the best price of an overrun excuses the `allowed` scenarios in which fitting costs most."""
    premium = np.subtract(fitting, free, out=np.full(len(free), math.inf), where=np.isfinite(fitting))
    chosen = np.zeros(len(free), bool)
    chosen[np.argsort(-premium, kind="stable")[:allowed]] = True
    return chosen


def polyak_direction(assignments: IntMatrix, rooms: int) -> Matrix:
    """g / |g|², for the subgradient g among multipliers that sum to 0. A row of -1s has no say."""
    copies = (assignments[:, :, None] == np.arange(rooms)).astype(float)
    solved = assignments[:, 0] >= 0
    copies[solved] -= copies.sum(axis=0) / max(solved.sum(), 1)
    return copies * len(copies) / max(float(np.square(copies).sum()), 1e-9)
