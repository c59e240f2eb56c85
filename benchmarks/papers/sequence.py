"""Shehadeh, Cohn and Epelman: their three formulations side by side, and the gaps of Monte Carlo optimisation."""

from collections.abc import Iterator, Sequence
from statistics import mean

from slotwright.api.replications import replicate
from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, clinic
from slotwright.benchmarks.papers.forms import both_forms
from slotwright.benchmarks.solving import proven
from slotwright.distributed.local import LocalShards
from slotwright.masters.choice import choose
from slotwright.masters.search import DEFAULT_GAP
from slotwright.masters.solve import Outcome
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError

_SCENARIOS = 50  # for the MILPs. At the paper's 1,000, (B) would take hours.
_REPLICATIONS = 5
_RELAXATIONS = ("1.95 to 3.48", "1.11 to 2.08", "1.27 to 2.49")  # their Table 9, by weights


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has only the smaller instances."""
    yield from _formulations((1,) if quick else (1, 2, 3))
    yield from _gaps(range(1, 10) if quick else list(INSTANCES))


def _formulations(instances: Sequence[int]) -> Iterator[Figure]:
    """The ratios are of the three models as published. Their total times stand beside those of the improved forms."""
    runs: dict[str, list[Outcome]] = {"milp-s": [], "milp-m": [], "milp-b": []}
    improved_seconds = dict.fromkeys(runs, 0.0)
    default_seconds = 0.0
    for weights, theirs in zip(WEIGHTS, _RELAXATIONS, strict=True):
        for number in instances:
            day = clinic(INSTANCES[number], weights, _SCENARIOS)
            ours = proven(day)
            default_seconds += ours.seconds
            for method, outcomes in runs.items():
                published, improved = both_forms(day, method, ours)
                if {published.status, improved.status} != {"optimal"}:
                    raise SolverError(
                        f"{method} proved nothing on instance {number}, so its ratios would mean nothing."
                    )
                outcomes.append(published)
                improved_seconds[method] += improved.seconds
        ratios = _ratios(runs["milp-s"], runs["milp-b"], "relaxation_bound")[-len(instances) :]
        yield _spread("relaxation of (S) over (B), weights {:g}, {:g}, {:g}".format(*weights), ratios, theirs)
    s, m, b = runs.values()  # the paper's (S), (M) and (B)
    yield _spread("relaxation of (S) over (M)", _ratios(s, m, "relaxation_bound"), "1, by Theorem 1")
    yield _spread("simplex iterations of (M) over (S)", _ratios(m, s, "simplex_iterations"), "11 to 16 on average")
    yield _spread("nodes of (M) over (S)", _ratios(m, s, "nodes"), "1 on average")
    for name, slower, theirs in (("M", m, "7 to 13 on average"), ("B", b, "31 to 51 on average")):
        ratios = [one.seconds / other.seconds for one, other in zip(slower, s, strict=True)]
        yield _spread(f"time of ({name}) over (S)", ratios, theirs)
    for method, outcomes in runs.items():
        note = f"improved: {improved_seconds[method]:.2f} s; the default method: {default_seconds:.2f} s"
        seconds = sum(outcome.seconds for outcome in outcomes)
        yield Figure(f"Shehadeh et al., {method}, all {len(outcomes)} problems", seconds, "s", note=note)


def _gaps(instances: Sequence[int]) -> Iterator[Figure]:
    gaps = []
    for number in instances:
        day = clinic(INSTANCES[number], WEIGHTS[0])
        plan = proven(day).plan
        assert plan is not None
        found = replicate(day, choose("sequence"), plan, _REPLICATIONS, LocalShards(), Deadline.after(600), DEFAULT_GAP)
        gaps.append(100 * found.values["gap"])
    yield _spread("estimated gap to the true optimum at 1,000 scenarios", gaps, "0.004% to 0.9%", "%")


def _ratios(above: Sequence[Outcome], below: Sequence[Outcome], count: str) -> list[float]:
    """One of `counts`, compared run by run."""
    return [one.counts[count] / max(1, other.counts[count]) for one, other in zip(above, below, strict=True)]


def _spread(name: str, values: Sequence[float], theirs: str, unit: str = "times") -> Figure:
    """The mean, with the range and the paper's figure."""
    note = f"mean of {len(values)}, from {min(values):.3g} to {max(values):.3g}; the paper has {theirs}"
    return Figure(f"Shehadeh et al., {name}", mean(values), unit, note=note)
