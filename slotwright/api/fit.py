"""The verb `fit`: describe the durations and no-shows in a history."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slotwright.api import running
from slotwright.distributed.shards import Shards
from slotwright.forecast.assessment import assess
from slotwright.forecast.figures import FIGURES, forecast_figures
from slotwright.forecast.history import History
from slotwright.forecast.summary import Summary, summarise
from slotwright.inputs.context import ReadContext
from slotwright.inputs.day.headings import unit_of
from slotwright.inputs.forecast_list import ForecastList, read_forecast_list
from slotwright.inputs.history.predictors import may_be_minutes
from slotwright.inputs.history.proposal import propose
from slotwright.inputs.history.records import history_table, read_records
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.history.suggestions import suggest_predictors
from slotwright.inputs.settings.conditions import shortest_form, with_conditions_by_column
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.problem_file import validated
from slotwright.problem import limits
from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.results.document import FORMAT, Document, plain, reported
from slotwright.results.files import starter
from slotwright.results.files.forecast_sheets import forecast_files
from slotwright.results.forecast_quality import quality_findings
from slotwright.tables.cells.units import MINUTES_IN
from slotwright.tables.words import counted, listed

_TYPES_PER_TASK = 200  # more would spread worse over the shards, and fewer would send more messages
_DECIMALS = 4  # of a forecast
_RARE_TYPES_LISTED = 200  # in the finding's table


@dataclass(frozen=True, repr=False)
class Fit(Document):
    """What `fit` returns: what a history holds, type by type.

    Attributes:
        keys: The keys of `[history]`, but for `file`, with which it was read. They include the proposed ones.
    """

    keys: dict[str, Any] = field(default_factory=dict)
    _of_file: bool = True  # whether the first of the inputs, if there is one, is the history

    @property
    def types(self) -> list[dict[str, Any]]:
        """A summary of each type, the commonest first.

        Each has `type`, `count` and `no_shows`; `mean`, `sd`, `min`, `p10`, `p25`, `median`, `p75`, `p90`, `p95` and
        `max`, in minutes; and the nearest `distribution` with its `misfit`. A figure is None where there are too few
        records to say.
        """
        return self.data["types"]

    @property
    def forecasts(self) -> list[dict[str, Any]]:
        """A forecast for each row of `predict`, in its order. It is empty without `predict`.

        Each has `id` and `type`; `mean`, `sd`, `p10`, `p25`, `median`, `p75`, `p90` and `p95`, in minutes if the
        patient comes; the chance of a `no_show`; and the row's other cells, under `extra`.
        """
        return self.data.get("forecasts", [])

    @property
    def skipped(self) -> int:
        """How many rows could not be used. `findings["history"]` says why."""
        return self.data["skipped"]

    def to_html(self) -> str:
        """Make the report. That of a history without durations shows attendance.

        Returns:
            One page of HTML that needs no other file.
        """
        if self.data["overall"]["mean"] is not None:
            return super().to_html()
        return Document({**self.data, "types": [], "attendance": self.types}).to_html()

    def write_starter(self, path: str | os.PathLike[str]) -> Path:
        """Write a problem file that plans a made-up day from this history.

        Args:
            path: A new file, whose name ends in `.toml`.

        Returns:
            The path of that file.

        Raises:
            InputError: The file exists or cannot be written, or the history was not read from a file.
        """
        if not self.inputs or not self._of_file:
            raise InputError("A problem file names its history, so save the table as a file, and fit that.")
        return starter.write(Path(path), self.inputs[0], self.keys, self.data)

    def _files(self) -> dict[str, str | bytes]:
        files = super()._files()
        if self.forecasts:
            files |= forecast_files(self.forecasts)
        return files

    def __repr__(self) -> str:
        return f"<Fit: {self.data['summary']}>"


def fit(
    history: Any,
    *,
    predict: Any = None,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    **keys: Any,
) -> Fit:
    """Describe each type of appointment in a history: its durations, its no-shows and the nearest distribution.

    With `predictors`, it also tests their forecasts on records that they were not learnt from.

    Args:
        history: A table of past cases: a path, a data frame, an Arrow table, a list of dicts or a dict of lists.
        predict: A table of cases to forecast, with their types and predictors, in any of those forms.
        backend: `"local"`, `"ray"` or `"mpi"`. The default is Ray if `workers` or `address` is given, else local.
        workers: How many processes share the work.
        address: The `HOST:PORT` of a running Ray cluster.
        **keys: The keys of `[history]`, such as `type`, `duration`, `where` and `predictors`. Unless `duration` or
            `end` is given, the columns that are not named are proposed.

    Returns:
        The summary of each type, and what was skipped or assumed in reading.

    Raises:
        InputError: A key is wrong, or the history cannot be read.
        SolverError: The cluster failed.
    """
    where = running.where(backend, workers, address)
    context = ReadContext("fit")
    given = {key: value for key, value in keys.items() if value is not None}
    settings = validated(HistorySettings, context.name, {**given, "file": history}, context.faults)
    context.faults.raise_any()

    table = history_table(context, settings)
    remarks = Remarks(flags=True)
    settings = with_conditions_by_column(table, settings, remarks)
    proposal = propose(table, settings)
    settings = settings.model_copy(update=proposal.keys)
    ledger = read_records(table, settings, remarks)
    records = ledger.history

    source = context.inputs[0].name if context.inputs else "The history"
    is_file = bool(context.inputs)
    to_forecast = None if predict is None else read_forecast_list(context, predict, settings, records)

    by_type, overall = _summarise_types(records, where)

    findings = [
        *proposal.findings(remarks),
        ledger.finding(),
        *remarks.findings,
        *_rare_types(records, by_type),
        *_quality(records),
        *suggest_predictors(table, settings, ledger),
        *context.findings(),
    ]
    used_keys = _keys_of(settings)
    data = {
        "format": FORMAT,
        "command": "fit",
        "history": records.name,
        "summary": _in_words(source, records, overall, len(by_type)),
        "columns": used_keys,
        **ledger.finding().values,
        "overall": {"type": "", **asdict(overall)},
        "types": [{"type": name, **asdict(summary)} for name, summary in by_type.items()],
        **reported(findings),
    }
    if records.predictors:
        data["typical"] = _typical_predictors(records, list(by_type)[: starter.CASES + 1])
    if to_forecast:
        data["forecasts"] = _forecasts(records, to_forecast)
    return Fit(plain(data), tuple(context.inputs), used_keys, is_file)


def _quality(history: History) -> Iterator[Finding]:
    """How good the forecasts are, if there are predictors."""
    if history.predictors:
        names = [predictor.name for predictor in history.predictors]
        booked_units = {name: MINUTES_IN[unit_of(name)] for name in names if may_be_minutes(name)}
        yield from quality_findings(assess(history, booked_units))


def _forecasts(history: History, listed_cases: ForecastList) -> list[dict[str, Any]]:
    figures = np.round(forecast_figures(history, listed_cases.cases), _DECIMALS).tolist()
    types = listed_cases.cases.types.texts()
    extras = listed_cases.extras.to_pylist() or [{}] * len(types)
    return [
        {"id": name, "type": of_type, **dict(zip(FIGURES, row, strict=True)), "extra": extra}
        for name, of_type, row, extra in zip(listed_cases.ids, types, figures, extras, strict=True)
    ]


def _typical_predictors(history: History, types: Sequence[str]) -> dict[str, dict[str, str | float]]:
    """For each of these types, and under "" for all records: each predictor's usual value."""
    rows = {name: history.types.having(name) for name in types} | {"": np.ones(len(history), bool)}
    return {
        name: {predictor.name: predictor.take(flags).typical() for predictor in history.predictors}
        for name, flags in rows.items()
    }


