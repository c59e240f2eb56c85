"""`slotwright fit`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from slotwright.cli import delivery, options
from slotwright.problem.errors import InputError

_COLUMN = "COLUMN"
_DAY_FIRST = ("`day_first` to true or false", "`day_first` to true or false (--day-first or --month-first)")
"""The one key whose flags cannot be told from its name, as a message has it and with the flags."""


def command(
    history: Annotated[Path, typer.Argument(metavar="HISTORY", help="A table of past cases.", show_default=False)],
    of_type: Annotated[str | None, typer.Option("--type", metavar=_COLUMN, help="The type of each case.")] = None,
    duration: Annotated[str | None, typer.Option(metavar=_COLUMN, help="How long it took.")] = None,
    start: Annotated[str | None, typer.Option(metavar=_COLUMN, help="When it began.")] = None,
    end: Annotated[str | None, typer.Option(metavar=_COLUMN, help="When it ended, in place of --duration.")] = None,
    date: Annotated[str | None, typer.Option(metavar=_COLUMN, help="Its day.")] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="Of bare numbers: seconds, minutes, hours, days, or hhmm for 830."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONDITION",
            help='Keep only these rows, as "Year=2024|2025" or "Date>=2025-03-01". Also !=, <, <= and >.',
        ),
    ] = None,
    no_show: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN|CONDITION", help='What marks a patient who did not come, as "Status!=Seen".'),
    ] = None,
    missing: Annotated[list[str] | None, typer.Option(metavar="VALUE", help='It stands for "not recorded".')] = None,
    fallback: Annotated[str | None, typer.Option(metavar=_COLUMN, help="A broader type, for rare types.")] = None,
    min_records: Annotated[int | None, typer.Option(metavar="N", help="Fewer make a type rare. Default 20.")] = None,
    predictor: Annotated[
        list[str] | None,
        typer.Option(metavar=_COLUMN, help="Known beforehand, such as the surgeon. Give it once for each column."),
    ] = None,
    predict: Annotated[Path | None, typer.Option(metavar="LIST", help="A table of cases to forecast.")] = None,
    room: Annotated[str | None, typer.Option(metavar=_COLUMN, help="Where it took place, for a backtest.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    header: Annotated[int | None, typer.Option(metavar="ROW", help="The row of the headings.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Of a text file, such as cp1250.")] = None,
    separator: Annotated[str | None, typer.Option(metavar="MARK", help='Between cells, such as ";" or tab.')] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark: "." or ",".')] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 03/04/2025.", show_default=False)
    ] = None,
    starter: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a problem file to start from.")] = None,
    json: options.Json = False,
    out: options.Out = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Show what a history of durations holds, and forecast cases from it.

    Unless --duration or --end is given, the columns that are not named are proposed.
    """
    from slotwright.api import running

    running.where(backend, workers, address)

    from slotwright.api.fit import Fit, fit
    from slotwright.cli.terminal.history import show
    from slotwright.cli.terminal.printing import complain
    from slotwright.results.files import forecast_sheets, outputs
    from slotwright.results.files.starter import check_new

    delivery.check_out(out, Fit, history)
    if out and predict:
        outputs.check(out, [*Fit.FILES, *forecast_sheets.NAMES], [history, predict])
    if starter:
        check_new(starter)
    marks: str | list[str] | None = no_show
    if no_show and len(no_show) == 1:
        marks = no_show[0]  # a single one may name a column
    try:
        found = fit(
            history,
            type=of_type,
            duration=duration,
            start=start,
            end=end,
            date=date,
            unit=unit,
            where=where,
            no_show=marks,
            missing=missing,
            fallback=fallback,
            min_records=min_records,
            predictors=predictor or None,
            predict=predict,
            room=room,
            sheet=sheet,
            header=header,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            day_first=day_first,
            backend=backend,
            workers=workers,
            address=address,
        )
    except InputError as error:
        raise InputError(*(fault.replace(*_DAY_FIRST) for fault in error.faults)) from None
    write_starter = partial(found.write_starter, starter) if starter else None
    delivery.deliver(found, show, json, out, write_starter)
    if starter:
        complain(f"Put your own day in {starter}, then give it to `slotwright plan`.")
