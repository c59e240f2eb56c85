"""What the reader of a history has to say, and how it words a remedy."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from slotwright.problem.findings import Finding
from slotwright.tables.words import printable


@dataclass
class Remarks:
    """Gathers warnings. A remedy can be typed as it stands, in a problem file or as a flag of `fit`."""

    flags: bool = False  # whether each remedy also gives the flag
    findings: list[Finding] = field(default_factory=list)

    def warn(self, key: str, title: str, text: str, **values: Any) -> None:
        """Add a warning."""
        self.findings.append(Finding(key, title, text, values=values, warning=True))

    def setting(self, key: str, value: Any) -> str:
        """The words after "set", as in: `unit` to "seconds" (--unit seconds)."""
        words = f"`{key}` to {_written(value)}"
        if not self.flags:
            return words
        arguments = value if isinstance(value, list) else [value]
        flag = "--" + key.replace("_", "-")
        typed = " ".join(f"{flag} {_argument(str(argument))}" for argument in arguments)
        return f"{words} ({typed})"

    def settings(self, keys: Mapping[str, Any]) -> str:
        """As `setting`, for several keys."""
        return " and ".join(self.setting(key, value) for key, value in keys.items())


def _written(value: Any) -> str:
    """TOML and Python both read text, numbers and lists as JSON writes them."""
    return printable(json.dumps(value, ensure_ascii=False))


def _argument(text: str) -> str:
    """Double quotes serve in the shells of Windows too."""
    if re.fullmatch(r"[\w.=-]+", text):
        return text
    return _written(text)
