"""`lists`: the default method on synthetic waiting lists, beside HiGHS on all full lists, and on two workers."""

import math
from collections.abc import Iterator

from slotwright.api.plan import plan
from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.waiting_lists import LISTABLE, waiting_list
from slotwright.benchmarks.solving import require_agreement, solved
from slotwright.distributed.backends import why_no_ray
from slotwright.inputs.problem import Problem
from slotwright.masters.solve import Outcome

_SURGEONS = 25  # each has 100 patients and 12 sessions
_SEED = 101  # of lists that no parameter was tuned on
_MOST_MEMORY = 2_000  # MB
_PEER_TARGET = 10  # times


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has one list, and neither the tenfold one nor the workers."""
    name = "lists, 2,500 patients, 300 sessions"
    seeds = range(_SEED, _SEED + (1 if quick else 3))
    note = f"the slowest of {len(seeds)} lists"
    runs = [with_peak_memory(_booked, _SURGEONS, seed, False, 0.01, 60) for seed in seeds]
    first_plan = max(outcome.history[0].seconds for outcome, _ in runs)
    yield Figure(f"{name}, first plan", first_plan, "s", at_most=5, note=note)
    yield _time(f"{name}, gap of 1%", max((outcome for outcome, _ in runs), key=lambda run: run.seconds), 30, note)
    yield Figure(f"{name}, peak memory", max(memory for _, memory in runs), "MB", at_most=_MOST_MEMORY)
    yield _beside_highs(f"{name}, against HiGHS on all full lists", quick)
    yield _time(f"{name}, with predictors, gap of 2%", _booked(_SURGEONS, _SEED, True, 0.02, 120), 60)
    if quick:
        return

    base = _booked(_SURGEONS, _SEED, False, 0.02, 60)
    large, memory = with_peak_memory(_booked, 10 * _SURGEONS, _SEED, False, 0.02, 600)
    name = "lists, 25,000 patients, 3,000 sessions"
    yield _time(f"{name}, gap of 2%", large, None, f"{large.seconds / base.seconds:.1f} times as long as 2,500")
    yield Figure(f"{name}, peak memory", memory, "MB", at_most=_MOST_MEMORY)
    if why_no_ray() is None:
        yield _two_workers("lists, 2,500 patients, two workers against one", False, 0.005)
        yield _two_workers("lists, 2,500 patients with predictors, two workers against one", True, 0.02)


def _booked(surgeons: int, seed: int, predictors: bool, gap: float, seconds: float) -> Outcome:
    return solved(Problem(**waiting_list(surgeons, seed, predictors)).day, None, seconds, gap)


def _time(name: str, outcome: Outcome, at_most: float | None, note: str = "") -> Figure:
    if outcome.status == "optimal":
        return Figure(name, outcome.seconds, "s", at_most=at_most, note=note)
    note = f"it stopped at a gap of {outcome.history[-1].gap:.2%}"
    return Figure(name, outcome.seconds, "s", at_most=at_most, lower_limit=True, note=note)


def _beside_highs(name: str, quick: bool) -> Figure:
    day = Problem(**waiting_list(_SURGEONS, _SEED, shortest=LISTABLE)).day
    ours = solved(day, None, 60, 0.01)
    time_limit = ours.seconds * _PEER_TARGET * (1.1 if quick else 5)
    peer = solved(day, "integer-program", time_limit, 0.01)
    require_agreement("HiGHS", ours, peer.objective, peer.bound)
    left = "no plan" if math.isinf(peer.objective) else f"a gap of {peer.history[-1].gap:.2%}"
    note = f"{peer.seconds:.1f} s, with {left}, against {ours.seconds:.1f} s; procedures of {LISTABLE} minutes or more"
    cut_short = peer.status != "optimal"
    return Figure(name, peer.seconds / ours.seconds, "times", at_least=_PEER_TARGET, lower_limit=cut_short, note=note)


def _two_workers(name: str, predictors: bool, gap: float) -> Figure:
    problem = Problem(**waiting_list(_SURGEONS, _SEED, predictors))
    one, two = (plan(problem, gap=gap, time_limit=300, workers=workers).seconds for workers in (1, 2))
    return Figure(
        name, one / two, "times", at_least=1.7, note=f"{one:.1f} s against {two:.1f} s, to a gap of {gap:.1%}"
    )
