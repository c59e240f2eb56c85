"""The verb `fit`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slotwright.api import running
from slotwright.distributed.shards import Shards
from slotwright.forecast.history import History
from slotwright.forecast.summary import Summary, summarise
from slotwright.inputs.context import ReadContext
from slotwright.inputs.history.proposal import propose
from slotwright.inputs.history.records import history_table, read_records
from slotwright.inputs.history.remarks import Remarks
from slotwright.inputs.settings.conditions import shortest_form, with_conditions_by_column
from slotwright.inputs.settings.history_keys import HistorySettings
from slotwright.inputs.settings.problem_file import validated
from slotwright.problem import limits
from slotwright.problem.arrays import Floats
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Cell, Finding
from slotwright.results.document import FORMAT, Document, plain, reported
from slotwright.results.files import starter
from slotwright.tables.words import counted, listed

_TYPES_A_TASK = 200
_MOST_LISTED = 200  # rare types


@dataclass(frozen=True, repr=False)
class Fit(Document):
    """What a history holds."""

    keys: dict[str, Any] = field(default_factory=dict)  # of [history], but for the file, with the proposed ones

    @property
    def types(self) -> list[dict[str, Any]]:
        """The commonest first. Durations are minutes."""
        return self.data["types"]

    @property
    def skipped(self) -> int:
        """Rows that could not be used. `findings["history"]` says why."""
        return self.data["skipped"]

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        if self.data["overall"]["mean"] is not None:
            return super().to_html()
        return Document({**self.data, "types": [], "attendance": self.types}).to_html()

    def write_starter(self, path: str | os.PathLike[str]) -> Path:
        """Write a problem file that plans a made-up day from this history. Refuses to replace a file."""
        if not self.inputs:
            raise InputError("A problem file names its history, so save the table as a file, and fit that.")
        return starter.write(Path(path), self.inputs[0], self.keys, self.data)

    def __repr__(self) -> str:
        return f"<Fit: {self.data['summary']}>"


def fit(
    history: Any, *, backend: str | None = None, workers: int | None = None, address: str | None = None, **keys: Any
) -> Fit:
    """Describe each type in a history: a file, a data frame, an Arrow table or lists.

    The other keywords are the keys of [history], such as `type`, `duration` and `where`. Unless `duration` or `end` is
    given, the columns that are not named are proposed.
    """
    where = running.where(backend, workers, address)
    intake = ReadContext("fit")
    given = {key: value for key, value in keys.items() if value is not None}
    settings = validated(HistorySettings, intake.name, {**given, "file": history}, intake.faults)
    intake.faults.raise_any()
    table = history_table(intake, settings)
    remarks = Remarks(flags=True)
    settings = with_conditions_by_column(table, settings, remarks)
    proposal = propose(table, settings)
    settings = settings.model_copy(update=proposal.keys)
    ledger = read_records(table, settings, remarks)
    records = ledger.history
    samples = _by_type(records)
    *summaries, overall = running.run(where, partial(_summaries, [*samples.values(), records.minutes])).value
    types = sorted(zip(samples, summaries, strict=True), key=lambda each: -each[1].count)
    findings = [
        *proposal.findings(remarks),
        ledger.finding(),
        *remarks.findings,
        *_rare(records, dict(types)),
        *intake.findings(),
    ]
    used = _keys(settings)
    data = {
        "format": FORMAT,
        "command": "fit",
        "history": records.name,
        "summary": _sentence(intake.inputs[0].name if intake.inputs else "The history", records, overall, len(types)),
        "columns": used,
        **ledger.finding().values,
        "overall": {"type": "", **asdict(overall)},
        "types": [{"type": name, **asdict(summary)} for name, summary in types],
        **reported(findings),
    }
    return Fit(plain(data), tuple(intake.inputs), used)


def _keys(settings: HistorySettings) -> dict[str, Any]:
    """The keys with which a problem file reads the history in the same way."""
    keys = settings.model_dump(exclude_defaults=True, exclude={"file"})
    if settings.gives("unit") and settings.end:  # even "minutes" says how to read starts that are numbers
        keys["unit"] = settings.unit
    for key in ("where", "no_show"):
        if isinstance(keys.get(key), dict):
            keys[key] = shortest_form(keys[key])
    return keys


def _by_type(history: History) -> dict[str, Floats]:
    counts = np.bincount(history.types.codes, minlength=len(history.types.names))
    if (number := np.count_nonzero(counts)) > limits.TYPES:
        raise InputError(
            f"{history.name}: {number:,} types are over the limit of {limits.TYPES:,}. "
            "As `type`, name a column of procedures or specialties, not of cases or patients."
        )
    groups = np.split(history.minutes[np.argsort(history.types.codes, kind="stable")], np.cumsum(counts)[:-1])
    return {name: minutes for name, minutes in zip(history.types.names, groups, strict=True) if len(minutes)}


def _summaries(samples: Sequence[Floats], shards: Shards, link: running.Link) -> list[Summary]:
    tasks = [samples[at : at + _TYPES_A_TASK] for at in range(0, len(samples), _TYPES_A_TASK)]
    return [summary for done in shards.map(summarise, tasks) for summary in done]


def _sentence(name: str, history: History, overall: Summary, types: int) -> str:
    of_types = f" of {counted(types, 'type')}" if history.typed else ""
    if not history.timed:
        return (
            f"{name} holds {counted(len(history), 'appointment')}{of_types}, and no durations. "
            f"{overall.no_shows / len(history):.1%} were no-shows."
        )
    return (
        f"{name} holds {counted(overall.count, 'duration')}{of_types}. "
        f"The mean is {overall.mean:,.1f} minutes, and one in ten is over {overall.p90:,.1f}."
    )


def _rare(history: History, types: Mapping[str, Summary]) -> Iterator[Finding]:
    rare = {name: each.count for name, each in types.items() if each.count < history.min_records}
    if not rare:
        return
    danger = "may miss the long cases" if history.timed else "give only a rough rate"
    text = f"Fewer than {history.min_records} records {danger}: {listed([name or 'all' for name in rare])}."
    rows: list[dict[str, Cell]] = []
    if any(history.broader.names):
        text += " A plan draws on their broader group, where that has more."
        for name in list(rare)[:_MOST_LISTED]:
            sample = history.sample(name)
            broader = None
            records = 0
            if sample:
                broader = sample.fallback
                records = len(sample.minutes) if history.timed else sample.size
            rows.append({"type": name, "own records": rare[name], "planned as": broader, "records": records})
    elif history.typed:
        text += " `fallback` can name a broader column to draw on."
    yield Finding("few_records", "Types with few records", text, tuple(rows), {"records": rare}, warning=True)
