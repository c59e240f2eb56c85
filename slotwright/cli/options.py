"""The arguments that several commands take. Importing this must stay quick."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slotwright.distributed.mpi import launch
from slotwright.problem.errors import InputError

if TYPE_CHECKING:
    from slotwright.inputs.problem import Problem


def require_backend_on_a_rank(backend: str | None) -> str | None:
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
    str | None, typer.Option(metavar="local|ray|mpi", callback=require_backend_on_a_rank, help="The default is local.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Start a private Ray cluster with N workers.")]
Address = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join a running Ray cluster.")]


def load_problem(path: Path, settings: list[str] | None) -> "Problem":
    """The problem file, with what `--set` overrides."""
    from slotwright.inputs.problem import load

    overrides = {key: _value(text) for key, text in pairs(settings, "--set").items()}
    return load(path, overrides=overrides)


def pairs(words: list[str] | None, flag: str) -> dict[str, str]:
    """The KEY=VALUE words that were given with a repeatable flag."""
    values = {}
    faults = []
    for word in words or []:
        key, equals_sign, text = word.partition("=")
        if key and equals_sign:
            values[key.strip()] = text.strip()
        else:
            faults.append(f'{flag} "{word}": write it as KEY=VALUE.')
    if faults:
        raise InputError(*faults)
    return values


def numbers(text: str | None, flag: str) -> list[float] | None:
    """The numbers or percentages that were given with a flag, between commas."""
    if text is None:
        return None
    return [_number(word.strip(), flag) for word in text.split(",")]


def _number(word: str, flag: str) -> float:
    try:
        if word.endswith("%"):
            return float(word.removesuffix("%")) / 100
        return float(word)
    except ValueError:
        raise InputError(f'{flag}: "{word}" is not a number. Write them as 0.05,0.1,0.2 or 5%,10%,20%.') from None


def _value(text: str) -> object:
    """As TOML reads it, or else as text, so that a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
