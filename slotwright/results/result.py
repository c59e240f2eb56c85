"""The answer to a problem, as users get it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pyarrow as pa

from slotwright.masters.registry import own_or
from slotwright.problem.errors import InputError
from slotwright.results import sentences
from slotwright.results.document import FORMAT, Document, plain, reported, stored
from slotwright.results.files.schedule_csv import own_columns, to_csv
from slotwright.results.files.schedule_workbook import to_xlsx
from slotwright.results.replanning.pins import late_pins

if TYPE_CHECKING:
    from slotwright.inputs.problem import Problem
    from slotwright.masters.choice import Chosen
    from slotwright.masters.search import Progress
    from slotwright.masters.solve import Outcome

_HISTORY_ENTRIES = 200  # about as many are kept: enough for the chart of the bounds, in a small file
_SCHEDULE_COLUMNS = {
    "id": pa.string(),
    "server": pa.string(),
    "position": pa.int64(),
    "start": pa.float64(),
    "type": pa.string(),
    "wait": pa.float64(),
}
_REQUIRED_KEYS = (
    "problem",
    "model",
    "objective",
    "scenarios",
    "clock",
    "servers",
    "holdout",
    "sample",
    "findings",
    "warnings",
)
_REQUIRED_KEYS_OF_COMMAND = {
    "plan": ("method", "status", "stopped_by", "bound", "gap", "seconds", "history"),
    "evaluate": ("broken_rules", "over_limit"),
}


class Scored(Document):
    """A schedule with its score: what the results of `plan` and `evaluate` have in common."""

    FILES = (*Document.FILES, "schedule.csv", "schedule.xlsx")
    _STORED_BY: ClassVar[tuple[str, ...]] = ("plan", "evaluate")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Open a stored result.

        Args:
            path: A `result.json`, as `write` or `--out` wrote it in this release or an earlier one.

        Returns:
            The result as it was written.

        Raises:
            InputError: The file cannot be read, is incomplete, or is the result of another verb.
        """
        data = stored(Path(path))
        command = data.get("command")
        if command not in cls._STORED_BY:
            commands = "` or `".join(cls._STORED_BY)
            raise InputError(f"{path} is no result of `slotwright {commands}`. Give one that is.")
        required = (*_REQUIRED_KEYS, *_REQUIRED_KEYS_OF_COMMAND[command])
        missing = [key for key in required if key not in data]
        if not _is_whole_schedule(data.get("schedule")):
            missing.append("a whole schedule")
        if missing:
            raise InputError(f"{path} lacks {', '.join(missing)}. Write it again with `slotwright {command} --out`.")
        return cls(data)

    @property
    def objective(self) -> float | None:
        """The schedule's cost, as the model measures it. None if there is no plan."""
        return self.data["objective"]

    @property
    def risk(self) -> float | None:
        """The exact chance that some server runs over, or with the scope `each` that the riskiest does.

        None where it cannot be had exactly, as with correlated durations. `holdout` then has an estimate.
        """
        return self.data.get("risk")

    @property
    def holdout(self) -> dict[str, Any] | None:
        """The score on fresh scenarios. None with no plan, or with nothing to draw them from.

        It has the number of `scenarios`, the `risk` with its `risk_interval`, the `objective`, and the mean minutes
        of `wait` for an appointment and of `idle` and `overtime` for an open server.
        """
        return self.data["holdout"]

    @property
    def schedule(self) -> pa.Table:
        """A row for each appointment, by server and position.

        The columns are `id`, `server`, `position`, `start`, `type` and the expected `wait`, and then the problem's
        own. Times are in minutes.
        """
        slots = self.data["schedule"]
        columns = {}
        for name, arrow_type in _SCHEDULE_COLUMNS.items():
            columns[name] = pa.array([slot[name] for slot in slots], arrow_type)
        for name, cells in own_columns(slots, list(_SCHEDULE_COLUMNS)).items():
            columns[name] = pa.array(cells, pa.string())
        return pa.table(columns)

    def _files(self) -> dict[str, str | bytes]:
        return super()._files() | own_or(self.data["model"], "results", schedule_files)(self.data)


def schedule_files(result: sentences.Data) -> dict[str, str | bytes]:
    """The schedule for a spreadsheet, by the file's name."""
    return {"schedule.csv": to_csv(result["schedule"]), "schedule.xlsx": to_xlsx(result["schedule"])}


