"""`backtest` for a waiting list: book past weeks' cases into the problem's sessions, and replay their real minutes.

The history is cut into *periods* of as many whole weeks as the sessions span. Each period's cases are one waiting list.
"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotwright.api import kernels, running
from slotwright.api.batch import Batch, Solver
from slotwright.api.past_days import Past
from slotwright.api.progress import progress_display
from slotwright.inputs.lists.sessions import Sessions
from slotwright.masters.choice import Chosen
from slotwright.masters.lists.bookings import booking_of
from slotwright.masters.lists.use import FULLEST, by_hand, fill_at_risk, use_of
from slotwright.masters.scoring import risk_interval
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.figures import percent, share
from slotwright.problem.findings import Cell, Finding
from slotwright.problem.tolerances import SLACK
from slotwright.problem.waiting import WAITING
from slotwright.results.result import heading
from slotwright.subproblems.lists.instance import ListsInstance, instance_of
from slotwright.tables.words import counted

_WEEK = 7
_FILLS = range(30, FULLEST + 1)  # percent, at each of which the hand rule is replayed
_OURS = "Slotwright"

Tally = Floats
"""What happened to a booking: patients, sessions used, sessions that ran over, minutes used, open and over."""


@dataclass(frozen=True)
class _Period:
    """What a shard returns.

    Attributes:
        first: Its first day.
        cases: On its waiting list.
        predicted: The sum of the plan's risks.
        ours: What happened to the plan.
        at_same_risk: And to the hand rule, at the fill with the plan's predicted mean risk.
        by_fill: And to the hand rule, at each of `_FILLS`.
    """

    first: np.datetime64
    cases: int
    predicted: float
    ours: Tally
    at_same_risk: Tally
    by_fill: list[Tally]


def backtest(
    past: Past, dates: list[np.datetime64], chosen: Chosen, time_limit: float, where: running.Where, progress: bool
) -> dict[str, Any]:
    """The data of a `Backtest`, with its findings under `notes`."""
    problem = past.problem
    assert isinstance(problem.site, Sessions)
    length = _WEEK * (int(np.ptp(problem.site.date)) // _WEEK + 1)
    days = np.array(dates)
    number = (days - past.first).astype(np.int64) // length
    wanted = [days[number == period] for period in np.unique(number)]
    with progress_display(progress) as display:
        display.stage("Loading the solver")
        kernels.load_with_notice(chosen, display, progress)
        began = time.perf_counter()
        job = Batch(_book_and_replay, wanted, past, chosen, time_limit)
        ran = running.run(where, job, lambda done: display.count(done, len(wanted), "periods"))

    periods: list[_Period] = ran.value
    data = {
        **heading("backtest", problem),
        "method": chosen.method.name,
        "backend": ran.backend,
        "workers": ran.workers,
        "from": past.first,
        "to": dates[-1],
        "records_learned": int(np.count_nonzero(past.history.dates < past.first)),
        "relearn": past.relearn,
        "interrupted": len(periods) < len(wanted),
        "seconds": time.perf_counter() - began - ran.startup_seconds,
        "period_days": length,
        "days": length * len(periods),
        "by_period": [{"from": period.first, "cases": period.cases, **_figures(period.ours)} for period in periods],
    }
    if not periods:
        return data | {"realised_risk": None, "summary": ["No period was booked."], "notes": []}
    return data | _record(periods, length, problem.site)


def _book_and_replay(dates: Any, past: Past, solver: Solver) -> _Period:
    """One period's work. It runs on a shard. The cases are shuffled, since their order may give their minutes away."""
    history = past.history
    random = np.random.default_rng(abs(int(dates[0].astype(np.int64))))
    records = history.take(random.permutation(np.flatnonzero(np.isin(history.dates, dates))))
    day = past.problem.day_of(records, past.known(dates[0]))
    plan = solver(day).plan
    instance = instance_of(day)
    booking = instance.waiting.booked if plan is None else booking_of(instance, plan)
    risks = use_of(instance, booking).risk

    def replayed(fill: int) -> Tally:
        return replay(instance, by_hand(instance, fill), records.minutes)

    return _Period(
        first=dates[0],
        cases=len(records),
        predicted=float(risks.sum()),
        ours=replay(instance, booking, records.minutes),
        at_same_risk=replayed(fill_at_risk(instance, float(risks.mean()))),
        by_fill=[replayed(fill) for fill in _FILLS],
    )


