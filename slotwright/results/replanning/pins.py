"""The finding `late_pins`. A pin fixes the planned start, and the cases ahead may still keep the room past it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from slotwright.masters.registry import MODELS
from slotwright.problem.clock import time_of_day
from slotwright.problem.findings import Finding

if TYPE_CHECKING:
    from slotwright.problem.day import Day

_LONG_WAIT = 15.0  # expected minutes, from which a pinned case is not on time
_MOST_NAMED = 5  # in the sentence. The JSON has all


def late_pins(day: "Day", schedule: Sequence[Mapping[str, Any]]) -> Iterator[Finding]:
    """A warning, if an appointment whose window is one moment is expected to wait long."""
    people = day.appointments
    pinned = {
        name for name, first, last in zip(people.ids, people.earliest, people.latest, strict=True) if first == last
    }
    late = [slot for slot in schedule if slot["id"] in pinned and slot["wait"] > _LONG_WAIT]
    if not late:
        return
    late.sort(key=lambda slot: -slot["wait"])
    named = ", ".join(
        f"{slot['id']} ({time_of_day(slot['start'])}) by {slot['wait']:.0f} min" for slot in late[:_MOST_NAMED]
    )
    if len(late) > _MOST_NAMED:
        named += f" and {len(late) - _MOST_NAMED:,} more"
    remedy = "a higher wait_cost"
    if "appointments.max_wait" in MODELS[day.model].keys.own:
        remedy = "a max_wait"
    text = (
        f"Pinned to a time, but expected to start late, behind the cases ahead: {named}. "
        f"To hold the time even at a higher cost, give such a case {remedy}."
    )
    yield Finding(
        "late_pins", "Pins that may start late", text, values={"ids": [slot["id"] for slot in late]}, warning=True
    )
