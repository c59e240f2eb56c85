"""Keys that would have no effect, in this model or beside the other keys, are refused."""

from collections.abc import Iterator

from slotwright.inputs.settings.keys import BoundSettings, RiskSettings, Settings
from slotwright.inputs.settings.sections import Source
from slotwright.masters.registry import models_that_take

Refusal = tuple[str, str]  # the key, and why

_FINEST_GRID = 0.01  # minutes
_SECTIONS_WITH_OWN_KEYS = ("costs", "risk", "ambiguity", "scenarios", "lists")


def only_in(key: str, model: str, what: str = "this") -> str:
    """Why a model refuses a key or a column, and which models take it."""
    takers = " or ".join(f'"{name}"' for name in models_that_take(key))
    return f'the model "{model}" cannot honour {what}. Remove it, or use the model {takers}.'


def unsupported_keys(settings: Settings) -> Iterator[Refusal]:
    """Each key that is refused, and why."""
    yield from _of_model(settings)
    yield from _of_scenarios(settings)
    if settings.takes("risk.measure") or settings.risk.measure == "mean":
        yield from _of_measure("risk", settings.risk)
    if settings.takes("ambiguity.divergence"):
        yield from _of_divergence(settings)
    if settings.ambiguity.moments and settings.takes("ambiguity.moments"):
        yield from _of_moments(settings)
    if settings.definition.worst_case:
        yield from _of_worst_case(settings)
    if 0 < settings.schedule.grid < _FINEST_GRID:
        yield "schedule.grid", f"a grid finer than {_FINEST_GRID} minutes is not supported. Remove the key for no grid."


def _of_model(settings: Settings) -> Iterator[Refusal]:
    model = settings.model
    for name in _SECTIONS_WITH_OWN_KEYS:
        section = getattr(settings, name)
        for key in [f"{name}.{field}" for field in type(section).model_fields if section.gives(field)]:
            if key != "risk.measure" and model not in models_that_take(key):
                yield key, only_in(key, model)
    # These are refused for their value, and pass at their default.
    for used, key, feature, what in (
        (settings.schedule.early_start, "schedule.early_start", "schedule.early_start", "this"),
        (settings.risk.measure == "cvar", "risk.measure", "risk.measure", '"cvar"'),
        (bool(settings.priorities), "priorities", "priorities", "this"),
        (bool(settings.capacities), "capacities", "capacities", "this"),
        (bool(settings.bounds), "bounds", "bounds", "this"),
        (isinstance(settings.costs.wait, list), "costs.wait", "costs.by_position", "a list of costs"),
        (isinstance(settings.costs.idle, list), "costs.idle", "costs.by_position", "a list of costs"),
    ):
        if used and not settings.takes(feature):
            yield key, only_in(feature, model, what)


def _of_scenarios(settings: Settings) -> Iterator[Refusal]:
    scenarios = settings.scenarios
    if scenarios.file is None:
        for key in filter(scenarios.gives, Source.model_fields):
            yield f"scenarios.{key}", "this describes a scenario file, but there is none. Give `file`, or remove it."
        return
    for key in ("count", "correlation"):
        if getattr(scenarios, key):
            yield f"scenarios.{key}", "nothing is drawn when there is a scenario file. Remove this key, or `file`."


def _of_measure(key: str, section: RiskSettings | BoundSettings) -> Iterator[Refusal]:
    if section.measure == "cvar" and not section.gives("level"):
        yield f"{key}.level", '"cvar" needs it. With level = 0.9 it is the mean of the worst 10% of days.'
    if section.measure == "mean" and section.level:
        yield f"{key}.level", 'only measure = "cvar" has a level. Set that, or remove this key.'


def _of_divergence(settings: Settings) -> Iterator[Refusal]:
    ambiguity = settings.ambiguity
    deriving = list(filter(ambiguity.gives, ("confidence", "bins", "rule")))
    if ambiguity.divergence is None:
        if deriving or ambiguity.radius is not None:
            yield "ambiguity.divergence", 'the other keys of [ambiguity] need it. Choose one, such as "kl".'
    elif ambiguity.radius is not None:
        for key in deriving:
            yield f"ambiguity.{key}", "this serves to derive a radius, but `radius` is given. Remove one of the two."
    elif settings.history is None or settings.scenarios.file is not None:
        yield "ambiguity.radius", "it can be derived only when durations come from a [history]. Give a radius."


def _of_moments(settings: Settings) -> Iterator[Refusal]:
    beside = "[ambiguity] moments"
    if settings.risk.scope != "each":
        yield "risk.scope", f'{beside} limits the risk of each room, not of all together. Set scope = "each".'
    for used, key, why in (
        (settings.ambiguity.divergence, "ambiguity.divergence", "is another set of distributions"),
        (settings.scenarios.file is not None, "scenarios.file", "takes each case's own mean and spread"),
        (settings.scenarios.correlation, "scenarios.correlation", "takes durations to be independent"),
        (settings.risk.confidence == 0, "risk.confidence", "keeps the limit for certain, and not on a sample"),
    ):
        if used:
            yield key, f"{beside} {why}. Remove one of the two."


def _of_worst_case(settings: Settings) -> Iterator[Refusal]:
    ambiguity = settings.ambiguity
    if ambiguity.gives("coverage") and ambiguity.max_consecutive_no_shows != "auto":
        yield "ambiguity.coverage", 'it serves max_consecutive_no_shows = "auto" alone. Set that, or remove this key.'
    if ambiguity.quantiles[0] >= ambiguity.quantiles[1]:
        yield "ambiguity.quantiles", "the first must be below the second, as in [0.2, 0.8]."
    for number, bound in enumerate(settings.bounds, 1):
        yield from _of_measure(f"bounds.{number}", bound)
        if bound.at_most is None:
            yield f"bounds.{number}.at_most", "a bound needs it. Give the most that the weighted minutes may be."
        if not (bound.wait or bound.idle or bound.overtime):
            yield f"bounds.{number}", "it bounds nothing. Give `wait`, `idle` or `overtime` a weight above 0."
