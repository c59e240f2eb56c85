"""Which sessions could take a patient, with everyone else staying where they are."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from slotwright.masters.lists.diary import Beds
from slotwright.problem.arrays import Ints
from slotwright.problem.waiting import WAITING
from slotwright.results.lists.statistics import in_order_of_date
from slotwright.subproblems.lists.instance import ListsInstance

Obstacle = Literal["no_match", "not_ready", "too_risky", "no_bed"]


@dataclass(frozen=True)
class Offer:
    """What booking the patient into one session would mean.

    Attributes:
        session: Its id.
        risk: Of running over, with the patient.
        obstacles: The rules that would be broken, with those that are hardest to mend first.
        lacking: The name of a capacity that is full during their stay, or None.
        days_late: Past their due date.
    """

    session: str
    risk: float
    obstacles: tuple[Obstacle, ...]
    lacking: str | None
    days_late: int


def offers(instance: ListsInstance, booking: Ints, patient: int) -> list[Offer]:
    """One for every session, by date."""
    waiting = instance.waiting
    others = booking.copy()
    others[patient] = WAITING
    lists = instance.lists_of(others)
    beds = Beds(instance, others)
    made = []
    for session in in_order_of_date(instance):
        risk = float(np.clip(instance.risk_with(instance.fill(session, lists[session]), session, patient), 0.0, 1.0))
        capacity = beds.lacking(patient, session)
        holds: dict[Obstacle, bool] = {
            "no_match": not waiting.patterns[waiting.pattern[patient], session],
            "not_ready": waiting.ready[patient] > waiting.date[session],
            "too_risky": risk > instance.most_risk[session],
            "no_bed": capacity is not None,
        }
        offer = Offer(
            session=instance.day.servers.ids[session],
            risk=risk,
            obstacles=tuple(obstacle for obstacle, held in holds.items() if held),
            lacking=None if capacity is None else waiting.capacities[capacity].name,
            days_late=int(max(0.0, waiting.date[session] - waiting.due[patient])),
        )
        made.append(offer)
    return made
