"""How long the page waits for its server: from sending a request to having read the answer's JSON."""

import contextlib
import csv
import http.client
import json
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import tomli_w

from slotwright.api.plan import plan
from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.hospital_days import hospital_day_keys
from slotwright.benchmarks.instances.waiting_lists import waiting_list
from slotwright.web.server import Server
from slotwright.web.work.opening import opened
from slotwright.web.work.workspace import Workspace

_SEED = 100
_PLANNING_SECONDS = 5  # any fair plan will do to move cases in
_TARGET = 100  # milliseconds, for a move on a day of 100 cases
_SURGEONS = 25  # with 2,500 patients and 300 sessions
_LISTS_TARGET = 1_000  # milliseconds, for a move among those
_CORRELATION = 0.2


class Client:
    """Asks a running server what the page would, and times it."""

    def __init__(self, url: str, workspace: Workspace) -> None:
        address = urlsplit(url)
        self.connection = http.client.HTTPConnection(address.netloc)
        self.workspace = workspace
        self._root = f"{address.path}api/"

    def timed(self, path: str, body: dict[str, Any] | None = None) -> tuple[Any, float]:
        """The answer, and the milliseconds that it took. Without a body the request is a GET."""
        method, content = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        began = time.perf_counter()
        self.connection.request(method, self._root + path, content, {"X-Revision": self.workspace.revision})
        response = self.connection.getresponse()
        answer = json.loads(response.read())
        taken = 1_000 * (time.perf_counter() - began)
        if response.status != http.HTTPStatus.OK:
            raise RuntimeError(f"{path} was refused: {answer}")
        return answer, taken


def run(quick: bool) -> Iterator[Figure]:
    """Days of 100 and 300 unlike cases, one whose risk must be sampled, and a long waiting list."""
    moves = 10 if quick else 50
    yield from _day("100 cases", hospital_day_keys(100, _SEED), moves, _TARGET)
    yield from _day("300 cases", hospital_day_keys(300, _SEED), moves)
    yield from _waiting_list(moves // 2)
    if not quick:
        correlated = hospital_day_keys(100, _SEED) | {"scenarios": {"correlation": _CORRELATION}}
        yield from _day("100 correlated cases", correlated, moves // 5)


@contextlib.contextmanager
def planned_and_served(problem: Path) -> Iterator[Client]:
    """A real server, whose work is a problem file with a plan."""
    with opened(problem.parent / "work", problem) as workspace:
        with workspace.change("Plan") as draft:
            draft.result = plan(draft.problem, time_limit=_PLANNING_SECONDS).data
        server = Server(workspace)
        thread = threading.Thread(target=server.run)
        thread.start()
        client = Client(server.url, workspace)
        try:
            yield client
        finally:
            client.connection.close()
            server.stop()
            thread.join()


def median_of(name: str, milliseconds: Sequence[float], at_most: float | None = None) -> Figure:
    """With the slowest in its note."""
    note = f"median of {len(milliseconds)}; the slowest took {max(milliseconds):.0f} ms"
    return Figure(name, statistics.median(milliseconds), "ms", at_most=at_most, note=note)


def _day(name: str, keys: dict[str, Any], moves: int, target: float | None = None) -> Iterator[Figure]:
    """Each case is picked up, held over a room that is in use, and dropped there. A few are then pinned."""
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "day.toml")
        problem.write_text(tomli_w.dumps(keys))
        with planned_and_served(problem) as client:
            state, first = client.timed("state")
            room_of = {case["id"]: case["slot"]["room"] for case in state["board"]["cases"]}
            random = np.random.default_rng(_SEED)
            cases = random.choice(list(room_of), moves, replace=False).tolist()
            offers = []
            previews = []
            drops = []
            for case in cases:
                others = sorted(set(room_of.values()) - {room_of[case]})
                move = {"case": case, "room": others[random.integers(len(others))], "place": 1}
                offers.append(client.timed("boards/day/offers", {"case": case})[1])
                previews.append(client.timed("boards/day/preview", move | {"place": 0})[1])
                drops.append(client.timed("boards/day/move", move)[1])  # not what was previewed, so nothing is at hand
            asked = [{"case": case, "to": "room", "pinned": True} for case in cases[:5]]
            pins = [client.timed("boards/day/pin", pin)[1] for pin in asked]
    yield median_of(f"{name}: a move, rescored and saved", drops, target)
    yield median_of(f"{name}: a held case over one place", previews, target)
    yield median_of(f"{name}: a held case in each of {len(keys['servers'])} rooms", offers)
    yield median_of(f"{name}: a pin, for which the problem is read again", pins)
    yield Figure(f"{name}: the board is first shown", first, "ms")


def _waiting_list(moves: int) -> Iterator[Figure]:
    """Each patient who waits is picked up, and dropped into a session that matches. A few are then pinned."""
    keys = waiting_list(_SURGEONS, _SEED)
    with tempfile.TemporaryDirectory() as folder:
        files = {
            "appointments": _saved(keys["appointments"], Path(folder, "patients.csv")),
            "servers": _saved(keys["servers"], Path(folder, "sessions.csv")),
            "history": keys["history"] | {"file": _saved(keys["history"]["file"], Path(folder, "history.csv"))},
        }
        problem = Path(folder, "list.toml")
        problem.write_text(tomli_w.dumps(keys | files))
        with planned_and_served(problem) as client:
            state, first = client.timed("state")
            board = state["board"]
            patients = board["waiting"][:moves]
            offers = []
            drops = []
            for patient in patients:
                session = board["patterns"][patient["pattern"]]["sessions"][0]
                offers.append(client.timed("boards/lists/offers", {"patient": patient["id"]})[1])
                drops.append(client.timed("boards/lists/move", {"patient": patient["id"], "session": session})[1])
            asked = [{"patients": [patient["id"]], "pinned": True} for patient in patients[:3]]
            pins = [client.timed("boards/lists/pin", pin)[1] for pin in asked]
    name = f"{len(keys['appointments']):,} patients"
    yield median_of(f"{name}: a move, rescored and saved", drops, _LISTS_TARGET)
    yield median_of(f"{name}: a held patient in each of {len(keys['servers'])} sessions", offers)
    yield median_of(f"{name}: a pin, for which the problem is read again", pins)
    yield Figure(f"{name}: the board is first shown", first, "ms")


def _saved(rows: Sequence[dict[str, Any]], path: Path) -> str:
    """Write a table as CSV, as a hospital would have it, and return the file's name."""
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path.name
