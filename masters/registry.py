"""The models. A new one is a folder beside this file, and a line here."""

from slotwright.masters.model import Model
from slotwright.masters.robust.model import RobustModel
from slotwright.masters.rooms.model import RoomsModel
from slotwright.masters.sequence.model import SequenceModel
from slotwright.masters.timing.model import TimingModel

_ALL: tuple[Model, ...] = (
    RoomsModel(),
    TimingModel(),
    SequenceModel(),
    RobustModel(),
)

MODELS = {model.name: model for model in _ALL}
"""By name, in the order in which they are listed to users."""


def models_that_take(key: str) -> tuple[str, ...]:
    """The names of the models that honour a key or a column. One that no model claims is common to all."""
    return tuple(model.name for model in MODELS.values() if key in model.keys.own) or tuple(MODELS)
