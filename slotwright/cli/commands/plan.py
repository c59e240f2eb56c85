"""`slotwright plan`"""

from pathlib import Path
from typing import Annotated

import typer

from slotwright.cli import delivery, options


def command(
    problem: options.ProblemFile,
    json: options.Json = False,
    out: options.Out = None,
    time_limit: options.TimeLimit = 60,
    gap: Annotated[float, typer.Option(metavar="G", help="Stop once the plan is proven within this share.")] = 1e-4,
    settings: options.Settings = None,
    method: options.Method = None,
    option: options.MethodOptions = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Move few cases of this result.json or schedule.")
    ] = None,
    checkpoint: Annotated[Path | None, typer.Option(metavar="DIR", help="Save progress there, and resume.")] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="M", help="Solve M more samples, to bound the true optimum.")
    ] = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Solve a problem and print the schedule."""
    from slotwright.api import running

    running.where(backend, workers, address)

    from slotwright.api.plan import plan
    from slotwright.cli.terminal.schedule import show
    from slotwright.results.result import Result

    loaded = options.load_problem(problem, settings)
    delivery.check_out(out, Result, *loaded.inputs, *([keep.expanduser().absolute()] if keep else []))
    result = plan(
        loaded,
        method=method,
        options=options.pairs(option, "--option"),
        time_limit=time_limit,
        gap=gap,
        backend=backend,
        workers=workers,
        address=address,
        checkpoint=checkpoint,
        replications=replications,
        keep=keep,
        progress=True,
    )
    delivery.deliver(result, show, json, out)
    raise typer.Exit(1 if result.objective is None else 0)
