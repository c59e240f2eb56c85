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
    """Where a problem's files are, and what its readers have to tell the user.

    Attributes:
        name: The problem, as messages name it.
        folder: What paths are relative to.
        faults: The errors so far. They are raised together.
        inputs: The files that were read, which no output may overwrite.
        reported: Findings of the readers.
        assumed: A sentence for each assumption that was made in reading.
        unused: A sentence for each piece of input that had no effect.
    """

    name: str
    folder: Path = Path()
    faults: Faults = field(default_factory=Faults)
    inputs: list[Path] = field(default_factory=list)
    reported: list[Finding] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def refuse(self, key: str, why: str) -> None:
        """Add a fault about a key of the problem file."""
        self.faults.add(f"{self.name}, key {quoted(key)}: {why}")

    def table(self, source: Source, key: str, expected: Sequence[str], most: int = limits.LIST_FILE) -> Table:
        """Read the table that `key` names. `expected` and `most` are as for `read_table`."""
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
        if os.path.exists(path):
            return path
        return self.folder / given.strip().replace("\\", "/")

    def findings(self) -> tuple[Finding, ...]:
        """The readers' findings, and then a warning each for what was assumed and what was not used."""
        findings = list(self.reported)
        for key, title, sentences in (
            ("assumed", "Assumed in reading", self.assumed),
            ("unused", "Input that was not used", self.unused),
        ):
            if sentences:
                findings.append(Finding(key, title, " ".join(dict.fromkeys(sentences)), warning=True))
        return tuple(findings)
