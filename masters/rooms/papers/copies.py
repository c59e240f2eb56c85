"""Getting each scenario's multipliers to the shard that solves its copy."""

from functools import partial
from typing import Any

import numpy as np

from slotwright.distributed.shards import Pieces, Placed, Shards
from slotwright.masters.rooms.papers.bounding import batches_of
from slotwright.masters.rooms.papers.multipliers import Trial
from slotwright.problem.arrays import Matrix
from slotwright.subproblems.rooms.scenario.problems import ScenarioCopies, stepped


class Copies:
    """The scenarios' copies, in batches.

    Under subgradient steps the multipliers are `kept_on_shards`, which take each step themselves. They need a byte for
    each case of a scenario, where its multipliers have eight for each case and room. The bundle's step comes from the
    cuts of all scenarios together, so it is taken at the coordinator, and sent whole to whichever shard is free.
    """

    def __init__(self, shards: Shards, scenarios: int, kept_on_shards: bool) -> None:
        self._shards = shards
        self._kept_on_shards = kept_on_shards
        self._scenarios = np.arange(scenarios)
        self._batches = batches_of(scenarios)
        self._parts: Placed[ScenarioCopies] | None = None
        self._on_shards: Matrix | None = None

    def at(self, trial: Trial) -> Pieces:
        """The batches, with the trial's multipliers."""
        recipes = [partial(ScenarioCopies, self._scenarios[batch], trial.multipliers[batch]) for batch in self._batches]
        if not self._kept_on_shards:
            return [recipe() for recipe in recipes]
        step = trial.step
        if self._parts is None:
            self._parts = self._shards.place(recipes)
        elif step is not None and step.start is self._on_shards:
            copies: Any = step.copies.astype(np.int8)
            changes = [partial(stepped, copies[batch], step.mean_copy, step.length) for batch in self._batches]
            self._shards.update(self._parts, recipes, changes)
        else:
            self._shards.update(self._parts, recipes)
        self._on_shards = trial.multipliers
        return self._parts

    def close(self) -> None:
        """Free what the shards hold."""
        if self._parts is not None:
            self._shards.drop(self._parts)
