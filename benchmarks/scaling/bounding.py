"""Algorithms 1 and 2 of Deng and Shen on two Ray workers and on one, for the same rounds."""

from collections.abc import Iterator

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.benchmarks.scaling.stretch import Stretch
from slotwright.benchmarks.scaling.study import machines, measure
from slotwright.distributed.backends import Where


def run(quick: bool) -> Iterator[Figure]:
    """The quick form's runs are too short for the target, and so have none."""
    day = paper_day(20, 10, 2000, 0)
    one = Where("ray", 1)
    two = Where("ray", 2)
    with machines(two):
        for method in ("primal-bound", "dual-bound"):
            alone = measure(one, Stretch(day, method, seconds=2 if quick else 20))
            shared = measure(two, Stretch(day, method, rounds=alone.stopped_after))
            yield Figure(
                f"Two workers against one: {method}, 20 × 10 × 2,000",
                alone.trace.seconds / shared.trace.seconds,
                "times",
                at_least=None if quick else 1.7,
                note=f"{alone.trace.seconds:.1f} s against {shared.trace.seconds:.1f} s",
            )