def _keys_of(settings: HistorySettings) -> dict[str, Any]:
    """The keys with which a problem file reads the history in the same way."""
    keys = settings.model_dump(exclude_defaults=True, exclude={"file"})
    if settings.gives("unit") and settings.end:  # even "minutes" says how to read starts that are numbers
        keys["unit"] = settings.unit
    for key in ("where", "no_show"):
        if isinstance(keys.get(key), dict):
            keys[key] = shortest_form(keys[key])
    return keys


def _summarise_types(history: History, where: running.Where) -> tuple[dict[str, Summary], Summary]:
    """The summary of each type, the commonest first, and that of all records."""
    samples = _minutes_by_type(history)
    job = partial(_summarise_on_shards, [*samples.values(), history.minutes])
    *summaries, overall = running.run(where, job).value
    by_type = dict(zip(samples, summaries, strict=True))
    commonest_first = sorted(by_type, key=lambda name: -by_type[name].count)
    return {name: by_type[name] for name in commonest_first}, overall


def _minutes_by_type(history: History) -> dict[str, Floats]:
    counts = np.bincount(history.types.codes, minlength=len(history.types.names))
    type_count = np.count_nonzero(counts)
    if type_count > limits.TYPES:
        raise InputError(
            f"{history.name}: {type_count:,} types are over the limit of {limits.TYPES:,}. "
            "As `type`, name a column of procedures or specialties, not of cases or patients."
        )
    order = np.argsort(history.types.codes, kind="stable")
    groups = np.split(history.minutes[order], np.cumsum(counts)[:-1])
    return {name: minutes for name, minutes in zip(history.types.names, groups, strict=True) if len(minutes)}


