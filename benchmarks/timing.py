"""`timing`: the default method from ten thousand scenarios to a million, and its kernel."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import LOGNORMAL, UNIFORM, customers, proven, typical, with_add_ons
from slotwright.subproblems.single_server.cost_rates import cost_rates_of
from slotwright.subproblems.single_server.kernel import totals


def run(quick: bool) -> Iterator[Figure]:
    yield from _kernel()
    days = [with_add_ons(30, alpha, duration=each) for each in (UNIFORM, LOGNORMAL) for alpha in (10, 1, 0.1)]
    slowest = max(typical(day, 3).seconds for day in days)
    note = "the slowest of the six settings of Erdogan and Denton's Table 1, which took 17 to 70 s there"
    yield Figure("timing, 30 with add-ons × 10,000", slowest, "s", at_most=1, note=note)

    repeats = 1 if quick else 3
    (tenth, less_memory), (whole, memory) = (with_peak_memory(_seconds, count, repeats) for count in (10**5, 10**6))
    note = "drawing the scenarios included"
    yield Figure("timing, 30 with add-ons × 1,000,000", whole, "s", at_most=20, note=note)
    yield Figure("timing, 30 with add-ons × 1,000,000, peak memory", memory, "MB", at_most=1000)
    yield Figure("timing, time of 1,000,000 scenarios over 100,000", whole / tenth, "times", at_most=10, note=note)
    yield Figure("timing, memory of 1,000,000 scenarios over 100,000", memory / less_memory, "times", at_most=10)


def _seconds(scenarios: int, repeats: int) -> float:
    """Of the whole solve, with the draws before it and the holdout after."""
    proven(with_add_ons(3, 10, scenarios=10))  # loads the kernels
    return _fastest(lambda: proven(with_add_ons(30, 10, scenarios=scenarios)), repeats)


def _kernel() -> Iterator[Figure]:
    """One plan a pass, over parts as the shards hold them. A day with add-ons may end at every position."""
    for name, day in (
        ("10 × 10,000", customers(10, 200, 10, no_show=0.2)),
        ("30 × 1,000,000", customers(30, 600, 10, no_show=0.2, scenarios=10**6)),
        ("30 with add-ons × 10,000", with_add_ons(30, 10)),
    ):
        size = len(day.appointments)
        parts, tariff = [recipe() for recipe in day.scenarios.parts()], cost_rates_of(day, np.arange(size))
        plan, cells = 25 * np.arange(size, dtype=np.float64)[None], size * day.scenarios.count
        repeats = max(5, 10**7 // cells)
        kernel = _fastest(lambda: [totals(part, tariff, plan) for part in parts], repeats)  # noqa: B023
        reading = _fastest(lambda: [part.max() for part in parts], repeats)  # noqa: B023
        note = f"for each appointment and scenario; reading the same memory takes {1e9 * reading / cells:.2f} ns"
        yield Figure(f"timing kernel with duals, {name}", 1e9 * kernel / cells, "ns", at_most=1, note=note)


def _fastest(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
