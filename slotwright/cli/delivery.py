"""Handing a command's answer over: printed, and written to the folder of `--out`. Importing this must stay quick."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slotwright.results.document import Document
    from slotwright.results.sentences import Data


def check_out(out: Path | None, kind: "type[Document]", *inputs: Path) -> None:
    """Check the folder before the work, so that none is lost to a folder that cannot be written."""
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

    Args:
        document: The answer.
        show: Prints it for a person.
        json: Whether to print JSON instead.
        out: The folder for its files, if any.
        write_new_file: Makes one more file, which replaces none. It is kept only if those of `out` are written too.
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
        written = _write_all_or_none(document, out, write_new_file)
        if written:
            complain(f"Wrote {', '.join(map(str, written))}.")


def _write_all_or_none(document: "Document", out: Path | None, write_new_file: Callable[[], Path] | None) -> list[Path]:
    new_files = [] if write_new_file is None else [write_new_file()]
    if out is None:
        return new_files
    try:
        return [*document.write(out), *new_files]
    except BaseException:
        for path in new_files:
            path.unlink(missing_ok=True)
        raise
