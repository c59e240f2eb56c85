"""`sequence`: the 42 combinations of Shehadeh, Cohn and Epelman at 1,000 scenarios, beside `milp-s`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from slotwright.api import running
from slotwright.benchmarks.figures import Figure, peak_memory, with_peak_memory
from slotwright.benchmarks.instances.clinics import require_agreement
from slotwright.benchmarks.instances.procedures import INSTANCES, WEIGHTS, Weights, clinic
from slotwright.distributed.shards import Shards
from slotwright.masters.choice import choose
from slotwright.masters.search import DEFAULT_GAP, Search
from slotwright.masters.solve import Outcome, solve, solve_here
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline

_SLOW = 10  # seconds of `milp-s`, from which the ratio counts
_RATIO = 50
_FINISHED = (1, WEIGHTS[0]), (2, WEIGHTS[0])  # on which `milp-s` may run to its end
_PEER_SECONDS = 30

Combination = tuple[int, Weights]


@dataclass(frozen=True)
class _Runs:
    ours: dict[Combination, Outcome]
    peers: dict[Combination, Outcome]
    forty: Outcome
    memory: float


def run(quick: bool) -> Iterator[Figure]:
    runs = with_peak_memory(_run, quick)[0]
    ours, where = runs.ours, "in one process" if quick else "on two workers"
    slowest = max(ours, key=lambda each: ours[each].seconds)
    name = f"sequence, {len(ours)} combinations × 1,000"
    proven = sum(each.status == "optimal" for each in ours.values())
    yield Figure(f"{name}, proven", proven, "problems", at_least=len(ours), note=where)
    yield Figure(f"{name}, slowest proof", ours[slowest].seconds, "s", at_most=60, note=_named(slowest))
    yield Figure(f"{name}, all proofs", sum(each.seconds for each in ours.values()), "s")
    yield Figure(f"{name}, latest final plan", max(map(_found_after, ours.values())), "s", at_most=3)
    yield Figure(f"{name}, peak memory of a process", runs.memory, "MB", at_most=1000)
    yield from _ratios(ours, runs.peers)
    gap = 100 * (1 - runs.forty.bound / runs.forty.objective)
    yield Figure(f"sequence, 40 patients of 10 types, gap after {runs.forty.seconds:.0f} s", gap, "%", note=where)


def _run(quick: bool) -> _Runs:
    return running.run(running.where(workers=None if quick else 2), partial(_job, quick)).value


def _job(quick: bool, shards: Shards, link: running.Link) -> _Runs:
    def solved(day: Day, seconds: float = 60) -> Outcome:
        return solve(day, choose("sequence"), shards, lambda: Search(Deadline.after(seconds)), explain=False)

    solved(clinic(INSTANCES[4], WEIGHTS[0]))  # the first calls to a worker are slow
    combinations = [(number, weights) for number in INSTANCES for weights in WEIGHTS[: 1 if quick else None]]
    ours = {(number, weights): solved(clinic(INSTANCES[number], weights)) for number, weights in combinations}
    forty = solved(clinic(dict.fromkeys("ABCDEFGHIJ", 4), WEIGHTS[0]), 3 if quick else 10)
    memory = max(peak_memory(), *shards.each(float, shards.place([peak_memory] * shards.count)))

    # Where ours takes under a fiftieth of 10 s, the ratio is met whenever it counts. Elsewhere the peer runs
    # until it is.
    limits = {each: 1.02 * _RATIO * outcome.seconds for each, outcome in ours.items()}
    limits = {each: seconds for each, seconds in limits.items() if seconds > _SLOW} | dict.fromkeys(
        _FINISHED, _PEER_SECONDS
    )
    if quick:
        limits = {(5, WEIGHTS[0]): _SLOW + 1, _FINISHED[0]: _SLOW}
    longest_first = sorted(limits.items(), key=lambda each: -each[1])
    peers = shards.map(_peer, longest_first)
    return _Runs(ours, {each: peer for (each, _), peer in zip(longest_first, peers, strict=True)}, forty, memory)


def _peer(task: tuple[Combination, float]) -> Outcome:
    (number, weights), seconds = task
    return solve_here(clinic(INSTANCES[number], weights), Deadline.after(seconds), choose("sequence", "milp-s"))


def _ratios(ours: Mapping[Combination, Outcome], peers: Mapping[Combination, Outcome]) -> Iterator[Figure]:
    for each, peer in peers.items():
        require_agreement("milp-s", ours[each], peer.objective, peer.bound)
    ratios = {each: peer.seconds / ours[each].seconds for each, peer in peers.items()}
    for each in (each for each, peer in peers.items() if peer.status == "optimal"):
        note = f"milp-s took {peers[each].seconds:.1f} s"
        yield Figure(f"sequence, default over milp-s, {_named(each)}", ratios[each], "times", note=note)
    if slow := [each for each, peer in peers.items() if peer.seconds > _SLOW]:
        least = min(slow, key=lambda each: ratios[each])
        stopped = [1 - peers[each].bound / peers[each].objective for each in slow if peers[each].status != "optimal"]
        note = f"milp-s, on one thread, was stopped on {len(stopped)} of {len(slow)}"
        note += f", with gaps from {min(stopped):.0%}" if stopped else ""
        yield Figure(
            "sequence, default over milp-s where that takes over 10 s, least", ratios[least], "times", at_least=_RATIO,
            lower_limit=peers[least].status != "optimal", note=note,
        )  # fmt: skip


def _found_after(outcome: Outcome) -> float:
    return next(each.seconds for each in outcome.history if each.objective <= outcome.objective * (1 + DEFAULT_GAP))


def _named(combination: Combination) -> str:
    return "instance {}, weights {:g}, {:g}, {:g}".format(combination[0], *combination[1])
