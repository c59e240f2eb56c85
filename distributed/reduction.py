"""The order in which a round's results are combined, which depends on the number of its pieces alone.

Pieces 0 and 1 are combined, and 2 and 3, then those two pairs, and so on up a binary tree. Whoever holds both halves of
a span combines them: a worker, a relay or the coordinator. So a sum has the same rounding on any number of workers.
"""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

R = TypeVar("R")

Combine = Callable[[R, R], R]
"""From the results of two neighbouring spans, the earlier first, to that of both. It changes neither."""

Span = tuple[int, int]
"""The first of some pieces, and how many they are, which is a power of two. It may reach past the last piece."""


class Results(Generic[R]):
    """Those of a round's results that have come, combined as far as they can be. With no `combine`, they stay apart.

    Attributes:
        by_span: Any run of n neighbouring pieces leaves at most 2 log n of these.
    """

    def __init__(self, pieces: int, combine: Combine[R] | None) -> None:
        self._pieces = pieces
        self._combine = combine
        self.by_span: dict[Span, R] = {}

    def add(self, first: int, result: R, size: int = 1) -> None:
        """Take the result of one piece, or of a span."""
        while self._combine is not None and size < self._pieces:
            other = first ^ size  # where the other half of the next larger span begins
            if other < self._pieces:
                if (other, size) not in self.by_span:
                    break
                neighbour = self.by_span.pop((other, size))
                result = self._combine(neighbour, result) if other < first else self._combine(result, neighbour)
            first = min(first, other)
            size *= 2
        self.by_span[first, size] = result

    def add_all(self, by_span: Mapping[Span, R]) -> None:
        """Take what another process has gathered."""
        for (first, size), result in by_span.items():
            self.add(first, result, size)

    def in_order(self) -> list[R]:
        """Once all have come: each piece's result, or the one that combines them."""
        return [self.by_span[span] for span in sorted(self.by_span)]
