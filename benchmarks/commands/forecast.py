"""Learning forecasts from 100,000 records with five predictors, and from a million."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyarrow import csv

from slotwright.api.fit import fit
from slotwright.benchmarks.figures import Figure, with_peak_memory
from slotwright.benchmarks.instances.histories import HISTORY_KEYS, synthetic_history
from slotwright.forecast.safeguard import SCORED, pinball_losses

_SECONDS = {100_000: 10, 1_000_000: 90}  # the target, by the number of records
_MEGABYTES = 2_000
_UNSEEN = 2_000  # cases that are forecast
_MOST_EXCESS = 10  # percent, over the loss of the true quantiles


def run(quick: bool) -> Iterator[Figure]:
    """The quick form leaves out the million."""
    sizes = list(_SECONDS)[:1] if quick else list(_SECONDS)
    note = "reading the CSV, testing the forecast with and without each predictor, learning, and 2,000 forecasts"
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            path = Path(folder, "history.csv")
            with_peak_memory(_export, path, size)  # in another process, since a child's peak starts at its parent's
            (seconds, excess, within), memory = with_peak_memory(_forecast, path)
            name = f"forecast, {size:,} records"
            yield Figure(name, seconds, "s", at_most=_SECONDS[size], note=note)
            yield Figure(f"{name}, peak memory", memory, "MB", at_most=_MEGABYTES)
            yield Figure(f"{name}, pinball loss over the truth's", excess, "%", at_most=_MOST_EXCESS)
            yield Figure(f"{name}, cases within p90", within, "%")


def _export(path: Path, size: int) -> None:
    csv.write_csv(synthetic_history(size, seed=0).table, path)


def _forecast(path: Path) -> tuple[float, float, float]:
    """The seconds, the percent by which the loss exceeds the truth's, and the percent of cases within p90."""
    unseen = synthetic_history(_UNSEEN, seed=1)
    keys: dict[str, Any] = HISTORY_KEYS
    began = time.perf_counter()
    forecasts = fit(path, predict=unseen.table.drop_columns("Minutes"), **keys).forecasts
    seconds = time.perf_counter() - began
    quantiles = np.array([[row[key] for key in ("p10", "p25", "median", "p75", "p90")] for row in forecasts])
    minutes = np.array(unseen.table["Minutes"].to_pylist(), float)
    ratio = pinball_losses(quantiles, minutes).mean() / pinball_losses(unseen.quantiles(SCORED), minutes).mean()
    return seconds, float(100 * (ratio - 1)), float(100 * np.mean(minutes <= quantiles[:, -1]))