def replay(instance: ListsInstance, booking: Ints, minutes: Floats) -> Tally:
    """With each patient's real minutes, of which 0 is a no-show."""
    servers = instance.day.servers
    booked = booking != WAITING
    came = booked & (minutes > 0)
    loads = np.bincount(booking[came], minutes[came] + servers.turnover[booking[came]], instance.sessions)
    busy = np.maximum(loads - servers.turnover, 0.0)
    hours = servers.closes - servers.opens
    over = np.maximum(busy - hours, 0.0)
    used = len(np.unique(booking[booked]))
    return np.array([booked.sum(), used, (over > SLACK).sum(), (busy - over).sum(), hours.sum(), over.sum()])


def _figures(tally: Tally) -> dict[str, float]:
    patients, sessions, ran_over, used, hours, overtime = tally.tolist()
    return {
        "booked": round(patients),
        "sessions": round(sessions),
        "sessions_over": round(ran_over),
        "risk": ran_over / max(sessions, 1),
        "utilisation": used / hours,
        "overtime": overtime / max(sessions, 1),
    }


def _record(periods: list[_Period], length: int, sessions: Sessions) -> dict[str, Any]:
    ours = _figures(np.sum([period.ours for period in periods], axis=0))
    by_fill = dict(zip(_FILLS, map(_figures, np.sum([period.by_fill for period in periods], axis=0)), strict=True))
    safe = [fill for fill in _FILLS if by_fill[fill]["risk"] <= ours["risk"]] or [_FILLS[0]]
    hindsight = max(safe, key=lambda fill: by_fill[fill]["utilisation"])
    plans = {
        _OURS: ours,
        "By hand, to 100%": by_fill[100],
        "By hand, at the same predicted risk": _figures(np.sum([period.at_same_risk for period in periods], axis=0)),
        f"By hand, to {hindsight}%, chosen in hindsight": by_fill[hindsight],
    }
    count = max(int(ours["sessions"]), 1)
    low, high = risk_interval(ours["risk"], count)
    predicted = sum(period.predicted for period in periods) / count
    limit = float(sessions.servers.risk_limit.max())
    cases = sum(period.cases for period in periods)
    summary = [
        f"{share(ours['risk'])} of {counted(int(ours['sessions']), 'session')} would have run over, against a limit of "
        f"{percent(limit)}, with {share(ours['utilisation'])} of the hours used.",
        f"The forecasts said {share(predicted)}, and the true rate is likely between {share(low)} and {share(high)}.",
        f"The best fill for the hand rule that ran over no more often was {hindsight}%, which used "
        f"{share(by_fill[hindsight]['utilisation'])} of the hours.",
    ]
    rows: tuple[dict[str, Cell], ...] = tuple(
        {
            "booking": name,
            "booked": figures["booked"],
            "ran over": share(figures["risk"]),
            "hours used": share(figures["utilisation"]),
            "overtime": figures["overtime"],
        }
        for name, figures in plans.items()
    )
    text = (
        f"The {counted(cases, 'case')} formed {counted(len(periods), 'waiting list')}, one for each {length} days. "
        "Each was booked into the problem's sessions. A history has no priorities, promises or stays, so those had no "
        "part, and a `match` column counted only if it is the history's type, its fallback or one of its predictors. "
        "Overtime is the mean minutes of a session."
    )
    return {
        "promised_risk": limit,
        "predicted_risk": predicted,
        "realised_risk": ours["risk"],
        "risk_interval": (low, high),
        "plans": plans,
        "summary": summary,
        "notes": [Finding("comparison", "What would have happened", text, rows)],
    }
