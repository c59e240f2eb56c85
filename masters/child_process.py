"""A method that runs in a process of its own, and reports to the search in this one."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.subproblems.child_process import Send, messages

_LAST_REPORT = 0.15  # seconds past the limit in which a method that stopped by itself may still be heard
_INTERVAL = 0.05  # seconds between reports


@dataclass(frozen=True)
class _Report:
    plan: Plan | None
    objective: float
    bound: float


def solve_apart(method: Callable[[Search], None], search: Search) -> None:
    """Run `method(search)`, and end it at the deadline wherever it is. Checkpoints hold its plan and bound alone."""
    if search.finished():
        return
    known = _Report(search.plan, search.objective, search.bound)
    work = partial(_solve, method, known, time.time() + search.deadline.left(), search.gap)
    deadline = search.deadline.renewed(search.deadline.left() + _LAST_REPORT)
    with closing(messages(work, deadline)) as reports:
        for report, counts in reports:
            _adopt(report, search)
            search.counts.update(counts)
            search.on_pause()


def _adopt(report: _Report, search: Search) -> None:
    if report.plan is not None:
        search.offer(report.plan, report.objective)
    search.raise_bound(report.bound)


def _solve(method: Callable[[Search], None], known: _Report, ends: float, gap: float, send: Send) -> None:
    """`ends` is by the machine's clock, which unlike a `Deadline` counts this process's start-up."""
    search = Search(Deadline.after(ends - time.time()), gap)
    _adopt(known, search)
    latest = known  # replaced whole, so that the reporting thread never sees a plan with another's objective

    def note(progress: object) -> None:
        nonlocal latest
        latest = _Report(search.plan, search.objective, search.bound)

    def keep_reporting() -> None:
        while True:
            time.sleep(_INTERVAL)
            send((latest, dict(search.counts)))

    search.on_progress = note
    threading.Thread(target=keep_reporting, daemon=True).start()
    method(search)
    send((latest, dict(search.counts)))
