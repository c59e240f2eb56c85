"""The starts that may be planned for one server's list."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from slotwright.problem.arrays import Floats, Ints, Matrix
from slotwright.problem.clock import time_of_day
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.tolerances import ROUNDING, SLACK


@dataclass(frozen=True)
class Windows:
    """The first and last start that each position may have, and the grid's step, or 0 for none.

    Both ends are on the grid and never decrease, so any start between them can be completed to a plan.
    """

    first: Floats
    last: Floats
    grid: float

    @property
    def possible(self) -> bool:
        """Whether any plan keeps the windows."""
        return bool((self.first <= self.last + SLACK).all())

    def inside(self, plans: Matrix) -> Matrix:
        """Starts near these that keep the windows and the order, if not the grid."""
        return np.maximum.accumulate(np.minimum(np.maximum(plans, self.first), self.last), axis=-1)

    def allowed(self, plans: Matrix) -> Matrix:
        """Starts near these that keep the grid too."""
        if self.grid:
            plans = self.first[0] + self.grid * np.floor((plans - self.first[0]) / self.grid + 0.5)
        return self.inside(plans)

    def in_slots(self, slots: Floats) -> Floats:
        """Each start one slot after the one before, where the windows let it be."""
        starts = self.first.copy()
        for position in range(1, len(starts)):
            slot_ends = starts[position - 1] + slots[position - 1]
            starts[position] = min(max(slot_ends, self.first[position]), self.last[position])
        return self.allowed(starts)

    def capped(self, longest: Floats, closes: float) -> "Windows":
        """Finite windows that still hold a best plan. Give `closes` if finishing before it costs something.

        Past these ends, every window is open, the day is over and the server is free in every scenario. Moving such a
        start earlier, with all that follow it, changes no wait and adds no cost.
        """
        cap = max(self.first[-1], closes) + np.append(0.0, np.cumsum(longest[:-1] + self.grid))
        if self.grid:
            cap = self.first[0] + self.grid * np.ceil((cap - self.first[0]) / self.grid)
        return replace(self, last=np.maximum(self.first, np.minimum(self.last, cap)))


def windows_of(day: Day, order: Ints) -> Windows:
    """The windows of this order, each narrowed by its neighbours'. The first start is as early as it can be."""
    earliest, latest = day.windows()
    first = earliest[order, 0]
    last = latest[order, 0]
    if day.rules.starts_by_closing:
        last = np.minimum(last, _last_start_by_closing(day))
    last[0] = min(last[0], first[0])
    return Windows(np.maximum.accumulate(first), np.minimum.accumulate(last[::-1])[::-1], day.grid)


def _last_start_by_closing(day: Day) -> float:
    opens = day.servers.opens[0]
    closes = day.servers.closes[0]
    if not day.grid:
        return float(closes)
    return float(opens + day.grid * np.floor((closes - opens) / day.grid + ROUNDING))


def require_one_server(day: Day) -> None:
    """Refuse a day that has several servers."""
    if len(day.servers) != 1:
        raise InputError(
            f'The model {day.model} takes exactly one server, not {len(day.servers)}. Keep one, or set model = "rooms".'
        )


def impossible_windows(day: Day) -> Iterator[str]:
    """A fault for each appointment that has no start left in the listed order."""
    ids = day.appointments.ids
    latest = day.appointments.latest
    first, last = (ends[:, 0] for ends in day.windows())
    on_grid = f" on the {day.grid:g}-minute grid" if day.grid else ""
    for i in range(len(ids)):
        ahead = int(first[: i + 1].argmax())
        if first[ahead] <= last[i] + SLACK:
            continue
        place = f'Appointment "{ids[i]}", column "latest": it must start by {time_of_day(latest[i])}, but'
        if first[i] > last[i] + SLACK:
            yield f"{place} it cannot start{on_grid} before {time_of_day(first[i])}. Widen its window."
        else:
            yield (
                f'{place} "{ids[ahead]}" is listed ahead of it and cannot start{on_grid} before '
                f'{time_of_day(first[ahead])}. Reorder the list, widen a window, or set model = "sequence".'
            )
