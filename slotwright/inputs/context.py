"""What is gathered while one problem is read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from slotwright.inputs.settings.sections import Source
from slotwright.problem import limits
from slotwright.problem.findings import Finding
from slotwright.tables.faults import Faults
from slotwright.tables.read import read_table
from slotwright.tables.table import Table
from slotwright.tables.words import quoted


@dataclass
class ReadContext:
    name: str  # of the problem, as messages give it
    folder: Path = Path()  # that paths are relative to
    faults: Faults = field(default_factory=Faults)
    inputs: list[Path] = field(default_factory=list)
    reported: list[Finding] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def refuse(self, key: str, why: str) -> None:
        self.faults.add(f"{self.name}, key {quoted(key)}: {why}")

    def table(self, source: Source, key: str, expected: Sequence[str], most: int = limits.LIST_FILE) -> Table:
        given = source.file
        if isinstance(given, str | os.PathLike):
            given = self._path(os.path.expanduser(given))
            self.inputs.append(given.absolute())
        table = read_table(given, expected, name=f"{self.name}, {key}", most=most, **source.dialect())
        self.assumed += table.notes
        return table

    def _path(self, given: str) -> Path:
        """A problem file written on Windows may have backslashes in its paths."""
        path = self.folder / given
        return path if os.path.exists(path) else self.folder / given.strip().replace("\\", "/")

    def findings(self) -> tuple[Finding, ...]:
        notes = (("assumed", "Assumed in reading", self.assumed), ("unused", "Input that was not used", self.unused))
        return (
            *self.reported,
            *(Finding(key, title, " ".join(dict.fromkeys(said)), warning=True) for key, title, said in notes if said),
        )
