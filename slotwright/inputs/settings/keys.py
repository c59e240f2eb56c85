"""The keys of the problem file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator
from pydantic_core import PydanticKnownError

from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.sections import (
    FIGURE,
    WORD,
    Cost,
    Count,
    FileSection,
    Heading,
    Level,
    Section,
    Share,
    Source,
    Texts,
)
from slotwright.masters.model import Model
from slotwright.masters.registry import MODELS
from slotwright.problem import limits
from slotwright.problem.day import Measure
from slotwright.problem.distributions import Family
from slotwright.tables.cells.units import MINUTES_PER_DAY

FORMAT = 1
"""The newest format of problem file that this version reads."""


class Listing(Source):
    """A table whose headings are ours. It may be given as just the table."""

    columns: dict[str, Heading] = Field(default_factory=dict)  # the user's heading for each of ours
    extra: Texts = Field(default_factory=list)  # headings that are the user's own, whatever they look like
    day_first: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_table(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping) and "file" in value else {"file": value}


class AppointmentListing(Listing):
    """With what stands for a blank or absent `distribution` and `sd` in every row."""

    distribution: Annotated[Family | None, WORD] = None
    sd: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None  # minutes, or a percentage of the row's mean


class ScenarioSettings(FileSection):
    """The section [scenarios]: a file of them, or how they are drawn."""

    count: Count | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63), FIGURE] = 0
    correlation: Annotated[float, Field(ge=-1, le=1), FIGURE] = 0.0


class CostSettings(Section):
    """The section [costs]. None leaves a key to the model."""

    wait: Cost | list[Cost] | None = None
    idle: Cost | list[Cost] | None = None
    overtime: Cost | None = None
    late: Cost = 0.1
    wait_for_no_shows: bool | None = None
    idle_until_close: bool | None = None
    assignment: Listing | None = None
    pairs: Listing | None = None


class RiskSettings(Section):
    """The section [risk]: a limit on the chance of running over, or the measure that is minimised."""

    limit: Share = 0.1
    scope: Annotated[Literal["joint", "each"], WORD] = "joint"
    confidence: Level = 0.95
    measure: Annotated[Measure, WORD] = "mean"
    level: Level = 0.0


class BoundSettings(Section):
    """One entry of [[bounds]]: a limit on a measure of weighted minutes."""

    measure: Annotated[Measure, WORD] = "mean"
    level: Level = 0.0
    wait: Cost = 0.0
    idle: Cost = 0.0
    overtime: Cost = 0.0
    at_most: Annotated[float, Field(ge=0, le=limits.COST * limits.MINUTES), FIGURE] | None = None


class AmbiguitySettings(Section):
    """The section [ambiguity]: the set of distributions that a plan is guarded against."""

    divergence: Annotated[Literal["kl", "burg", "pearson", "neyman", "hellinger", "variation"] | None, WORD] = None
    moments: bool = False
    radius: Cost | None = None
    confidence: Annotated[float, Field(gt=0, lt=1), FIGURE] = 0.95
    bins: Annotated[int, Field(ge=2, le=1000), FIGURE] = 5
    rule: Annotated[Literal["marginal", "joint"], WORD] = "marginal"
    max_consecutive_no_shows: (
        Annotated[int, Field(ge=0, le=10**6), FIGURE] | Annotated[Literal["auto"], WORD] | None
    ) = None
    coverage: Annotated[float, Field(gt=0, le=1), FIGURE] = 0.9
    quantiles: Annotated[list[Share], Field(min_length=2, max_length=2)] = Field(default_factory=lambda: [0.2, 0.8])


class ScheduleSettings(Section):
    """The section [schedule]: which starts are allowed."""

    grid: Annotated[float, Field(ge=0, le=MINUTES_PER_DAY), FIGURE] = 0.0
    early_start: bool = False


class ListsSettings(Section):
    """The section [lists]: who may go into which session, and who has been promised one."""

    match: Texts = Field(default_factory=list)
    booked: Listing | None = None


class PrioritySettings(Section):
    """One key of [priorities]."""

    weight: Cost = 1.0
    within: Annotated[int, Field(ge=0, le=10 * limits.DAYS), FIGURE] | None = None  # days from `listed`


class CapacitySettings(Section):
    """One entry of [[capacities]]."""

    name: Heading | None = None
    stay: Heading | None = None
    at_most: Any = None  # a number, or a table


class Settings(Section):
    """The whole problem file."""

    format: Count = FORMAT
    model: Annotated[str, WORD]
    appointments: AppointmentListing | None = None
    servers: Listing | None = None
    history: HistorySettings | None = None
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    costs: CostSettings = Field(default_factory=CostSettings)
    risk: RiskSettings = Field(default_factory=RiskSettings)
    bounds: Annotated[list[BoundSettings], Field(max_length=limits.BOUNDS)] = Field(default_factory=list)
    ambiguity: AmbiguitySettings = Field(default_factory=AmbiguitySettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    lists: ListsSettings = Field(default_factory=ListsSettings)
    priorities: dict[Heading, PrioritySettings] = Field(default_factory=dict)
    capacities: Annotated[list[CapacitySettings], Field(max_length=limits.CAPACITIES)] = Field(default_factory=list)

    @field_validator("model")
    @classmethod
    def _registered(cls, name: str) -> str:
        if name not in MODELS:
            raise PydanticKnownError("literal_error", {"expected": ", ".join(map(repr, MODELS))})
        return name

    @property
    def definition(self) -> Model:
        """The model that the key `model` names."""
        return MODELS[self.model]

    def takes(self, key: str) -> bool:
        """Whether the model honours one of the keys that only some do."""
        return key in self.definition.keys.own

    def rate(self, key: str) -> float | list[float]:
        """The cost of a minute of `wait`, `idle` or `overtime`: the file's, or else the model's."""
        given = getattr(self.costs, key)
        return given if given is not None else self.definition.keys.cost_of_a_minute


SECTIONS: dict[str, type[Section]] = {
    "history": HistorySettings,
    "scenarios": ScenarioSettings,
    "costs": CostSettings,
    "risk": RiskSettings,
    "bounds": BoundSettings,
    "ambiguity": AmbiguitySettings,
    "schedule": ScheduleSettings,
    "lists": ListsSettings,
    "priorities": PrioritySettings,
    "capacities": CapacitySettings,
}
