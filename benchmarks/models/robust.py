"""`robust`: the default method on the generator of Jiang, Shen and Zhang, and beside HiGHS on their LP."""

from collections.abc import Iterator

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import rule_name, sparse_data
from slotwright.benchmarks.solving import median_run, proven, require_agreement, solved

_NO_SHOW = 0.4
_PAPER_SECONDS = {15: 3_272, 35: 3_394}  # for 50 appointments, by K


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has fewer days, and a shorter list beside HiGHS."""
    days = 3 if quick else 10
    note = f"the slowest of {days} days"
    for k, theirs in _PAPER_SECONDS.items():
        beside_paper = f"{note}; the paper's mean is {theirs:,} s"
        yield Figure(f"robust, 50 appointments, K = {k}", _slowest(50, k, days), "s", at_most=3, note=beside_paper)
    for k in (30, 70):
        seconds, memory = with_peak_memory(_slowest, 100, k, days)
        yield Figure(f"robust, 100 appointments, K = {k}", seconds, "s", at_most=60, note=note)
        yield Figure(f"robust, 100 appointments, K = {k}, peak memory", memory, "MB", at_most=1000)
    size = 25 if quick else 50
    time_limit = 10 if quick else 60
    yield _beside_hull(size, 2, time_limit)
    yield _beside_hull(size, None, time_limit)


def _slowest(size: int, k: int, days: int) -> float:
    return max(proven(sparse_data(size, _NO_SHOW, k, seed=seed)).seconds for seed in range(days))


def _beside_hull(size: int, k: int | None, time_limit: float) -> Figure:
    day = sparse_data(size, _NO_SHOW, k)
    ours = median_run(day, repeats=3)
    peer = solved(day, "hull", time_limit)
    require_agreement("HiGHS", ours, peer.objective, peer.bound)
    name = f"robust, {size} appointments, {rule_name(k)}, against HiGHS on the paper's LP"
    note = f"{peer.seconds:.2f} s against {ours.seconds:.2f} s"
    return Figure(name, peer.seconds / ours.seconds, "times", lower_limit=peer.status != "optimal", note=note)
