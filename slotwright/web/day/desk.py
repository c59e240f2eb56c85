"""What the board keeps of a problem from one request to the next."""

from typing import Any

from slotwright.api.editing.moves import Mover, plan_of, schedule_of
from slotwright.api.editing.rescoring import Rescorer
from slotwright.inputs.problem import Problem
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.problem.recent import Recent
from slotwright.tables.words import quoted
from slotwright.web.work.workspace import Draft, Workspace

_EVALUATIONS_REMEMBERED = 4  # a change is scored, and then shown; an undo shows the one before


class Desk:
    """One problem, ready for its schedule to be changed and scored."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.day = problem.day
        self.mover = Mover(problem.day)
        self.rescorer = Rescorer(problem)
        self._evaluations = Recent[dict[str, Any]](_EVALUATIONS_REMEMBERED)

    def evaluation(self, plan: Plan) -> dict[str, Any]:
        """The plan's result, as `evaluate` gives it."""
        if not plan.lists:
            raise InputError("That would leave no case on the board. Put one in another room first.")
        key = tuple(served.key() for served in plan.lists)
        return self._evaluations.get(key, self.rescorer.evaluation, plan)

    def case(self, name: str) -> int:
        """The number of the case with this id."""
        return _number(name, self.day.appointments.ids, "case")

    def room(self, name: str) -> int:
        """The number of the server with this id."""
        return _number(name, self.day.servers.ids, "room")


_latest = Recent[Desk](1)  # a desk may hold a large sample


def desk_of(problem: Problem) -> Desk:
    """The same desk for as long as the problem is the same."""
    return _latest.get(problem, Desk, problem)


def present(workspace: Workspace) -> tuple[Desk, Plan]:
    """The work's problem, and the schedule that is on its board."""
    result = workspace.result
    if not result or not result["schedule"]:
        raise InputError("There is no plan to change yet. Plan the day first.")
    desk = desk_of(workspace.problem)
    return desk, plan_of(desk.day, result["schedule"])


def store(draft: Draft, earlier: Day, plan: Plan) -> None:
    """Make a plan of the `earlier` day the draft's result. It is scored on the draft's problem, which may differ."""
    desk = desk_of(draft.problem)
    draft.result = desk.evaluation(plan_of(desk.day, schedule_of(earlier, plan)))


def _number(name: str, ids: tuple[str, ...], noun: str) -> int:
    if name not in ids:
        raise InputError(f"There is no {noun} {quoted(name)} on the board. Reload the page.")
    return ids.index(name)
