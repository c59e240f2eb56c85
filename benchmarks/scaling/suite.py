"""Two Ray workers against one, and the coordinator's memory as the scenarios grow."""

from collections.abc import Iterator

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.clinics import customers
from slotwright.benchmarks.scaling.stretch import Stretch
from slotwright.benchmarks.scaling.study import machines, measure, strong
from slotwright.benchmarks.scaling.workloads import WORKLOADS
from slotwright.distributed.backends import Where

_TWO = Where("ray", 2)


def run(quick: bool) -> Iterator[Figure]:
    """The quick form's runs are too short for the target of the speed-up, and so have none."""
    with machines(_TWO):
        if quick:
            yield from _memory(500_000, 2_000_000)
        else:
            yield from _memory(1_000_000, 10_000_000)
        for name, workload in WORKLOADS.items():
            runs = strong(_TWO, name, counts=(1, 2), seconds=2.0 if quick else 40.0)
            one, two = [row for row, _ in runs]
            note = (
                f"{workload.summary}; {one['rounds']} rounds; "
                f"{one['seconds']:.1f} s against {two['seconds']:.1f} s; "
                f"the coordinator's share {two['coordinator_share']:.0%}, {two['bytes_a_round']:,} bytes a round"
            )
            target = None if quick else 1.7
            yield Figure(f"Two workers against one: {name}", two["speed_up"], "times", at_least=target, note=note)


def _memory(fewer: int, more: int) -> Iterator[Figure]:
    small = measure(_TWO, Stretch(customers(10, 300, 10, scenarios=fewer)))
    large = measure(_TWO, Stretch(customers(10, 300, 10, scenarios=more)))
    yield Figure(
        f"The coordinator's peak memory, {more:,} drawn scenarios against {fewer:,}",
        large.coordinator_mb / small.coordinator_mb,
        "times",
        at_most=1.1,
        note=f"{large.coordinator_mb:.0f} MB against {small.coordinator_mb:.0f} MB; "
        f"a shard's, {large.shard_mb:.0f} MB against {small.shard_mb:.0f} MB",
    )
