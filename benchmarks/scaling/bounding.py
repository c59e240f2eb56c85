"""Algorithms 1 and 2 of Deng and Shen on two Ray workers and on one, for the same rounds."""

from collections.abc import Iterator

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.surgical_days import paper_day
from slotwright.benchmarks.scaling.study import machines, measure
from slotwright.benchmarks.scaling.workloads import Stretch
from slotwright.distributed.backends import Where


def run(quick: bool) -> Iterator[Figure]:
    day, one, two = paper_day(20, 10, 2000, 0), Where("ray", 1), Where("ray", 2)
    with machines(two):
        for method in ("primal-bound", "dual-bound"):
            alone = measure(one, Stretch(day, method, seconds=2 if quick else 20))
            shared = measure(two, Stretch(day, method, rounds=alone.stopped_after))
            seconds = alone.trace.seconds, shared.trace.seconds
            yield Figure(
                f"Two workers against one: {method}, 20 × 10 × 2,000",
                seconds[0] / seconds[1],
                "times",
                at_least=None if quick else 1.7,
                note=f"{seconds[0]:.1f} s against {seconds[1]:.1f} s",
            )
