"""`timing` beside HiGHS on the extensive form and beside mpi-sppy, on the same scenarios and to the same gap."""

import importlib.util
import math
from collections.abc import Iterator
from typing import Any

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import customers, require_agreement, typical
from slotwright.benchmarks.peers import sppy
from slotwright.distributed.local import LocalShards
from slotwright.masters.search import Search
from slotwright.masters.single_server.starts import extensive
from slotwright.masters.solve import Outcome
from slotwright.masters.timing import solver as model
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline

_ALGORITHMS: dict[str, dict[str, Any]] = {
    "interior point": {"solver": "ipm"},
    "interior point without crossover": {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-5},
    "dual simplex": {"solver": "simplex"},
}
# The best of a few trials on small samples.
_L_SHAPED_BUNDLE, _HEDGING_BUNDLE, _RHO = 20, 50, 0.2


def run(quick: bool) -> Iterator[Figure]:
    """The targets are for 10,000 scenarios. The quick form has a sample on which every peer can finish."""
    scenarios = 100 if quick else 10_000
    day = customers(10, 200, 10, no_show=0.2, scenarios=scenarios)
    ours, size = typical(day, 9), f"10 × {scenarios:,}"
    yield Figure(f"timing, {size}", ours.seconds, "s")
    yield _highs(f"timing, {size}, against HiGHS", day, ours, None if quick else 1000)
    if importlib.util.find_spec("mpisppy") is None:
        yield Figure("timing against mpi-sppy", math.nan, "times", note="not run: pip install 'slotwright[peers]'")
        return
    cap = 12 if quick else 25
    for name, peer, settings in (
        ("L-shaped", sppy.l_shaped, (_L_SHAPED_BUNDLE,)),
        ("progressive hedging", sppy.progressive_hedging, (_HEDGING_BUNDLE, ours.bound, _RHO)),
    ):
        race, _ = with_peak_memory(peer, day, cap, *settings)
        require_agreement(f"mpi-sppy's {name}", ours, race.objective, race.bound)
        excess = max(0.0, race.objective / ours.objective - 1)
        note = f"{race.seconds:.1f} s, with " + (f"a plan {excess:.2%} above ours" if excess < math.inf else "no plan")
        ratio, target = race.seconds / ours.seconds, None if quick else 100
        yield Figure(f"timing, {size}, against mpi-sppy's {name}", ratio, "times", None, target, not race.closed, note)


def _highs(name: str, day: Day, ours: Outcome, target: float | None) -> Figure:
    """Each algorithm has as long as the best before it took."""
    timing, durations = model.prepare(day, LocalShards(), Deadline.after()), day.scenarios.whole()
    best, winner = 40.0, None
    for algorithm, options in _ALGORITHMS.items():
        search = Search(Deadline.after(best))
        extensive.minimise(timing, durations, search, **options)
        seconds = search.seconds
        require_agreement(f"HiGHS's {algorithm}", ours, search.objective, min(search.bound, search.cutoff))
        if search.closed() and seconds < best:
            best, winner = seconds, algorithm
    note = f"{best:.2f} s by {winner}, the best of three" if winner else f"none of three algorithms ended in {best:g} s"
    return Figure(name, best / ours.seconds, "times", at_least=target, lower_limit=winner is None, note=note)
