"""Valid-1, -2 and -3 of Erdogan and Denton: bounds on a stage's cost from the mean-value problem.

Each follows from Jensen's inequality, since waits and overtime are convex in the durations. Idle costs, which the
paper does not have, are left out: they are never negative.
"""

import numpy as np

from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.stopping import stop_at
from slotwright.masters.timing.nested.stages import ProgramStage
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.problem.rates import rates
from slotwright.subproblems.single_server.moments import sums_if_present


class MeanValue:
    """The day with every duration at its mean, from which each stage's inequalities are made."""

    def __init__(self, timing: TimingInstance, deadline: Deadline) -> None:
        day = timing.day
        cost_rates = timing.cost_rates
        present = 1 - timing.absent
        self._windows = timing.windows
        self._request = day.appointments.request
        self._wait_rate = rates(day, timing.order).wait * (1.0 if cost_rates.wait_for_no_shows else present)
        self._overtime_rate = day.servers.overtime_cost[0]
        self._overrun = (
            timing.mean - cost_rates.turnover * present - cost_rates.closes
        )  # of one that starts at minute 0
        self._taken = timing.mean if cost_rates.wait_for_no_shows else _least_means(timing, deadline)

    def valid_1(self, position: int) -> Floats:
        """Valid-1, as a cut: this position's own wait and overtime, without their positive parts."""
        ends = self._ends(position)[0]
        wait = ends * self._wait_rate[position]
        overtime = ends * self._overtime_rate
        cut = np.zeros(position + 2)
        cut[0] = wait * self._taken[position - 1] + overtime * self._overrun[position] + self._later_overtime(position)
        cut[-2:] = wait, overtime - wait
        return cut

    def add_valid_2(self, stage: ProgramStage, position: int) -> None:
        """Valid-2: like Valid-1, with a variable for each positive part."""
        program = stage.program
        before, start = stage.starts[-2:]
        columns = program.add_columns(2)
        wait, overtime = columns
        program.add_rows([wait, start, before], [1.0, 1.0, -1.0], lower=self._taken[position - 1])
        program.add_rows([overtime, start], [1.0, -1.0], lower=self._overrun[position])
        charged = self._ends(position)[0] * np.array([self._wait_rate[position], self._overtime_rate])
        stage.bound(columns, charged, self._later_overtime(position))

    def add_valid_3(self, stage: ProgramStage, position: int) -> None:
        """Valid-3: the whole mean-value problem, with starts of its own for the later positions."""
        program = stage.program
        windows = self._windows
        ends = self._ends(position)
        later = program.add_columns(len(ends) - 1, 0.0, windows.first[position + 1 :], windows.last[position + 1 :])
        starts = np.append(stage.starts, later)
        waits = program.add_columns(len(starts))
        overtime = program.add_columns(len(ends))
        carried = np.column_stack([waits[1:], waits[:-1], starts[1:], starts[:-1]])
        program.add_rows(carried, [1.0, -1.0, 1.0, -1.0], lower=self._taken[:-1])
        past_closing = np.column_stack([overtime, waits[position:], starts[position:]])
        program.add_rows(past_closing, [1.0, -1.0, -1.0], lower=self._overrun[position:])
        booked = np.append(np.ones(position), ends[::-1].cumsum()[::-1])
        stage.bound(np.append(waits, overtime), np.append(booked * self._wait_rate, ends * self._overtime_rate), 0.0)

    def _ends(self, position: int) -> Floats:
        """For this position and each later one: the probability that the day ends with it, given this one's request."""
        booked = np.append(1.0, np.cumprod(self._request[position + 1 :]))
        return booked - np.append(booked[1:], 0.0)

    def _later_overtime(self, position: int) -> float:
        """The paper's q × R̄: on longer days, the overtime of mean durations back to back (Proposition 3)."""
        overrun = self._windows.first[0] + np.append(0.0, self._taken[:-1].cumsum()) + self._overrun
        return self._overtime_rate * float((self._ends(position)[1:] * np.maximum(overrun[position + 1 :], 0.0)).sum())


def _least_means(timing: TimingInstance, deadline: Deadline) -> Floats:
    """Means low enough for Jensen's inequality when a wait counts only in the scenarios where its patient comes.

    In a sample, even independent durations have slightly different means there.
    """
    comes = np.round((1 - timing.absent) * timing.count)[:, None]
    sums = []
    for first in range(0, len(timing), timing.batch):
        stop_at(deadline)
        positions = slice(first, first + timing.batch)
        sums.append(timing.over_parts(sums_if_present, np.add, timing.cost_rates.turnover, positions))
    given = np.concatenate(sums) / np.maximum(comes, 1)
    matters = np.tri(len(timing), k=-1, dtype=bool) & (comes > 0)
    return np.minimum(timing.mean, np.where(matters, given, np.inf).min(axis=0))
