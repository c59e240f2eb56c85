"""A folder of ordinary files, with every earlier state of them kept out of sight."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from slotwright.problem.errors import InputError

HIDDEN = ".steps"
"""The folder, within the work's, that holds the journal and the contents."""

_MOST_STEPS = 200  # that can be undone; a large waiting list takes a megabyte for each

_Name = Annotated[str, Field(pattern=r"^[^./\\:][^/\\:]*$")]
_Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Step(BaseModel, frozen=True):
    """The folder after one change: the digest of each file, by its name."""

    label: str
    files: dict[_Name, _Digest]


class _Journal(BaseModel, frozen=True):
    steps: list[Step] = [Step(label="", files={})]
    position: int = 0
    revision: int = 0
    source: str = ""  # the digest of the user's problem, as it was last copied in


class Steps:
    """The journal is the truth. The visible files follow it, and are put right after a crash."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._contents = folder / HIDDEN / "contents"
        self._journal_path = folder / HIDDEN / "journal.json"
        self._unfinished = folder / HIDDEN / "unfinished"  # exists while the visible files may differ from the journal
        self._journal = self._read_journal()
        self._shown = dict(self.present.files)
        self._seen: dict[str, tuple[int, int] | None] = {}  # by name: the time and size at which it was last checked
        with _saving(folder):
            self._contents.mkdir(parents=True, exist_ok=True)
        if self._unfinished.exists():
            self._shown = dict.fromkeys(self._known_names(), "")
            self.restore()

    @property
    def present(self) -> Step:
        """The step that the folder shows."""
        return self._journal.steps[self._journal.position]

    @property
    def revision(self) -> int:
        """It rises with each step, undo and redo."""
        return self._journal.revision

    @property
    def source(self) -> str:
        """What `commit` was last given as such."""
        return self._journal.source

    @property
    def to_undo(self) -> str | None:
        """The label of the step that `move(-1)` takes back."""
        return self.present.label if self._journal.position else None

    @property
    def to_redo(self) -> str | None:
        """The label of the step that `move(1)` takes again."""
        later = self._journal.steps[self._journal.position + 1 :]
        return later[0].label if later else None

    def keep(self, content: bytes) -> str:
        """Store a file's content, and return its digest."""
        digest = hashlib.sha256(content).hexdigest()
        path = self._contents / digest
        if not path.exists():
            _replace(path, content, durably=True)
        return digest

    def content(self, digest: str) -> bytes:
        """What `keep` stored."""
        try:
            return (self._contents / digest).read_bytes()
        except OSError as error:
            raise InputError(f"{self._contents}: a saved step cannot be read ({error.strerror}).") from None

    def show(self, files: Mapping[str, str]) -> None:
        """Make the folder hold these files, until the next `commit` or `restore`."""
        with _saving(self.folder):
            self._unfinished.touch()
        for name in self._shown.keys() - files.keys():
            with _saving(self.folder / name):
                (self.folder / name).unlink(missing_ok=True)
            del self._shown[name]
        for name, digest in files.items():
            if self._shown.get(name) != digest:
                _replace(self.folder / name, self.content(digest), durably=False)
                self._shown[name] = digest
                self._seen[name] = _stamp(self.folder / name)

    def restore(self) -> None:
        """Show the present step."""
        self.show(self.present.files)
        self._unfinished.unlink()

    def commit(self, label: str, files: Mapping[str, str], source: str | None = None) -> None:
        """Add a step in place of those that were undone. If no file differs, there is none to add."""
        journal = self._journal
        steps = journal.steps
        position = journal.position
        if files != self.present.files:
            steps = [*steps[: position + 1], Step(label=label, files=dict(files))][-_MOST_STEPS - 1 :]
            position = len(steps) - 1
        self._turn_to(steps, position, source or journal.source)
        if len(steps) <= len(journal.steps):
            self._forget_unused()

    def move(self, by: int) -> None:
        """Undo with -1, and redo with 1. At either end, nothing happens."""
        position = self._journal.position + by
        if 0 <= position < len(self._journal.steps):
            self._turn_to(self._journal.steps, position, self._journal.source)

    def edited_outside(self, also: Iterable[str] = ()) -> dict[str, str] | None:
        """The folder's files as they are, if another program has changed any. `also` are further names to look at."""
        files = dict(self._shown)
        for name in {*self._known_names(), *also}:
            path = self.folder / name
            stamp = _stamp(path)
            if stamp is None:
                files.pop(name, None)
            elif stamp != self._seen.get(name) or name not in files:
                with _saving(path):
                    files[name] = self.keep(path.read_bytes())
            self._seen[name] = stamp
        self._shown = dict(files)
        return None if files == self.present.files else files

    def _turn_to(self, steps: list[Step], position: int, source: str) -> None:
        journal = _Journal(steps=steps, position=position, revision=self.revision + 1, source=source)
        try:
            self.show(steps[position].files)
            _replace(self._journal_path, journal.model_dump_json().encode(), durably=True)
            self._journal = journal
        finally:
            self.restore()

    def _known_names(self) -> set[str]:
        return {name for step in self._journal.steps for name in step.files}

    def _forget_unused(self) -> None:
        used = {digest for step in self._journal.steps for digest in step.files.values()}
        for path in self._contents.iterdir():
            if path.name not in used:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _read_journal(self) -> _Journal:
        """Without a sound journal the earlier steps are gone, but the visible files are still taken up."""
        try:
            journal = _Journal.model_validate_json(self._journal_path.read_bytes())
        except (OSError, ValidationError):
            return _Journal()
        return journal if 0 <= journal.position < len(journal.steps) else _Journal()


def _stamp(path: Path) -> tuple[int, int] | None:
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _replace(path: Path, content: bytes, durably: bool) -> None:
    """A reader sees the old content or the new, and never a part."""
    part = path.with_name(".part")
    with _saving(path):
        with part.open("wb") as file:
            file.write(content)
            if durably:
                file.flush()
                os.fsync(file.fileno())
        part.replace(path)


@contextlib.contextmanager
def _saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot save the work there ({error.strerror}), so nothing was changed. "
            "Close any program that has it open, or make room on the disk."
        ) from None
