"""`slotwright example`"""

import shlex
import subprocess
import sys
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from slotwright.cli import options


def command(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.", show_default=False)] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="The default is the example's name.")] = None,
    json: options.Json = False,
) -> None:
    """List the examples, or write one out to edit."""
    from slotwright import examples
    from slotwright.cli.terminal.printing import say, table

    if name is None:
        rows = [{"name": example, "summary": summary} for example, summary in examples.summaries().items()]
        if json:
            print(dumps({"examples": rows}, indent=2))
        else:
            table(rows)
            say("\nWrite one out with: slotwright example NAME [DIR]")
        return
    problem = examples.write(name, folder or Path(name))
    if json:
        print(dumps({"problem": str(problem)}))
    else:
        say(f"Wrote the example. Plan it with: slotwright plan {_quoted(problem)}")


def _quoted(path: Path) -> str:
    """For this system's shell. Windows' cmd does not know single quotes."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([path])
    return shlex.quote(str(path))
