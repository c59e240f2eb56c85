"""Writing files: each whole or not at all, and never over an input."""

import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from slotwright.problem.errors import InputError


def check(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse now what `write` would refuse after the work is done. Leaves nothing behind."""
    inputs = list(inputs)
    try:
        # With links and ".." resolved, a path through a folder that is yet to be made is seen for what it will be.
        real = Path(os.path.realpath(folder))
        nearest = next(each for each in (real, *real.parents) if each.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so nothing can be written in it. Name a folder.")
        if faults := [f"{folder / name} {fault}" for name in names if (fault := _fault(real / name, inputs))]:
            raise InputError(*faults)
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). Name another folder.") from None


def write(folder: Path, files: Mapping[str, str | bytes], inputs: Iterable[Path]) -> list[Path]:
    """No file is replaced until all are on the disk, so a full disk leaves the earlier ones as they were."""
    check(folder, files, inputs)
    real = Path(os.path.realpath(folder))
    drafts = {name: real / f".{name}.{uuid.uuid4().hex}.part" for name in files}
    place = folder
    try:
        real.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with drafts[name].open("xb") as draft:
                draft.write(content.encode(errors="replace") if isinstance(content, str) else content)
                draft.flush()
                os.fsync(draft.fileno())
        for name in files:
            place = folder / name
            drafts[name].replace(real / name)
    except OSError as error:
        raise InputError(
            f"{place}: cannot write there ({error.strerror}). Close what has it open, or name another folder."
        ) from None
    finally:
        for path in drafts.values():
            with contextlib.suppress(OSError):
                path.unlink()
    return [folder / name for name in files]


def _fault(path: Path, inputs: list[Path]) -> str:
    if path.is_dir():
        return "is a folder. Move it, or name another folder to write in."
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        return "is an input, and would be overwritten. Name another folder."
    return ""
