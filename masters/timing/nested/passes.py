"""Nested decomposition (Erdogan and Denton, Section 4), fast forward and fast back.

Stage j is the moment at which appointment j is booked. With probability 1 - q the day ends with it, at the cost Q of
the terminal subproblem. Otherwise the next request comes, at the cost R of the next stage.
"""

from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search, State
from slotwright.masters.single_server.convexity import require_convex
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.stopping import stop_at
from slotwright.masters.timing.nested.mean_value import MeanValue
from slotwright.masters.timing.nested.stages import ProgramStage, Stage, StageError, TwoVariableStage
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.rates import rates
from slotwright.subproblems.single_server.cost_rates import CostRates, terminal_tariff
from slotwright.subproblems.single_server.kernel import terminal_totals


def check(day: Day, multicut: bool, two_variable: bool, valid: int) -> None:
    faults = []
    if two_variable and multicut:
        faults.append("The options two_variable and multicut exclude each other: two cuts need a third variable.")
    if two_variable and valid > 1:
        faults.append(f"The option two_variable cannot take valid={valid}, which adds variables. Use valid=1.")
    if day.grid:
        faults.append(
            "The method nested cannot honour schedule.grid: a stage's cost is then not convex. "
            "Leave the grid out, or use --method cutting-plane."
        )
    if day.risk.measure == "cvar" and day.risk.level:
        faults.append(
            'The method nested cannot honour risk.measure = "cvar", which does not split by stage. '
            'Use "mean", or --method cutting-plane.'
        )
    if faults:
        raise InputError(*faults)
    require_convex(day, *_terminals(day))


def solve(
    timing: TimingInstance, shards: Shards, search: Search, multicut: bool, two_variable: bool, valid: int
) -> None:
    """Pass forward and back until the bound meets the best plan, or a stage's LP is beyond HiGHS."""
    try:
        _passes(timing, search, multicut, two_variable, valid)
    except StageError:
        search.warnings.append(
            "HiGHS could not solve a stage of the method nested, as happens when costs are very far apart. The plan "
            "and the bound hold. Use --method cutting-plane for a proof."
        )


def _passes(timing: TimingInstance, search: Search, multicut: bool, two_variable: bool, valid: int) -> None:
    deadline = search.deadline
    starts = timing.windows.in_slots(timing.mean)
    search.offer(timing.plan(starts), max(0.0, timing.evaluate(starts[None])[0][0]))
    rate, tariffs = rates(timing.day, timing.order), _terminals(timing.day)
    stages = _stages(timing, multicut, two_variable, valid, deadline)
    chain = Chain(timing, stages, multicut, search.recalled, deadline)
    search.remember(chain.state)
    before = np.zeros(0)
    while True:
        with search.timed("subproblem"):
            costs, terminal = _solve_terminals(timing, tariffs, starts, deadline)
        search.offer(timing.plan(starts), float((rate.last * costs).sum()))
        with search.timed("master"):
            beyond_the_first = chain.backward(terminal, starts)
        search.raise_bound(rate.last[0] * costs[0] + (rate.reach[0] - rate.last[0]) * beyond_the_first)
        search.count("iterations", 2)  # the paper counts each direction
        if search.finished() or np.array_equal(starts, before):
            return
        with search.timed("master"):
            starts, before = chain.forward(), starts


