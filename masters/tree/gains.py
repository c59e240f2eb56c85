"""Which device raised the bound, and by how much."""

import math
from collections.abc import Sequence

from slotwright.masters.search import Search


class Gains:
    """Raises a search's bound, and adds each rise to the count `<device>_gain_bound`.

    The counts sum to the bound that the run added. Each rise goes to the last step before it, so a device that only
    prepares the ground for another gets no credit. Switching a device off shows what it is worth in all.
    """

    def __init__(self, search: Search) -> None:
        self._search = search

    def expect(self, *devices: str) -> None:
        """Have these devices counted even if they gain nothing."""
        for device in devices:
            self._search.count(f"{device}_gain_bound", 0.0)

    def raise_bound(self, bound: float, devices: Sequence[str]) -> None:
        """Take a bound. The devices share its rise equally, and one may be named several times."""
        before = self._search.bound
        self._search.raise_bound(bound)
        if before < self._search.bound < math.inf:
            for device in devices:
                self._search.count(f"{device}_gain_bound", (self._search.bound - before) / len(devices))

    def end_root(self, bound: float) -> None:
        """Record the bound before any branching or exclusion, as the count `root_bound`."""
        bound = min(bound, self._search.objective)
        if math.isfinite(bound):
            self._search.counts["root_bound"] = bound
