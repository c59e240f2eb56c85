"""`slotwright bench scale`"""

from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from slotwright.cli import options
from slotwright.problem.errors import InputError

_DATA_FILE = "scale.json"
_PLOT_FILE = "scale.svg"
_FILES = (_DATA_FILE, _PLOT_FILE)
_MOST_SECONDS = 120  # the scenarios, and so the memory, grow with them
_MOST_DIGITS = 7  # of a count of workers
_HEADINGS = {
    "speed_up": "speed-up",
    "model_speed_up": "model",
    "bytes_a_round": "bytes/round",
    "coordinator_share": "coord. share",
    "coordinator_mb": "coord. MB",
    "shard_mb": "shard MB",
}


def command(
    backend: Annotated[str | None, typer.Option(metavar="ray,mpi,local", help="One or several. Default: ray.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="The most. Default: all that there are.")] = None,
    address: options.Address = None,
    counts: Annotated[str | None, typer.Option(metavar="N,N", help="Of workers. Default: powers of two.")] = None,
    workloads: Annotated[str, typer.Option(metavar="NAME,NAME", help="Which to run.")] = "scenarios,servers,milps",
    seconds: Annotated[float, typer.Option(metavar="S", help="About what one worker takes for each.")] = 20,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write scale.json and scale.svg there.")] = None,
    json: options.Json = False,
) -> None:
    """Measure strong and weak scaling, and project them to large clusters."""
    from slotwright.api import running
    from slotwright.distributed.backends import why_no_ray
    from slotwright.distributed.mpi import launch
    from slotwright.results.files import outputs

    options.require_backend_on_a_rank(backend)
    machines_chosen = any(choice is not None for choice in (backend, workers, address, counts))
    if not machines_chosen and why_no_ray():
        backend = "local"
    backends = _listed(backend or "ray")
    if "mpi" in backends and launch.launched() > 1:
        running.where("mpi")

    from slotwright.benchmarks.scaling.backends import series
    from slotwright.cli.terminal.printing import complain

    workload_names = _listed(workloads)
    count_words = _listed(counts) if counts else []
    _check(backends, address, count_words, workload_names, seconds)
    worker_counts = [int(word) for word in count_words]
    all_series = [series(name, workers, address, worker_counts) for name in backends]
    if out is not None:
        outputs.check(out, _FILES, ())

    data: dict[str, Any] = {"format": 1, "command": "scale", "studies": []}
    for backend_series in all_series:
        for study in backend_series.studies(workload_names, seconds, complain):
            data["studies"].append(study)
            if not json:
                _show(study)
            if out is not None:  # after each study, since a batch job's time may run out
                _write(out, data)
    if json:
        print(dumps(data, indent=2))
    if out is not None:
        complain(f"Wrote {', '.join(str(out / name) for name in _FILES)}.")


def _write(out: Path, data: dict[str, Any]) -> None:
    from slotwright.benchmarks.scaling.plot import svg
    from slotwright.results.files import outputs

    outputs.write(out, {_DATA_FILE: dumps(data, indent=2) + "\n", _PLOT_FILE: svg(data["studies"])}, ())


def _listed(text: str) -> list[str]:
    """The words between commas, each once."""
    return list(dict.fromkeys(word.strip() for word in text.split(",")))


def _check(backends: list[str], address: str | None, counts: list[str], names: list[str], seconds: float) -> None:
    from slotwright.benchmarks.scaling.workloads import WORKLOADS

    known = ", ".join(WORKLOADS)
    faults = [f'There is no workload "{name}". Choose from: {known}.' for name in names if name not in WORKLOADS]
    if not all(count.isdecimal() and len(count) <= _MOST_DIGITS and int(count) > 0 for count in counts):
        faults.append(f'--counts is "{",".join(counts)}". Give whole numbers from 1, as in 1,2,4.')
    if not 0 < seconds <= _MOST_SECONDS:
        faults.append(f"--seconds is {seconds:g}. Give a number above 0, up to {_MOST_SECONDS}.")
    if address is not None and "ray" not in backends:
        faults.append("--address names a Ray cluster, but --backend does not have ray. Leave one of them out.")
    if faults:
        raise InputError(*faults)


def _with_short_headings(row: dict[str, Any]) -> dict[str, Any]:
    return {_HEADINGS.get(key, key): value for key, value in row.items()}


def _show(study: dict[str, Any]) -> None:
    from slotwright.cli.terminal.printing import say, table

    projection = study["projection"]
    limit = projection["first_limit"]
    say(f"{study['workload']} on {study['backend']} ({study['summary']})", "bold")
    for title, rows in (
        ("Strong scaling, measured", study["strong"]),
        ("Weak scaling, measured", study["weak"]),
        (f"A projection from the run on {projection['from_workers']}, not a measurement", projection["projected"]),
    ):
        say(title)
        table([_with_short_headings(row) for row in rows])
    say(f"Projected to fall under half efficiency at {limit['cores']:,} cores, limited by {limit['limited_by']}.")
    say()
