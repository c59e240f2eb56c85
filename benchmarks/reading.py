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
from slotwright.problem.errors import SolverError

ROWS = 1_000_000
_TYPES = 300
_READINGS = {
    "a column of durations": {"type": "Procedure", "duration": "Minutes"},
    "start and end": {"type": "Procedure", "start": "Wheels In", "end": "Wheels Out"},
    "columns proposed": {},
}


def run(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        # Written by another process, since a child's peak memory starts at its parent's.
        means = {path: with_peak_memory(_export, path, rows)[0] for path, rows in ((small, ROWS // 10), (large, ROWS))}
        note = f"{large.stat().st_size / 1e6:.0f} MB of CSV with {_TYPES} types"
        for name, keys in list(_READINGS.items())[: 2 if quick else None]:
            (tenth, less_memory), (whole, memory) = (with_peak_memory(_fit, *each, keys) for each in means.items())
            yield Figure(f"fit, 1,000,000 rows, {name}", whole, "s", at_most=5, note=note)
            yield Figure(f"fit, 1,000,000 rows, {name}, peak memory", memory, "MB", at_most=1000)
            yield Figure(f"fit, time of 1,000,000 rows over 100,000, {name}", whole / tenth, "times", at_most=10)
            yield Figure(f"fit, memory of ten times the rows, {name}", memory / less_memory, "times", at_most=10)


def _export(path: Path, rows: int) -> float:
    """Writes ten years of a large hospital's cases. Returns their mean duration."""
    random = np.random.default_rng(0)
    kind = random.integers(0, _TYPES, rows)
    minutes = np.ceil(random.lognormal(3.5 + kind / _TYPES, 0.35)).astype(np.int64)
    start = 60 * (1440 * random.integers(16_500, 20_150, rows) + random.integers(7 * 60, 22 * 60, rows))
    moments = (pa.array(each, pa.timestamp("s")) for each in (start, start + 60 * minutes))
    began, ended = (pc.strftime(each, "%d/%m/%Y %H:%M") for each in moments)
    columns = {
        "Case": np.arange(rows),
        "Procedure": pa.array([f"Procedure {number}" for number in range(_TYPES)]).take(kind),
        "Room": random.integers(1, 30, rows),
        "Wheels In": began,
        "Wheels Out": ended,
        "Minutes": minutes,
        "Emergency": pa.array(["No", "Yes"]).take((random.random(rows) < 0.1).astype(np.int64)),
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))
    return float(minutes.mean())


def _fit(path: Path, mean: float, keys: dict[str, Any]) -> float:
    began = time.perf_counter()
    found = fit(path, **keys)
    seconds = time.perf_counter() - began
    if found.skipped or len(found.types) != _TYPES or not math.isclose(found.data["overall"]["mean"], mean):
        raise SolverError(f"The history was misread: {found.data['summary']}")
    return seconds
