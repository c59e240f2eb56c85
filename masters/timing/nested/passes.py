"""Nested decomposition (Erdogan and Denton, Section 4), fast forward and fast back.

Stage j is the moment at which appointment j is booked. With probability 1 - q the day ends with it, at the cost Q of
the terminal subproblem. Otherwise the next request comes, at the cost R of the next stage.
"""

from collections.abc import Sequence

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.search import Search, State
from slotwright.masters.single_server.convexity import require_convex
from slotwright.masters.single_server.devices import credited
from slotwright.masters.single_server.starts.instance import TimingInstance
from slotwright.masters.single_server.starts.stopping import stop_at
from slotwright.masters.timing.nested.mean_value import MeanValue
from slotwright.masters.timing.nested.stages import ProgramStage, Stage, StageError, TwoVariableStage
from slotwright.problem.arrays import Floats
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.errors import InputError
from slotwright.problem.rates import rates
from slotwright.subproblems.single_server.cost_rates import CostRates, terminal_rates_of
from slotwright.subproblems.single_server.kernel import terminal_totals


def check(day: Day, multicut: bool, two_variable: bool, valid: int, as_published: bool) -> None:
    """Refuse options that exclude each other, and a day whose cost is not a convex sum over the stages."""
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
    timing: TimingInstance,
    shards: Shards,
    search: Search,
    multicut: bool,
    two_variable: bool,
    valid: int,
    as_published: bool,
) -> None:
    """Pass forward and back until the bound meets the best plan, or a stage's LP is beyond HiGHS."""
    try:
        _passes(timing, search, multicut, two_variable, valid, as_published)
    except StageError:
        search.warnings.append(
            "HiGHS could not solve a stage of the method nested, as happens when costs are very far apart. The plan "
            "and the bound hold. Use --method cutting-plane for a proof."
        )


def _passes(
    timing: TimingInstance, search: Search, multicut: bool, two_variable: bool, valid: int, as_published: bool
) -> None:
    deadline = search.deadline
    starts = timing.mean_slots()
    if not as_published:
        search.offer(timing.plan(starts), max(0.0, timing.cost(starts)))
    rate = rates(timing.day, timing.order)
    goes_on = rate.reach[0] - rate.last[0]
    terminal_rates = _terminals(timing.day)
    stages = _stages(timing, multicut, two_variable, deadline)
    if valid and stages:
        _add_valid_inequalities(timing, stages, valid, deadline)
        with credited(search, "valid_inequalities"):
            search.raise_bound(goes_on * stages[0].choose(starts[:1]).cost)
    chain = Chain(timing, stages, multicut, search.recalled, deadline)
    search.remember(chain.state)
    if as_published:  # its first pass goes forward, over masters that have no cuts yet
        starts = chain.forward()
    previous = np.zeros(0)
    while True:
        # The upper bound: each ending's cost Q, weighted by the probability that the day ends there.
        with search.timed("subproblem"):
            terminal_costs, terminal_cuts = _solve_terminals(timing, terminal_rates, starts, deadline)
        search.offer(timing.plan(starts), float((rate.last * terminal_costs).sum()))

        # The lower bound: the first start is given, so its Q is exact, and the cuts bound the rest.
        with search.timed("master"):
            cost_to_go = chain.backward(terminal_cuts, starts)
        with credited(search, "optimality_cuts"):
            search.raise_bound(rate.last[0] * terminal_costs[0] + goes_on * cost_to_go)
        search.count("iterations", 2)  # the paper counts each direction
        if search.finished() or np.array_equal(starts, previous):
            return

        previous = starts
        with search.timed("master"):
            starts = chain.forward()


_ENDING = 0  # with two cuts a stage, the term for Q; with one, the only term
_GOING_ON = 1  # the term for R


