"""`slotwright evaluate`"""

from pathlib import Path
from typing import Annotated

import typer

from slotwright.cli import delivery, options


def command(
    problem: options.ProblemFile,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE", help="A table of id, server and start or order, or a result.json.")
    ],
    json: options.Json = False,
    out: options.Out = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="KEY=HEADING", help='Your heading for a column, as in server="Room".')
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet, if SCHEDULE is a workbook.")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Plan the day too, and show both.")] = False,
    time_limit: options.TimeLimit = 60,
    settings: options.Settings = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Score any schedule, and list the rules that it breaks."""
    from slotwright.api import running

    running.where(backend, workers, address)

    from slotwright.api.evaluate import Evaluation, evaluate
    from slotwright.cli.terminal.schedule import show

    loaded = options.load_problem(problem, settings)
    delivery.check_out(out, Evaluation, schedule, *loaded.inputs)
    evaluation = evaluate(
        loaded,
        schedule,
        columns=options.pairs(column, "--column"),
        sheet=sheet,
        compare=compare,
        time_limit=time_limit,
        backend=backend,
        workers=workers,
        address=address,
    )
    delivery.deliver(evaluation, show, json, out)
