"""`sequence`: the 42 combinations of Shehadeh, Cohn and Epelman at 1,000 scenarios, beside `milp-s`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from slotwright.api import running
from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, Weights, clinic
from slotwright.benchmarks.solving import gap_of, require_agreement
from slotwright.distributed.memory import peak_memory
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import choose
from slotwright.masters.search import DEFAULT_GAP, Search
from slotwright.masters.solve import Outcome, solve, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline


class _Combination(NamedTuple):
    instance: int
    weights: Weights

    def day(self) -> Day:
        """Its problem."""
        return clinic(INSTANCES[self.instance], self.weights)

    def __str__(self) -> str:
        wait, idle, overtime = self.weights
        return f"instance {self.instance}, weights {wait:g}, {idle:g}, {overtime:g}"


_TARGET_RATIO = 50  # of the time of `milp-s` to ours
_SLOW_PEER = 10  # seconds of `milp-s`, from which the ratio counts
_OVERSHOOT = 1.02  # so that a peer that is stopped has surely passed the target
_EASIEST = (_Combination(1, WEIGHTS[0]), _Combination(2, WEIGHTS[0]))  # on which `milp-s` may run to its end
_EASIEST_SECONDS = 30
_FORTY_PATIENTS = dict.fromkeys("ABCDEFGHIJ", 4)


@dataclass(frozen=True)
class _Runs:
    ours: dict[_Combination, Outcome]
    peers: dict[_Combination, Outcome]
    forty_patients: Outcome
    memory: float  # MB, of the largest process


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has the first set of weights only, and one process."""
    runs, _ = with_peak_memory(_run_all, quick)
    ours = runs.ours
    where = "in one process" if quick else "on two workers"
    name = f"sequence, {len(ours)} combinations × 1,000"
    proven = sum(outcome.status == "optimal" for outcome in ours.values())
    slowest = max(ours, key=lambda combination: ours[combination].seconds)
    yield Figure(f"{name}, proven", proven, "problems", at_least=len(ours), note=where)
    yield Figure(f"{name}, slowest proof", ours[slowest].seconds, "s", at_most=60, note=str(slowest))
    yield Figure(f"{name}, all proofs", sum(outcome.seconds for outcome in ours.values()), "s")
    yield Figure(f"{name}, latest final plan", max(map(_seconds_to_final_plan, ours.values())), "s", at_most=3)
    yield Figure(f"{name}, peak memory of a process", runs.memory, "MB", at_most=1000)
    yield from _ratios(ours, runs.peers)
    forty = runs.forty_patients
    name = f"sequence, 40 patients of 10 types, gap after {forty.seconds:.0f} s"
    yield Figure(name, 100 * gap_of(forty), "%", note=where)


def _run_all(quick: bool) -> _Runs:
    where = running.where(workers=None if quick else 2)
    return running.run(where, partial(_job, quick)).value


def _job(quick: bool, shards: Shards, link: running.Link) -> _Runs:
    def solved(day: Day, seconds: float = 60) -> Outcome:
        return solve(day, choose("sequence"), shards, lambda: Search(Deadline.after(seconds)), explain=False)

    solved(_Combination(4, WEIGHTS[0]).day())  # the first calls to a worker are slow
    ours = {}
    for instance in INSTANCES:
        for weights in WEIGHTS[:1] if quick else WEIGHTS:
            combination = _Combination(instance, weights)
            ours[combination] = solved(combination.day())
    forty_patients = solved(clinic(_FORTY_PATIENTS, WEIGHTS[0]), seconds=3 if quick else 10)
    shard_memory = shards.each(float, shards.place([peak_memory] * shards.count))
    memory = max(peak_memory(), *shard_memory)

    limits = _peer_time_limits(ours, quick)
    longest_first = sorted(limits, key=lambda combination: -limits[combination])
    peers = shards.map(_run_peer, longest_first, limits)
    return _Runs(ours, dict(zip(longest_first, peers, strict=True)), forty_patients, memory)


def _peer_time_limits(ours: Mapping[_Combination, Outcome], quick: bool) -> dict[_Combination, float]:
    """Where `milp-s` is run, and for how long.

    Where ours takes under a fiftieth of 10 s, the target is met whenever the ratio counts. Elsewhere the peer runs
    until it is.
    """
    if quick:
        return {_Combination(5, WEIGHTS[0]): _SLOW_PEER + 1, _EASIEST[0]: _SLOW_PEER}
    limits = {}
    for combination, outcome in ours.items():
        seconds = _OVERSHOOT * _TARGET_RATIO * outcome.seconds
        if seconds > _SLOW_PEER:
            limits[combination] = seconds
    return limits | dict.fromkeys(_EASIEST, _EASIEST_SECONDS)


def _run_peer(combination: _Combination, limits: Mapping[_Combination, float]) -> Outcome:
    return solve_here(combination.day(), Deadline.after(limits[combination]), choose("sequence", "milp-s"))


def _ratios(ours: Mapping[_Combination, Outcome], peers: Mapping[_Combination, Outcome]) -> Iterator[Figure]:
    ratios = {}
    for combination, peer in peers.items():
        require_agreement("milp-s", ours[combination], peer.objective, peer.bound)
        ratios[combination] = peer.seconds / ours[combination].seconds
    for combination, peer in peers.items():
        if peer.status == "optimal":
            note = f"milp-s took {peer.seconds:.1f} s"
            yield Figure(f"sequence, default over milp-s, {combination}", ratios[combination], "times", note=note)

    slow = {combination: peer for combination, peer in peers.items() if peer.seconds > _SLOW_PEER}
    if not slow:
        return
    gaps_left = [gap_of(peer) for peer in slow.values() if peer.status != "optimal"]
    note = f"milp-s, on one thread, was stopped on {len(gaps_left)} of {len(slow)}"
    if gaps_left:
        note += f", with gaps from {min(gaps_left):.0%}"
    least = min(slow, key=lambda combination: ratios[combination])
    yield Figure(
        f"sequence, default over milp-s where that takes over {_SLOW_PEER} s, least",
        ratios[least],
        "times",
        at_least=_TARGET_RATIO,
        lower_limit=peers[least].status != "optimal",
        note=note,
    )


def _seconds_to_final_plan(outcome: Outcome) -> float:
    good_enough = outcome.objective * (1 + DEFAULT_GAP)
    return next(progress.seconds for progress in outcome.history if progress.objective <= good_enough)
