"""Raising the bound: a best-first search over the sets of rooms.

1. Take the set with the lowest bound, and solve its restricted master. The duals give cuts for all sets.
2. If the cuts lift that set above another, go back to step 1.
3. Otherwise verify the cuts that the bound rests on, by exact pricing. If one was too strong, go back to step 1.
4. Settle the set: anneal it, price in every column that a better plan could use, and search their exact covers.

A cut from the restricted master is valid only after exact pricing, which can take seconds. So *unverified* cuts steer
the choice of sets, and only those that the bound needs are ever verified. No unverified cut changes a bound.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from slotwright.distributed.shards import Shards
from slotwright.masters.rooms.columns.blame import Blame, tune_blame
from slotwright.masters.rooms.columns.covering import Node, search_covers
from slotwright.masters.rooms.columns.master import DualCut, MasterSolution, Objective, solve_master
from slotwright.masters.rooms.columns.pool import Columns, Pool
from slotwright.masters.rooms.columns.pricer import ExactPricer
from slotwright.masters.rooms.columns.primal_heuristic import PrimalHeuristic
from slotwright.masters.rooms.columns.room_sets import RoomSets
from slotwright.masters.rooms.separation.separator import Separation
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import ROUNDING
from slotwright.subproblems.rooms.columns.values import Duals


@dataclass(frozen=True)
class Budgets:
    """What a round may spend for each unit of effort. Larger budgets prove more in a round, and delay the next plans.

    Attributes:
        pricing_work: Steps × words of exact pricing, in the whole round.
        pricing_overdraft: One call may take this many times the work that is left, since giving up wastes it all.
        timing_work: Columns × scenarios whose cost of waiting is bounded, in the whole round.
        least_timing_work: What a column counts for that, however few the scenarios.
        cover_steps: Of the search for covers, for each set.
        covers_to_time: Covers kept for each part and squared unit of effort, where timing may change their order.
        most_covers: The cap on those, which bounds the memory.
        tuning_rounds: LPs in one tuning of the blame.
        most_tuning_effort: Beyond this effort, tuning gets no more rounds.
        work_of_annealing: The pricing work that takes as long as annealing with an effort of 1.
    """

    pricing_work: int = 600_000_000
    pricing_overdraft: int = 3
    timing_work: int = 40_000
    least_timing_work: int = 200
    cover_steps: int = 8_000_000
    covers_to_time: int = 16
    most_covers: int = 2**15
    tuning_rounds: int = 10
    most_tuning_effort: int = 6
    work_of_annealing: int = 3_000_000


@dataclass(frozen=True)
class BoundParameters:
    """How columns are generated. None of these bears on validity.

    Attributes:
        warm_columns: From earlier LPs, with which the next begins. More take fewer solves, each of them slower.
        local_search_starts: For each room type, once the columns in use lead to nothing new.
        timed_columns: Whose cost of waiting is bounded between two LPs. Fewer waste less, and take more LPs.
        timed_share: Of those bounded so far, if that is more. So a long search has rounds for many shards.
        least_priced: Columns of a room type that exact pricing may bring back, at least.
        work_a_column: It may bring one for this much of its work, so that a dear search is seldom repeated.
        dear_priced: Pricing counts as *dear* once it may bring back more columns than this.
        dear_margin: The share of θ by which a cut should then rule a set out, since pricing may weaken it.
        tuning_reach: The blame is tuned only for a set that passes its cut by less than this share of θ.
        completion_attempts: Calls of exact pricing for the columns that one set's covers need.
        completion_reserve: One is made only while this many times its work is left.
        completion_margin: It lists the columns up to this multiple of the slack, which grows if better ones turn up.
        completion_divisor: It brings at most the pool's capacity divided by this.
    """

    warm_columns: int = 150
    local_search_starts: int = 12
    timed_columns: int = 48
    timed_share: float = 0.25
    least_priced: int = 300
    work_a_column: int = 60_000
    dear_priced: int = 1_200
    dear_margin: float = 0.1
    tuning_reach: float = 0.3
    completion_attempts: int = 3
    completion_reserve: int = 8
    completion_margin: float = 1.1
    completion_divisor: int = 4


BUDGETS = Budgets()
PARAMETERS = BoundParameters()

_SAME_BOUND = 1e-6  # the relative difference under which two bounds count as one. It only steers the search


class BoundSolver:
    """Raises the bounds of the sets of rooms, round by round, and offers the plans that it meets."""

    def __init__(
        self,
        pool: Pool,
        pricer: ExactPricer,
        blame: Blame,
        sets: RoomSets,
        heuristic: PrimalHeuristic,
        separation: Separation,
        shards: Shards,
        search: Search,
    ) -> None:
        self._types = pool.types
        self._pool = pool
        self._pricer = pricer
        self._blame = blame
        self._sets = sets
        self._heuristic = heuristic
        self._separation = separation
        self._shards = shards
        self._search = search
        self._unverified_cuts: list[DualCut] = []
        self._warm_start = np.zeros(0, np.int64)  # the numbers of the columns that the next LP begins with
        self._pricing_work_left = 0.0
        self._timing_work_left = 0
        self._columns_timed = 0

    def run_round(self, effort: int, patience: int) -> None:
        """Search until no set may beat the best plan, or `patience` sets could not be settled with this effort."""
        sets = self._sets
        search = self._search
        self._pricing_work_left = effort * BUDGETS.pricing_work
        self._timing_work_left = effort * BUDGETS.timing_work
        fresh = np.ones(len(sets.bounds), bool)  # the sets that this round has not tried to settle
        while patience and not search.finished():
            tentative = np.where(fresh, sets.bounds_with(self._unverified_cuts), np.inf)
            if tentative.min() >= search.cutoff:
                if self._verify_cuts(search.cutoff):
                    break
                continue

            # Step 1. Of equals, take the roomiest, whose cut is the likeliest to rule out the others.
            room_set = int(np.where(tentative == tentative.min(), sets.useful_hours, -np.inf).argmax())
            node = self._generate_cuts(room_set, effort)

            # Step 2.
            lifted = sets.bounds_with(self._unverified_cuts)
            bound = float(lifted[room_set])
            overtaken = bound > max(lifted[fresh].min(), tentative[room_set] * (1 + _SAME_BOUND))
            if bound >= search.cutoff or overtaken:
                continue

            # Steps 3 and 4.
            if self._verify_cuts(bound):
                self._settle(room_set, node, effort)
                fresh[room_set] = False
                if sets.bounds[room_set] < search.cutoff:
                    patience -= 1

    # Step 1: cuts from the restricted master

    def _generate_cuts(self, room_set: int, effort: int) -> Node:
        """Solve a set's LP on risk, and if the set passes and costs vary, its LP on cost."""
        sets = self._sets
        counts = sets.counts[room_set]
        if self._pool.forget_if_crowded():
            self._warm_start = self._warm_start[:0]
        self._add_annealed_columns(room_set)

        solution = self._solve_master(counts, self._risk_objective)
        if self._types.joint and not self._separation.minds_waiting:
            solution = self._with_tuned_blame(solution, counts, effort)
        cuts = [solution.cut]
        passes = solution.cut.right_side(counts) <= 0
        if passes and (self._types.costs_vary or self._separation.costs_waiting):
            cuts.append(self._solve_master(counts, "cost").cut)
        node = Node(sets.open_rooms(room_set), counts, float(sets.fixed_costs[room_set]), cuts)
        if self._separation.minds_waiting:
            node = self._with_timing_costs(node)

        if not self._pool.complete.all():
            self._unverified_cuts += node.cuts
            return node
        # The pool has every column, so its least values are exact.
        verified = [replace(cut, complete_below=np.full(len(counts), np.inf)) for cut in node.cuts]
        for cut in verified:
            self._apply(cut)
        return replace(node, cuts=verified)

    @property
    def _risk_objective(self) -> Objective:
        return "credit" if self._types.joint else "fit"

    def _add_annealed_columns(self, room_set: int) -> None:
        room_of = self._heuristic.best_assignments.get(room_set)
        if room_of is not None:
            rooms = np.unique(room_of)
            masks = (room_of == rooms[:, None]) @ (1 << np.arange(self._types.groups))
            self._pool.add(self._types.type_of[rooms], masks)

    def _solve_master(self, counts: Ints, objective: Objective) -> MasterSolution:
        self._search.count("relaxations")
        with self._search.timed("master"):
            solution = solve_master(
                self._types,
                self._pool.columns,
                counts,
                self._blame.bits,
                objective,
                self._warm_start,
                self._search.deadline,
                self._price_heuristically,
            )
        self._warm_start = np.union1d(self._warm_start[-PARAMETERS.warm_columns :], solution.support)
        return solution

    def _price_heuristically(self, duals: Duals, support: Ints) -> Columns | None:
        pool = self._pool
        if pool.complete.all():
            return None
        added = pool.add_by_local_search(duals, pool.columns.take(support))
        if not added:  # the cut speaks of other sets of rooms too, so in the end every room type is searched
            added = pool.add_by_local_search(duals, pool.best(duals, PARAMETERS.local_search_starts))
        return pool.columns if added else None

    def _with_tuned_blame(self, solution: MasterSolution, counts: Ints, effort: int) -> MasterSolution:
        """If other culprits might rule the set out, tune them on the columns of low reduced cost, and solve again."""
        allowed = self._types.allowed
        slack = -float(solution.cut.right_side(counts))
        margin = PARAMETERS.dear_margin * allowed if self._pricing_is_dear else 0.0
        if not -margin <= slack < PARAMETERS.tuning_reach * allowed:
            return solution

        columns = self._pool.columns
        reduced_costs = solution.values - solution.cut.least_values[columns.room_type]
        relevant = (counts[columns.room_type] > 0) & (reduced_costs <= slack + 2 * margin + 1)
        rounds = BUDGETS.tuning_rounds * min(effort, BUDGETS.most_tuning_effort)
        with self._search.timed("master"):
            tuned = tune_blame(
                self._types, columns.take(relevant), counts, self._blame, rounds, margin, self._search.deadline
            )
        if tuned is self._blame:
            return solution
        self._blame = tuned
        return self._solve_master(counts, "credit")

    def _with_timing_costs(self, node: Node) -> Node:
        """Bound the waiting of the most promising columns and solve again, until all that survive have such a bound."""
        pool = self._pool
        objectives: list[Objective] = [self._risk_objective, "cost"]
        while self._timing_work_left > 0 and not self._search.finished():
            survivors, _, _ = node.survivors(pool.columns, self._search.cutoff)
            batch = max(PARAMETERS.timed_columns, int(PARAMETERS.timed_share * self._columns_timed))
            untimed = survivors[~pool.columns.timed[survivors]][:batch]
            if not len(untimed):
                break
            with self._search.timed("separation"):
                pool.add_timing_costs(untimed, self._separation.closed_form)
            self._columns_timed += len(untimed)
            self._timing_work_left -= len(untimed) * max(self._types.scenarios, BUDGETS.least_timing_work)
            cuts = [self._solve_master(node.counts, objective).cut for objective in objectives[: len(node.cuts)]]
            node = replace(node, cuts=cuts)
        return node

    # Step 3: exact pricing

    @property
    def _columns_to_price(self) -> int:
        return max(PARAMETERS.least_priced, int(self._pricer.expected_work // PARAMETERS.work_a_column))

    @property
    def _pricing_is_dear(self) -> bool:
        return self._columns_to_price > PARAMETERS.dear_priced

    def _verify_cuts(self, level: float) -> bool:
        """Verify cuts until every set's bound reaches `level`, as far as they and the work allow.

        Returns False if a cut proved weaker than it seemed, so that the search must choose its set anew.
        True does not say that the level was reached: the work may have run out.
        """
        sets = self._sets
        while self._unverified_cuts:
            short = sets.bounds < level
            if not short.any():
                break
            promises = [np.minimum(sets.bounds_with([cut])[short], level) for cut in self._unverified_cuts]
            best = _most_useful(promises, sets.bounds[short])
            promised = promises[best]
            if promised.sum() <= sets.bounds[short].sum() or self._pricer.expected_work > self._pricing_work_left:
                break

            reach = math.inf if self._pricing_is_dear else 0.0
            cut = self._price_exactly(self._unverified_cuts[best], reach, self._columns_to_price)
            if cut is None:
                break
            del self._unverified_cuts[best]
            self._apply(cut)
            if (np.minimum(sets.bounds[short], level) < promised * (1 - _SAME_BOUND)).any():
                self._unverified_cuts = []  # they came from the same pool, which has just proved to lack good columns
                return self._search.finished()
        return True

    def _price_exactly(self, cut: DualCut, reach: float, most: int) -> DualCut | None:
        """The verified cut, or None for want of work or time.

        The pool gains up to `most` columns of each room type, of those with a reduced cost of at most `reach`.
        """
        below = cut.least_values + reach + ROUNDING
        priced = self._pricer.price(cut.duals, below, most, BUDGETS.pricing_overdraft * self._pricing_work_left)
        self._pricing_work_left -= self._pricer.expected_work
        if priced is None:
            return None
        least_values = np.minimum(cut.least_values, priced.least_values)
        return replace(cut, least_values=least_values, complete_below=priced.complete_below)

    def _apply(self, verified: DualCut) -> None:
        self._sets.apply(verified)
        self._search.count("cuts")
        self._search.raise_bound(self._sets.bound)

    # Step 4: settling one set

    def _settle(self, room_set: int, node: Node, effort: int) -> None:
        """Find the best plan of a set that the cuts leave, or prove that it has none under the cutoff, or give up."""
        sets = self._sets
        search = self._search
        most_effort: float = effort
        if sets.bounds.min() >= sets.bounds_with(self._unverified_cuts).min():
            # No verification would raise the bound, so annealing may take as long as one.
            most_effort = self._pricer.expected_work / BUDGETS.work_of_annealing
        self._heuristic.intensify(room_set, effort, most_effort)

        completed = self._complete_pool(room_set, node, effort)
        if completed is None:
            return
        most = effort**2
        if not self._separation.soonest_is_best:
            most *= BUDGETS.covers_to_time
        most = min(most, BUDGETS.most_covers)
        steps = effort * BUDGETS.cover_steps
        bound = search_covers(
            self._types, self._pool.columns, completed, most, steps, self._separation, self._shards, search
        )
        sets.raise_with_subsets(room_set, bound)
        search.raise_bound(sets.bound)

    def _complete_pool(self, room_set: int, node: Node, effort: int) -> Node | None:
        """Price in all columns within the slack of one cut, as far as the work allows. None if the set is ruled out."""
        search = self._search
        for _ in range(PARAMETERS.completion_attempts):
            if self._sets.bounds[room_set] >= search.cutoff:
                return None
            affordable = PARAMETERS.completion_reserve * self._pricer.expected_work <= self._pricing_work_left
            if node.pool_suffices(search.cutoff) or not affordable:
                break

            cuts = node.cuts if search.plan else node.cuts[:1]  # with no plan, a cut on cost has infinite slack
            *others, last = cuts
            reach = PARAMETERS.completion_margin * node.slack(last, search.cutoff)
            verified = self._price_exactly(last, reach, self._pool.capacity // PARAMETERS.completion_divisor)
            if verified is None:
                break
            self._apply(verified)
            # The other cut needs no pricing: once the pool has all columns that matter, its least values there suffice.
            refreshed = [self._with_least_values_of_pool(cut) for cut in others]
            node = replace(node, cuts=[*refreshed, verified])
            if not node.pool_suffices(search.cutoff):  # pricing found better columns, which call for new duals
                node = self._generate_cuts(room_set, effort)
        return node

    def _with_least_values_of_pool(self, cut: DualCut) -> DualCut:
        columns = self._pool.columns
        values = columns.values(cut.duals, columns.credits(cut.duals.blame))
        return replace(cut, least_values=columns.least_by_type(values, self._types.type_count))


def _most_useful(promises: list[Floats], bounds: Floats) -> int:
    """Which cut to verify, given the bounds that each promises: one that lifts the lowest set, and the others most."""
    lowest = bounds.argmin()
    merits = [(promised[lowest] > bounds[lowest], promised.min(), promised.sum()) for promised in promises]
    return max(range(len(merits)), key=merits.__getitem__)
