"""What a rehearsal leaves for the performance: each round's answers, and how long they took."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

CLUSTER = 4096
"""The workers that these shards say they are, so that no sample is refused as too large for them."""


def _as_it_is(answer: Any, lender: Any, borrower: Any) -> Any:
    return answer


@dataclass(frozen=True)
class Lending:
    """How the pieces of one function can stand in for one another.

    Attributes:
        kind: Of an item, or of a part's recipe. A piece borrows only from one of its own kind.
        adapt: From an answer, the item that it is for and another item, to an answer for that one.
    """

    kind: Callable[[Any], Hashable]
    adapt: Callable[[Any, Any, Any], Any] = _as_it_is


@dataclass(frozen=True)
class Scene:
    """One round. The pieces that were computed are its *lenders*.

    Attributes:
        function: Its name, by which the performance knows that it keeps to the script.
        lender_of: For each piece.
        seconds: By lender, like the next two. For a `build`, what every shard takes.
        answers: What the function returned.
        items: What it was given. None for a part.
        adapt: As in `Lending`.
    """

    function: str
    lender_of: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))
    seconds: list[float] = field(default_factory=list)
    answers: list[Any] = field(default_factory=list)
    items: list[Any] = field(default_factory=list)
    adapt: Callable[[Any, Any, Any], Any] = _as_it_is

    def answer(self, index: int, item: Any) -> Any:
        """What a piece returns."""
        lender = self.lender_of[index]
        return self.adapt(self.answers[lender], self.items[lender], item)