class Result(Scored):
    """What `plan` returns: the best plan that was found, and what is proven of it."""

    _STORED_BY = ("plan",)

    @property
    def status(self) -> str:
        """What is known.

        It is `"optimal"` if the plan is proven to be within the gap of the best, `"feasible"` for a plan without that
        proof, `"infeasible"` if no plan exists, and `"unknown"` if none was found but one may exist.
        """
        return self.data["status"]

    @property
    def stopped_by(self) -> str:
        """Why the search ended. If it ended before a proof: `"time_limit"`, `"interrupt"` or `"stalled"`."""
        return self.data["stopped_by"]

    @property
    def proven_on(self) -> str:
        """What `status`, `objective` and `bound` are about: `"distribution"`, `"sample"` or `"worst_case"`."""
        return sentences.proven_on(self.data)

    @property
    def bound(self) -> float | None:
        """No plan has a lower objective. None if no plan exists."""
        return self.data["bound"]

    @property
    def gap(self) -> float | None:
        """How far the objective is above the bound, as a share of the objective. None if there is no plan."""
        return self.data["gap"]

    @property
    def seconds(self) -> float:
        """How long the search took, without compiling and starting workers."""
        return self.data["seconds"]

    def __repr__(self) -> str:
        return f"<Result, {self.status}: {sentences.headline(self.data)}>"


@dataclass(frozen=True)
class Run:
    """How and where a problem was solved.

    Attributes:
        chosen: The method, with its options.
        backend: The back end's name.
        workers: How many there were.
        startup_seconds: Spent on starting them.
        compile_seconds: Spent on loading or compiling kernels.
    """

    chosen: "Chosen"
    backend: str
    workers: int
    startup_seconds: float
    compile_seconds: float


def describe(problem: "Problem", outcome: "Outcome", run: Run) -> Result:
    """The result of a solve."""
    summary = own_or(problem.model, "results", summary_of)(problem, outcome)
    data = {
        **heading("plan", problem),
        "method": run.chosen.method.name,
        "options": run.chosen.options,
        "method_reason": run.chosen.reason,
        "backend": run.backend,
        "workers": run.workers,
        "status": outcome.status,
        "stopped_by": outcome.stopped_by,
        "proven_on": outcome.proven_on,
        "objective": outcome.objective,
        "bound": outcome.bound,
        "gap": outcome.history[-1].gap if outcome.plan else None,
        "seconds": outcome.seconds,
        "startup_seconds": run.startup_seconds,
        "compile_seconds": run.compile_seconds,
        **summary,
        "counts": outcome.counts,
        "history": [_entry(progress) for progress in _thinned(outcome.history)],
    }
    return Result(plain(data), problem.inputs)


def summary_of(problem: "Problem", outcome: "Outcome") -> dict[str, Any]:
    """The keys of a result that describe the problem, the plan and the findings."""
    # This loads a kernel, which reading a stored result does not need.
    from slotwright.results.plan_statistics import plan_statistics, problem_summary

    statistics = plan_statistics(problem.day, outcome.plan, outcome.score, problem.extras.to_pydict())
    return {
        **problem_summary(problem.day),
        **statistics,
        **reported([*outcome.findings, *late_pins(problem.day, statistics["schedule"]), *problem.findings]),
    }


def heading(command: str, problem: "Problem") -> dict[str, Any]:
    """The keys that every document about a problem begins with."""
    return {"format": FORMAT, "command": command, "problem": problem.name, "model": problem.model}


def _is_whole_schedule(slots: object) -> bool:
    if not isinstance(slots, list):
        return False
    return all(isinstance(slot, dict) and slot.keys() >= _SCHEDULE_COLUMNS.keys() for slot in slots)


def _entry(progress: "Progress") -> dict[str, float]:
    return {"seconds": progress.seconds, "objective": progress.objective, "bound": progress.bound}


def _thinned(history: Sequence["Progress"]) -> list["Progress"]:
    """A long history, cut down. New plans are thinned by themselves too, or the many new bounds would hide them."""
    if len(history) <= _HISTORY_ENTRIES:
        return list(history)
    entries = range(len(history))
    new_plans = [entry for entry in entries[1:] if history[entry].objective != history[entry - 1].objective]
    kept = _evenly_spaced(new_plans) | _evenly_spaced(entries)
    return [history[entry] for entry in sorted(kept)]


def _evenly_spaced(entries: Sequence[int]) -> set[int]:
    """About half as many as a history may keep, with the first and the last."""
    stride = 1 + 2 * len(entries) // _HISTORY_ENTRIES
    return {*entries[::stride], *entries[-1:]}
