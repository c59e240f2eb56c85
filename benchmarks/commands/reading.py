"""Reading a history of a million rows, and one of a tenth of that."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from slotwright.api.fit import fit
from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.problem.arrays import Ints
from slotwright.problem.errors import SolverError

ROWS = 1_000_000
_TYPES = 300
_READINGS = {
    "a column of durations": {"type": "Procedure", "duration": "Minutes"},
    "start and end": {"type": "Procedure", "start": "Wheels In", "end": "Wheels Out"},
    "columns proposed": {},
}


def run(quick: bool) -> Iterator[Figure]:
    """The quick form leaves out the reading in which the columns are proposed."""
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        large = Path(folder, "large.csv")
        # Written by another process, since a child's peak memory starts at its parent's.
        small_mean, _ = with_peak_memory(_export, small, ROWS // 10)
        large_mean, _ = with_peak_memory(_export, large, ROWS)
        note = f"{large.stat().st_size / 1e6:.0f} MB of CSV with {_TYPES} types"
        for name, keys in _READINGS.items():
            if quick and not keys:
                continue
            tenth_seconds, tenth_memory = with_peak_memory(_fit, small, small_mean, keys)
            seconds, memory = with_peak_memory(_fit, large, large_mean, keys)
            slower = seconds / tenth_seconds
            yield Figure(f"fit, 1,000,000 rows, {name}", seconds, "s", at_most=5, note=note)
            yield Figure(f"fit, 1,000,000 rows, {name}, peak memory", memory, "MB", at_most=1000)
            yield Figure(f"fit, time of 1,000,000 rows over 100,000, {name}", slower, "times", at_most=10)
            yield Figure(f"fit, memory of ten times the rows, {name}", memory / tenth_memory, "times", at_most=10)


def _export(path: Path, rows: int) -> float:
    """Writes ten years of a large hospital's cases. Returns their mean duration."""
    random = np.random.default_rng(0)
    kind = random.integers(0, _TYPES, rows)
    minutes = np.ceil(random.lognormal(3.5 + kind / _TYPES, 0.35)).astype(np.int64)
    day = random.integers(16_500, 20_150, rows)  # since 1970
    start = 24 * 60 * day + random.integers(7 * 60, 22 * 60, rows)
    columns = {
        "Case": np.arange(rows),
        "Procedure": pa.array([f"Procedure {number}" for number in range(_TYPES)]).take(kind),
        "Room": random.integers(1, 30, rows),
        "Wheels In": _timestamps(start),
        "Wheels Out": _timestamps(start + minutes),
        "Minutes": minutes,
        "Emergency": pa.array(["No", "Yes"]).take((random.random(rows) < 0.1).astype(np.int64)),
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    return float(minutes.mean())


def _timestamps(minutes: Ints) -> pa.Array:
    return pc.strftime(pa.array(60 * minutes, pa.timestamp("s")), "%d/%m/%Y %H:%M")


def _fit(path: Path, mean: float, keys: dict[str, Any]) -> float:
    """The seconds that `fit` takes. It must find the true mean."""
    began = time.perf_counter()
    found = fit(path, **keys)
    seconds = time.perf_counter() - began
    if found.skipped or len(found.types) != _TYPES or not math.isclose(found.data["overall"]["mean"], mean):
        raise SolverError(f"The history was misread: {found.data['summary']}")
    return seconds
