"""The keys of the problem file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from slotwright.problem import limits
from slotwright.problem.day import Measure, Model
from slotwright.problem.history import FEW_RECORDS
from slotwright.problem.tables.stored import cell_text, is_list
from slotwright.problem.tables.words import fold

FORMAT = 1


def _figure(value: Any) -> Any:
    """Takes 10% for 0.1, and keeps true from passing for 1."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip()[:-1]) / 100
    return value


def _texts(value: Any) -> list[str]:
    return [cell_text(each) for each in (value if is_list(value) else [value])]


_WORD = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)
_FIGURE = BeforeValidator(_figure)
Share = Annotated[float, Field(ge=0, le=1), _FIGURE]
Level = Annotated[float, Field(ge=0, lt=1), _FIGURE]
Cost = Annotated[float, Field(ge=0, le=limits.COST), _FIGURE]
Count = Annotated[int, Field(ge=1, le=limits.SCENARIOS), _FIGURE]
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


class Listing(Source):
    columns: dict[str, Heading] = Field(default_factory=dict)  # the user's heading for each of ours
    extra: Texts = Field(default_factory=list)  # headings that are the user's own, whatever they look like

    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping) and "file" in value else {"file": value}


class FileSection(Source):
    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, value: Any) -> Any:
        is_table = not isinstance(value, Mapping) or (
            value and not set(value) & {"file", "count", "seed"} and all(map(is_list, value.values()))
        )
        return {"file": value} if is_table else value


class ScenarioSettings(FileSection):
    count: Count | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63), _FIGURE] = 0
    correlation: Annotated[float, Field(ge=-1, le=1), _FIGURE] = 0.0


class HistorySettings(FileSection):
    type: Heading | None = None
    duration: Heading | None = None
    start: Heading | None = None
    end: Heading | None = None
    date: Heading | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    day_first: bool | None = None
    unit: Annotated[Literal["seconds", "minutes", "hours"], _WORD] = "minutes"
    missing: Texts = Field(default_factory=list)
    no_show: Heading | dict[str, Texts] | None = None
    fallback: Heading | None = None
    min_records: Count = FEW_RECORDS


class CostSettings(Section):
    wait: Cost | list[Cost] | None = None
    idle: Cost | list[Cost] | None = None
    overtime: Cost | None = None
    wait_for_no_shows: bool | None = None
    idle_until_close: bool | None = None
    assignment: Listing | None = None
    pairs: Listing | None = None


class RiskSettings(Section):
    limit: Share = 0.1
    scope: Annotated[Literal["joint", "each"], _WORD] = "joint"
    confidence: Level = 0.95
    measure: Annotated[Measure, _WORD] = "mean"
    level: Level = 0.0


class BoundSettings(Section):
    measure: Annotated[Measure, _WORD] = "mean"
    level: Level = 0.0
    wait: Cost = 0.0
    idle: Cost = 0.0
    overtime: Cost = 0.0
    at_most: Annotated[float, Field(ge=0, le=limits.COST * limits.MINUTES), _FIGURE] | None = None


class AmbiguitySettings(Section):
    divergence: Annotated[Literal["kl", "burg", "pearson", "neyman", "hellinger", "variation"] | None, _WORD] = None
    radius: Cost | None = None
    confidence: Annotated[float, Field(gt=0, lt=1), _FIGURE] = 0.95
    bins: Annotated[int, Field(ge=2, le=1000), _FIGURE] = 5
    rule: Annotated[Literal["marginal", "joint"], _WORD] = "marginal"
    max_consecutive_no_shows: (
        Annotated[int, Field(ge=0, le=10**6), _FIGURE] | Annotated[Literal["auto"], _WORD] | None
    ) = None
    coverage: Annotated[float, Field(gt=0, le=1), _FIGURE] = 0.9
    quantiles: Annotated[list[Share], Field(min_length=2, max_length=2)] = Field(default_factory=lambda: [0.2, 0.8])


class ScheduleSettings(Section):
    grid: Annotated[float, Field(ge=0, le=1440), _FIGURE] = 0.0
    early_start: bool = False


class Settings(Section):
    format: Count = FORMAT
    model: Annotated[Model, _WORD]
    appointments: Listing | None = None
    servers: Listing | None = None
    history: HistorySettings | None = None
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    costs: CostSettings = Field(default_factory=CostSettings)
    risk: RiskSettings = Field(default_factory=RiskSettings)
    bounds: Annotated[list[BoundSettings], Field(max_length=limits.BOUNDS)] = Field(default_factory=list)
    ambiguity: AmbiguitySettings = Field(default_factory=AmbiguitySettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)

    def rate(self, key: str) -> float | list[float]:
        """Of `wait`, `idle` or `overtime`."""
        given = getattr(self.costs, key)
        return given if given is not None else 0.0 if self.model == "rooms" else 1.0


SECTIONS: dict[str, type[Section]] = {
    "history": HistorySettings,
    "scenarios": ScenarioSettings,
    "costs": CostSettings,
    "risk": RiskSettings,
    "bounds": BoundSettings,
    "ambiguity": AmbiguitySettings,
    "schedule": ScheduleSettings,
}
