"""Adding, cancelling and lengthening a case."""

import re
from typing import Any

from pydantic import BaseModel, Field

from slotwright.api.editing.moves import plan_of, schedule_of
from slotwright.inputs.problem import Problem
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.scenarios import Drawn
from slotwright.tables.words import Names, fold, quoted
from slotwright.web.board import parsed
from slotwright.web.day import pins
from slotwright.web.day.cells import write_cells
from slotwright.web.day.desk import Desk, desk_of, present, store
from slotwright.web.work.documents import section_of
from slotwright.web.work.workspace import Draft, Workspace

_LONGEST = 1_440  # minutes of a case, or added to one: more is a slip
_LONGEST_TEXT = 200  # characters of a name
_MOST_DETAILS = 6  # of the user's own columns that a new case is asked for, beside those that forecasts need
_MOST_TYPES = 2_000  # that are offered for a new case; any other can still be typed
_PLACE = re.compile(r'^.*?, row [\d,]+, column "(.*?)": ')
_DURATION_COLUMNS = ("distribution", "mean", "sd", "low", "high", "no_show")


class NewCase(BaseModel):
    """A case to add. Without `minutes`, it takes as long as its type does."""

    case: str = Field(max_length=_LONGEST_TEXT)
    type: str = Field("", max_length=_LONGEST_TEXT)
    minutes: float | None = Field(None, gt=0, le=_LONGEST)
    sd: float | None = Field(None, ge=0, le=_LONGEST)
    details: dict[str, str] = {}


class Cancelled(BaseModel):
    """A case to take off the day."""

    case: str


class Lengthened(BaseModel):
    """A case, and all the minutes that are to be added to its duration."""

    case: str
    added: float = Field(ge=0, le=_LONGEST)


def add(workspace: Workspace, body: dict[str, Any]) -> str:
    """Add a case, and return its id. With one server it goes last. Otherwise it waits to be given a place."""
    desk, plan = present(workspace)
    day = desk.day
    new = parsed(NewCase, body)
    name = new.case.strip()
    _check_drawn(day, "A new case needs a column there")
    if not name:
        raise InputError("The case has no name. Give it one, such as its number.")
    if Names(day.appointments.ids).find(name) is not None:
        raise InputError(f"There is a case {quoted(name)} already. Give the new one another name.")
    with workspace.change(f"Add {name}") as draft:
        case = len(day.appointments)
        details = {heading: new.details.get(heading, "").strip() for heading in details_asked(desk.problem)}
        rows = [*draft.rows("appointments"), details]
        write_cells(draft, {case: _cells_of(draft, desk.problem, new)}, rows)
        desk = _desk_with_new_case(draft)
        if len(desk.day.appointments) == case:
            raise InputError(f"{quoted(name)} reads as a total or a note, and not as a case. Give it another name.")
        if len(day.servers) == 1:
            plan = desk.mover.to_place(plan_of(desk.day, schedule_of(day, plan)), case, 0)
        store(draft, desk.day, plan)
    return desk.day.appointments.ids[case]


def cancel(workspace: Workspace, body: dict[str, Any]) -> None:
    """Take a case off the day. Those behind it come forward."""
    desk, plan = present(workspace)
    name = parsed(Cancelled, body).case
    case = desk.case(name)
    rest = desk.mover.without(plan, case)
    if not rest.lists:
        raise InputError(f"{name} is the only case on the board, so it cannot be cancelled.")
    with workspace.change(f"Cancel {name}") as draft:
        rows = draft.rows("appointments")
        del rows[case]
        draft.set_rows("appointments", rows)
        pins.forget(draft, name, "room", "time")
        store(draft, desk.day, rest)


def lengthen(workspace: Workspace, body: dict[str, Any]) -> None:
    """Set the minutes that are added to each duration of a case. Those behind it follow."""
    desk, plan = present(workspace)
    asked = parsed(Lengthened, body)
    case = desk.case(asked.case)
    _check_drawn(desk.day, "Change the case's column there")
    more = asked.added - added_minutes(desk.day, case)
    if not more:
        return
    verb = "Lengthen" if more > 0 else "Shorten"
    with workspace.change(f"{verb} {asked.case} by {abs(more):g} minutes") as draft:
        write_cells(draft, {case: {"shift": _duration_cell(asked.added)}})
        store(draft, desk.day, desk.mover.lengthened(plan, case, more))


def added_minutes(day: Day, case: int) -> float:
    """Its `shift`."""
    return day.scenarios.distributions[case].shift if isinstance(day.scenarios, Drawn) else 0.0


def known_types(problem: Problem) -> list[str]:
    """Those of the list, and then those of the history."""
    recorded = problem.history.types.names if problem.history else ()
    spellings: dict[str, str] = {}
    for name in (*problem.day.appointments.types, *recorded):
        spellings.setdefault(fold(name), name)
    return sorted([name for name in spellings.values() if name][:_MOST_TYPES], key=fold)


def details_asked(problem: Problem) -> list[str]:
    """The headings of the user's own columns that a new case is asked for."""
    predictors = {fold(predictor.name) for predictor in problem.history.predictors} if problem.history else set()
    headings = problem.extras.column_names
    return [name for place, name in enumerate(headings) if place < _MOST_DETAILS or fold(name) in predictors]


def _check_drawn(day: Day, remedy: str) -> None:
    if not isinstance(day.scenarios, Drawn):
        raise InputError(f"This day's durations come from its scenario file. {remedy}.")


def _desk_with_new_case(draft: Draft) -> Desk:
    """A fault can only be in the new row, which the user knows as a form. So the file and the row go unnamed."""
    try:
        return desk_of(draft.problem)
    except InputError as error:
        raise InputError(*(_PLACE.sub(r"\1: ", fault) for fault in error.faults)) from None


def _cells_of(draft: Draft, problem: Problem, new: NewCase) -> dict[str, str]:
    cells = {"id": new.case.strip(), "type": new.type.strip()}
    if new.minutes is not None:
        if new.sd is None and not section_of(draft.document, "appointments").keys() & {"sd", "distribution"}:
            raise InputError("The minutes need a spread too: by how much such a case usually differs from them.")
        cells["mean"] = _duration_cell(new.minutes)
        cells["sd"] = "" if new.sd is None else _duration_cell(new.sd)
    elif new.sd is not None:
        raise InputError("A spread needs the average minutes too. Give both, or neither.")
    elif problem.history is None or not problem.history.timed:
        cells |= _duration_of_type(draft, problem.day, new.type)
    return {name: text for name, text in cells.items() if text}


def _duration_of_type(draft: Draft, day: Day, of_type: str) -> dict[str, str]:
    """With no records to draw on, the cells of the first listed case of that type."""
    types = [fold(name) for name in day.appointments.types]
    if not of_type.strip() or fold(of_type) not in types:
        raise InputError("Nothing says how long the case takes. Give its minutes, or the type of a listed case.")
    row = draft.rows("appointments")[types.index(fold(of_type))]
    headings = draft.listing("appointments").ours
    return {name: row[headings[name]] for name in _DURATION_COLUMNS if name in headings}


def _duration_cell(minutes: float) -> str:
    """With its unit, since the column's heading may name another."""
    return f"{minutes:g} min"
