"""`robust`: the default method on the generator of Jiang, Shen and Zhang, and beside HiGHS on their LP."""

from collections.abc import Iterator

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import proven, require_agreement, solved, sparse_data, typical

_NO_SHOW = 0.4


def run(quick: bool) -> Iterator[Figure]:
    days = 3 if quick else 10
    for k, theirs in ((15, "3,272"), (35, "3,394")):
        note = f"the slowest of {days} days; the paper's mean is {theirs} s"
        yield Figure(f"robust, 50 appointments, K = {k}", _slowest(50, k, days), "s", at_most=3, note=note)
    for k in (30, 70):
        seconds, memory = with_peak_memory(_slowest, 100, k, days)
        yield Figure(f"robust, 100 appointments, K = {k}", seconds, "s", 60, note=f"the slowest of {days} days")
        yield Figure(f"robust, 100 appointments, K = {k}, peak memory", memory, "MB", at_most=1000)
    for limit in (2, None):
        yield _beside_hull(25 if quick else 50, limit, 10 if quick else 60)


def _slowest(size: int, k: int, days: int) -> float:
    return max(proven(sparse_data(size, _NO_SHOW, k, seed=seed)).seconds for seed in range(days))


def _beside_hull(size: int, k: int | None, cap: float) -> Figure:
    day = sparse_data(size, _NO_SHOW, k)
    ours, peer = typical(day, 3), solved(day, "hull", cap)
    require_agreement("HiGHS", ours, peer.objective, peer.bound)
    name = f"robust, {size} appointments, {f'K = {k}' if k else 'no limit'}, against HiGHS on the paper's LP"
    note = f"{peer.seconds:.2f} s against {ours.seconds:.2f} s"
    return Figure(name, peer.seconds / ours.seconds, "times", lower_limit=peer.status != "optimal", note=note)
