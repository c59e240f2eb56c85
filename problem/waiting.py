"""What a waiting list has beside its patients' durations and its sessions' hours. Dates are days since 1970."""

from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import FlagMatrix, Flags, Floats, Ints

WAITING = -1
"""In place of a session: the patient stays on the list."""


@dataclass(frozen=True)
class Capacity:
    """Beds or equipment, of which a patient holds one unit for some days from the date of their session."""

    name: str
    stay: Ints  # by patient, in days
    dates: Floats  # rising, from the first session or before
    at_most: Ints  # from each of those dates until the next


@dataclass(frozen=True)
class WaitingList:
    """The rules of the model `lists`.

    Attributes:
        priority: By patient; "" where there is none.
        weight: By patient.
        listed: By patient; inf where it is not known.
        due: By patient; inf where there is none.
        ready: By patient; -inf where there is none.
        required: By patient: whether they must be booked.
        booked: By patient: the session that they have been promised, or `WAITING`.
        pattern: By patient: their row of `patterns`.
        patterns: By (pattern, session): whether `match` and the column `servers` allow it.
        pattern_names: By pattern, such as `surgeon "Berg"`; "" if it asks for nothing.
        date: By session.
        owner: By session: its cells of the `match` columns.
        capacities: Beds and equipment.
        late: What a day past due costs, as a share of being left on the list.
    """

    priority: tuple[str, ...]
    weight: Floats
    listed: Floats
    due: Floats
    ready: Floats
    required: Flags
    booked: Ints
    pattern: Ints
    patterns: FlagMatrix
    pattern_names: tuple[str, ...]
    date: Ints
    owner: tuple[str, ...]
    capacities: tuple[Capacity, ...]
    late: float


def iso_date(day: float) -> str:
    """Such as 2027-03-01."""
    return str(np.datetime64(int(day), "D"))
