"""What every verb returns: JSON, from which the terminal's text and the report are drawn."""

import html
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.results.files import outputs

FORMAT = 1
"""The version of the JSON that is written. Every earlier one can be read."""

_MOST_STORED_MB = 256
_OF_NUMPY = (np.ndarray, np.generic)
_PLAIN = (str, int, type(None))
_LISTS = (list, tuple)


@dataclass(frozen=True, repr=False)
class Document:
    """What the results of all verbs have in common. As the last value of a notebook's cell, it shows its report.

    Attributes:
        data: What `--json` prints, as a dictionary.
        inputs: The files that it was made from, which `write` never replaces.
        FILES: The names of the files that `write` writes.
    """

    data: dict[str, Any]
    inputs: tuple[Path, ...] = ()

    FILES: ClassVar[tuple[str, ...]] = ("result.json", "report.html")

    @property
    def findings(self) -> dict[str, dict[str, Any]]:
        """What there is to say beyond the numbers, by key.

        Each finding has a `title`, a `text`, the `rows` of a table, whether it is a `warning`, and values of its own.
        """
        return self.data["findings"]

    @property
    def warnings(self) -> list[str]:
        """The text of each finding that is a warning."""
        return self.data["warnings"]

    def to_json(self) -> str:
        """Put `data` into text.

        Returns:
            What `--json` prints.
        """
        return json.dumps(self.data, indent=2, allow_nan=False)

    def to_html(self) -> str:
        """Make the report.

        Returns:
            One page of HTML that needs no other file.
        """
        from slotwright.results.report.pages import page  # imports jinja2, which most runs do not need

        return page(self.data)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write what `--out` writes: all of the files, or none.

        Args:
            folder: Where to write. It is made if need be, and the files of an earlier result in it are replaced.

        Returns:
            The paths of the files.

        Raises:
            InputError: A file cannot be written, or would replace an input.
        """
        return outputs.write(Path(folder), self._files(), self.inputs)

    def _files(self) -> dict[str, str | bytes]:
        return {"result.json": self.to_json() + "\n", "report.html": self.to_html()}

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's styles and the report's apart.
        style = "width:100%;height:46rem;border:0;background:#fff"
        page = html.escape(self.to_html())
        return f'<iframe title="Slotwright report" sandbox style="{style}" srcdoc="{page}"></iframe>'


def stored(path: Path) -> dict[str, Any]:
    """The JSON in a result.json of this or an earlier format."""
    try:
        if path.stat().st_size > _MOST_STORED_MB * 2**20:
            raise InputError(f"{path} is over {_MOST_STORED_MB} MB, so it is no result.json.")
        data = json.loads(path.read_bytes())  # in UTF-16 too, as PowerShell's `>` saves it
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). Give a result.json that Slotwright wrote.") from None
    version = data.get("format") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f'{path} has no "format" number. Give a result.json that Slotwright wrote.')
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, and this Slotwright reads up to format {FORMAT}. Upgrade it.")
    return data


def reported(findings: Iterable[Finding]) -> dict[str, Any]:
    """The keys `findings` and `warnings`. A key that recurs is numbered, so that no finding is lost."""
    by_key: dict[str, Any] = {}
    warnings = []
    for finding in findings:
        key = finding.key
        number = 1
        while key in by_key:
            number += 1
            key = f"{finding.key}_{number}"
        by_key[key] = {
            **finding.values,
            "title": finding.title,
            "text": finding.text,
            "rows": finding.rows,
            "warning": finding.warning,
        }
        if finding.warning:
            warnings.append(finding.text)
    return {"findings": by_key, "warnings": warnings}


def plain(value: Any) -> Any:
    """As valid JSON: numpy's values become Python's, and a number that is not finite becomes null."""
    if isinstance(value, _OF_NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, _LISTS):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return str(value)
