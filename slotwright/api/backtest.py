"""The verb `backtest`: plan past days as they could be known, and replay what really happened."""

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
from slotwright.masters.choice import Chosen, choose_for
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
from slotwright.results.track_record import OURS, caveats, track_record
from slotwright.tables.words import counted

Date = str | datetime.date

_FINDINGS_ON_THE_LIST = ("fallback", "few_records", "no_show_rates", "ranges")  # of a problem's own appointments


class Backtest(Document):
    """What `backtest` returns: how the plans would have fared. `data["by_day"]` has each day."""

    @property
    def days(self) -> int:
        """How many days were planned and replayed. Those without a plan do not count."""
        return self.data["days"]

    @property
    def realised_risk(self) -> float | None:
        """The share of days that ran over, or of room-days if the limit is on each room. None if no day has a plan."""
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

    A day's list is the types of its records. Ctrl-C keeps the days that are done.

    Args:
        problem: The servers, costs and rules, and a history with dates and durations. Its own list has no part.
        start: The first day to plan, as a `datetime.date` or as text such as `"2025-01-31"`.
        until: The last day to plan. By default it is the history's last.
        min_cases: Days with fewer cases are left out.
        method: One of the model's methods, which `slotwright methods` lists. By default the model chooses.
        options: The method's options, by name.
        time_limit: Seconds for each day.
        backend: `"local"`, `"ray"` or `"mpi"`. The default is Ray if `workers` or `address` is given, else local.
        workers: How many processes share the days.
        address: The `HOST:PORT` of a running Ray cluster.
        progress: Whether to show how many days are done.

    Returns:
        What happened under the plans, beside the usual booking rules.

    Raises:
        InputError: An argument is wrong, or the history has no days to learn from or none to plan.
        SolverError: The cluster or the solver failed.
    """
    where = running.where(backend, workers, address)
    check_problem(problem, "backtest")
    check_limits(time_limit)
    first = _as_date(start)
    history = _dated_history(problem)
    last = None if until is None else _as_date(until)
    past = _Past(problem, history, history.before(first))
    dates, light_days = _dates_to_plan(history, first, last, min_cases)
    dates, size_warnings = _without_large_days(problem, history, dates)
    chosen = choose_for(problem.day, method, options)

    with progress_display(progress) as display:
        display.stage("Loading the solver")
        busiest = _checked_busiest_day(past, dates, chosen)
        kernels.load_with_notice(chosen, display, progress)
        began = time.perf_counter()
        job = Batch(_plan_and_replay, dates, past, chosen, time_limit)
        ran = running.run(where, job, lambda done: display.count(done, len(dates), "days"))

    days = ran.value
    record, comparison = track_record(busiest, days)
    findings = [*comparison, *size_warnings, *caveats(days, len(dates), history), *_input_findings(problem)]
    data = {
        **heading("backtest", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "from": first,
        "to": dates[-1],
        "records_learned": len(past.known),
        "days_left_out": light_days,
        "interrupted": len(days) < len(dates),
        "seconds": time.perf_counter() - began - ran.startup_seconds,
        **record,
        **reported(findings),
        "by_day": days,
    }
    return Backtest(plain(data), problem.inputs)


@dataclass(frozen=True)
class _Past:
    """The history, and the part of it that a plan may learn from."""

    problem: Problem
    history: History
    known: History

    def day(self, date: np.datetime64) -> tuple[Day, Floats]:
        """The day as it could be known beforehand, and the minutes that each appointment then took."""
        records = self.history.take(self._rows(date))
        day = self.problem.day_for(records.types.texts(), self.known, records.broader.texts())
        return day, records.minutes

    def cases_on(self, date: np.datetime64) -> int:
        """How many records have that date."""
        return int(np.count_nonzero(self.history.dates == date))

    def is_rare(self, of_type: str) -> bool:
        """Whether a plan has too few records of a type to learn from."""
        sample = self.known.sample(of_type)
        return sample is None or sample.own < self.known.min_records

    def _rows(self, date: np.datetime64) -> Ints:
        """Shuffled, since the records' order may give their durations away. A fixed order is the real one."""
        random = np.random.default_rng(abs(int(date.astype(np.int64))))
        rows = random.permutation(np.flatnonzero(self.history.dates == date))
        if MODELS[self.problem.model].rules.keeps_order:
            return rows[np.argsort(self.history.starts[rows], kind="stable")]
        return rows


