"""The arguments that several commands take. Importing this must stay quick."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slotwright.distributed.mpi import launch
from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.inputs.problem import Problem
    from slotwright.results.document import Document
    from slotwright.results.sentences import Data


def refuse_once_a_rank(backend: str | None) -> str | None:
    """Under `mpiexec` the back end must be named, or every rank would solve, print and write the same."""
    if backend is None and launch.is_rank():
        raise InputError(
            f"{launch.launched()} processes were started together, and each would do the whole work. Add --backend mpi "
            "to share it, or --backend local if each has a problem of its own."
        )
    return backend


ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM", help="The problem file (TOML).", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result and a printable report there.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override the file, as in risk.limit=0.05.")
]
TimeLimit = Annotated[float, typer.Option(metavar="S", help="Seconds for a solve; then the best plan so far counts.")]
Method = Annotated[str | None, typer.Option(metavar="NAME", help="See `slotwright methods`.")]
MethodOptions = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the method.")]
Backend = Annotated[
    str | None, typer.Option(metavar="local|ray|mpi", callback=refuse_once_a_rank, help="The default is local.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start a private Ray cluster with N workers.")]
Address = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join a running Ray cluster.")]


def load_problem(path: Path, settings: list[str] | None) -> "Problem":
    from slotwright.inputs.problem import load

    return load(path, overrides={key: _value(text) for key, text in pairs(settings, "--set").items()})


def check_out(out: Path | None, kind: "type[Document]", *inputs: Path) -> None:
    """Before the work, so that none is lost to a folder that cannot be written."""
    if out is not None:
        from slotwright.results.files import outputs

        outputs.check(out, kind.FILES, inputs)


def deliver(
    document: "Document",
    show: "Callable[[Data], None]",
    json: bool,
    out: Path | None,
    write_new_file: Callable[[], Path] | None = None,
) -> None:
    """Print the answer and write its files. If either fails, the other is still done.

    `write_new_file` makes one more file, which replaces none. It is kept only if those of `out` are written too.
    """
    from slotwright.cli.terminal.printing import complain

    for warning in document.warnings:
        complain(f"Warning: {warning}")
    try:
        if json:
            print(document.to_json(), flush=True)
        else:
            show(document.data)
    finally:
        if written := _write_all_or_none(document, out, write_new_file):
            complain(f"Wrote {', '.join(map(str, written))}.")


def _write_all_or_none(document: "Document", out: Path | None, write_new_file: Callable[[], Path] | None) -> list[Path]:
    new = [] if write_new_file is None else [write_new_file()]
    if out is None:
        return new
    try:
        return [*document.write(out), *new]
    except BaseException:
        for path in new:
            path.unlink(missing_ok=True)
        raise


def pairs(words: list[str] | None, flag: str) -> dict[str, str]:
    split = [word.partition("=") for word in words or []]
    if faults := [
        f'{flag} "{key}{sign}{text}": write it as KEY=VALUE.' for key, sign, text in split if not (key and sign)
    ]:
        raise InputError(*faults)
    return {key.strip(): text.strip() for key, _, text in split}


def _value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
