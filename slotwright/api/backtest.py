"""The verb `backtest`: plan past days as they could be known, and replay what really happened."""

import datetime
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np

from slotwright.api import kernels, running
from slotwright.api.arguments import check_limits, check_problem
from slotwright.api.batch import Batch, Solver
from slotwright.api.past_days import Past, PastDay
from slotwright.api.progress import Display, progress_display
from slotwright.api.tuning import Trial, trial_of, tuned
from slotwright.forecast.history import History
from slotwright.inputs.problem import Problem
from slotwright.masters.choice import Chosen, choose, choose_for
from slotwright.masters.registry import MODELS, own_function
from slotwright.masters.rival import Rival, rival_of
from slotwright.masters.solve import Outcome, check
from slotwright.problem.day import Day, Risk
from slotwright.problem.errors import InputError
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan
from slotwright.results.document import Document, plain, reported
from slotwright.results.result import heading
from slotwright.results.rivalry import Rivalry, limit_findings, no_rivalry, rival_in_words
from slotwright.results.track_record import OURS, OWN_ROOMS, caveats, track_record
from slotwright.results.trade_offs import RiskTradeOff
from slotwright.tables.words import counted

Date = str | datetime.date

_MOST_LIMITS = 20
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
    limits: Iterable[float] | None = None,
    relearn: int | None = None,
    method: str | None = None,
    options: Mapping[str, object] | None = None,
    time_limit: float = 2,
    backend: str | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Plan each day of the history from `start` on, knowing only earlier days, and replay what happened.

    A day's list is the types and predictors of its records. Where the model chooses rooms, the plans are set beside
    filling rooms evenly to a share of their hours, tuned on earlier days to the same limit. Ctrl-C keeps the days that
    are done.

    Args:
        problem: The servers, costs and rules, and a history with dates and durations. Its own list has no part.
        start: The first day to plan, as a `datetime.date` or as text such as `"2025-01-31"`.
        until: The last day to plan. By default it is the history's last.
        min_cases: Days with fewer cases are left out.
        limits: More risk limits, to show rooms against realised risk. Each plans every day once more.
        relearn: Learn again from all earlier days, every so many days of the calendar. By default every day is
            planned from the records before `start`.
        method: One of the model's methods, which `slotwright methods` lists. The default depends on the day.
        options: The method's options, by name.
        time_limit: Seconds for each day, at each limit.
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
    _check_relearn(relearn)
    limits = _checked_limits(limits, problem)
    first = _as_date(start)
    history = _dated_history(problem)
    last = None if until is None else _as_date(until)
    past = Past(problem, history, first, relearn, min_cases)
    dates, light_days = _dates_to_plan(history, first, last, min_cases)
    if own := own_function(problem.model, "verbs", "backtest"):
        data = own(past, dates, choose(problem.model, method, options), time_limit, where, progress)
        return Backtest(plain(data | reported([*data.pop("notes"), *_input_findings(problem)])), problem.inputs)
    dates, size_warnings = _without_large_days(problem, history, dates)
    choose(problem.model, method, options)  # a wrong name is no fault of the busiest day

    with progress_display(progress) as display:
        display.stage("Loading the solver")
        busiest, chosen = _checked_busiest_day(past, dates, method, options)
        other_limits = [limit for limit in limits if limit != busiest.risk.limit]
        for limit in other_limits:
            check(RiskTradeOff(busiest).day_at(limit), chosen)
        kernels.load_with_notice(chosen, display, progress)
        rival = rival_of(MODELS[problem.model])
        to_tune_on = list(past.tuning_dates) if rival else []
        began = time.perf_counter()
        job = Batch(_plan_and_replay, [*to_tune_on, *dates], (past, other_limits), chosen, time_limit)
        ran = running.run(where, job, partial(_show_progress, display, len(to_tune_on), len(dates)))

    days = [done.entry for done in ran.value if done.entry]
    rivalry = no_rivalry()
    if rival:
        rivalry = _enter_rival(rival, ran.value, past, busiest.risk).record(days, busiest.risk.limit)
    record, tables = track_record(busiest, days)
    if rivalry["rival"]:
        record["summary"] += rival_in_words(rivalry["rival"])
    findings = [
        *tables,
        *limit_findings(rivalry, days),
        *size_warnings,
        *caveats(days, len(dates), history, scores_own_rooms=rival is not None and history.room is not None),
        *_input_findings(problem),
    ]
    data = {
        **heading("backtest", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "from": first,
        "to": dates[-1],
        "records_learned": int(np.count_nonzero(history.dates < first)),
        "relearn": relearn,
        "days_left_out": light_days,
        "interrupted": len(days) < len(dates),
        "seconds": time.perf_counter() - began - ran.startup_seconds,
        **record,
        **rivalry,
        **reported(findings),
        "by_day": days,
    }
    return Backtest(plain(data), problem.inputs)


@dataclass(frozen=True)
class _Replayed:
    """What a shard returns for one date.

    Attributes:
        entry: Of `by_day`, without the rival, whose share depends on other days. None for a day that is only tuned on.
        trial: The rival's, if the model has one.
    """

    entry: dict[str, Any] | None
    trial: Trial | None


def _plan_and_replay(date: np.datetime64, common: tuple[Past, list[float]], solver: Solver) -> _Replayed:
    """One date's work. It runs on a shard."""
    past, other_limits = common
    past_day = past.day(date)
    day = past_day.day
    rival = rival_of(MODELS[day.model])
    trial = trial_of(rival, date, past_day) if rival else None
    if date < past.first:
        return _Replayed(None, trial)

    outcome = solver(day)
    plans = {}
    if outcome.plan:
        plans = {OURS: outcome.plan, **MODELS[day.model].judge().baselines(day)}
        if rival and (lists := past_day.own_lists()):
            plans[OWN_ROOMS] = rival.booked(day, lists)
    entry = {
        "date": str(date),
        "cases": len(past_day.records),
        "rare_cases": past_day.rare_cases(),
        "records_learned": len(past_day.known),
        **_fared(past_day, outcome, plans),
        "other_limits": [_at_limit(past_day, limit, solver) for limit in other_limits],
    }
    return _Replayed(entry, trial)


def _at_limit(past_day: PastDay, limit: float, solver: Solver) -> dict[str, Any]:
    """An entry of a day's `other_limits`."""
    outcome = solver(RiskTradeOff(past_day.day).day_at(limit))
    return {"limit": limit, **_fared(past_day, outcome, {OURS: outcome.plan} if outcome.plan else {})}


def _fared(past_day: PastDay, outcome: Outcome, plans: Mapping[str, Plan]) -> dict[str, Any]:
    return {
        "status": outcome.status,
        "predicted_risk": outcome.score.risk if outcome.score else None,
        "rival_share": None,
        "plans": {name: past_day.replay(plan) for name, plan in plans.items()},
    }


def _enter_rival(rival: Rival, replayed: Sequence[_Replayed], past: Past, risk: Risk) -> Rivalry:
    """Add the rival to every plan of ours, at the share that the days before its last learning would have chosen."""
    trials = [done.trial for done in replayed if done.trial]
    share_number = cache(partial(tuned, trials))
    replays = {}
    for done in replayed:
        if done.entry is None or done.trial is None:
            continue
        replays[done.entry["date"]] = done.trial.replays
        for planned in (done.entry, *done.entry["other_limits"]):
            if planned["plans"]:
                number = share_number(past.learned_on(done.trial.date), planned.get("limit", risk.limit))
                planned["rival_share"] = rival.SHARES[number]
                planned["plans"][rival.NAME] = done.trial.replays[number]
    return Rivalry(rival.NAME, rival.SHARES, replays, len(past.tuning_dates), risk.scope == "each")


def _show_progress(display: Display, to_tune_on: int, to_plan: int, done: int) -> None:
    if done < to_tune_on:
        display.stage("Tuning the rival on earlier days")
    else:
        display.count(done - to_tune_on, to_plan, "days")


def _checked_limits(given: Iterable[float] | None, problem: Problem) -> list[float]:
    """The user's limits, each once, from the lowest."""
    if given is None:
        return []
    limits: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if limits and MODELS[problem.model].parts.verbs:
        raise InputError(f"A backtest of the model {problem.model} takes one limit. Set risk.limit instead.")
    if limits and rival_of(MODELS[problem.model]) is None:
        raise InputError(f"The model {problem.model} has no limit on the risk to vary. Leave out the limits.")
    if len(limits) > _MOST_LIMITS:
        raise InputError(f"There are {len(limits):,} limits, and each plans every day. Give up to {_MOST_LIMITS}.")
    faults = [
        f"The limit {limit!r} is no risk. Give numbers from 0 to 1, such as 0.05 for 5%."
        for limit in limits
        if not (isinstance(limit, Real) and 0 <= float(limit) <= 1)
    ]
    if faults:
        raise InputError(*faults)
    return sorted(set(map(float, limits)))


def _check_relearn(days: int | None) -> None:
    if days is not None and (type(days) is not int or days < 1):
        raise InputError(f"It cannot learn again every {days!r} days. Give a whole number, 1 or more.")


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


def _checked_busiest_day(
    past: Past, dates: list[np.datetime64], method: str | None, options: Mapping[str, object] | None
) -> tuple[Day, Chosen]:
    """The day with most cases, and its method. Its faults say which day it is, since the user never wrote its list."""
    date = max(dates, key=past.cases_on)
    try:
        day = past.day(date).day
        chosen = choose_for(day, method, options)
        check(day, chosen)
    except InputError as error:
        cases = counted(past.cases_on(date), "case")
        context = f"This was in planning {date} of {past.history.name}, the busiest day, which has {cases}."
        raise InputError(*error.faults, context) from None
    return day, chosen


def _input_findings(problem: Problem) -> list[Finding]:
    """The problem's findings, without those on its own list of appointments, which has no part here."""
    try:
        count = len(problem.day.appointments)
    except InputError:  # it has no list
        return list(problem.findings)
    text = f"Each day's list comes from the history, so the problem's {counted(count, 'appointment')} had no part."
    kept = [finding for finding in problem.findings if finding.key not in _FINDINGS_ON_THE_LIST]
    return [*kept, Finding("own_list", "The problem's own list", text)]
