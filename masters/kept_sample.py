"""Scoring one plan after another on one sample, where each differs from the last in a list or two."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from slotwright.masters.scoring import Score, score_of
from slotwright.problem.arrays import Durations
from slotwright.problem.day import Day
from slotwright.problem.plan import Plan, ServerList
from slotwright.problem.recent import Recent
from slotwright.problem.scenarios import BLOCK, Scenarios
from slotwright.subproblems.tally import Tally, add_block, empty_tally

_MOST_KEPT = 32_000_000  # durations, of 8 bytes. The rest of a larger sample is drawn again for each new list
_LISTS_A_SERVER = 4  # that are remembered: the present one, the one before, and those that a move might make
_SPARE_LISTS = 64  # beside those, so that a day of few servers can be undone far


@dataclass(frozen=True)
class _Replayed:
    """One list on the whole sample: its totals, and a bit for each scenario in which it fails."""

    tally: Tally
    failures: NDArray[np.uint8]


class KeptSample:
    """Gives what `scoring.score` gives, but draws the scenarios once, and replays only the lists that are new to it."""

    def __init__(self, day: Day, scenarios: Scenarios) -> None:
        self._day = day
        self._recipes = scenarios.parts()
        self._parts: list[Durations] = []
        self._replayed = Recent[_Replayed](_SPARE_LISTS + _LISTS_A_SERVER * len(day.servers))

    def score(self, plan: Plan) -> Score:
        """The plan's score. With several lists its `error` is nan, since their costs are not kept by scenario."""
        lists = self.replay(plan.lists)
        if len(lists) == 1:
            return score_of(self._day, plan, lists[0].tally)
        total = empty_tally(self._day)
        for replayed in lists:
            total.wait += replayed.tally.wait
            total.idle += replayed.tally.idle
            total.overtime += replayed.tally.overtime
            total.broken += replayed.tally.broken
            total.cost += replayed.tally.cost
        total.count = lists[0].tally.count
        anywhere = np.bitwise_or.reduce([replayed.failures for replayed in lists])
        total.any_broken = float(np.count_nonzero(np.unpackbits(anywhere)))
        return replace(score_of(self._day, plan, total), error=math.nan)

    def replay(self, lists: Sequence[ServerList]) -> list[_Replayed]:
        """Each list's outcome. Those that are new share one pass over the sample."""
        keys = [served.key() for served in lists]
        known = {key: replayed for key in keys if (replayed := self._replayed.find(key))}
        new = {key: served for key, served in zip(keys, lists, strict=True) if key not in known}
        if new:
            for key, replayed in zip(new, self._one_pass(list(new.values())), strict=True):
                known[key] = self._replayed.put(key, replayed)
        return [known[key] for key in keys]

    def _one_pass(self, lists: Sequence[ServerList]) -> list[_Replayed]:
        tallies = [empty_tally(self._day) for _ in lists]
        failures: list[list[NDArray[np.uint8]]] = [[] for _ in lists]
        for block in self._blocks():
            for served, tally, bits in zip(lists, tallies, failures, strict=True):
                fails = add_block(tally, block, self._day, Plan((served,)))
                bits.append(np.packbits(fails > 0))
        return [_Replayed(tally, np.concatenate(bits)) for tally, bits in zip(tallies, failures, strict=True)]

    def _blocks(self) -> Iterator[Durations]:
        kept = 0
        for number, recipe in enumerate(self._recipes):
            part = self._parts[number] if number < len(self._parts) else recipe()
            kept += part.size
            if number == len(self._parts) and kept <= _MOST_KEPT:
                self._parts.append(part)
            for first in range(0, part.shape[1], BLOCK):
                yield np.ascontiguousarray(part[:, first : first + BLOCK])
