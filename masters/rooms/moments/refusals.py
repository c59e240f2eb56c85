"""What `[ambiguity] moments` cannot honour of a day. Keys that contradict it are refused on reading."""

import numpy as np

from slotwright.problem.day import Day
from slotwright.problem.errors import InputError


def check(day: Day) -> None:
    """Refuse, by name, whatever a list's mean and variance do not settle."""
    if not day.moments:
        return
    people = day.appointments
    held_back = (people.allowed & (people.earliest[:, None] > day.servers.opens)).any(axis=1)
    features = (
        (held_back, people.ids, "an earliest start after a room opens", 'the column "earliest"'),
        (np.isfinite(people.max_wait), people.ids, "a limit on waiting", 'the column "max_wait"'),
        (people.wait_cost > 0, people.ids, "a price on waiting", 'costs.wait and the column "wait_cost"'),
        (people.idle_cost > 0, people.ids, "a price on idle time", 'costs.idle and the column "idle_cost"'),
        (
            day.servers.overtime_cost > 0,
            day.servers.ids,
            "a price on overtime",
            'costs.overtime and the column "overtime_cost"',
        ),
    )
    faults = [
        f"[ambiguity] moments cannot honour {what}, which {ids[used.argmax()]} has. Remove {key}, or `moments`."
        for used, ids, what, key in features
        if used.any()
    ]
    if faults:
        raise InputError(*faults)


def check_sampled(day: Day) -> None:
    """A method that solves a sample would not keep the limit for every distribution."""
    if day.moments:
        raise InputError(
            "Only the method convolution can honour [ambiguity] moments. Name no method, or remove `moments`."
        )
