"""The command line: which commands there are, and how a run ends."""

import atexit
import gc
import importlib
import io
import os
import sys
from typing import Annotated

import typer

from slotwright import __version__
from slotwright.problem.errors import InputError, SlotwrightError

_COMMANDS = ("plan", "evaluate", "fit", "backtest", "frontier", "example", "methods", "cluster", "bench")
_BAD_INPUT, _FAILED, _INTERRUPTED = 2, 3, 130


def main() -> None:
    # Before numpy loads: its thread pool costs start-up time, and nothing here gains from it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects that live to the end. Searching them for cycles took a quarter of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        application(sys.argv[1:2])(prog_name="slotwright")
    except SlotwrightError as error:
        from slotwright.terminal.printing import complain

        complain(str(error))
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
    except MemoryError:
        print("The machine ran out of memory. Use fewer scenarios, or more nodes.", file=sys.stderr)
        sys.exit(_FAILED)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception:  # exit 1 would say that there is no plan
        sys.excepthook(*sys.exc_info())
        print("Slotwright failed. That is a fault in the program: please report the lines above.", file=sys.stderr)
        sys.exit(_FAILED)


def application(wanted: list[str] | None = None) -> typer.Typer:
    """With only the `wanted` command loaded, if that names one."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in [each for each in _COMMANDS if each in (wanted or [])] or _COMMANDS:
        module = importlib.import_module(f"slotwright.commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"slotwright {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plans operating rooms and clinics under uncertain durations, with a stated risk and a proof.

    Start with: slotwright example
    """
