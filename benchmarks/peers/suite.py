"""`timing` beside HiGHS on the extensive form and beside mpi-sppy, on the same scenarios and to the same gap."""

import importlib.util
import math
from collections.abc import Iterator
from typing import Any

from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.clinics import customers
from slotwright.benchmarks.peers import sppy
from slotwright.benchmarks.solving import median_run, require_agreement
from slotwright.distributed.local import LocalShards
from slotwright.masters.search import Search
from slotwright.masters.single_server.starts import extensive
from slotwright.masters.solve import Outcome
from slotwright.masters.timing.solver import prepare
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline

_ALGORITHMS: dict[str, dict[str, Any]] = {
    "interior point": {"solver": "ipm"},
    "interior point without crossover": {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-5},
    "dual simplex": {"solver": "simplex"},
}
# The best of a few trials on small samples.
_L_SHAPED_BUNDLE = 20  # scenarios
_HEDGING_BUNDLE = 50
_RHO = 0.2  # progressive hedging's penalty

_HIGHS_SECONDS = 40.0


def run(quick: bool) -> Iterator[Figure]:
    """The targets are for 10,000 scenarios. The quick form has a sample on which every peer can finish."""
    scenarios = 100 if quick else 10_000
    day = customers(10, 200, 10, no_show=0.2, scenarios=scenarios)
    ours = median_run(day, repeats=9)
    name = f"timing, 10 × {scenarios:,}"
    yield Figure(name, ours.seconds, "s")
    yield _beside_highs(f"{name}, against HiGHS", day, ours, target=None if quick else 1000)
    if importlib.util.find_spec("mpisppy") is None:
        yield Figure("timing against mpi-sppy", math.nan, "times", note="not run: pip install 'slotwright[peers]'")
        return
    cap = 12 if quick else 25
    target = None if quick else 100
    race, _ = with_peak_memory(sppy.l_shaped, day, cap, _L_SHAPED_BUNDLE)
    yield _beside_sppy(name, "mpi-sppy's L-shaped", race, ours, target)
    race, _ = with_peak_memory(sppy.progressive_hedging, day, cap, _HEDGING_BUNDLE, ours.bound, _RHO)
    yield _beside_sppy(name, "mpi-sppy's progressive hedging", race, ours, target)


def _beside_sppy(name: str, peer: str, race: sppy.Race, ours: Outcome, target: float | None) -> Figure:
    require_agreement(peer, ours, race.objective, race.bound)
    if math.isfinite(race.objective):
        excess = max(0.0, race.objective / ours.objective - 1)
        note = f"{race.seconds:.1f} s, with a plan {excess:.2%} above ours"
    else:
        note = f"{race.seconds:.1f} s, with no plan"
    ratio = race.seconds / ours.seconds
    return Figure(f"{name}, against {peer}", ratio, "times", at_least=target, lower_limit=not race.closed, note=note)


def _beside_highs(name: str, day: Day, ours: Outcome, target: float | None) -> Figure:
    """Each algorithm has as long as the best before it took."""
    instance = prepare(day, LocalShards(), Deadline.after())
    durations = day.scenarios.whole()
    best = _HIGHS_SECONDS
    winner = None
    for algorithm, options in _ALGORITHMS.items():
        search = Search(Deadline.after(best))
        extensive.minimise(instance, durations, search, **options)
        seconds = search.seconds
        require_agreement(f"HiGHS's {algorithm}", ours, search.objective, min(search.bound, search.cutoff))
        if search.closed() and seconds < best:
            best = seconds
            winner = algorithm
    note = f"{best:.2f} s by {winner}, the best of three" if winner else f"none of three algorithms ended in {best:g} s"
    return Figure(name, best / ours.seconds, "times", at_least=target, lower_limit=winner is None, note=note)
