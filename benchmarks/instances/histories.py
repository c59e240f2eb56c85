"""A made-up hospital's records, whose true distributions are known."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pyarrow as pa

from slotwright.problem.arrays import Floats, Ints

HISTORY_KEYS = {
    "type": "Procedure",
    "fallback": "Specialty",
    "duration": "Minutes",
    "date": "Date",
    "predictors": ["Surgeon", "Anaesthetic", "Urgency", "Age", "Booked minutes"],
}
"""The keys of [history] that read such a table."""

_SPECIALTIES = 12
_SURGEONS_EACH = 10
_FIRST_DAY = 16_500  # since 1970
_DAYS = 3_650
_ANAESTHETICS = {"General": 0.1, "Spinal": 0.0, "Local": -0.3}  # with what each adds to the logarithm


@dataclass(frozen=True)
class SyntheticHistory:
    """Records, and the mean and sd of the logarithm of each one's lognormal duration."""

    table: pa.Table
    centre: Floats
    spread: Floats

    def quantiles(self, levels: Floats) -> Floats:
        """The true minutes, by (record, level)."""
        scores = np.array([NormalDist().inv_cdf(level) for level in levels])
        return np.exp(self.centre[:, None] + self.spread[:, None] * scores)


def synthetic_history(size: int, seed: int, procedures: int = 1_000) -> SyntheticHistory:
    """The hospital is the same for every seed. A few procedures are common and most are rare, as by Zipf's law."""
    hospital = np.random.default_rng(procedures)
    specialty_of = np.arange(procedures) % _SPECIALTIES
    usual = hospital.normal(4.4, 0.3, _SPECIALTIES)[specialty_of] + hospital.normal(0, 0.4, procedures)
    spread_of = hospital.uniform(0.15, 0.3, _SPECIALTIES)
    pace = hospital.normal(0, 0.12, _SPECIALTIES * _SURGEONS_EACH)

    random = np.random.default_rng(seed)
    frequency = 1 / np.arange(1, procedures + 1)
    procedure = random.choice(procedures, size, p=frequency / frequency.sum())
    specialty = specialty_of[procedure]
    surgeon = specialty * _SURGEONS_EACH + random.integers(0, _SURGEONS_EACH, size)
    anaesthetic = random.integers(0, len(_ANAESTHETICS), size)
    urgent = random.random(size) < 0.15
    age = random.integers(18, 95, size)
    booked = 5 * np.ceil(np.exp(usual[procedure] + random.normal(0, 0.25, size)) / 5)

    centre = 0.4 * usual[procedure] + 0.6 * np.log(booked) + pace[surgeon] + 0.002 * (age - 55)
    centre += np.array(list(_ANAESTHETICS.values()))[anaesthetic]
    spread = spread_of[specialty] * np.where(urgent, 1.6, 1.0)
    columns = {
        "Date": pa.array((_FIRST_DAY + random.integers(0, _DAYS, size)).astype(np.int32), pa.date32()),
        "Procedure": _named("Procedure", procedure),
        "Specialty": _named("Specialty", specialty),
        "Surgeon": _named("Surgeon", surgeon),
        "Anaesthetic": pa.array(list(_ANAESTHETICS)).take(anaesthetic),
        "Urgency": pa.array(["Elective", "Urgent"]).take(urgent.astype(np.int64)),
        "Age": age,
        "Booked minutes": booked,
        "Minutes": np.maximum(np.round(random.lognormal(centre, spread)), 1),
    }
    return SyntheticHistory(pa.table(columns), centre, spread)


def _named(noun: str, numbers: Ints) -> pa.Array:
    return pa.array([f"{noun} {number}" for number in range(numbers.max() + 1)]).take(numbers)
