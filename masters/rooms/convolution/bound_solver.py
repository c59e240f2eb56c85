"""Raising the bound: Benders decomposition on the sets of rooms, with column generation for its subproblem.

The master's duals give a cut on the sets. With the best *known* lists in it, the cut is only an estimate. Exact pricing
makes it valid, and is dear, so it is spent only on the cuts that the bound needs.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from slotwright.masters.rooms.convolution.column_generation import dive, gain_share, generate, rounded
from slotwright.masters.rooms.convolution.guessed_duals import guessed_duals
from slotwright.masters.rooms.convolution.instance import ExactInstance
from slotwright.masters.rooms.convolution.master import Master, MasterSolution
from slotwright.masters.rooms.convolution.pool import ColumnPool
from slotwright.masters.rooms.convolution.pricer import Pricer
from slotwright.masters.rooms.convolution.primal_heuristic import PrimalHeuristic
from slotwright.masters.rooms.convolution.room_sets import RoomCut, RoomSets, Settled
from slotwright.masters.rooms.convolution.set_partitioning import cheapest_partition
from slotwright.masters.search import Search
from slotwright.problem.arrays import Floats, Ints
from slotwright.problem.tolerances import ROUNDING


@dataclass(frozen=True)
class BoundParameters:
    """Budgets at the least effort. Each grows with the effort.

    Attributes:
        iterations: Of column generation, for one set of rooms.
        outdated: The share of the rooms' worth by which new lists must beat a master's for it to be solved again.
        pricing_work: Of one exact pricing, in dot products for each item.
        listed_columns: That the integer program of a set may have.
        nodes: Of that program.
        guess_share: Of the pricing work, for guessed duals.
        few_items: Up to so many, exact pricing is first tried without a tolerance.
        near: The overshoot, at the least effort, under which a set is annealed again with more.
        tolerances: Shares by which exact pricing may overstate the best list. A wider one prunes far more.
    """

    iterations: int = 25
    outdated: float = 4e-4
    pricing_work: float = 1e6
    listed_columns: int = 3_000
    nodes: int = 200
    guess_share: float = 0.01
    few_items: int = 50
    near: float = 0.3
    tolerances: tuple[float, ...] = (0.3, 0.12, 0.07, 0.04, 0.025, 0.016, 0.01, 0.006, 0.003, 0.001, 0.0)


PARAMETERS = BoundParameters()
_NARROW_BEAM = 128
_WORTH_ROUNDING = 1e-9  # relative: lists that are worth the threshold itself are not worth finding


@dataclass
class DualCut:
    """A cut with the master's solution that it comes from.

    Attributes:
        solution: Its duals, and the lists that they support.
        estimate: With the best known lists.
        valid: With what exact pricing has proven, if it has been tried.
        spent: Whether more pricing in this round can add nothing.
    """

    solution: MasterSolution
    estimate: RoomCut
    valid: RoomCut | None = None
    spent: bool = False


class BoundSolver:
    """`proven` holds the valid cuts. `expected` holds the estimates too, and says which set to examine next."""

    def __init__(
        self, instance: ExactInstance, pool: ColumnPool, pricer: Pricer, primal: PrimalHeuristic, search: Search
    ) -> None:
        tables = instance.tables
        self._instance = instance
        self._pool = pool
        self._pricer = pricer
        self._primal = primal
        self._search = search
        self._fit = Master(tables, pool, with_costs=False, uncovered_price=1.0)
        self._cost: Master | None = None
        self._cuts: list[DualCut] = []
        self._effort = 1
        self._out_of_work = False  # whether exact pricing has given up in this round
        self._climbing = len(instance.mean) > PARAMETERS.few_items  # whether to price at wide tolerances first
        self.proven = RoomSets(tables)
        self._expected = RoomSets(tables)

    def adopt(self, cuts: list[RoomCut], settled: list[Settled]) -> None:
        """Take what was proven before."""
        for sets in (self.proven, self._expected):
            for cut in cuts:
                sets.add(cut)
            for entry in settled:
                sets.settle(entry)
        self._search.raise_bound(self.proven.bound)

    def bound_by_guess(self) -> None:
        """Price guessed duals, with a small part of a round's work."""
        tables = self._instance.tables
        duals = guessed_duals(self._instance, len(self._primal.best) or int(self._instance.available.sum()))
        need = float(duals.items @ tables.items.copies) - (duals.hazard * tables.most_hazard if duals.hazard else 0.0)
        best_lists = np.argsort(-self._pool.worth(duals), kind="stable")[: PARAMETERS.few_items]
        solution = MasterSolution(duals, need, self._pool.best_worth(duals), best_lists, np.zeros(0), fits=False)
        self._pricer.heuristically(solution, np.arange(len(tables.rooms)))
        cut = DualCut(solution, RoomCut(need, self._pool.best_worth(duals), on_cost=False))
        for tolerance in PARAMETERS.tolerances[:3]:
            if self._search.finished() or not self._price_within(cut, tolerance, PARAMETERS.guess_share):
                return

    def round(self, effort: int, patience: int) -> None:
        """Examine the cheapest sets, until `patience` of them have been neither filled nor ruled out."""
        search = self._search
        self._effort = effort
        self._out_of_work = False
        for cut in self._cuts:
            cut.spent = False
        if self._primal.best:
            self._orient()
        resisting: list[Ints] = []
        examined: dict[bytes, list[DualCut]] = {}
        while len(resisting) < patience and not search.finished():
            found = self._expected.cheapest(search.cutoff, resisting)
            if found is None:  # the estimates rule out every cheaper set, so it remains to prove them
                if self._prove(search.cutoff):
                    break
                continue
            counts, expected = found
            # Its LPs may lift the set above another, which then comes first.
            cuts = examined.pop(counts.tobytes(), None)
            if cuts is None or self._outdated(cuts, counts):
                cuts = self._examine(counts)
                if cuts is None:
                    break
                if self._expected_bound(counts) > expected * (1 + ROUNDING):
                    examined[counts.tobytes()] = cuts
                    continue
            # It is the cheapest set that the LPs allow: look for a plan, prove that nothing is cheaper, then search it.
            self._fill(counts, cuts)
            # Pricing may find lists that change the estimates. Then the choice of set starts again.
            estimates_held = self._prove(min(expected, search.cutoff)) and self._settle(counts, cuts)
            if estimates_held and self._expected_bound(counts) < search.cutoff:
                resisting.append(counts)
        if not search.finished():
            self.proven.widen()
            self._expected.widen()
            search.raise_bound(self.proven.bound)

    def _orient(self) -> None:
        """The duals at the best plan's own rooms say what every room is worth, far better than any guess."""
        counts = self._instance.counts_of(self._primal.best)
        cut = self._generate(self._fit, counts)
        if cut is not None:
            self._prove(self._search.cutoff, most_pricings=self._effort)
            self._primal.descend(cut.estimate, self._effort, rounded(cut.solution, self._pool))

    def _examine(self, counts: Ints) -> list[DualCut] | None:
        """Solve the set's LPs. Returns their cuts, or None at the deadline."""
        self._search.count("sets_examined")
        fit = self._generate(self._fit, counts)
        if fit is None:
            return None
        if not self._instance.tables.costs_vary or fit.estimate.shortfall(counts) > 0:
            return [fit]
        if self._cost is None:
            self._cost = Master(self._instance.tables, self._pool, with_costs=True, uncovered_price=self._dear())
        cost = self._generate(self._cost, counts)
        return None if cost is None else [fit, cost]

    def _generate(self, master: Master, counts: Ints) -> DualCut | None:
        """The cut from one master's duals. None at the deadline."""
        iterations = PARAMETERS.iterations * self._effort
        solution = generate(master, counts, iterations, self._pool, self._pricer, self._search)
        if solution is None:
            return None
        if not counts.all():  # the cut speaks of the other kinds too
            self._pricer.heuristically(solution, np.flatnonzero(counts == 0))
        cut = DualCut(solution, RoomCut(solution.need, np.zeros(len(counts)), solution.duals.with_costs))
        self._cuts.append(cut)
        self._update_estimates()
        return cut

    def _update_estimates(self) -> None:
        """New lists may be worth more at old duals than any that was known then."""
        for cut in self._cuts:
            cut.estimate = replace(cut.estimate, worth=self._pool.best_worth(cut.solution.duals))
        self._expected.replace_cuts([*self.proven.cuts, *(cut.estimate for cut in self._cuts)])

    def _outdated(self, cuts: list[DualCut], counts: Ints) -> bool:
        """Whether the pool has lists that the master would now take."""
        last = cuts[-1]
        return gain_share(last.solution, last.estimate.worth, counts) > PARAMETERS.outdated

    def _expected_bound(self, counts: Ints) -> float:
        return float(self._expected.bounds_of(counts[None], np.array([self._instance.fixed_cost(counts)]))[0])

    def _fill(self, counts: Ints, cuts: list[DualCut]) -> None:
        """Anneal from the master's solution. For as long as that comes near, dive, and anneal with more effort."""
        start = rounded(cuts[-1].solution, self._pool)
        for boost in (1, 4, 16):
            effort = boost * self._effort
            if self._primal.fill(counts, effort, start) or self._search.finished():
                return
            if self._primal.overshoot_in(counts) > PARAMETERS.near / math.sqrt(effort):
                return
            if boost == 1:
                master = Master(self._instance.tables, self._pool, with_costs=False, uncovered_price=1.0)
                start = dive(master, counts, self._pool, self._pricer, self._search) or start

    def _prove(self, level: float, most_pricings: float = math.inf) -> bool:
        """Price the estimates that bring the bound up to `level`. Returns False if one of them proved too high.

        True does not say that the level was reached: the work may have run out. It says that the same set is next.
        """
        search = self._search
        while most_pricings > 0 and not search.finished():
            search.raise_bound(self.proven.bound)
            found = self.proven.cheapest(level * (1 - ROUNDING))
            if found is None:
                break
            cut = self._most_useful(*found, level)
            if cut is None:
                break
            before = self._expected.bound
            most_pricings -= 1
            self._price(cut, level)
            if self._expected.bound < min(before, level) * (1 - ROUNDING):
                search.raise_bound(self.proven.bound)
                return False
        search.raise_bound(self.proven.bound)
        return True

    def _most_useful(self, counts: Ints, bound: float, level: float) -> DualCut | None:
        """Of the estimates that lift this set, the one that lifts the lowest of all sets furthest."""
        proven = self.proven
        fixed = self._instance.fixed_cost(counts)
        low = proven.bounds < level

        def merit(cut: DualCut) -> tuple[float, float]:
            after = np.maximum(proven.bounds[low], proven.fixed[low] + cut.estimate.least_cost(proven.counts[low]))
            after = np.minimum(after, min(level, 1e30))
            return float(after.min()), float(after.sum())

        lifting = [
            cut
            for cut in reversed(self._cuts)
            if not cut.spent and fixed + cut.estimate.least_cost(counts) > bound * (1 + ROUNDING)
        ]
        return max(lifting, key=merit, default=None)

    def _price(self, cut: DualCut, level: float) -> None:
        """Make a cut valid: as loosely as still serves, or, where that is too dear, as tightly as the work allows."""
        cut.spent = True
        if not self._climbing and self._price_within(cut, self._widest_harmless(cut, level)):
            return
        # Each step takes some times longer than the one before, so the bound rises early at little cost.
        self._climbing = True
        for tolerance in self._tolerances(cut, level):
            if self._search.finished() or not self._price_within(cut, tolerance):
                self._out_of_work = True
                return
        self._climbing = False

    def _widest_harmless(self, cut: DualCut, level: float) -> float:
        """The widest tolerance at which the cut still brings every set of the table as near to `level`."""
        proven = self.proven
        low = proven.bounds < level
        counts = proven.counts[low]

        def lifted(tolerance: float) -> Floats:
            bounds = proven.fixed[low] + cut.estimate.loosened(tolerance).least_cost(counts)
            return np.clip(bounds, proven.bounds[low], level)

        best = lifted(0.0)
        return next(tolerance for tolerance in PARAMETERS.tolerances if (lifted(tolerance) >= best).all())

    def _tolerances(self, cut: DualCut, level: float) -> list[float]:
        """From the widest, those that each give a higher bound than the one before."""
        tables = self._instance.tables
        ladder = []
        best = self.proven.bound
        for tolerance in PARAMETERS.tolerances:
            cuts = [*self.proven.cuts, cut.estimate.loosened(tolerance)]
            bound = min(level, RoomSets(tables, cuts, width=_NARROW_BEAM).bound)
            if bound > best * (1 + ROUNDING):
                ladder.append(tolerance)
                best = bound
        return ladder or [0.0]

    def _price_within(self, cut: DualCut, tolerance: float, share_of_work: float = 1.0) -> bool:
        """Returns whether the work sufficed."""
        thresholds = cut.estimate.worth * (1 + tolerance + _WORTH_ROUNDING)
        worth = self._pricer.exactly(cut.solution.duals, thresholds, share_of_work * self._work())
        if worth is not None:
            cut.valid = replace(cut.estimate, worth=worth)
            self.proven.add(cut.valid)
            self._search.count("cuts")
            self._search.raise_bound(self.proven.bound)
        self._update_estimates()
        return worth is not None

    def _settle(self, counts: Ints, cuts: list[DualCut]) -> bool:
        """Search a set that no cut rules out. Returns False if pricing found lists that call for new duals.

        A plan's lists are worth the need together, so none falls further below its kind's best than the set has to
        spare. Those few are listed, and an integer program finds the best plan among them or shows that there is none.
        """
        search = self._search
        fixed = self._instance.fixed_cost(counts)
        if search.finished() or self._expected_bound(counts) >= search.cutoff or self._out_of_work:
            return True
        cut = cuts[-1] if search.plan else cuts[0]
        if cut.valid is None or (cut.valid.worth > cut.estimate.worth * (1 + 3 * _WORTH_ROUNDING)).any():
            cut.spent = True
            if not self._price_within(cut, 0.0):
                self._out_of_work = True
                return True
            if self._outdated([cut], counts):
                return False
        assert cut.valid is not None
        affordable = search.cutoff - fixed if cut.valid.on_cost else math.inf
        spare = (affordable if cut.valid.on_cost else 0.0) - float(cut.valid.shortfall(counts))
        thresholds = cut.valid.worth - spare - ROUNDING * max(1.0, abs(cut.valid.need))
        work = self._work()
        most = PARAMETERS.listed_columns * self._effort
        columns = self._pricer.all_above(cut.solution.duals, thresholds, np.flatnonzero(counts), work, most)
        if columns is None:
            return True
        chosen, bound = cheapest_partition(
            self._instance.tables, columns, counts, PARAMETERS.nodes * self._effort, search
        )
        if chosen is not None:
            self._primal.offer(chosen)
        self.adopt([], [Settled(counts.copy(), min(bound, affordable))])
        return True

    def _work(self) -> float:
        """That one exact pricing may take."""
        return PARAMETERS.pricing_work * self._effort * max(len(self._instance.mean), 2 * PARAMETERS.few_items)

    def _dear(self) -> float:
        """A price above the variable cost of any plan that is worth finding."""
        instance = self._instance
        tables = instance.tables
        prices = np.where(np.isfinite(tables.kinds.price), tables.kinds.price, 0.0)
        overtime = tables.kinds.overtime_cost.max() * float(instance.mean @ tables.items.copies)
        return 1.0 + float(prices.max(axis=0) @ tables.items.copies) + overtime
