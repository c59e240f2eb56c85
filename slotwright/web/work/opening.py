"""Choosing the work's folder, having it to ourselves, and copying a problem into it."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from slotwright.inputs.settings.problem_file import read_document
from slotwright.problem import limits
from slotwright.problem.errors import InputError
from slotwright.results.files import outputs
from slotwright.subproblems.file_lock import try_lock
from slotwright.tables.formats.files import read_bytes
from slotwright.web.work.documents import named_files, with_value
from slotwright.web.work.steps import HIDDEN
from slotwright.web.work.workspace import PROBLEM, Draft, Workspace


def usual_folder(problem: Path | None) -> Path:
    """Beside the problem file, or else in the working folder. A problem that the page saved stays where it is."""
    if problem is None:
        return Path("slotwright-work")
    if _is_saved_work(problem):
        return problem.parent
    return problem.parent / f"{problem.stem}-work"


@contextlib.contextmanager
def opened(folder: Path, problem: Path | None = None) -> Iterator[Workspace]:
    """The work in a folder. A problem is copied in if it is new there, or has changed since it was last copied."""
    folder = Path(os.path.realpath(folder))
    if problem is not None and _is_saved_work(problem) and problem.parent.resolve() == folder:
        problem = None
    source = None if problem is None else _digest_of(problem)
    _make(folder)
    with _alone_in(folder):
        workspace = Workspace(folder)
        if problem is not None and source != workspace.source:
            with workspace.change(f"Open {problem.name}", source) as draft:
                copy_in(problem, draft)
        yield workspace


def copy_in(problem: Path, draft: Draft) -> None:
    """Replace the work by a copy of a problem file and its tables."""
    document, _ = read_document(problem)
    draft.clear()
    names: dict[Path, str] = {}
    for key, given in list(named_files(document)):
        path = _path_of(problem, given)
        if path not in names:
            names[path] = draft.add_table(path.name, read_bytes(path, limits.DATA_FILE))
        document = with_value(document, key, names[path])
    draft.set_document(document)


def _is_saved_work(problem: Path) -> bool:
    return problem.name == PROBLEM and (problem.parent / HIDDEN).is_dir()


def _path_of(problem: Path, given: str) -> Path:
    """A problem file written on Windows may have backslashes in its paths."""
    path = problem.parent / os.path.expanduser(given)
    return path if os.path.exists(path) else problem.parent / given.strip().replace("\\", "/")


def _digest_of(problem: Path) -> str:
    """Of a problem file and its tables. Raises if one cannot be read."""
    document, _ = read_document(problem)
    digest = hashlib.sha256()
    for path in (problem, *(_path_of(problem, given) for _, given in named_files(document))):
        digest.update(read_bytes(path, limits.DATA_FILE))
    return digest.hexdigest()


def _make(folder: Path) -> None:
    outputs.check(folder, (), ())
    if (folder / HIDDEN).is_dir():
        return
    if folder.exists() and any(folder.iterdir()):
        raise InputError(
            f"{folder} holds files that the page did not make, and might overwrite. Name a new folder with --work."
        )
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it will hold patients' data
    (folder / HIDDEN).mkdir(exist_ok=True)


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when the process ends, however it ends."""
    with (folder / HIDDEN / "lock").open("wb") as file:
        if try_lock(file) is False:  # None is a network drive without locks
            raise InputError(
                f"{folder} is open in another `slotwright serve`. Use that page, or name another folder with --work."
            )
        yield
