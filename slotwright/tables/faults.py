"""Gathering faults, so that the user hears of all of them at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from slotwright.problem.errors import InputError

MOST_SHOWN = 60


class Faults:
    """Messages about bad input, in the order in which they were found, and each only once."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def add(self, *faults: str) -> None:
        """Keep these messages."""
        self._found.update(dict.fromkeys(faults))

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """An InputError ends the block, and its faults are kept."""
        try:
            yield
        except InputError as error:
            self.add(*error.faults)

    def raise_any(self) -> None:
        """Raise one InputError with the faults so far, if there are any."""
        found = list(self._found)
        if len(found) > MOST_SHOWN:
            found[MOST_SHOWN:] = [f"Faults not shown: {len(found) - MOST_SHOWN:,}."]
        if found:
            raise InputError(*found)
