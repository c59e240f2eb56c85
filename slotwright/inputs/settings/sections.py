"""What the sections of the problem file share: kinds of value, and the keys that name a table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from slotwright.problem import limits
from slotwright.tables.formats.typed import cell_text, is_list
from slotwright.tables.words import fold


def _figure(value: Any) -> Any:
    """Takes 10% for 0.1, and keeps true from passing for 1."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip()[:-1]) / 100
    return value


def _texts(value: Any) -> list[str]:
    return [cell_text(each) for each in (value if is_list(value) else [value])]


WORD = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
FIGURE = BeforeValidator(_figure)
Share = Annotated[float, Field(ge=0, le=1), FIGURE]
Level = Annotated[float, Field(ge=0, lt=1), FIGURE]
Cost = Annotated[float, Field(ge=0, le=limits.COST), FIGURE]
Count = Annotated[int, Field(ge=1, le=limits.SCENARIOS), FIGURE]
Heading = Annotated[str, Field(coerce_numbers_to_str=True)]
Texts = Annotated[list[str], BeforeValidator(_texts)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def gives(self, key: str) -> bool:
        return key in self.model_fields_set


class Source(Section):
    """A table, and what settles its ambiguities."""

    file: Any = None
    sheet: Heading | None = None
    header: Count | None = None
    encoding: str | None = None
    separator: Annotated[
        Literal[",", ";", "\t", "|", ":", " "] | None,
        BeforeValidator(lambda value: "\t" if isinstance(value, str) and value in ("tab", "\\t") else value),
    ] = None
    decimal: Literal[".", ","] | None = None

    def dialect(self) -> dict[str, Any]:
        keys = ("sheet", "header", "encoding", "separator", "decimal", "day_first")
        return {key: getattr(self, key, None) for key in keys}


class FileSection(Source):
    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, value: Any) -> Any:
        is_table = not isinstance(value, Mapping) or (
            value and not set(value) & {"file", "count", "seed"} and all(map(is_list, value.values()))
        )
        return {"file": value} if is_table else value
