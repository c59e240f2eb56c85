"""The models. A new one is a folder beside this file, and a line here."""

import importlib
from collections.abc import Callable
from typing import Any, Literal, TypeVar

from slotwright.masters.lists.model import ListsModel
from slotwright.masters.model import Model
from slotwright.masters.robust.model import RobustModel
from slotwright.masters.rooms.model import RoomsModel
from slotwright.masters.sequence.model import SequenceModel
from slotwright.masters.timing.model import TimingModel

F = TypeVar("F", bound=Callable[..., Any])

_ALL: tuple[Model, ...] = (
    RoomsModel(),
    TimingModel(),
    SequenceModel(),
    RobustModel(),
    ListsModel(),
)

MODELS = {model.name: model for model in _ALL}
"""By name, in the order in which they are listed to users."""


def models_that_take(key: str) -> tuple[str, ...]:
    """The names of the models that honour a key or a column. One that no model claims is common to all."""
    return tuple(model.name for model in MODELS.values() if key in model.keys.own) or tuple(MODELS)


def own_function(model: str, part: Literal["reader", "results", "verbs", "terminal"], name: str) -> Any:
    """The function of that name in one of the model's own `Parts`, or None."""
    module = getattr(MODELS[model].parts, part)
    return module and getattr(importlib.import_module(module), name, None)


def own_or(model: str, part: Literal["reader", "results", "verbs", "terminal"], common: F) -> F:
    """What the model has in place of a common function, or else that one."""
    return own_function(model, part, common.__name__) or common
