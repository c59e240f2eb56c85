"""From a way of stating (13b) to a proven plan. The same for every method."""

import numpy as np

from slotwright.masters.grace import scoring_deadline
from slotwright.masters.robust.instance import RobustInstance
from slotwright.masters.robust.master.rounds import Centre, Rows, rounds
from slotwright.masters.search import Search, State
from slotwright.masters.single_server.usual_rules import mean_lengths
from slotwright.masters.tree.branch_and_cut import BranchAndCut
from slotwright.problem.arrays import Floats
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan

_ROUNDING = 1e-9  # by which a bound may be passed, in units of its weights
_FIRST_SCORING = 256  # the centre is scored after this many rounds, and after each doubling
_ROUNDINGS = (0.0, 0.3, -0.3, 0.15, -0.15, 0.45, -0.45)  # steps by which all starts are shifted before rounding


def optimise(robust: RobustInstance, rows: Rows, search: Search, score_by: Deadline | None = None) -> None:
    """Solve without the grid. If there is one, round that plan, then branch on the starts.

    A search that is stopped scores its best starts by `score_by`, or else shortly after its own deadline.
    """
    search.remember(rows.state)
    starts = _without_grid(robust, rows, search, score_by)
    if starts is None or not robust.windows.grid:
        return
    for shift in _ROUNDINGS:
        if not search.finished() or search.status == "unknown":
            offer(robust, starts + shift * robust.windows.grid, search, score_by or scoring_deadline(search))
    if not search.finished():
        _GridTree(rows, search).run()


def offer(robust: RobustInstance, starts: Floats, search: Search, deadline: Deadline) -> None:
    """Score the allowed starts nearest to these, and offer them if they meet the bounds."""
    starts = robust.windows.allowed(starts)
    with search.timed("scoring"):
        worst = robust.worst_cases(starts, deadline)
    if worst is None:
        return
    if all(
        case.ceiling <= cap.at_most + _ROUNDING * cap.scale for case, cap in zip(worst, robust.criteria, strict=True)
    ):
        search.offer(Plan.single(starts), worst[0].ceiling)


def _without_grid(robust: RobustInstance, rows: Rows, search: Search, score_by: Deadline | None) -> Floats | None:
    """The best starts, unless the search ends first."""
    master, centre, scored_at = rows.master, Centre(), _FIRST_SCORING
    for number, each in enumerate(rounds(rows, search.deadline), 1):
        search.count("rounds")
        search.raise_bound(each.solution.bound)
        centre = each.centre
        if each.ceilings is not None:
            starts = master.starts(each.solution.x)
            if not robust.windows.grid:
                search.offer(Plan.single(robust.windows.allowed(starts)), max(0.0, each.ceilings[0]))
            return starts
        if number == scored_at and centre.point is not None:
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
    return robust.windows.in_slots(mean_lengths(robust.day) + robust.clinic.turnover)


class _GridTree(BranchAndCut):
    def __init__(self, rows: Rows, search: Search) -> None:
        master = rows.master
        lower, upper = (master.in_steps(ends).round() for ends in (master.windows.first, master.windows.last))

        def separate(values: Floats, whole: bool) -> bool:
            ceilings = rows.separate(values[: master.width], Centre(), search.deadline)
            if whole and ceilings is not None:
                search.offer(Plan.single(master.windows.allowed(master.starts(values))), max(0.0, ceilings[0]))
            return ceilings is None

        super().__init__(master.program, master.steps, search, separate, lower=lower, upper=np.maximum(lower, upper))
        self._rows = rows

    def state(self) -> State:
        return {**super().state(), **self._rows.state()}