def _summarise_on_shards(samples: Sequence[Floats], shards: Shards, link: running.Link) -> list[Summary]:
    tasks = [samples[first : first + _TYPES_PER_TASK] for first in range(0, len(samples), _TYPES_PER_TASK)]
    summaries: list[Summary] = []
    for of_task in shards.map(summarise, tasks):
        summaries += of_task
    return summaries


def _in_words(source: str, history: History, overall: Summary, type_count: int) -> str:
    of_types = f" of {counted(type_count, 'type')}" if history.typed else ""
    if not history.timed:
        return (
            f"{source} holds {counted(len(history), 'appointment')}{of_types}, and no durations. "
            f"{overall.no_shows / len(history):.1%} were no-shows."
        )
    return (
        f"{source} holds {counted(overall.count, 'duration')}{of_types}. "
        f"The mean is {overall.mean:,.1f} minutes, and one in ten is over {overall.p90:,.1f}."
    )


def _rare_types(history: History, by_type: Mapping[str, Summary]) -> Iterator[Finding]:
    """A warning, if some types have too few records to be trusted."""
    rare = {name: summary.count for name, summary in by_type.items() if summary.count < history.min_records}
    if not rare or history.predictors:  # a forecast borrows from the other types
        return
    danger = "may miss the long cases" if history.timed else "give only a rough rate"
    names = listed([name or "all" for name in rare])
    text = f"Fewer than {history.min_records} records {danger}: {names}."
    rows = []
    if any(history.broader.names):
        text += " A plan draws on their broader group, where that has more."
        rows = [_fallback_row(history, name, rare[name]) for name in list(rare)[:_RARE_TYPES_LISTED]]
    elif history.typed:
        text += " `fallback` can name a broader column to draw on."
    yield Finding("few_records", "Types with few records", text, tuple(rows), {"records": rare}, warning=True)


def _fallback_row(history: History, name: str, own_records: int) -> dict[str, Cell]:
    """What a plan would draw on for a rare type."""
    row: dict[str, Cell] = {"type": name, "own records": own_records, "planned as": None, "records": 0}
    sample = history.sample(name)
    if sample:
        row["planned as"] = sample.fallback
        row["records"] = len(sample.minutes) if history.timed else sample.size
    return row
