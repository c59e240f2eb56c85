"""A paper's method as published, beside the same method with our improvements."""

from slotwright.benchmarks.solving import gap_of, require_agreement, solved
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.solve import Outcome
from slotwright.problem.day import Day

_TWO_MINUTES = 120.0


def both_forms(
    day: Day,
    method: str,
    default: Outcome,
    seconds: float = _TWO_MINUTES,
    gap: float = DEFAULT_GAP,
    **options: object,
) -> tuple[Outcome, Outcome]:
    """The run as published, and then the improved one. Each must agree with the `default` method's outcome."""
    published = solved(day, method, seconds, gap, as_published=True, **options)
    improved = solved(day, method, seconds, gap, **options)
    for outcome in (published, improved):
        require_agreement(method, default, outcome.objective, outcome.bound)
    return published, improved


def effort(outcome: Outcome, *counts: str) -> str:
    """For a note: a run's time, the gap if it left one, and some of its counts."""
    parts = [f"{outcome.seconds:.2f} s"]
    if outcome.status != "optimal":
        parts.append(f"stopped at a gap of {100 * gap_of(outcome):.2g}%")
    parts += [f"{outcome.counts.get(name, 0):,.0f} {name.replace('_', ' ')}" for name in counts]
    return ", ".join(parts)
