"""Strong and weak scaling of the workloads on one back end, as rows for JSON."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from slotwright.api import running
from slotwright.benchmarks.scaling.stretch import Measured, Stretch
from slotwright.benchmarks.scaling.workloads import WORKLOADS
from slotwright.cluster.projection import CORES, first_limit, project
from slotwright.distributed.backends import Where
from slotwright.distributed.ray import client
from slotwright.masters.choice import choose
from slotwright.masters.solve import check
from slotwright.problem.errors import SolverError

Row = dict[str, Any]


@contextlib.contextmanager
def machines(where: Where) -> Iterator[None]:
    """One Ray cluster serves every run in this block."""
    with running.cluster_errors(), contextlib.ExitStack() as cluster:
        if where.backend == "ray":
            running.check_ray()
            cluster.enter_context(client.kept(where))
        yield


def measure(where: Where, job: Stretch) -> Measured:
    """Run a job once. An interrupt ends the whole study, since the figure would mean nothing."""
    check(job.day, choose(job.day.model, job.method))  # compiles the kernels once, and not on every shard
    measured = running.run(where, job).value
    if measured.interrupted:
        raise KeyboardInterrupt
    return measured


def strong(where: Where, name: str, counts: Sequence[int], seconds: float) -> Iterator[tuple[Row, Measured]]:
    """The same work on each count of workers. The first count is 1."""
    job = _job(name, seconds, 1)
    first = measure(replace(where, workers=1), job)
    job = replace(job, seconds=math.inf, rounds=first.stopped_after)
    for workers in counts:
        measured = first if workers == 1 else measure(replace(where, workers=workers), job)
        if (measured.objective, measured.bound) != (first.objective, first.bound):
            raise SolverError(f"The workload {name} took other steps on {workers} workers than on one.")
        yield _row(job, measured, first.trace.seconds / measured.trace.seconds), measured


def weak(where: Where, name: str, counts: Sequence[int], seconds: float) -> Iterator[Row]:
    """A size in proportion to the workers. One worker is taken to need the CPU time that they used together."""
    for workers in counts:
        job = _job(name, seconds, workers)
        measured = measure(replace(where, workers=workers), job)
        yield _row(job, measured, (measured.trace.serial + measured.trace.work) / measured.trace.seconds)


def study(where: Where, name: str, counts: Sequence[int], seconds: float, report: Callable[[str], None]) -> Row:
    """Strong and weak scaling of one workload, and the projection from its run on the most workers."""
    runs = []
    weak_rows = []
    for row, measured in strong(where, name, counts, seconds):
        report(f"{name} on {where.backend}, strong scaling, workers {row['workers']}: {row['seconds']:.1f} s")
        runs.append((row, measured))
    for row in weak(where, name, counts[1:], seconds):
        report(f"{name} on {where.backend}, weak scaling, workers {row['workers']}: {row['seconds']:.1f} s")
        weak_rows.append(row)
    one_worker, _ = runs[0]
    _, most_workers = runs[-1]
    trace = most_workers.trace
    return {
        "workload": name,
        "summary": WORKLOADS[name].summary,
        "backend": where.backend,
        "strong": [row | {"model_speed_up": project(trace, row["workers"]).speed_up} for row, _ in runs],
        "weak": [one_worker, *weak_rows],
        "projection": {
            "from_workers": trace.workers,
            "round_trip_seconds": trace.round_trip,
            "message_seconds": trace.message,
            "projected": [asdict(project(trace, cores)) for cores in CORES],
            "first_limit": asdict(first_limit(trace)),
        },
    }


def _job(name: str, seconds: float, copies: int) -> Stretch:
    """A job of `copies` times the size that keeps one worker busy for `seconds`."""
    workload = WORKLOADS[name]
    return replace(workload.stretch(workload.day(copies * workload.size_for(seconds))), seconds=seconds)


def _row(job: Stretch, measured: Measured, speed_up: float) -> Row:
    trace = measured.trace
    return {
        "workers": trace.workers,
        "scenarios": job.day.scenarios.count,
        "appointments": len(job.day.appointments),
        "seconds": trace.seconds,
        "speed_up": speed_up,
        "efficiency": speed_up / trace.workers,
        "rounds": len(trace.rounds),
        "bytes_a_round": round(sum(one_round.bytes for one_round in trace.rounds) / max(1, len(trace.rounds))),
        "coordinator_share": trace.serial / trace.seconds,
        "coordinator_mb": measured.coordinator_mb,
        "shard_mb": measured.shard_mb,
    }
