"""The answer to a problem, as users get it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pyarrow as pa

from slotwright.problem.errors import InputError
from slotwright.results import sentences
from slotwright.results.document import FORMAT, Document, plain, reported, stored
from slotwright.results.files import schedule_csv as spreadsheet
from slotwright.results.files.schedule_workbook import to_xlsx

if TYPE_CHECKING:
    from slotwright.inputs.problem import Problem
    from slotwright.masters.choice import Chosen
    from slotwright.masters.search import Progress
    from slotwright.masters.solve import Outcome

_HISTORY = 200  # entries that are kept, about
_COLUMNS = {
    "id": pa.string(), "server": pa.string(), "position": pa.int64(), "start": pa.float64(), "type": pa.string(),
    "wait": pa.float64(),
}  # fmt: skip
_KEYS = ("problem", "model", "objective", "scenarios", "clock", "servers", "holdout", "sample", "findings", "warnings")
_KEYS_OF = {
    "plan": ("method", "status", "stopped_by", "bound", "gap", "seconds", "history"),
    "evaluate": ("broken_rules", "over_limit"),
}


class Scored(Document):
    """A schedule with its score."""

    FILES = (*Document.FILES, "schedule.csv", "schedule.xlsx")
    _STORED_BY: ClassVar[tuple[str, ...]] = ("plan", "evaluate")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Open a stored result.json."""
        data = stored(Path(path))
        if (command := data.get("command")) not in cls._STORED_BY:
            raise InputError(f"{path} is no result of `slotwright {'` or `'.join(cls._STORED_BY)}`. Give one that is.")
        missing = [key for key in (*_KEYS, *_KEYS_OF[command]) if key not in data]
        slots = data["schedule"] if isinstance(data.get("schedule"), list) else [None]
        if not all(isinstance(slot, dict) and slot.keys() >= _COLUMNS.keys() for slot in slots):
            missing.append("a whole schedule")
        if missing:
            raise InputError(f"{path} lacks {', '.join(missing)}. Write it again with `slotwright {command} --out`.")
        return cls(data)

    @property
    def objective(self) -> float | None:
        return self.data["objective"]

    @property
    def holdout(self) -> dict[str, Any] | None:
        """The score on fresh scenarios. None with no plan, or with nothing to draw them from."""
        return self.data["holdout"]

    @property
    def schedule(self) -> pa.Table:
        """A row for each appointment, by server and position, with the problem's own columns last."""
        slots = self.data["schedule"]
        ours = {name: pa.array([slot[name] for slot in slots], kind) for name, kind in _COLUMNS.items()}
        own = spreadsheet.own_columns(slots, list(ours))
        return pa.table(ours | {name: pa.array(cells, pa.string()) for name, cells in own.items()})

    def _files(self) -> dict[str, str | bytes]:
        slots = self.data["schedule"]
        return super()._files() | {"schedule.csv": spreadsheet.to_csv(slots), "schedule.xlsx": to_xlsx(slots)}


class Result(Scored):
    """What `plan` returns."""

    _STORED_BY = ("plan",)

    @property
    def status(self) -> str:
        return self.data["status"]

    @property
    def stopped_by(self) -> str:
        return self.data["stopped_by"]

    @property
    def bound(self) -> float | None:
        return self.data["bound"]

    @property
    def gap(self) -> float | None:
        return self.data["gap"]

    @property
    def seconds(self) -> float:
        return self.data["seconds"]

    def __repr__(self) -> str:
        return f"<Result, {self.status}: {sentences.headline(self.data)}>"


@dataclass(frozen=True)
class Run:
    chosen: "Chosen"
    backend: str
    workers: int
    startup_seconds: float
    compile_seconds: float


def describe(problem: "Problem", outcome: "Outcome", run: Run) -> Result:
    from slotwright.results.plan_statistics import (  # loads a kernel, which a stored result does not need
        plan_statistics,
        setting,
    )

    day = problem.day
    data = {
        **heading("plan", problem),
        "method": run.chosen.method.name,
        "options": run.chosen.options,
        "backend": run.backend,
        "workers": run.workers,
        "status": outcome.status,
        "stopped_by": outcome.stopped_by,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": (outcome.objective - outcome.bound) / max(abs(outcome.objective), 1e-12) if outcome.plan else None,
        "seconds": outcome.seconds,
        "startup_seconds": run.startup_seconds,
        "compile_seconds": run.compile_seconds,
        **setting(day),
        **plan_statistics(day, outcome.plan, outcome.score, problem.extras.to_pydict()),
        **reported([*outcome.findings, *problem.findings]),
        "counts": outcome.counts,
        "history": [vars(each) for each in thinned(outcome.history)],
    }
    return Result(plain(data), problem.inputs)


def heading(command: str, problem: "Problem") -> dict[str, Any]:
    """The keys that every document about a problem begins with."""
    return {"format": FORMAT, "command": command, "problem": problem.name, "model": problem.model}


def thinned(history: Sequence["Progress"]) -> list["Progress"]:
    """Evenly spaced changes of the plan, and of anything, with the first and the last of each."""
    if len(history) <= _HISTORY:
        return list(history)
    plans = [k for k in range(1, len(history)) if history[k].objective != history[k - 1].objective]
    kept: set[int] = set()
    for places in (plans, range(len(history))):
        kept.update(places[:: 1 + 2 * len(places) // _HISTORY], places[-1:])
    return [history[k] for k in sorted(kept)]
