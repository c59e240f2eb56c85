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
_MOST_WORK = 3600  # seconds: the workloads reach the limits on input beyond an hour
_WORKLOADS = "scenarios,servers,milps,pricing"


def command(
    backend: Annotated[str | None, typer.Option(metavar="ray,mpi,local", help="One or several. Default: ray.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="The most. Default: all that there are.")] = None,
    address: options.Address = None,
    counts: Annotated[str | None, typer.Option(metavar="N,N", help="Of workers. Default: powers of two.")] = None,
    workloads: Annotated[str, typer.Option(metavar="NAME,NAME", help="Which to run.")] = _WORKLOADS,
    seconds: Annotated[float, typer.Option(metavar="S", help="About what one worker takes for each.")] = 20,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write scale.json and scale.svg there.")] = None,
    json: options.Json = False,
    emulate: Annotated[int | None, typer.Option(metavar="N", help="Start N workers here, whose pieces sleep.")] = None,
    work: Annotated[float, typer.Option(metavar="S", help="One core's seconds of each emulated workload.")] = 3600,
) -> None:
    """Measure strong and weak scaling, and project them to large clusters."""
    from slotwright.api import running
    from slotwright.distributed.backends import why_no_ray
    from slotwright.distributed.mpi import launch
    from slotwright.results.files import outputs

    options.require_backend_on_a_rank(backend)
    machines_chosen = any(choice is not None for choice in (backend, workers, address, counts, emulate))
    if not machines_chosen and why_no_ray():
        backend = "local"
    backends = _listed(backend or "ray")
    if "mpi" in backends and launch.launched() > 1:
        running.where("mpi")

    from slotwright.benchmarks.scaling.backends import series
    from slotwright.cli.terminal.printing import complain
    from slotwright.cli.terminal.scaling import show_study

    workload_names = _listed(workloads)
    count_words = _listed(counts) if counts else []
    _check(backends, address, count_words, workload_names, seconds)
    worker_counts = [int(word) for word in count_words]
    data: dict[str, Any] = {"format": 1, "command": "scale", "studies": [], "emulated": [], "projected": []}
    if emulate is not None:
        _check_emulation(emulate, work, workers, address)
        _emulate(backends, emulate, worker_counts, workload_names, work, seconds, data, out, json)
        return

    all_series = [series(name, workers, address, worker_counts) for name in backends]
    if out is not None:
        outputs.check(out, _FILES, ())

    for backend_series in all_series:
        for study in backend_series.studies(workload_names, seconds, complain):
            data["studies"].append(study)
            if not json:
                show_study(study)
            if out is not None:  # after each study, since a batch job's time may run out
                _write(out, data)
    if json:
        print(dumps(data, indent=2))
    if out is not None:
        complain(f"Wrote {', '.join(str(out / name) for name in _FILES)}.")


def _emulate(
    backends: list[str],
    workers: int,
    counts: list[int],
    names: list[str],
    work: float,
    seconds: float,
    data: dict[str, Any],
    out: Path | None,
    json: bool,
) -> None:
    """Fill in `emulated` and `projected`. There is no plot of them."""
    from slotwright.benchmarks.emulation.machine import Emulation, counts_up_to
    from slotwright.cli.terminal.printing import complain
    from slotwright.cli.terminal.scaling import EMULATION, show_emulation
    from slotwright.results.files import outputs

    emulations = [Emulation(backend, counts_up_to(workers, counts), names, work, seconds) for backend in backends]
    for emulation in emulations:
        emulation.check()
    if out is not None:
        outputs.check(out, (_DATA_FILE,), ())
    data["emulation"] = EMULATION
    for emulation in emulations:
        for emulated, projected in emulation.run(complain):
            data["emulated"] += emulated
            data["projected"] += projected
            if out is not None:
                outputs.write(out, {_DATA_FILE: dumps(data, indent=2) + "\n"}, ())
    if json:
        print(dumps(data, indent=2))
    else:
        show_emulation(data["emulated"], data["projected"])
    if out is not None:
        complain(f"Wrote {out / _DATA_FILE}.")


def _check_emulation(emulate: int, work: float, workers: int | None, address: str | None) -> None:
    faults = []
    if emulate < 1:
        faults.append(f"--emulate is {emulate}. Give a whole number from 1.")
    if not 0 < work <= _MOST_WORK:
        faults.append(f"--work is {work:g}. Give a number above 0, up to {_MOST_WORK}.")
    if workers is not None or address is not None:
        faults.append("--emulate starts its own workers on this machine. Leave out --workers and --address.")
    if faults:
        raise InputError(*faults)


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
