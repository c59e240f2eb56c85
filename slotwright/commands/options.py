"""The arguments that several commands take. Importing this must stay quick."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.document import Document
    from slotwright.problem.problem import Problem
    from slotwright.sentences import Data

ProblemFile = Annotated[Path, typer.Argument(metavar="PROBLEM", help="The problem file (TOML).", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the result and a printable report there.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override the file, as in risk.limit=0.05.")
]
TimeLimit = Annotated[float, typer.Option(metavar="S", help="Seconds for a solve; then the best plan so far counts.")]
Method = Annotated[str | None, typer.Option(metavar="NAME", help="See `slotwright methods`.")]
MethodOptions = Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option of the method.")]
Backend = Annotated[str | None, typer.Option(metavar="local|ray|mpi", help="The default is local.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start a private Ray cluster with N workers.")]
Address = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join a running Ray cluster.")]


def load_problem(path: Path, settings: list[str] | None) -> "Problem":
    from slotwright.problem.problem import load

    return load(path, overrides={key: _value(text) for key, text in pairs(settings, "--set").items()})


def check_out(out: Path | None, kind: "type[Document]", *inputs: Path) -> None:
    """Before the work, so that none is lost to a folder that cannot be written."""
    if out is not None:
        from slotwright import outputs

        outputs.check(out, kind.FILES, inputs)


def deliver(document: "Document", show: "Callable[[Data], None]", json: bool, out: Path | None) -> None:
    """Print the answer and write its files. If either fails, the other is still done."""
    from slotwright.terminal.printing import complain

    for warning in document.warnings:
        complain(f"Warning: {warning}")
    try:
        if json:
            print(document.to_json(), flush=True)
        else:
            show(document.data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Standard output cannot be written ({error.strerror}). Send it elsewhere.") from None
    finally:
        if out is not None:
            complain(f"Wrote {', '.join(map(str, document.write(out)))}.")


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
