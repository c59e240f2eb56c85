"""The keys of the section [history]."""

from typing import Annotated, Literal

from pydantic import Field

from slotwright.problem.history import FEW_RECORDS
from slotwright.problem.reading.sections import WORD, Count, FileSection, Heading, Texts


class HistorySettings(FileSection):
    type: Heading | None = None
    duration: Heading | None = None
    start: Heading | None = None
    end: Heading | None = None
    date: Heading | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    day_first: bool | None = None
    unit: Annotated[Literal["seconds", "minutes", "hours"], WORD] = "minutes"
    missing: Texts = Field(default_factory=list)
    no_show: Heading | dict[str, Texts] | None = None
    fallback: Heading | None = None
    min_records: Count = FEW_RECORDS
