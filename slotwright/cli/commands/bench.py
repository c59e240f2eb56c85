"""`slotwright bench`"""

from json import dumps
from typing import Annotated

import typer

from slotwright.cli import options
from slotwright.cli.commands import scale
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
    names: Annotated[list[str] | None, typer.Argument(metavar="[SUITE]...", help="See `bench list`.")] = None,
    full: Full = False,
    json: options.Json = False,
) -> None:
    """Run suites, and show each figure beside its target."""
    from slotwright.api.running import NoRayError
    from slotwright.benchmarks import suites
    from slotwright.cli.terminal.printing import complain, say, table

    results = {}
    for name in suites.chosen(names or [], full):
        complain(f"Running {name} ...")
        try:
            results[name] = list(suites.run(name, quick=not full))
        except NoRayError as error:
            if names:
                raise InputError(f"The suite {name} needs Ray, but {error.reason}. Choose another.") from None
            complain(f"Left out {name}: {error.reason}.")
            continue
        if not json:
            say(name, "bold")
            table([figure.row() for figure in results[name]])
            say()
    if json:
        by_suite = {}
        for name, figures in results.items():
            by_suite[name] = [figure.plain() for figure in figures]
        form = "full" if full else "quick"
        print(dumps({"form": form, "machine": suites.machine(), "suites": by_suite}, indent=2))
    else:
        say(suites.machine())


@app.command("list")
def list_suites() -> None:
    """List the suites."""
    from slotwright.benchmarks.suites import SUITES
    from slotwright.cli.terminal.printing import table

    table([{"suite": name, "measures": summary} for name, summary in SUITES.items()])
