"""Jiang, Shen and Zhang's Section 5, on a clinic from their generator.

The paper is "Integer programming approaches for appointment scheduling with random no-shows and service durations".
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from slotwright.benchmarks.figures import Figure, listing
from slotwright.benchmarks.instances.clinics import rule_name, sparse_data
from slotwright.benchmarks.papers.forms import both_forms, effort
from slotwright.benchmarks.solving import proven, starts_of
from slotwright.distributed.local import LocalShards
from slotwright.masters.robust.comparison import DAYS, misspecified, simulated, timing_plan
from slotwright.masters.robust.variants import with_run_limit
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Drawn, Stream

_SIZE = 10
_NO_SHOW = 0.4
_OBJECTIVES = {
    # Table 3, by no-show rate and R: K = 2, 3, 4, 5 and no limit.
    (0.2, 0): (843.38, 851.08, 851.08, 851.08, 851.08),
    (0.2, 1): (473.69, 473.69, 473.69, 473.69, 473.69),
    (0.4, 0): (409.11, 677.66, 794.41, 840.70, 842.91),
    (0.4, 1): (270.55, 410.02, 475.67, 492.69, 492.69),
}
_MEANS = {
    # Tables 4 to 7, by session and distribution: mean waiting, overtime and idle time of K = 2, no limit and SLP.
    ("R = 0", "assumed"): ((10.06, 13.97, 16.62), (6.62, 49.27, 20.15), (11.20, 3.50, 15.57)),
    ("R = 0", "wrong"): ((19.89, 42.30, 13.93), (12.14, 69.59, 16.65), (29.32, 38.36, 13.53)),
    ("R = 1", "assumed"): ((5.50, 9.18, 22.06), (3.33, 28.11, 23.96), (6.70, 1.64, 21.31)),
    ("R = 1", "wrong"): ((11.51, 27.39, 18.36), (8.26, 44.56, 20.07), (19.61, 24.54, 18.07)),
    ("less no-shows", "assumed"): ((29.75, 52.56, 5.06), (30.74, 124.71, 12.28), (34.51, 39.40, 3.75)),
    ("less no-shows", "wrong"): ((52.66, 103.65, 4.64), (41.02, 158.23, 10.10), (62.29, 100.52, 4.33)),
}
_LP_SECONDS = {(10, 2): 0.03, (10, None): 0.00, (30, 2): 5.12, (30, None): 0.05}  # Table 1, by size and K
_CUTTING_PLANE_SECONDS = 40.0  # nearly four times the longest of the paper's runs below
_CUTTING_PLANE = {
    # By K, and whether the valid inequalities are added: seconds and cuts.
    (7, True): (1.95, 29),
    (7, False): (3.44, 25),
    (3, True): (10.68, 48),
    (3, False): (6.70, 49),
}


def run(quick: bool) -> Iterator[Figure]:
    """The quick form times only the first settings of the paper's two methods."""
    yield from _objectives()
    day = sparse_data(_SIZE, _NO_SHOW, None)
    shorter_session = replace(day.servers, closes=(1 - _NO_SHOW) * day.servers.closes)
    yield from _out_of_sample("R = 0", day)
    yield from _out_of_sample("R = 1", sparse_data(_SIZE, _NO_SHOW, None, slack=1))
    yield from _out_of_sample("less no-shows", replace(day, servers=shorter_session))
    yield from _hull_times(settings=2 if quick else None)
    yield from _cutting_plane_times(settings=1 if quick else None)


def _objectives() -> Iterator[Figure]:
    for (no_show, slack), theirs in _OBJECTIVES.items():
        ours = [proven(sparse_data(_SIZE, no_show, k, slack=slack)).objective for k in (2, 3, 4, 5, None)]
        name = f"cost at K = 2 over that with no limit, no-shows {no_show}, R = {slack}"
        yield Figure(name, ours[0] / ours[-1], "times", note=f"ours: {listing(ours)}; the paper: {listing(theirs)}")


def _out_of_sample(session: str, day: Day) -> Iterator[Figure]:
    """The three plans, and how they fare if the distributions are as assumed and if they are not."""
    shards = LocalShards()
    plans = {
        "K = 2": Plan.single(starts_of(proven(with_run_limit(day, 1)))),
        "no limit": Plan.single(starts_of(proven(day))),
        "SLP": timing_plan(day, shards, Deadline.after()),
    }
    for name, plan in plans.items():
        allowances = np.diff(plan.lists[0].starts, append=day.servers.closes[0])
        yield Figure(f"first allowance, {name}, {session}", allowances[0], "min", note=listing(allowances, 0))

    assert isinstance(day.scenarios, Drawn)
    assumed = day.scenarios.fresh(DAYS, Stream.COMPARE)
    for truth, sample in (("assumed", assumed), ("wrong", misspecified(assumed))):
        spreads = simulated(day, plans, sample, shards)
        for (name, spread), theirs in zip(spreads.items(), _MEANS[session, truth], strict=True):
            wait = spread["wait"]
            overtime = spread["overtime"]
            idle = spread["idle"]["mean"] / _SIZE
            note = (
                f"overtime {overtime['mean']:.2f}, idle per appointment {idle:.2f}; the paper's three: "
                f"{listing(theirs)}; our 95% wait {wait['q95']:.0f}, overtime {overtime['q95']:.0f}"
            )
            yield Figure(f"mean wait, {truth} distribution, {name}, {session}", wait["mean"], "min", note=note)


def _hull_times(settings: int | None) -> Iterator[Figure]:
    for (size, k), theirs in itertools.islice(_LP_SECONDS.items(), settings):
        day = sparse_data(size, _NO_SHOW, k)
        paths = proven(day)
        published, improved = both_forms(day, "hull", paths)
        note = f"improved: {effort(improved)}; paths: {effort(paths)}; the paper: {theirs:.2f} s"
        name = f"hull, {size} appointments, {rule_name(k)}"
        yield Figure(name, published.seconds, "s", lower_limit=published.status != "optimal", note=note)


def _cutting_plane_times(settings: int | None) -> Iterator[Figure]:
    for (k, inequalities), (seconds, cuts) in itertools.islice(_CUTTING_PLANE.items(), settings):
        day = sparse_data(_SIZE, _NO_SHOW, k)
        paths = proven(day)
        published, improved = both_forms(day, "cutting-plane", paths, _CUTTING_PLANE_SECONDS, inequalities=inequalities)
        counts = ("cuts", "separation_nodes")
        note = (
            f"{effort(published, *counts)}; improved: {effort(improved, *counts)}; "
            f"paths: {effort(paths)}; the paper: {seconds:.2f} s, {cuts} cuts"
        )
        name = f"cutting-plane, {_SIZE} appointments, K = {k}, {'with' if inequalities else 'without'} the inequalities"
        yield Figure(name, published.seconds, "s", lower_limit=published.status != "optimal", note=note)
