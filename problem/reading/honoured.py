"""Keys that would have no effect, in this model or beside the other keys, are refused."""

from collections.abc import Iterator

from slotwright.problem.reading.sections import Source
from slotwright.problem.reading.settings import BoundSettings, RiskSettings, Settings

Refusal = tuple[str, str]  # the key, and why

_ONLY_IN = {
    ("rooms",): (
        "costs.assignment",
        "risk.limit",
        "risk.scope",
        "risk.confidence",
        "ambiguity.divergence",
        "ambiguity.radius",
        "ambiguity.confidence",
        "ambiguity.bins",
        "ambiguity.rule",
    ),
    ("sequence",): ("costs.pairs",),
    ("robust",): ("ambiguity.max_consecutive_no_shows", "ambiguity.coverage", "ambiguity.quantiles"),
    ("rooms", "timing", "sequence"): ("scenarios.file",),
}


def only_in(models: tuple[str, ...], model: str, what: str = "this") -> str:
    takers = " or ".join(f'"{each}"' for each in models)
    return f'the model "{model}" cannot honour {what}. Remove it, or use the model {takers}.'


def refusals(settings: Settings) -> Iterator[Refusal]:
    yield from _of_model(settings)
    yield from _of_scenarios(settings)
    if settings.model in ("timing", "robust") or settings.risk.measure == "mean":
        yield from _of_measure("risk", settings.risk)
    if settings.model == "rooms":
        yield from _of_divergence(settings)
    if settings.model == "robust":
        yield from _of_robust(settings)
    if 0 < settings.schedule.grid < 0.01:
        yield "schedule.grid", "a grid finer than 0.01 minutes is not supported. Remove the key for no grid."


def _of_model(settings: Settings) -> Iterator[Refusal]:
    model = settings.model
    for models, keys in _ONLY_IN.items():
        for key in keys if model not in models else ():
            section, name = key.split(".")
            if getattr(settings, section).gives(name):
                yield key, only_in(models, model)
    for used, key, what, models in (
        (settings.schedule.early_start, "schedule.early_start", "this", ("rooms",)),
        (settings.risk.measure == "cvar", "risk.measure", '"cvar"', ("timing", "robust")),
        (bool(settings.bounds), "bounds", "this", ("robust",)),
        (isinstance(settings.costs.wait, list), "costs.wait", "a list of costs", ("sequence",)),
        (isinstance(settings.costs.idle, list), "costs.idle", "a list of costs", ("sequence",)),
    ):
        if used and model not in models:
            yield key, only_in(models, model, what)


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


def _of_robust(settings: Settings) -> Iterator[Refusal]:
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
