"""Saving a search in a checkpoint, and taking it up again."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from slotwright.api.fingerprint import fingerprint
from slotwright.distributed import checkpoint
from slotwright.distributed.checkpoint import Checkpoint
from slotwright.masters.choice import Chosen
from slotwright.masters.search import Search
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.results.files import outputs

INTERVAL = 5.0  # seconds between saves
_SHARE = 0.05  # the most of a run's time that goes on saving
_OF_EVERY_METHOD = ("promise_", "cost_unit")  # state that says which sampled problem the plan and the bound belong to


def check(folder: Path, day: Day) -> None:
    """Refuse a folder that cannot be written, a damaged checkpoint, and one of another problem."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if outputs.disk_is_full(error):  # there may be room later, and a save that fails is only a warning
            return
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder} cannot be the checkpoint's folder: {cause}. Choose another.") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder} cannot be the checkpoint's folder: it cannot be written. Choose another.")
    saved_for(folder, day)


def attach(search: Search, folder: Path, day: Day, chosen: Chosen) -> Callable[[], list[str]]:
    """Restore what `folder` holds, and save there from now on. A save that fails adds to `search.warnings`.

    Returns the function for the last save, which returns its own warnings.
    """
    identity = {"problem": fingerprint(day), "method": chosen.method.name, "options": dict(chosen.options)}
    saved = saved_for(folder, day)
    checkpoint.sweep(folder)
    if saved is not None:
        _restore(search, saved, same_method=all(saved.facts[key] == identity[key] for key in identity))
    saver = _Saver(search, folder, identity)
    search.on_pause = saver.pause
    return saver.save_last


class _Saver:
    def __init__(self, search: Search, folder: Path, identity: dict[str, Any]) -> None:
        self._search, self._folder, self._identity = search, folder, identity
        self._plan = search.plan
        self._last, self._rest = time.monotonic(), 0.0
        self._saved_interrupt = False

    def pause(self) -> None:
        search, since = self._search, time.monotonic() - self._last
        if search.deadline.interrupted() and not self._saved_interrupt:
            self._saved_interrupt = True
            self.save()
        elif since >= self._rest and (since >= INTERVAL or search.plan is not self._plan):
            self.save()

    def save(self) -> None:
        """Save, or else warn and leave it for later."""
        if cause := self._write():
            self._rest = max(self._rest, INTERVAL)
            warning = f"The checkpoint could not be saved in {self._folder} during the search ({cause}), which went on."
            if warning not in self._search.warnings:
                self._search.warnings.append(warning)

    def save_last(self) -> list[str]:
        """Returns the warnings."""
        if cause := self._write():
            return [
                f"The last checkpoint could not be saved in {self._folder} ({cause}). This result is whole, but a "
                "further run would start from an earlier save, or afresh. Make room there, or choose another folder."
            ]
        return []

    def _write(self) -> str | None:
        """Returns the cause of a failure."""
        search, began = self._search, time.monotonic()
        arrays: dict[str, Any] = {
            "objective": np.float64(search.objective * search.cost_unit),
            "bound": np.float64(search.bound * search.cost_unit),
        }
        if search.plan is not None:
            arrays |= {f"plan/{key}": value for key, value in search.plan.to_arrays().items()}
        # Until the method has state of its own, what it was given to start from is still the latest.
        state = search.recalled if search.state is dict else search.state()
        arrays |= {f"state/{key}": value for key, value in {**state, **search.model_state}.items()}
        cause = None
        try:
            checkpoint.write(self._folder, Checkpoint(self._identity, arrays))
        except OSError as error:
            cause = error.strerror or str(error)
        except MemoryError:
            cause = "out of memory"
        self._plan, self._last = search.plan, time.monotonic()
        self._rest = (self._last - began) / _SHARE
        return cause


def _restore(search: Search, saved: Checkpoint, same_method: bool) -> None:
    def under(prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): value for key, value in saved.arrays.items() if key.startswith(prefix)}

    if plan := under("plan/"):
        search.offer(Plan.from_arrays(plan), float(saved.arrays["objective"]))
    search.raise_bound(float(saved.arrays["bound"]))
    state = under("state/")
    search.recalled = {key: value for key, value in state.items() if same_method or key.startswith(_OF_EVERY_METHOD)}


def saved_for(folder: Path, day: Day) -> Checkpoint | None:
    """None if nothing is saved there. Refuses a damaged checkpoint, and one of another problem."""
    way_out = "Delete it to start afresh, or choose another folder."
    try:
        saved = checkpoint.read(folder)
    except checkpoint.UnreadableError as error:
        raise InputError(f"The checkpoint {folder / checkpoint.NAME} {error}. {way_out}") from error
    if saved is not None and saved.facts.get("problem") != fingerprint(day):
        raise InputError(
            f"The checkpoint {folder / checkpoint.NAME} is of another problem: the appointments, servers, durations "
            f"or settings have changed since it was saved. {way_out}"
        )
    return saved
