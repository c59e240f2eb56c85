"""How long the command takes as a whole process, once the kernels are compiled."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from slotwright.benchmarks.commands import first_plan
from slotwright.benchmarks.figures import Figure

_CASES = [f"{{ mean = {50 + 10 * case}, sd = {15 + 3 * case} }}" for case in range(10)]
_SERVERS = {
    "rooms": [f'{{ id = "OR{room}", closes = 480 }}' for room in range(1, 6)],
    "timing": ["{ closes = 960 }"],
}


def run(quick: bool) -> Iterator[Figure]:
    """The help, a small plan of two models, and then the first plan after installing."""
    repeats = 3 if quick else 9
    note = f"whole process, median of {repeats}"
    yield Figure("slotwright --help", _seconds(["--help"], repeats), "s", at_most=0.3, note=note)
    with tempfile.TemporaryDirectory() as folder:
        for model, servers in _SERVERS.items():
            path = Path(folder, f"{model}.toml")
            path.write_text(
                f'model = "{model}"\nappointments = [{", ".join(_CASES)}]\nservers = [{", ".join(servers)}]'
            )
            seconds = _seconds(["plan", str(path)], repeats)
            yield Figure(f"slotwright plan, {model}, 10 appointments", seconds, "s", at_most=2, note=note)
    yield from first_plan.run(quick)


def _seconds(arguments: list[str], repeats: int) -> float:
    """The first run may compile, and does not count."""
    taken = []
    for _ in range(1 + repeats):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "slotwright", *arguments], check=True, capture_output=True)
        taken.append(time.perf_counter() - began)
    return statistics.median(taken[1:])
