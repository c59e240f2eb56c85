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
_LARGEST = 256 * 2**20  # bytes of a stored result


@dataclass(frozen=True, repr=False)
class Document:
    data: dict[str, Any]  # as `--json` prints it
    inputs: tuple[Path, ...] = ()  # never overwritten

    FILES: ClassVar[tuple[str, ...]] = ("result.json", "report.html")

    @property
    def findings(self) -> dict[str, dict[str, Any]]:
        return self.data["findings"]

    @property
    def warnings(self) -> list[str]:
        return self.data["warnings"]

    def to_json(self) -> str:
        return json.dumps(self.data, indent=2, allow_nan=False)

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from slotwright.results.report.pages import page

        return page(self.data)

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write what `--out` writes, and return the paths."""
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
        if path.stat().st_size > _LARGEST:
            raise InputError(f"{path} is over {_LARGEST >> 20} MB, so it is no result.json.")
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
    found: dict[str, Any] = {}
    for each in findings:
        key, number = each.key, 1
        while key in found:
            number += 1
            key = f"{each.key}_{number}"
        found[key] = {**each.values, "title": each.title, "text": each.text, "rows": each.rows, "warning": each.warning}
    return {"findings": found, "warnings": [each["text"] for each in found.values() if each["warning"]]}


def plain(value: Any) -> Any:
    """As valid JSON: numpy's values become Python's, and a number that is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