class Chain:
    """The stages from position 1 on, since the first start is given, and the cuts that they have had.

    Every pass raises `OutOfTimeError` at the deadline.
    """

    def __init__(
        self, timing: TimingInstance, stages: Sequence[Stage], multicut: bool, recalled: State, deadline: Deadline
    ) -> None:
        self._deadline = deadline
        self._windows = timing.windows
        self._stages = stages
        self._multicut = multicut
        self._follows = _follows(timing.day)
        self._cuts: list[Floats] = []  # each is its position, its term, and the cut padded with zeros
        for saved in recalled.get("stage_cuts", []):
            position = int(saved[0])
            padded_cut = saved[2:]
            self._add(position, int(saved[1]), padded_cut[: position + 2])

    def state(self) -> State:
        """The cuts, for a checkpoint."""
        return {"stage_cuts": np.array(self._cuts)}

    def forward(self) -> Floats:
        """The forward pass: each stage chooses its start, given those before it."""
        windows = self._windows
        starts = self._windows.first.copy()
        for position, stage in enumerate(self._stages, 1):
            stop_at(self._deadline)
            least = max(starts[position - 1], windows.first[position])
            chosen = stage.choose(starts[:position]).start
            starts[position] = min(max(chosen, least), windows.last[position])
        return starts

    def backward(self, terminal_cuts: Sequence[Floats], starts: Floats) -> float:
        """The backward pass: cut each stage, and solve it again for the cut on R of the one before.

        Returns a lower bound on the first stage's cost. A stage's cost is convex in the earlier starts and its master
        is a relaxation, so the cut that it hands back is valid.
        """
        next_stage_cut = np.zeros(len(starts) + 1)
        cost = 0.0
        for position in range(len(self._stages), 0, -1):
            q = self._follows[position]
            if self._multicut:
                if q < 1:
                    self._add(position, _ENDING, terminal_cuts[position])
                if q > 0:
                    self._add(position, _GOING_ON, next_stage_cut)
            else:
                self._add(position, _ENDING, (1 - q) * terminal_cuts[position] + q * next_stage_cut)
            solution = self._stages[position - 1].choose(starts[:position])
            next_stage_cut = solution.cut
            cost = solution.cost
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
    return [terminal_rates_of(day, int(position) + 1) for position in np.flatnonzero(_follows(day) < 1)]


def _stages(timing: TimingInstance, multicut: bool, two_variable: bool, deadline: Deadline) -> list[Stage]:
    """A master without cuts for each position from 1 on."""
    day = timing.day
    charged = np.concatenate([day.appointments.wait_cost, day.appointments.idle_cost, day.servers.overtime_cost])
    unit = float(charged[charged > 0].min()) if charged.any() else 1.0
    stages: list[Stage] = []
    for position, q in enumerate(_follows(day)[1:], 1):
        stop_at(deadline)
        if two_variable:
            stages.append(TwoVariableStage(timing.windows, position))
        else:
            weights = np.array([1 - q, q] if multicut else [1.0])
            stages.append(ProgramStage(timing.windows, position, weights, unit))
    return stages


def _add_valid_inequalities(timing: TimingInstance, stages: Sequence[Stage], valid: int, deadline: Deadline) -> None:
    """Give every stage Valid-1, -2 or -3."""
    mean_value = MeanValue(timing, deadline)
    for position, stage in enumerate(stages, 1):
        stop_at(deadline)
        if valid == 1:
            stage.add_cut(mean_value.valid_1(position))
            continue
        assert isinstance(stage, ProgramStage)  # the others add variables, so `check` refuses them with two_variable
        if valid == 2:
            mean_value.add_valid_2(stage, position)
        else:
            mean_value.add_valid_3(stage, position)


def _solve_terminals(
    timing: TimingInstance, terminal_rates: Sequence[CostRates], starts: Floats, deadline: Deadline
) -> tuple[Floats, list[Floats]]:
    """By position, Q and its cut. No master waits for them, so many stages' go to the shards in one round."""
    batches = []
    for first in range(0, len(terminal_rates), timing.batch):
        stop_at(deadline)
        batches.append(timing.over_parts(terminal_totals, np.add, terminal_rates[first : first + timing.batch], starts))
    means = np.concatenate(batches) / timing.count
    costs = np.zeros(len(starts))
    cuts = [np.zeros(position + 2) for position in range(len(starts))]
    first = 0
    for ending in terminal_rates:
        size = len(ending)
        cost = means[first]
        slopes = means[first + 1 : first + 1 + size]
        costs[size - 1] = cost
        cuts[size - 1] = np.append(cost - (slopes * starts[:size]).sum(), slopes)
        first += 1 + size
    return costs, cuts
