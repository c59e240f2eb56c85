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
    if value is None:
        return []
    values = value if is_list(value) else [value]
    return [cell_text(item) for item in values]


def _word(value: Any) -> Any:
    """Takes a choice in any letter case."""
    return fold(value) if isinstance(value, str) else value


def _separator(value: Any) -> Any:
    if isinstance(value, str) and value in ("tab", "\\t"):
        return "\t"
    return value


WORD = BeforeValidator(_word)
FIGURE = BeforeValidator(_figure)
Share = Annotated[float, Field(ge=0, le=1), FIGURE]
Level = Annotated[float, Field(ge=0, lt=1), FIGURE]
Cost = Annotated[float, Field(ge=0, le=limits.COST), FIGURE]
Count = Annotated[int, Field(ge=1, le=limits.SCENARIOS), FIGURE]
Heading = Annotated[str, Field(coerce_numbers_to_str=True)]
Texts = Annotated[list[str], BeforeValidator(_texts)]


class Section(BaseModel):
    """A group of keys of the problem file. A key that it does not know is a fault."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def gives(self, key: str) -> bool:
        """Whether the user has written this key, even if with its default value."""
        return key in self.model_fields_set


class Source(Section):
    """A table, and what settles its ambiguities."""

    file: Any = None
    sheet: Heading | None = None
    header: Count | None = None
    encoding: str | None = None
    separator: Annotated[Literal[",", ";", "\t", "|", ":", " "] | None, BeforeValidator(_separator)] = None
    decimal: Literal[".", ","] | None = None

    def dialect(self) -> dict[str, Any]:
        """The keywords for `read_table`."""
        keys = ("sheet", "header", "encoding", "separator", "decimal", "day_first")
        return {key: getattr(self, key, None) for key in keys}


class FileSection(Source):
    """A section that may be given as just its table, as in `history = "cases.csv"`."""

    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and not _is_dict_of_lists(value):
            return value
        return {"file": value}


def _is_dict_of_lists(value: Mapping[str, Any]) -> bool:
    has_our_keys = any(key in value for key in ("file", "count", "seed"))
    return bool(value) and not has_our_keys and all(map(is_list, value.values()))
