"""`slotwright backtest`"""

from typing import Annotated

import typer

from slotwright.cli import delivery, options


def command(
    problem: options.ProblemFile,
    start: Annotated[
        str, typer.Option("--from", metavar="DATE", help="Learn from the days before it, and plan the rest.")
    ],
    until: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day to plan.")] = None,
    min_cases: Annotated[int, typer.Option(metavar="N", help="Leave out days with fewer cases.")] = 1,
    limits: Annotated[
        str | None, typer.Option(metavar="LIST", help="Plan at these risk limits too, as in 5%,20%.")
    ] = None,
    relearn: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Learn again from the days that have passed, this often.")
    ] = None,
    json: options.Json = False,
    out: options.Out = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for each day.")] = 2,
    settings: options.Settings = None,
    method: options.Method = None,
    option: options.MethodOptions = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Plan past days from earlier data, and replay what happened."""
    from slotwright.api import running

    running.where(backend, workers, address)

    from slotwright.api.backtest import Backtest, backtest
    from slotwright.cli.terminal.study import show

    loaded = options.load_problem(problem, settings)
    delivery.check_out(out, Backtest, *loaded.inputs)
    result = backtest(
        loaded,
        start,
        until=until,
        min_cases=min_cases,
        limits=options.numbers(limits, "--limits"),
        relearn=relearn,
        method=method,
        options=options.pairs(option, "--option"),
        time_limit=time_limit,
        backend=backend,
        workers=workers,
        address=address,
        progress=True,
    )
    delivery.deliver(result, show, json, out)
    raise typer.Exit(0 if result.days else 1)
