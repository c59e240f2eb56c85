"""Synthetic waiting lists: surgeons with ten procedures each, four weeks of sessions, and two kinds of bed."""

import datetime
from typing import Any

import numpy as np

FIRST_DAY = datetime.date(2027, 3, 1)
PRIORITIES = {
    "P2": {"weight": 3, "within": 28},
    "P3": {"weight": 2, "within": 84},
    "P4": {"weight": 1, "within": 182},
}

LISTABLE = 60
"""With no procedure shorter than this, the method `integer-program` can list all that a session may take."""

_PROCEDURES = 10  # of each surgeon
_RECORDS = 50  # of each procedure
PATIENTS = 100  # of each surgeon
SESSIONS = 12  # of each surgeon
_WORKING_DAYS = [day for day in range(28) if day % 7 < 5]
_NOT_READY = 0.1  # the share of patients with a ready date
_WARD_BEDS = 2.0  # for each surgeon
_INTENSIVE_BEDS = 0.12


def waiting_list(
    surgeons: int,
    seed: int,
    predictors: bool = False,
    shortest: float = 20,
    typical: tuple[float, float] = (55, 120),
    waiting: int = PATIENTS,
) -> dict[str, Any]:
    """The keys of a `Problem`, with its patients and sessions in the order of their surgeons.

    Args:
        surgeons: How many.
        seed: Of the draws.
        predictors: Whether durations follow a score, so that no two patients are alike.
        shortest: The least median of a procedure, in minutes. Short ones multiply the possible lists.
        typical: The range of the surgeons' typical minutes.
        waiting: The patients of each surgeon.
    """
    random = np.random.default_rng(seed)
    history = []
    patients = []
    sessions = []
    for number in range(surgeons):
        surgeon = f"S{number + 1}"
        medians = np.exp(random.normal(np.log(random.uniform(*typical)), 0.45, _PROCEDURES)).clip(shortest, 300)
        spreads = random.uniform(0.15, 0.45, _PROCEDURES)
        for procedure in np.repeat(np.arange(_PROCEDURES), _RECORDS):
            score = random.normal()
            minutes = medians[procedure] * np.exp(0.12 * score + spreads[procedure] * random.normal())
            history.append(
                {"type": f"{surgeon}-{procedure}", "score": round(score, 3), "minutes": max(5, round(minutes))}
            )
        for procedure in random.integers(_PROCEDURES, size=waiting):
            patients.append(
                {"type": f"{surgeon}-{procedure}", "surgeon": surgeon, **_patient(random, medians[procedure])}
            )
        for day in random.choice(_WORKING_DAYS, SESSIONS, replace=False):
            closes = "12:30" if random.random() < 0.4 else "16:30"
            sessions.append(
                {"date": _date(day), "opens": "08:30", "closes": closes, "turnover": 15, "surgeon": surgeon}
            )
    return {
        "model": "lists",
        "appointments": patients,
        "servers": sessions,
        "history": {"file": history, "type": "type", "duration": "minutes", "predictors": ["score"] * predictors},
        "lists": {"match": ["surgeon"]},
        "priorities": PRIORITIES,
        "capacities": [
            {"name": "Ward", "stay": "ward_nights", "at_most": round(_WARD_BEDS * surgeons)},
            {"name": "Intensive care", "stay": "icu_nights", "at_most": max(1, round(_INTENSIVE_BEDS * surgeons))},
        ],
        "risk": {"limit": 0.2},
    }


def _patient(random: np.random.Generator, minutes: float) -> dict[str, Any]:
    priority = str(random.choice(list(PRIORITIES), p=[0.15, 0.35, 0.5]))
    return {
        "priority": priority,
        "listed": _date(-random.integers(1, round(1.2 * PRIORITIES[priority]["within"]))),
        "ready": _date(random.integers(28)) if random.random() < _NOT_READY else "",
        "score": round(random.normal(), 3),
        "ward_nights": int(random.poisson(max(minutes - 40, 0) / 35)),
        "icu_nights": int(random.integers(1, 3)) if random.random() < (minutes - 90) / 300 else 0,
    }


def _date(day: int | np.integer) -> str:
    return str(FIRST_DAY + datetime.timedelta(int(day)))
