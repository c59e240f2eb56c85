"""How a solve that is to keep an earlier plan shares out its time. Each model's solver does the keeping itself."""

from dataclasses import dataclass

from slotwright.masters.search import Search
from slotwright.problem.deadline import Deadline
from slotwright.problem.plan import Plan

_MENDING_SHARE = 0.15  # the most of the time limit that goes on making a first plan of the kept one
_NEARING_SHARE = 0.2  # likewise, that is kept back for moving cases back
_LEAST_SECONDS = 0.25  # for each, so that even the shortest run keeps a plan that needs no mending
_AFTER_INTERRUPT = 1.0  # seconds


@dataclass(frozen=True)
class Keeping:
    """The kept plan, and the deadlines of the work before and after the method.

    Attributes:
        kept: As `Search.kept`.
        mending: For making a first plan of it.
        nearing: For bringing the method's plan near to it.
    """

    kept: Plan
    mending: Deadline
    nearing: Deadline


def begin_keeping(search: Search) -> Keeping | None:
    """Keep time back from the search, if it has a plan to keep."""
    if search.kept is None:
        return None
    whole = search.deadline
    seconds = whole.left()
    mending = whole.renewed(max(_MENDING_SHARE * seconds, _LEAST_SECONDS))
    nearing = whole.extended(max(0.0, _LEAST_SECONDS - _NEARING_SHARE * seconds), _AFTER_INTERRUPT)
    if seconds < float("inf"):
        search.keep_back(_NEARING_SHARE * seconds)
    return Keeping(search.kept, mending, nearing)
