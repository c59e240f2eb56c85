"""The verb `backtest`."""

import datetime
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.api import kernels, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.batch import Batch, Solver
from slotwright.api.progress import progress_display
from slotwright.distributed.local import LocalShards
from slotwright.forecast.history import History
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import Chosen, choose
from slotwright.masters.registry import MODELS
from slotwright.masters.scoring import score
from slotwright.masters.solve import check
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.problem.scenarios import Listed
from slotwright.results.document import Document, plain, reported
from slotwright.results.result import heading
from slotwright.results.sentences import counted
from slotwright.results.track_record import OURS, caveats, track_record

Date = str | datetime.date


class Backtest(Document):
    """What `backtest` returns."""

    @property
    def days(self) -> int:
        """How many were planned and replayed."""
        return self.data["days"]

    @property
    def realised_risk(self) -> float | None:
        return self.data["realised_risk"]

    def __repr__(self) -> str:
        return f"<Backtest: {self.data['summary'][0]}>"


def backtest(
    problem: Problem,
    start: Date,
    *,
    until: Date | None = None,
    min_cases: int = 1,
    method: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float = 2,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Plan each day of the history from `start` on, knowing only the days before `start`, and replay what happened.

    A day's list is the types of its records. `time_limit` is for each day. Ctrl-C keeps the days that are done.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "backtest")
    check_limits(time_limit)
    first, history = _date(start), _dated_history(problem)
    past = _Past(problem, history, history.before(first))
    dates, light = _dates(history, first, None if until is None else _date(until), min_cases)
    dates, crowded = _within_limit(problem, history, dates)
    chosen = choose(problem.model, method, options)
    with progress_display(progress) as display:
        display.stage("Loading the solver")
        busiest = _checked_busiest(past, dates, chosen)
        kernels.load_with_notice(chosen, display, progress)
        began = time.perf_counter()
        job = Batch(_replayed_day, dates, past, chosen, time_limit)
        ran = running.run(where, job, lambda done: display.count(done, len(dates), "days"))
    record, findings = track_record(busiest, ran.value)
    data = {
        **heading("backtest", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "from": first,
        "to": dates[-1],
        "records_learned": len(past.known),
        "days_left_out": light,
        "interrupted": len(ran.value) < len(dates),
        "seconds": time.perf_counter() - began - ran.startup_seconds,
        **record,
        **reported([*findings, *crowded, *caveats(ran.value, len(dates), history), *_about_the_input(problem)]),
        "by_day": ran.value,
    }
    return Backtest(plain(data), problem.inputs)


@dataclass(frozen=True)
class _Past:
    problem: Problem
    history: History
    known: History  # all that a plan may learn from

    def day(self, date: np.datetime64) -> tuple[Day, Floats]:
        """The day as it could be known beforehand, and the minutes that each appointment then took."""
        records = self.history.take(self._rows(date))
        return self.problem.day_for(records.types.texts(), self.known, records.broader.texts()), records.minutes

    def is_rare(self, of_type: str) -> bool:
        sample = self.known.sample(of_type)
        return sample is None or sample.own < self.known.min_records

    def _rows(self, date: np.datetime64) -> Ints:
        """Shuffled, since the records' order may give their durations away. A fixed order is the real one."""
        rows = np.random.default_rng(abs(int(date.astype(np.int64)))).permutation(
            np.flatnonzero(self.history.dates == date)
        )
        if MODELS[self.problem.model].rules.keeps_order:
            return rows[np.argsort(self.history.starts[rows], kind="stable")]
        return rows


def _within_limit(
    problem: Problem, history: History, dates: list[np.datetime64]
) -> tuple[list[np.datetime64], list[Finding]]:
    """The days that are not too large to plan, and a warning if others are."""
    most = MODELS[problem.model].keys.most_appointments
    cases = dict(zip(*np.unique(history.dates, return_counts=True), strict=True))
    crowded = [date for date in dates if cases[date] > most]
    if not crowded:
        return dates, []
    text = (
        f"{crowded[0]} has {cases[crowded[0]]:,} records, and a day may have {most:,}. "
        "Set [history] `where` to keep the rows of one clinic or site."
    )
    if len(crowded) == len(dates):
        raise InputError(f"{history.name}: every day is too large to plan. {text}")
    text = f"The figures leave out {counted(len(crowded), 'day')} of {history.name} as too large to plan. {text}"
    finding = Finding("large_days", "Days too large", text, values={"dates": list(map(str, crowded))}, warning=True)
    return [date for date in dates if cases[date] <= most], [finding]


def _checked_busiest(past: _Past, dates: list[np.datetime64], chosen: Chosen) -> Day:
    """The day with most cases. Its faults say which day it is, since the user never wrote its list."""
    date = max(dates, key=lambda date: np.count_nonzero(past.history.dates == date))
    try:
        day, _ = past.day(date)
        check(day, chosen)
    except InputError as error:
        cases = counted(int(np.count_nonzero(past.history.dates == date)), "case")
        context = f"This was in planning {date} of {past.history.name}, the busiest day, which has {cases}."
        raise InputError(*error.faults, context) from None
    return day


def _replayed_day(date: np.datetime64, past: _Past, solver: Solver) -> dict[str, Any]:
    day, minutes = past.day(date)
    outcome = solver(day)
    plans = {OURS: outcome.plan, **MODELS[day.model].judge().baselines(day)} if outcome.plan else {}
    return {
        "date": str(date),
        "cases": len(minutes),
        "rare_cases": sum(map(past.is_rare, day.appointments.types)),
        "status": outcome.status,
        "predicted_risk": outcome.score.risk if outcome.score else None,
        "plans": {name: _what_happened(day, plan, minutes) for name, plan in plans.items()},
    }


def _what_happened(day: Day, plan: Plan, minutes: Floats) -> dict[str, float]:
    real = score(day, plan, Listed.of(minutes[:, None]), LocalShards())
    return {
        "servers": len(plan.lists),
        "servers_over": round(real.risk_by_server.sum()),
        "cost": real.objective,
        "wait": real.wait,
        "idle": real.idle,
        "overtime": real.overtime,
    }


def _about_the_input(problem: Problem) -> list[Finding]:
    """The problem's findings, without those on its own list of appointments, which has no part here."""
    try:
        count = len(problem.day.appointments)
    except InputError:
        return list(problem.findings)
    text = f"Each day's list comes from the history, so the problem's {counted(count, 'appointment')} had no part."
    kept = [each for each in problem.findings if each.key not in ("fallback", "few_records", "no_show_rates", "ranges")]
    return [*kept, Finding("own_list", "The problem's own list", text)]


def _dated_history(problem: Problem) -> History:
    if problem.history is None:
        raise InputError(f'{problem.name}, key "history": a backtest replays past days. Add a [history] with dates.')
    if not problem.history.timed:
        raise InputError(
            f'{problem.name}, key "history": a backtest replays past durations, and this history is of attendance. '
            "Name its `duration`, or its `start` and `end`."
        )
    if np.isnat(problem.history.dates).all():
        raise InputError(
            f'{problem.name}, key "history.date": no record has a date. Name the column of dates, such as 2025-01-31.'
        )
    return problem.history


def _date(given: Date) -> np.datetime64:
    try:
        date = given if isinstance(given, datetime.date) else datetime.date.fromisoformat(str(given).strip())
        return np.datetime64(datetime.date(date.year, date.month, date.day))
    except (ValueError, TypeError):
        raise InputError(f'"{given}" is not a date. Write it as year-month-day, such as 2025-01-31.') from None


def _dates(
    history: History, first: np.datetime64, last: np.datetime64 | None, min_cases: int
) -> tuple[list[np.datetime64], int]:
    """The days to plan, and how many others have too few cases."""
    if type(min_cases) is not int or min_cases < 1:
        raise InputError(f"The least number of cases is {min_cases!r}. Give a whole number, 1 or more.")
    dates, cases = np.unique(history.dates[~np.isnat(history.dates)], return_counts=True)
    span = f"Its records run from {dates[0]} to {dates[-1]}"
    if len(dates) == 1:
        raise InputError(
            f"{history.name}: every record is of {dates[0]}, but a backtest learns from some days and plans others. "
            "Give a longer history."
        )
    if first <= dates[0]:
        raise InputError(
            f"{history.name}: there is nothing to learn from before {first}. {span}: start on {dates[1]} or later."
        )
    within = (dates >= first) & (dates <= (dates[-1] if last is None else last))
    if not within.any():
        period = f"from {first} {'on' if last is None else f'to {last}'}"
        raise InputError(f"{history.name}: there is no day {period}. {span}: choose dates within them.")
    if cases[within].max() < min_cases:
        raise InputError(f"{history.name}: no day has {min_cases} cases. Ask for {cases[within].max()} or fewer.")
    return list(dates[within & (cases >= min_cases)]), int((within & (cases < min_cases)).sum())
