"""`slotwright bench`"""

from json import dumps
from typing import Annotated

import typer

from slotwright.cli.commands import options, scale
from slotwright.problem.errors import InputError

app = typer.Typer(help="Run benchmarks and scale-out runs. With no command, the quick form of the main suites.")
app.command("scale")(scale.command)

Full = Annotated[bool, typer.Option("--full", help="The full form, whose figures the manual gives.")]


@app.callback(invoke_without_command=True)
def _main(context: typer.Context, full: Full = False, json: options.Json = False) -> None:
    if context.invoked_subcommand is None:
        run(None, full, json)


@app.command()
def run(
    suites: Annotated[list[str] | None, typer.Argument(metavar="[SUITE]...", help="See `bench list`.")] = None,
    full: Full = False,
    json: options.Json = False,
) -> None:
    """Run suites, and show each figure beside its target."""
    from slotwright.api.running import NoRayError
    from slotwright.benchmarks import suites as known
    from slotwright.cli.terminal.printing import complain, say, table

    results = {}
    for name in known.chosen(suites or [], full):
        complain(f"Running {name} ...")
        try:
            results[name] = list(known.run(name, quick=not full))
        except NoRayError as error:
            if suites:
                raise InputError(f"The suite {name} needs Ray, but {error.reason}. Choose another.") from None
            complain(f"Left out {name}: {error.reason}.")
            continue
        if not json:
            say(name, "bold")
            table([each.row() for each in results[name]])
            say()
    if json:
        figures = {name: [each.plain() for each in found] for name, found in results.items()}
        print(dumps({"form": "full" if full else "quick", "machine": known.machine(), "suites": figures}, indent=2))
    else:
        say(known.machine())


@app.command("list")
def list_suites() -> None:
    """List the suites."""
    from slotwright.benchmarks.suites import SUITES
    from slotwright.cli.terminal.printing import table

    table([{"suite": name, "measures": summary} for name, summary in SUITES.items()])
