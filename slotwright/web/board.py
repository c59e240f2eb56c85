"""What a board gives the page: its view of a plan, and what can be done on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from slotwright.inputs.problem import Problem
from slotwright.problem.errors import InputError
from slotwright.web.work.workspace import Draft, Workspace

M = TypeVar("M", bound=BaseModel)

Handler = Callable[[Workspace, dict[str, Any]], Any]
"""From a request's JSON to that of its reply. An InputError refuses the request."""


@dataclass(frozen=True)
class Board:
    """One way of showing and editing a plan. Its functions are called one at a time.

    Attributes:
        name: Its folder in `static`, which holds `board.js` and `board.css`, and its part of the routes.
        suits: Whether it is the board for a problem.
        view: The JSON that it draws. It is asked only when there is a plan.
        changes: By name: what takes a step. These are refused while a plan is being made.
        questions: By name: what changes nothing.
        plan_arguments: Further arguments of `plan`, given whether the present plan is to be ignored.
        on_planned: Runs within the step that stores a new plan, and is given the result before it.
    """

    name: str
    suits: Callable[[Problem], bool]
    view: Callable[[Workspace], Any]
    changes: Mapping[str, Handler] = field(default_factory=dict)
    questions: Mapping[str, Handler] = field(default_factory=dict)
    plan_arguments: Callable[[Workspace, bool], Mapping[str, Any]] | None = None
    on_planned: Callable[[Draft, dict[str, Any] | None], None] | None = None


def parsed(model: type[M], body: Mapping[str, Any]) -> M:
    """A request's JSON, checked."""
    try:
        return model.model_validate(body)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, detail['loc']))}: {detail['msg']}." for detail in error.errors()]
        raise InputError(*faults) from None
