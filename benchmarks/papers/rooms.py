"""The comparisons of Deng and Shen (Tables 1 to 6), and of their supplement with Denton (Appendix C)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.surgical_days import feasible_days
from slotwright.benchmarks.solving import proven, solved
from slotwright.distributed.local import LocalShards
from slotwright.masters.scoring import score
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Risk
from slotwright.problem.errors import SolverError
from slotwright.problem.scenarios import Listed

_CASES = 10
_ROOMS = 5
_COUNTS = ("nodes", "cuts", "subproblems", "iterations", "big_m_percent")
_LEAST_SECONDS = 10.0  # that a method gets, however quick the paper's was
_MOST_SECONDS = 120.0
_POLISHING_SECONDS = 2.1  # that the model keeps back from the method
_BOUND_MARGIN = 1e-6  # ten times HiGHS's tolerance


@dataclass(frozen=True)
class Entry:
    """A method, with the paper's seconds at 20 scenarios and at 200. inf where it has none."""

    method: str
    paper_seconds: tuple[float, float]
    options: dict[str, object] = field(default_factory=dict)


ENTRIES = (
    Entry("direct", (269.8, math.inf)),
    Entry("two-stage", (366.2, 4854.3)),
    Entry("packing", (1.3, 54.6)),
    Entry("packing", (1.4, 31.8), {"big_m": "iterative"}),
    Entry("packing", (8.0, 726.9), {"big_m": "scenario"}),
    Entry("branch-and-cut", (2.5, 173.2)),
    Entry("primal-bound", (3.2, 10.0)),
    Entry("primal-bound", (2.7, 20.3), {"projection": True}),
    Entry("dual-bound", (1.6, 13.8)),
    Entry("position-cuts", (math.inf, math.inf)),
)
SCENARIOS = (20, 200)


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has 20 scenarios only, and leaves out the methods that took the paper over two minutes."""
    for scenarios in SCENARIOS[:1] if quick else SCENARIOS:
        for entry in ENTRIES:
            if not quick or entry.paper_seconds[0] <= _MOST_SECONDS:
                yield timed(entry, scenarios, as_published=True)
                yield timed(entry, scenarios, as_published=False)
    yield from _planned_starts()


def timed(entry: Entry, scenarios: int, *, as_published: bool) -> Figure:
    """The time to a proof on one day. The method has at least the paper's own time, up to two minutes."""
    (day,) = feasible_days(_CASES, _ROOMS, scenarios, count=1)
    seconds = min(max(entry.paper_seconds[SCENARIOS.index(scenarios)], _LEAST_SECONDS), _MOST_SECONDS)
    outcome = solved(
        day, entry.method, seconds + _POLISHING_SECONDS, DEFAULT_GAP, as_published=as_published, **entry.options
    )
    optimum = proven(day).objective
    _require_optimum_within(entry.method, outcome, optimum)

    name = f"{_CASES} × {_ROOMS} × {scenarios}: {entry.method}"
    for key, value in entry.options.items():
        name += f" {key}={value}".lower()
    name += ", as published" if as_published else ", improved"
    notes = [f"{key} {outcome.counts[key]:,.0f}" for key in _COUNTS if outcome.counts.get(key)]
    notes.append(f"bound {outcome.bound:.4g} of {optimum:.4g}")
    return Figure(name, outcome.seconds, "s", lower_limit=outcome.status != "optimal", note="; ".join(notes))


def _require_optimum_within(method: str, outcome: Outcome, optimum: float) -> None:
    """The optimum is itself known only to the gap."""
    if not outcome.bound - _BOUND_MARGIN <= optimum <= outcome.objective * (1 + 2 * DEFAULT_GAP):
        raise SolverError(
            f"{method} puts the optimum from {outcome.bound:g} to {outcome.objective:g}, not at {optimum:g}."
        )


def _planned_starts() -> Iterator[Figure]:
    """Overtime on other scenarios of the same day, when cases wait for their planned start and when they do not."""
    (day,) = feasible_days(_CASES, _ROOMS, scenarios=2200, count=1)
    seen, unseen = np.split(day.scenarios.whole(), [200], axis=1)
    appointments = replace(day.appointments, max_wait=np.full(_CASES, 60.0))
    day = replace(day, appointments=appointments, scenarios=Listed.of(seen))
    for limit in (0.15, 0.1, 0.05):
        for starts in ("planned", "early"):
            variant = replace(day, risk=Risk(limit), early_start=starts == "early")
            plan = solved(variant, seconds=3).plan
            if plan is None:
                continue
            scored = score(variant, plan, Listed.of(unseen), LocalShards())
            name = f"Overtime a room at a limit of {limit:.0%}, {starts} starts"
            yield Figure(name, scored.overtime, "min", note=f"{len(plan.lists)} rooms, idle {scored.idle:.0f} min")
