"""What the reader of a history has to say."""

from dataclasses import dataclass, field
from typing import Any

from slotwright.inputs.settings.remedies import Remedies
from slotwright.problem.findings import Finding


@dataclass
class Remarks(Remedies):
    """Gathers the warnings about a history, and words their remedies."""

    findings: list[Finding] = field(default_factory=list)

    def warn(self, key: str, title: str, text: str, **values: Any) -> None:
        """Add a warning."""
        self.findings.append(Finding(key, title, text, values=values, warning=True))