def _plan_and_replay(date: np.datetime64, past: _Past, solver: Solver) -> dict[str, Any]:
    """An entry of `by_day`. It runs on a shard."""
    day, minutes = past.day(date)
    outcome = solver(day)
    plans = {}
    if outcome.plan:
        plans = {OURS: outcome.plan, **MODELS[day.model].judge().baselines(day)}
    return {
        "date": str(date),
        "cases": len(minutes),
        "rare_cases": sum(map(past.is_rare, day.appointments.types)),
        "status": outcome.status,
        "predicted_risk": outcome.score.risk if outcome.score else None,
        "plans": {name: _replay(day, plan, minutes) for name, plan in plans.items()},
    }


def _replay(day: Day, plan: Plan, minutes: Floats) -> dict[str, float]:
    """Score a plan on the one scenario that came true."""
    real = score(day, plan, Listed.of(minutes[:, None]), LocalShards())
    return {
        "servers": len(plan.lists),
        "servers_over": round(real.risk_by_server.sum()),
        "cost": real.objective,
        "wait": real.wait,
        "idle": real.idle,
        "overtime": real.overtime,
    }


def _as_date(given: Date) -> np.datetime64:
    try:
        date = given if isinstance(given, datetime.date) else datetime.date.fromisoformat(str(given).strip())
        return np.datetime64(datetime.date(date.year, date.month, date.day))  # without any time of day
    except (ValueError, TypeError):
        raise InputError(f'"{given}" is not a date. Write it as year-month-day, such as 2025-01-31.') from None


def _dated_history(problem: Problem) -> History:
    """The problem's history, which must have durations and dates."""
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


def _dates_to_plan(
    history: History, first: np.datetime64, last: np.datetime64 | None, min_cases: int
) -> tuple[list[np.datetime64], int]:
    """The days to plan, and how many others in the period have too few cases."""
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

    in_period = dates >= first
    period = f"from {first} on"
    if last is not None:
        in_period &= dates <= last
        period = f"from {first} to {last}"
    if not in_period.any():
        raise InputError(f"{history.name}: there is no day {period}. {span}: choose dates within them.")
    most_cases = cases[in_period].max()
    if most_cases < min_cases:
        raise InputError(f"{history.name}: no day has {min_cases} cases. Ask for {most_cases} or fewer.")
    light = cases < min_cases
    return list(dates[in_period & ~light]), int((in_period & light).sum())


def _without_large_days(
    problem: Problem, history: History, dates: list[np.datetime64]
) -> tuple[list[np.datetime64], list[Finding]]:
    """The days that are not too large to plan, and a warning if others are."""
    most = MODELS[problem.model].keys.most_appointments
    all_dates, counts = np.unique(history.dates, return_counts=True)
    cases = dict(zip(all_dates, counts, strict=True))
    large = [date for date in dates if cases[date] > most]
    if not large:
        return dates, []
    advice = (
        f"{large[0]} has {cases[large[0]]:,} records, and a day may have {most:,}. "
        "Set [history] `where` to keep the rows of one clinic or site."
    )
    if len(large) == len(dates):
        raise InputError(f"{history.name}: every day is too large to plan. {advice}")
    text = f"The figures leave out {counted(len(large), 'day')} of {history.name} as too large to plan. {advice}"
    finding = Finding("large_days", "Days too large", text, values={"dates": list(map(str, large))}, warning=True)
    return [date for date in dates if cases[date] <= most], [finding]


def _checked_busiest_day(past: _Past, dates: list[np.datetime64], chosen: Chosen) -> Day:
    """The day with most cases. Its faults say which day it is, since the user never wrote its list."""
    date = max(dates, key=past.cases_on)
    try:
        day, _ = past.day(date)
        check(day, chosen)
    except InputError as error:
        cases = counted(past.cases_on(date), "case")
        context = f"This was in planning {date} of {past.history.name}, the busiest day, which has {cases}."
        raise InputError(*error.faults, context) from None
    return day


def _input_findings(problem: Problem) -> list[Finding]:
    """The problem's findings, without those on its own list of appointments, which has no part here."""
    try:
        count = len(problem.day.appointments)
    except InputError:  # it has no list
        return list(problem.findings)
    text = f"Each day's list comes from the history, so the problem's {counted(count, 'appointment')} had no part."
    kept = [finding for finding in problem.findings if finding.key not in _FINDINGS_ON_THE_LIST]
    return [*kept, Finding("own_list", "The problem's own list", text)]
