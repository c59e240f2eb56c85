"""`slotwright bench scale`"""

from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from slotwright.cli.commands import options
from slotwright.problem.errors import InputError

_FILES = ("scale.json", "scale.svg")
_LONGEST = 120  # seconds: the scenarios, and so the memory, grow with them
_HEADINGS = {
    "speed_up": "speed-up", "model_speed_up": "model", "bytes_a_round": "bytes/round",
    "coordinator_share": "coord. share", "coordinator_mb": "coord. MB", "shard_mb": "shard MB",
}  # fmt: skip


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

    options.refuse_once_a_rank(backend)
    if backend is None and workers is None and address is None and counts is None and why_no_ray():
        backend = "local"
    backends = _listed(backend or "ray")
    if "mpi" in backends and launch.launched() > 1:
        running.where("mpi")

    from slotwright.benchmarks.scaling.backends import series
    from slotwright.benchmarks.scaling.plot import svg
    from slotwright.cli.terminal.printing import complain

    names, numbers = _listed(workloads), _listed(counts) if counts else []
    _check(backends, address, numbers, names, seconds)
    planned = [series(each, workers, address, [int(number) for number in numbers]) for each in backends]
    if out is not None:
        outputs.check(out, _FILES, ())
    data: dict[str, Any] = {"format": 1, "command": "scale", "studies": []}
    for study in (found for each in planned for found in each.studies(names, seconds, complain)):
        data["studies"].append(study)
        if not json:
            _show(study)
        if out is not None:  # after each, since a batch job's time may run out
            outputs.write(out, dict(zip(_FILES, (dumps(data, indent=2) + "\n", svg(data["studies"])), strict=True)), ())
    if json:
        print(dumps(data, indent=2))
    if out is not None:
        complain(f"Wrote {', '.join(str(out / name) for name in _FILES)}.")


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in text.split(",")))


def _check(backends: list[str], address: str | None, counts: list[str], names: list[str], seconds: float) -> None:
    from slotwright.benchmarks.scaling.workloads import WORKLOADS

    known = ", ".join(WORKLOADS)
    faults = [f'There is no workload "{name}". Choose from: {known}.' for name in names if name not in WORKLOADS]
    if not all(each.isdecimal() and len(each) < 8 and int(each) > 0 for each in counts):
        faults.append(f'--counts is "{",".join(counts)}". Give whole numbers from 1, as in 1,2,4.')
    if not 0 < seconds <= _LONGEST:
        faults.append(f"--seconds is {seconds:g}. Give a number above 0, up to {_LONGEST}.")
    if address is not None and "ray" not in backends:
        faults.append("--address names a Ray cluster, but --backend does not have ray. Leave one of them out.")
    if faults:
        raise InputError(*faults)


def _show(study: dict[str, Any]) -> None:
    from slotwright.cli.terminal.printing import say, table

    projection, limit = study["projection"], study["projection"]["first_limit"]
    say(f"{study['workload']} on {study['backend']} ({study['summary']})", "bold")
    for title, rows in (
        ("Strong scaling, measured", study["strong"]),
        ("Weak scaling, measured", study["weak"]),
        (f"A projection from the run on {projection['from_workers']}, not a measurement", projection["projected"]),
    ):
        say(title)
        table([{_HEADINGS.get(key, key): value for key, value in row.items()} for row in rows])
    say(f"Projected to fall under half efficiency at {limit['cores']:,} cores, limited by {limit['limited_by']}.")
    say()
