"""The keys of the section [history]."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from slotwright.forecast.history import FEW_RECORDS
from slotwright.inputs.settings.sections import WORD, Count, FileSection, Heading, Texts


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [value]
    return value


def _under_equals(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    return {"=": value}


Unit = Literal["seconds", "minutes", "hours", "days", "hhmm"]

Comparisons = Annotated[dict[str, Texts], BeforeValidator(_under_equals)]
"""The values for each operator. Bare values are those of `=`."""

Conditions = dict[str, Comparisons] | list[str]
"""By heading, or each written out as `Urgency!=Emergency`."""


class HistorySettings(FileSection):
    """Which file holds the history, what its columns mean, and which of its rows count."""

    type: Heading | None = None
    duration: Heading | None = None
    start: Heading | None = None
    end: Heading | None = None
    date: Heading | None = None
    where: Annotated[Conditions, BeforeValidator(_as_list)] = Field(default_factory=dict)
    day_first: bool | None = None
    unit: Annotated[Unit, WORD] = "minutes"
    missing: Texts = Field(default_factory=list)
    no_show: Heading | Conditions | None = None
    fallback: Heading | None = None
    min_records: Count = FEW_RECORDS
    predictors: Texts = Field(default_factory=list)
    room: Heading | None = None
