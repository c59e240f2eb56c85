"""The method `convolution` on days of 20 to 1,000 cases, and its kernel. None of these seeds was used in tuning."""

import itertools
import statistics
from collections.abc import Iterator, Sequence

from slotwright.benchmarks.figures import Figure, listing, with_peak_memory
from slotwright.benchmarks.instances.hospital_days import hospital_day
from slotwright.benchmarks.instances.surgical_days import paper_day, without_prices
from slotwright.benchmarks.models.convolution_kernel import kernel_figures
from slotwright.benchmarks.scaling.stretch import Stretch
from slotwright.benchmarks.scaling.study import machines, measure
from slotwright.benchmarks.solving import gap_of, solved
from slotwright.distributed.backends import Where
from slotwright.masters.solve import Outcome

_FIRST_SEED = 100
_SECONDS = 60
_MOST_MEMORY = 2_000  # MB


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has fewer days, and none of over 100 cases."""
    yield from _proofs("20 cases, 10 unlike rooms", _paper_days(20, 10, 3 if quick else 11), target=0.2)
    yield from _proofs("100 unlike cases", _hospital_days(100, 1 if quick else 7), target=5)
    yield from kernel_figures()
    if quick:
        return
    yield from _proofs("40 cases, 18 unlike rooms", _paper_days(40, 18, 7), target=10)
    outcomes = _hospital_days(300, 2)
    rooms_over = [outcome.objective - outcome.bound for outcome in outcomes]
    note = f"{listing(rooms_over, 0)} rooms, after {listing([outcome.seconds for outcome in outcomes], 0)} s"
    yield Figure("300 unlike cases: rooms above the bound, worst", max(rooms_over), "", at_most=1, note=note)
    (outcome,), memory = with_peak_memory(_hospital_days, 1_000, 1)
    note = f"{outcome.objective:g} rooms, bound {outcome.bound:g}"
    yield Figure(f"1,000 unlike cases: gap after {_SECONDS} s", 100 * gap_of(outcome), "%", at_most=2, note=note)
    yield Figure("1,000 unlike cases: peak memory", memory, "MB", at_most=_MOST_MEMORY)
    yield _two_workers()


def _paper_days(cases: int, rooms: int, count: int) -> list[Outcome]:
    """The first days that have a plan. Proving that there is none is too easy."""
    days = (without_prices(paper_day(cases, rooms, 1, seed, drawn=True)) for seed in itertools.count(_FIRST_SEED))
    outcomes = (solved(day, "convolution", _SECONDS / 2) for day in days)
    return list(itertools.islice((outcome for outcome in outcomes if outcome.status != "infeasible"), count))


def _hospital_days(cases: int, count: int) -> list[Outcome]:
    seconds = _SECONDS if cases > 100 else _SECONDS / 3
    return [solved(hospital_day(cases, _FIRST_SEED + day).day, "convolution", seconds) for day in range(count)]


def _proofs(name: str, outcomes: Sequence[Outcome], target: float) -> Iterator[Figure]:
    """The time includes choosing the starts. A day that is not proven counts with its whole limit."""
    seconds = [outcome.seconds for outcome in outcomes]
    proven = sum(outcome.status == "optimal" for outcome in outcomes)
    note = f"{proven} of {len(outcomes)} proven; {listing(sorted(seconds))} s"
    yield Figure(f"{name}: median time", statistics.median(seconds), "s", at_most=target, note=note)


def _two_workers() -> Figure:
    day = hospital_day(300, _FIRST_SEED).day
    two = Where("ray", 2)
    with machines(two):
        alone = measure(Where("ray", 1), Stretch(day, "convolution", seconds=20))
        shared = measure(two, Stretch(day, "convolution", rounds=alone.stopped_after))
    note = f"{alone.trace.seconds:.1f} s against {shared.trace.seconds:.1f} s, for the same rounds"
    speed_up = alone.trace.seconds / shared.trace.seconds
    return Figure("Two workers against one, 300 cases", speed_up, "times", at_least=1.7, note=note)
