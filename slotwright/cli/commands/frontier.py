"""`slotwright frontier`"""

from typing import Annotated

import typer

from slotwright.cli import delivery, options


def command(
    problem: options.ProblemFile,
    steps: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...", help="Risk limits for rooms and lists; otherwise factors on the cost of waiting."
        ),
    ] = None,
    json: options.Json = False,
    out: options.Out = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each step.")] = 10,
    settings: options.Settings = None,
    method: options.Method = None,
    option: options.MethodOptions = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Show what less risk costs in rooms, or less waiting in overtime."""
    from slotwright.api import running

    running.where(backend, workers, address)

    from slotwright.api.frontier import Frontier, frontier
    from slotwright.cli.terminal.study import show

    loaded = options.load_problem(problem, settings)
    delivery.check_out(out, Frontier, *loaded.inputs)
    result = frontier(
        loaded,
        options.numbers(steps, "--steps"),
        method=method,
        options=options.pairs(option, "--option"),
        time_limit=time_limit,
        backend=backend,
        workers=workers,
        address=address,
        progress=True,
    )
    delivery.deliver(result, show, json, out)
    raise typer.Exit(0 if any(point["objective"] is not None for point in result.points) else 1)
