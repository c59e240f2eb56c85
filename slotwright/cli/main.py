"""The command line: which commands there are, and how a run ends."""

import atexit
import contextlib
import gc
import io
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any, TextIO, cast

import typer
from typer.core import TyperGroup

from slotwright import __version__
from slotwright.api.streams import Forgiving, note
from slotwright.cli.commands import backtest, bench, cluster, evaluate, example, fit, frontier, methods, plan, serve
from slotwright.distributed.cores import cores_here
from slotwright.problem.errors import InputError, SlotwrightError

_COMMANDS: dict[str, Callable[..., None] | typer.Typer] = {
    "serve": serve.command,
    "plan": plan.command,
    "evaluate": evaluate.command,
    "fit": fit.command,
    "backtest": backtest.command,
    "frontier": frontier.command,
    "example": example.command,
    "methods": methods.command,
    "cluster": cluster.app,
    "bench": bench.app,
}

# Exit statuses. 1 says that there is no plan, so nothing else may end with it.
_BAD_INPUT = 2
_FAILED = 3
_INTERRUPTED = 130
_PIPE_CLOSED = 141  # as a shell reports SIGPIPE

# Imports make many objects that live to the end. Searching them for cycles would take a quarter of a small run.
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    _set_up_process()
    output = Forgiving(sys.stdout)
    errors = Forgiving(sys.stderr)
    with contextlib.redirect_stdout(cast(TextIO, output)), contextlib.redirect_stderr(cast(TextIO, errors)):
        status = _run(_arguments())
        output.finish()
        if output.reader_left():
            status = status or _PIPE_CLOSED
        elif output.failure is not None:
            note(f"Standard output cannot be written ({output.failure.strerror}). Send it elsewhere.")
            status = status or _BAD_INPUT
        errors.finish()
    sys.exit(status)


def _set_up_process() -> None:
    """Settings for the whole process, which the library must not make in a caller's."""
    # Before numpy loads: its thread pool costs start-up time, and nothing here gains from it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow sizes its own pool by this, and otherwise overlooks a container's quota.
    os.environ.setdefault("OMP_NUM_THREADS", str(cores_here()))
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _arguments() -> list[str]:
    """The words as typed. On Windows, typer would take the ? of `--missing ?` for a pattern, and expand % and $."""
    words = sys.argv[1:]
    if sys.platform == "win32":  # whose shells leave ~ to the program
        return [os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word for word in words]
    return words


def _run(arguments: list[str]) -> int | str | None:
    """Run the command, and report its error. Returns the exit status."""
    try:
        application(arguments[:1])(arguments, prog_name="slotwright")
    except SystemExit as ended:
        return ended.code
    except SlotwrightError as error:
        from slotwright.cli.terminal.printing import complain

        complain(str(error))
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except MemoryError:
        note("The machine ran out of memory. Use fewer scenarios, or more nodes.")
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception:
        sys.excepthook(*sys.exc_info())
        note("Slotwright failed. That is a fault in the program: please report the lines above.")
        return _FAILED
    return 0


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """typer takes these two errors for the user's doing: it would hide their cause, and exit with 1."""
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:
            raise RuntimeError(f"A file or a connection ended early: {error!r}") from error


def application(wanted: list[str] | None = None) -> typer.Typer:
    """The command line. If `wanted` names a command, only that one is built, which is quicker."""
    app = typer.Typer(
        cls=_Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    names = [name for name in _COMMANDS if name in (wanted or [])]
    if not names or "cluster" in names:  # `cluster submit` checks the command that it is given, so it needs all
        names = list(_COMMANDS)
    for name in names:
        command = _COMMANDS[name]
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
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
