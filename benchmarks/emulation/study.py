"""A workload's emulation on several counts of workers, and the projection from it, as rows for JSON."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial

from slotwright.api import running
from slotwright.benchmarks.emulation.hours import HOUR, HOURS
from slotwright.benchmarks.emulation.performance import Performance
from slotwright.benchmarks.emulation.rehearsal import Rehearsal
from slotwright.benchmarks.emulation.script import Scene
from slotwright.benchmarks.scaling.stretch import Measured, Stretch
from slotwright.benchmarks.scaling.study import Row, measure
from slotwright.benchmarks.scaling.workloads import WORKLOADS
from slotwright.cluster.projection import Trace, first_limit, grown, project
from slotwright.distributed.backends import Link, Where
from slotwright.distributed.remote import meter
from slotwright.distributed.remote.calls import Round
from slotwright.distributed.shards import Shards
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import SolverError

_LONGEST_REHEARSAL = 120.0  # seconds. A workload whose pieces cannot borrow is cut short there
_CORES_FOR_AN_HOUR = 256
_CORES_FOR_A_DAY = 4096


def emulate(
    where: Where, name: str, counts: Sequence[int], work: float, seconds: float, report: Callable[[str], None]
) -> tuple[list[Row], Row]:
    """The rows of `emulated` and the one of `projected`.

    The last count of workers does all of the work. Each earlier one does its first rounds, for about `seconds`.
    """
    job = WORKLOADS[name].stretch(HOURS[name].day(work))
    rehearsed, script = _rehearse(job, name, work)
    report(f"{name}: rehearsed {rehearsed.trace.seconds_on_one_core:,.0f} s of one core's work")
    job = replace(job, rounds=rehearsed.stopped_after, watch=partial(Performance, script))

    rows = []
    compared_rounds = None  # traffic is compared on the rounds that every count does
    for workers in counts:
        there = replace(where, workers=workers)
        round_trip, message, fan_out = running.run(there, _message_costs).value
        model = replace(rehearsed.trace, round_trip=round_trip, message=message, fan_out=fan_out)
        emulated = measure(there, job if workers == counts[-1] else replace(job, seconds=seconds))
        rounds = len(emulated.ends)
        if rounds == len(rehearsed.ends) and (emulated.objective, emulated.bound) != _ending(rehearsed):
            raise SolverError(f"The workload {name} took other steps on {workers} workers than in its rehearsal.")
        compared_rounds = compared_rounds or rounds
        done = model if rounds == len(rehearsed.ends) else model.first(rounds, rehearsed.ends[rounds - 1])
        rows.append({"workload": name, "backend": where.backend} | _row(done, emulated.trace, compared_rounds))
        report(f"{name} on {where.backend}, emulated workers {workers}: {emulated.trace.seconds:.1f} s")
    on_own_cores = replace(model, message=running.run(there, _sending_cost).value)
    return rows, {"workload": name, "backend": where.backend} | dict(_projections(name, on_own_cores, work))


def _rehearse(job: Stretch, name: str, work: float) -> tuple[Measured, list[Scene]]:
    rehearsals = []

    def watch(shards: Shards, on_round: Callable[[Round], None], run: Deadline) -> Shards:
        rehearsals.append(Rehearsal(HOURS[name].lendings, on_round))
        return rehearsals[0]

    rehearsed = measure(Where(), replace(job, seconds=_LONGEST_REHEARSAL, work=work, watch=watch))
    return rehearsed, rehearsals[0].script


def _message_costs(shards: Shards, link: Link) -> tuple[float, float, int]:
    return meter.message_costs(shards)


def _sending_cost(shards: Shards, link: Link) -> float:
    return meter.sending_cost(shards)


def _ending(measured: Measured) -> tuple[float, float]:
    return measured.objective, measured.bound


def _row(model: Trace, emulated: Trace, compared_rounds: int) -> Row:
    """The prediction uses only the rehearsal, and the cost of empty messages."""
    predicted = project(model, emulated.workers)
    speed_up = model.seconds_on_one_core / emulated.seconds
    compared = emulated.rounds[:compared_rounds]
    return {
        "workers": emulated.workers,
        "speed_up": speed_up,
        "predicted_speed_up": predicted.speed_up,
        "efficiency": speed_up / emulated.workers,
        "limited_by": predicted.limited_by,
        "seconds": emulated.seconds,
        "seconds_on_one_core": model.seconds_on_one_core,
        "rounds": len(emulated.rounds),
        "messages_a_round": 2 * sum(call.requests for call in compared) / len(compared),
        "bytes_a_round": round(sum(call.bytes for call in compared) / len(compared)),
    }


def _projections(name: str, model: Trace, work: float) -> Iterator[tuple[str, Row]]:
    """A day's problem is known only as a multiple of an hour's."""
    yield "hour", asdict(project(model, _CORES_FOR_AN_HOUR))
    if work == HOUR:
        yield "day", asdict(project(grown(model, HOURS[name].to_a_day), _CORES_FOR_A_DAY))
    yield "first_limit", asdict(first_limit(model))
