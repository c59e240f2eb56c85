"""Wording a remedy so that it can be typed as it stands, in a problem file or as a flag of `fit`."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from slotwright.tables.words import printable


@dataclass
class Remedies:
    """Words the advice to set a key.

    Attributes:
        flags: Whether each remedy also gives the flag of the command line.
    """

    flags: bool = False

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