class Chain:
    """The stages from position 1 on, since the first start is given, and the cuts that they have had.

    Every pass raises `OutOfTimeError` at the deadline.
    """

    def __init__(
        self, timing: TimingInstance, stages: Sequence[Stage], multicut: bool, recalled: State, deadline: Deadline
    ) -> None:
        self._deadline = deadline
        self._windows, self._stages, self._multicut = timing.windows, stages, multicut
        self._follows = _follows(timing.day)
        self._cuts: list[Floats] = []  # each is its position, its term, and the cut padded with zeros
        for saved in recalled.get("stage_cuts", []):
            self._add(int(saved[0]), int(saved[1]), saved[2 : 4 + int(saved[0])])

    def state(self) -> State:
        return {"stage_cuts": np.array(self._cuts)}

    def forward(self) -> Floats:
        windows, starts = self._windows, self._windows.first.copy()
        for position, stage in enumerate(self._stages, 1):
            stop_at(self._deadline)
            least = max(starts[position - 1], windows.first[position])
            starts[position] = min(max(stage.choose(starts[:position]).start, least), windows.last[position])
        return starts

    def backward(self, terminal: Sequence[Floats], starts: Floats) -> float:
        """Cut each stage, last to first, and solve it again for the cut of the one before. Returns the first's cost."""
        to_go, cost = np.zeros(len(starts) + 1), 0.0
        for position in range(len(self._stages), 0, -1):
            q = self._follows[position]
            if not self._multicut:
                self._add(position, 0, (1 - q) * terminal[position] + q * to_go)
            if self._multicut and q < 1:
                self._add(position, 0, terminal[position])
            if self._multicut and q > 0:
                self._add(position, 1, to_go)
            choice = self._stages[position - 1].choose(starts[:position])
            to_go, cost = choice.cut, choice.cost
        return cost

    def _add(self, position: int, term: int, cut: Floats) -> None:
        stop_at(self._deadline)
        self._stages[position - 1].add_cut(cut, term)
        self._cuts.append(np.concatenate([[position, term], cut, np.zeros(len(self._stages) - position)]))


def _follows(day: Day) -> Floats:
    """The paper's q, by position: the probability that another request follows."""
    return np.append(day.appointments.request[1:], 0.0)


def _terminals(day: Day) -> list[CostRates]:
    """One for each position with which the day may end, given that it is booked."""
    return [terminal_tariff(day, int(position) + 1) for position in np.flatnonzero(_follows(day) < 1)]


def _stages(timing: TimingInstance, multicut: bool, two_variable: bool, valid: int, deadline: Deadline) -> list[Stage]:
    day, windows = timing.day, timing.windows
    mean_value = MeanValue(timing, deadline) if valid else None
    charged = np.concatenate([day.appointments.wait_cost, day.appointments.idle_cost, day.servers.overtime_cost])
    unit = float(charged[charged > 0].min()) if charged.any() else 1.0
    stages: list[Stage] = []
    for position, follows in enumerate(_follows(day)[1:], 1):
        stop_at(deadline)
        if two_variable:
            stages.append(TwoVariableStage(windows, position))
        else:
            stage = ProgramStage(windows, position, np.array([1 - follows, follows] if multicut else [1.0]), unit)
            stages.append(stage)
            if mean_value and valid > 1:
                (mean_value.add_valid_2 if valid == 2 else mean_value.add_valid_3)(stage, position)
        if mean_value and valid == 1:
            stages[-1].add_cut(mean_value.valid_1(position))
    return stages


def _solve_terminals(
    timing: TimingInstance, tariffs: Sequence[CostRates], starts: Floats, deadline: Deadline
) -> tuple[Floats, list[Floats]]:
    """By position, Q and its cut. No master waits for them, so many stages' go to the shards in one round."""
    batches = []
    for first in range(0, len(tariffs), timing.batch):
        stop_at(deadline)
        batches.append(sum(timing.each(terminal_totals, tariffs[first : first + timing.batch], starts)))
    means = np.concatenate(batches) / timing.count
    costs, cuts = np.zeros(len(starts)), [np.zeros(position + 2) for position in range(len(starts))]
    for tariff, found in zip(tariffs, np.split(means, np.cumsum([1 + len(each) for each in tariffs])), strict=False):
        position, slopes = len(tariff) - 1, found[1:]
        costs[position] = found[0]
        cuts[position] = np.append(found[0] - (slopes * starts[: len(tariff)]).sum(), slopes)
    return costs, cuts
