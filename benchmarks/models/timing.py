"""`timing`: the default method from ten thousand scenarios to a million, and its kernel."""

import itertools
import time
from collections.abc import Callable, Iterator

import numpy as np

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import ALPHAS, LOGNORMAL, UNIFORM, customers, with_add_ons
from slotwright.benchmarks.solving import median_run, proven
from slotwright.problem.day import Day
from slotwright.subproblems.single_server.cost_rates import cost_rates_of
from slotwright.subproblems.single_server.kernel import totals

_SLOT = 25  # minutes, of the plan that the kernel scores
_DURATIONS_TIMED = 10**7  # a small sample is passed over until this many are read, for a steady figure
_FEWEST_PASSES = 5


def run(quick: bool) -> Iterator[Figure]:
    """The quick form times the large samples once."""
    yield _kernel("10 × 10,000", customers(10, 200, 10, no_show=0.2))
    yield _kernel("30 × 1,000,000", customers(30, 600, 10, no_show=0.2, scenarios=10**6))
    yield _kernel("30 with add-ons × 10,000", with_add_ons(30, 10))  # such a day may end at every position
    yield _table_1()
    yield from _large_samples(repeats=1 if quick else 3)


def _kernel(name: str, day: Day) -> Figure:
    """One plan a pass, over parts as the shards hold them."""
    size = len(day.appointments)
    parts = [recipe() for recipe in day.scenarios.parts()]
    rates = cost_rates_of(day, np.arange(size))
    plan = _SLOT * np.arange(size, dtype=np.float64)[None]
    durations = size * day.scenarios.count
    passes = max(_FEWEST_PASSES, _DURATIONS_TIMED // durations)
    kernel = _fastest(lambda: [totals(part, rates, plan) for part in parts], passes)
    reading = _fastest(lambda: [part.max() for part in parts], passes)
    note = f"for each appointment and scenario; reading the same memory takes {1e9 * reading / durations:.2f} ns"
    return Figure(f"timing kernel with duals, {name}", 1e9 * kernel / durations, "ns", at_most=1, note=note)


def _table_1() -> Figure:
    settings = itertools.product((UNIFORM, LOGNORMAL), ALPHAS)
    days = [with_add_ons(30, alpha, duration=duration) for duration, alpha in settings]
    slowest = max(median_run(day, repeats=3).seconds for day in days)
    note = "the slowest of the six settings of Erdogan and Denton's Table 1, which took 17 to 70 s there"
    return Figure("timing, 30 with add-ons × 10,000", slowest, "s", at_most=1, note=note)


def _large_samples(repeats: int) -> Iterator[Figure]:
    tenth_seconds, tenth_memory = with_peak_memory(_seconds, 10**5, repeats)
    seconds, memory = with_peak_memory(_seconds, 10**6, repeats)
    note = "drawing the scenarios included"
    yield Figure("timing, 30 with add-ons × 1,000,000", seconds, "s", at_most=20, note=note)
    yield Figure("timing, 30 with add-ons × 1,000,000, peak memory", memory, "MB", at_most=1000)
    growth = "of 1,000,000 scenarios over 100,000"
    yield Figure(f"timing, time {growth}", seconds / tenth_seconds, "times", at_most=10, note=note)
    yield Figure(f"timing, memory {growth}", memory / tenth_memory, "times", at_most=10)


def _seconds(scenarios: int, repeats: int) -> float:
    """Of the whole solve, with the draws before it and the holdout after."""
    proven(with_add_ons(3, 10, scenarios=10))  # loads the kernels
    return _fastest(lambda: proven(with_add_ons(30, 10, scenarios=scenarios)), repeats)


def _fastest(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
