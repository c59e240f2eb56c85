"""How long each item keeps a room: its cases, each with its turnover if it takes place.

Searches treat a list as the sum of its items' loads, in a room that closes one turnover later. That is exact unless a
list can end in a no-show or a group's cases have different windows, and it never overstates a risk.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slotwright.problem.arrays import FloatsOut, IntMatrixOut, IntsOut, Matrix, SinglesOut
from slotwright.problem.tolerances import SLACK
from slotwright.subproblems.compilation.kernel import inner
from slotwright.subproblems.convolution.convolve import SingleTaps, clear, taps_of
from slotwright.subproblems.convolution.tables import DayTables

_COARSE_POINTS = 128  # about; a convolution on so few takes under a microsecond
_LUCKIEST = 1e-3  # trimming so much off a state shortens its support by about a half
_STEPS_A_SPREAD = 1.5  # a rough lattice that is coarser would blur the narrowest load


class Loads(NamedTuple):
    """Loads in single precision. Each turnover has a row for every item."""

    taps: SingleTaps
    beyond: SinglesOut  # by (row, point): the chance of lasting longer
    excess: SinglesOut  # by (row, point): the mean number of steps by which it lasts longer
    mean: FloatsOut  # by row
    first_row: IntsOut  # by kind
    capacity: FloatsOut  # by kind: the steps that are left at opening; a fraction mixes the two nearest points
    ready: IntMatrixOut  # by (kind, item)
    stride: int  # steps of the day's lattice in one of these


@dataclass(frozen=True)
class DayLoads:
    """A day's loads on several lattices.

    Attributes:
        fine: On the day's own.
        floored: On a coarse one and on one of half its step, rounded down, for bounds.
        rough: On a coarse one, rounded without bias, for heuristics.
        mean: By item, in steps, at the average turnover.
        variance: Likewise.
    """

    fine: Loads
    floored: tuple[Loads, Loads]
    rough: Loads
    mean: FloatsOut
    variance: FloatsOut


def loads_of(tables: DayTables) -> DayLoads:
    """Convolve each item's cases, once for each turnover."""
    kinds = tables.kinds
    items = len(tables.items.copies)
    turnovers, turnover_of = np.unique(kinds.turnover, return_inverse=True)
    rows = [_load(tables, item, int(turnover)) for turnover in turnovers for item in range(items)]
    chances = np.array([chances for chances, _ in rows])
    means = np.array([mean for _, mean in rows])
    first_row = turnover_of * items
    ready = np.minimum.reduceat(kinds.ready, tables.items.first_member[:-1], axis=1)

    # What lies beyond the lattice counts as if it lay at its end, which is enough for a guess at the spread.
    apart = np.arange(tables.points + 1) - means[:, None]
    variances = (np.column_stack([chances, 1 - chances.sum(axis=1)]) * apart**2).sum(axis=1).clip(min=0)

    smooth = tables.laws.smooth.all() and not ready.any()
    exact_end = np.floor(kinds.closes + SLACK)
    last_point = np.floor(kinds.closes + 0.5) if tables.laws.smooth.any() else exact_end
    # Half of a smooth point at closing is late. Where only some lists are smooth, all get the benefit of the doubt.
    capacity = kinds.turnover + (np.maximum(kinds.closes - 0.5, 0.0) if smooth else last_point)
    fine = _table(chances, means, first_row, capacity, ready, 1)

    def floored_to(stride: int) -> Loads:
        return _table(_floored(chances, stride), means / stride, first_row, capacity // stride, ready // stride, stride)

    stride = math.ceil(tables.points / _COARSE_POINTS)
    floored = floored_to(stride), floored_to(math.ceil(stride / 2))

    narrow = math.sqrt(float(np.quantile(variances, 0.1)))
    stride = max(1, min(stride, int(narrow / _STEPS_A_SPREAD)))
    rough = fine
    if stride > 1:
        edge = kinds.turnover + (kinds.closes if tables.laws.smooth.any() else exact_end + 0.5)
        rough_capacity = np.maximum(edge / stride - 0.5, 0.0)
        rough_ready = np.round(ready / stride).astype(np.int64)
        rough = _table(_split(chances, stride), means / stride, first_row, rough_capacity, rough_ready, stride)
    return DayLoads(
        fine, floored, rough, means.reshape(-1, items).mean(axis=0), variances.reshape(-1, items).mean(axis=0)
    )


def _load(tables: DayTables, item: int, turnover: int) -> tuple[FloatsOut, float]:
    items = tables.items
    points = tables.points
    total = None
    mean = 0.0
    for member in range(items.first_member[item], items.first_member[item + 1]):
        law = items.law[member]
        comes = 1 - items.no_show[member]
        own = np.zeros(points)
        own[turnover:] = comes * tables.chances[law, : points - turnover]
        own[0] += 1 - comes
        total = own if total is None else np.convolve(total, own)[:points]
        mean += comes * (tables.laws.mean[law] + turnover)
    assert total is not None
    return total, mean


def _blocks(chances: Matrix, stride: int) -> np.ndarray:
    padded = np.pad(chances, ((0, 0), (0, -chances.shape[1] % stride)))
    return padded.reshape(len(chances), -1, stride)


def _floored(chances: Matrix, stride: int) -> Matrix:
    """What lies beyond the day's lattice stays beyond, since it fits no room."""
    return _blocks(chances, stride).sum(axis=2)


def _split(chances: Matrix, stride: int) -> Matrix:
    """Each chance is shared between the two nearest coarse points, so that the mean stays."""
    blocks = _blocks(chances, stride)
    upward = (blocks * (np.arange(stride) / stride)).sum(axis=2)
    coarse = np.pad(blocks.sum(axis=2) - upward, ((0, 0), (0, 1)))
    coarse[:, 1:] += upward
    return coarse


def _table(
    chances: Matrix, means: FloatsOut, first_row: IntsOut, capacity: np.ndarray, ready: IntMatrixOut, stride: int
) -> Loads:
    taps = taps_of(chances)
    beyond = np.maximum(1 - np.cumsum(chances, axis=1), 0.0)
    excess = np.maximum(means[:, None] - (np.cumsum(beyond, axis=1) - beyond), 0.0)
    return Loads(
        SingleTaps(taps.starts, taps.points, taps.chances.astype(np.float32)),
        beyond.astype(np.float32),
        excess.astype(np.float32),
        means,
        first_row.astype(np.int64),
        capacity.astype(np.float64),
        np.ascontiguousarray(ready),
        stride,
    )


@inner
def open_room(state: Any, capacity: float) -> tuple[int, int]:
    """Set the state of an empty room, and return its support. The row must be zero beyond the lattice."""
    low = int(capacity)
    share = capacity - low
    clear(state, len(state) // 2)
    state[low] = 1 - share
    if share == 0:
        return low, low
    state[low + 1] = share
    return low, low + 1


@inner
def wait_until(state: Any, low: int, high: int, left: int) -> tuple[int, int]:
    """Move what is free sooner than `left` steps before closing onto that point. Returns the support."""
    left = max(left, 0)
    if left >= high:
        return low, high
    for sooner in range(max(low, left + 1), high + 1):
        state[left] += state[sooner]
        state[sooner] = 0
    return min(low, left), left


@inner
def without_luckiest(state: Any, low: int, high: int) -> int:
    """Drop the outcomes with the most time left, up to a chance of `_LUCKIEST`. Returns the end of the support.

    They are then taken never to run over, so a risk can only come out lower, and they hardly ever would.
    """
    dropped = 0.0
    while high > low and dropped + state[high] <= _LUCKIEST:
        dropped += state[high]
        state[high] = 0
        high -= 1
    return high
