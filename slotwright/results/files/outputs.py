"""Writing files: all of them or none, and never over an input."""

import contextlib
import errno
import os
import sys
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
        nearest = next((level for level in (real, *real.parents) if level.exists()), None)
        if nearest is None:
            raise InputError(f"{folder}: there is no drive {real.anchor}. Name another folder.")
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, so nothing can be written in it. Name a folder.")
        _try_writing_in(nearest)
        faults = []
        for name in names:
            fault = _fault(real / name, inputs)
            if fault:
                faults.append(f"{folder / name} {fault}")
        if faults:
            raise InputError(*faults)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error.strerror}). {_remedy(error)}") from None


def write(folder: Path, files: Mapping[str, str | bytes], inputs: Iterable[Path]) -> list[Path]:
    """Write text as UTF-8, and bytes as they are. After any failure, the folder is as it was."""
    check(folder, files, inputs)
    real = Path(os.path.realpath(folder))
    drafts = {name: _hidden(real, "part") for name in files}
    earlier = {name: _hidden(real, "old") for name in files if os.path.lexists(real / name)}
    new_folders = [level for level in (real, *real.parents) if not level.exists()]
    place = folder  # which a message names
    try:
        # Each step first notes how it is undone. A failure, or Ctrl-C, undoes them from the last to the first.
        with contextlib.ExitStack() as undo:
            for level in reversed(new_folders):
                undo.callback(_remove_empty_folder, level)
                level.mkdir(exist_ok=True)
            for name, content in files.items():
                place = folder / name
                undo.callback(_remove, drafts[name])
                _write_new(drafts[name], content)
            # Every earlier file leaves before a new one comes, so that not even a crash leaves parts of two results.
            for name, aside in earlier.items():
                place = folder / name
                undo.callback(_put_back, aside, real / name)
                (real / name).rename(aside)
            for name, draft in drafts.items():
                place = folder / name
                undo.callback(_remove, real / name)
                draft.replace(real / name)
            undo.pop_all()
    except OSError as error:
        raise InputError(
            f"{place}: cannot write there ({error.strerror}), so no file was changed. {_remedy(error)}"
        ) from None
    for aside in earlier.values():
        _remove(aside)
    return [folder / name for name in files]


def disk_is_full(error: OSError) -> bool:
    """Whether that is the cause, or the user's quota of it is."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def _remedy(error: OSError) -> str:
    if disk_is_full(error):
        return "Make room, or name a folder on another disk."
    return "Name another folder."


def _fault(path: Path, inputs: list[Path]) -> str:
    """Why a file cannot be written, as the rest of a sentence about it. Empty if it can."""
    if path.is_dir():
        return "is a folder. Move it, or name another folder to write in."
    if not path.exists():
        return ""
    if any(source.exists() and path.samefile(source) for source in inputs):
        return "is an input, and would be overwritten. Name another folder."
    if sys.platform == "win32":
        return _lock_fault(path)
    return _mount_fault(path)


def _lock_fault(path: Path) -> str:
    """Windows refuses to rename a file that a program has open, even to its own name."""
    if not os.access(path, os.W_OK):
        return "is read-only. Change that in its properties, or name another folder."
    try:
        path.rename(path)
    except PermissionError:
        return "is open in another program, or is not yours to replace. Close it, or name another folder."
    return ""


def _mount_fault(path: Path) -> str:
    """A file that is mounted by itself, as into a container, cannot be replaced. Nor can it be linked to."""
    link = _hidden(path.parent, "link")
    try:
        os.link(path, link, follow_symlinks=False)
    except OSError as error:
        if error.errno == errno.EXDEV:
            return "is mounted by itself, so it cannot be replaced. Mount its folder instead, or name another folder."
    finally:
        _remove(link)
    return ""


def _try_writing_in(folder: Path) -> None:
    """With one name. In a folder that Windows denies, `tempfile` tries two billion."""
    probe = _hidden(folder, "part")
    try:
        with probe.open("xb") as file:
            file.write(b"\n")  # a full disk still takes an empty file
    finally:
        _remove(probe)


def _write_new(path: Path, content: str | bytes) -> None:
    if isinstance(content, str):
        content = content.encode(errors="replace")
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _hidden(folder: Path, suffix: str) -> Path:
    """A short name, since Windows limits a path to 260 characters."""
    return folder / f".{uuid.uuid4().hex[:12]}.{suffix}"


def _put_back(aside: Path, path: Path) -> None:
    with contextlib.suppress(OSError):
        aside.replace(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _remove_empty_folder(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.rmdir()
