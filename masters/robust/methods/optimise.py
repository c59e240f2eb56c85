"""From a way of stating (13b) to a proven plan. The same for every method."""

import numpy as np

from slotwright.masters.grace import scoring_deadline
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.rounds import RowGenerator, StabilityCentre, rounds
from slotwright.masters.search import Search, State
from slotwright.masters.single_server.devices import credited
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.masters.tree.branch_and_cut import BranchAndCut
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan
from slotwright.problem.tolerances import ROUNDING

_FIRST_SCORING = 256  # the centre is scored after this many rounds, and after each doubling
_ROUNDINGS = (0.0, 0.3, -0.3, 0.15, -0.15, 0.45, -0.45)  # steps by which all starts are shifted before rounding


def optimise(
    robust: RobustInstance,
    rows: RowGenerator,
    search: Search,
    score_by: Deadline | None = None,
    *,
    as_published: bool = False,
) -> None:
    """Solve without the grid. If there is one, round that plan, then branch on the starts.

    A search that is stopped scores its best starts by `score_by`, or else shortly after its own deadline.
    As published, no plan is scored or rounded on the way, so none can end the search early or prune the tree.
    """
    search.remember(rows.state)
    starts = _without_grid(robust, rows, search, score_by, as_published)
    if starts is None or not robust.windows.grid:
        return
    if not as_published:
        _offer_roundings(robust, starts, search, score_by)
    if not search.finished():
        with credited(search, "branching"):
            _GridTree(rows, search).run()
    if as_published and search.status == "unknown":
        _offer_roundings(robust, starts, search, score_by)


def _offer_roundings(robust: RobustInstance, starts: Floats, search: Search, score_by: Deadline | None) -> None:
    """A finished search tries them only until it has a plan."""
    for shift in _ROUNDINGS:
        if not search.finished() or search.status == "unknown":
            offer(robust, starts + shift * robust.windows.grid, search, score_by or scoring_deadline(search))


def offer(robust: RobustInstance, starts: Floats, search: Search, deadline: Deadline) -> None:
    """Score the allowed starts nearest to these, and offer them if they meet the bounds."""
    starts = robust.windows.allowed(starts)
    with search.timed("scoring"):
        worst = robust.worst_cases(starts, deadline)
    if worst is None:
        return
    for case, criterion in zip(worst, robust.criteria, strict=True):
        if case.upper_bound > criterion.at_most + ROUNDING * criterion.scale:
            return
    search.offer(Plan.single(starts), worst[0].upper_bound)


def _without_grid(
    robust: RobustInstance, rows: RowGenerator, search: Search, score_by: Deadline | None, as_published: bool
) -> Floats | None:
    """The best starts, unless the search ends first."""
    master = rows.master
    centre = StabilityCentre()
    scored_at = _FIRST_SCORING
    for number, latest in enumerate(rounds(rows, search.deadline), 1):
        search.count("rounds")
        with credited(search, "first_master" if number == 1 else "cuts"):
            search.raise_bound(latest.solution.bound)  # the master lacks only rows, so it is a relaxation
        centre = latest.centre
        if latest.upper_bounds is not None:
            starts = master.starts(latest.solution.x)
            if not robust.windows.grid:
                search.offer(Plan.single(robust.windows.allowed(starts)), max(0.0, latest.upper_bounds[0]))
            return starts
        if number == scored_at and centre.point is not None and not as_published:
            offer(robust, master.starts(centre.point), search, score_by or scoring_deadline(search))
            scored_at *= 2
        if search.finished():
            break
    if not search.closed():
        best = mean_slots(robust) if centre.point is None else master.starts(centre.point)
        offer(robust, best, search, score_by or scoring_deadline(search))
    return None


def mean_slots(robust: RobustInstance) -> Floats:
    """The starts to fall back on when a search has found none."""
    return robust.windows.in_slots(mean_lengths(robust.day) + robust.ambiguity.turnover)


class _GridTree(BranchAndCut):
    """Branch-and-cut on the starts, with the method's own rows as its cuts."""

    def __init__(self, rows: RowGenerator, search: Search) -> None:
        master = rows.master
        lower = master.in_steps(master.windows.first).round()
        upper = master.in_steps(master.windows.last).round()

        def separate(values: Floats, integral: bool) -> bool:
            upper_bounds = rows.separate(values[: master.width], StabilityCentre(), search.deadline)
            if integral and upper_bounds is not None:
                starts = master.windows.allowed(master.starts(values))
                search.offer(Plan.single(starts), max(0.0, upper_bounds[0]))
            return upper_bounds is None

        super().__init__(master.program, master.steps, search, separate, lower=lower, upper=np.maximum(lower, upper))
        self._rows = rows

    def state(self) -> State:
        """The tree and the rows, for a checkpoint."""
        return {**super().state(), **self._rows.state()}
