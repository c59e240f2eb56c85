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
from slotwright.masters.registry import MODELS
from slotwright.masters.search import Lent, Search
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError
from slotwright.problem.plan import Plan
from slotwright.results.files import outputs

# Saving more often loses less to a crash, and leaves less time to search.
INTERVAL = 5.0  # seconds between saves
_MOST_TIME_SHARE = 0.05  # of a run, that goes on saving

# These keys of the state say which sampled problem the plan and the bound belong to, so any method takes them over.
_STATE_OF_EVERY_METHOD = ("promise_", "cost_unit")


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
    checkpoint.remove_unfinished(folder)
    if saved is not None:
        same_method = _same_method(saved, chosen)
        if _proves_alike(saved.facts["method"], chosen):
            _restore(search, saved, same_method)
        else:
            search.lent = Lent(_plan_in(saved), float(saved.arrays["bound"]))
    saver = _Saver(search, folder, identity)
    search.on_pause = saver.pause
    return saver.save_last


class _Saver:
    """Decides at each pause of the search whether to save, and turns a failed save into a warning."""

    def __init__(self, search: Search, folder: Path, identity: dict[str, Any]) -> None:
        self._search = search
        self._folder = folder
        self._identity = identity
        self._saved_plan = search.plan
        self._saved_at = time.monotonic()
        self._least_seconds_between = 0.0
        self._saved_on_interrupt = False

    def pause(self) -> None:
        """Save on an interrupt, after a better plan, and now and then."""
        if self._search.deadline.interrupted() and not self._saved_on_interrupt:
            self._saved_on_interrupt = True
            self.save()
            return
        seconds_since = time.monotonic() - self._saved_at
        is_due = seconds_since >= INTERVAL or self._search.plan is not self._saved_plan
        if is_due and seconds_since >= self._least_seconds_between:
            self.save()

    def save(self) -> None:
        """Save, or else warn and leave it for later."""
        cause = self._write()
        if not cause:
            return
        self._least_seconds_between = max(self._least_seconds_between, INTERVAL)
        warning = f"The checkpoint could not be saved in {self._folder} during the search ({cause}), which went on."
        if warning not in self._search.warnings:
            self._search.warnings.append(warning)

    def save_last(self) -> list[str]:
        """Save the finished search. Returns the warnings."""
        cause = self._write()
        if not cause:
            return []
        return [
            f"The last checkpoint could not be saved in {self._folder} ({cause}). This result is whole, but a "
            "further run would start from an earlier save, or afresh. Make room there, or choose another folder."
        ]

    def _write(self) -> str | None:
        """Returns the cause of a failure."""
        began = time.monotonic()
        arrays = _arrays_of(self._search)
        cause = None
        try:
            checkpoint.write(self._folder, Checkpoint(self._identity, arrays))
        except OSError as error:
            cause = error.strerror or str(error)
        except MemoryError:
            cause = "out of memory"
        self._saved_plan = self._search.plan
        self._saved_at = time.monotonic()
        self._least_seconds_between = (self._saved_at - began) / _MOST_TIME_SHARE
        return cause


def _arrays_of(search: Search) -> dict[str, Any]:
    """What is saved of a search. Stored checkpoints have these keys, so they never change."""
    arrays: dict[str, Any] = {
        "objective": np.float64(search.objective * search.cost_unit),
        "bound": np.float64(search.bound * search.cost_unit),
    }
    if search.plan is not None:
        arrays |= {f"plan/{key}": value for key, value in search.plan.to_arrays().items()}
    # Until the method has state of its own, what it was given to start from is still the latest.
    method_state = search.recalled if search.state is dict else search.state()
    state = {**method_state, **search.model_state}
    return arrays | {f"state/{key}": value for key, value in state.items()}


def _proves_alike(saved_method: str, chosen: Chosen) -> bool:
    """Whether both methods sample, or neither does. A bound about a sample is none about the distribution."""
    exact_methods = {method.name for method in MODELS[chosen.model].methods if method.exact}
    return (saved_method in exact_methods) == (chosen.method.name in exact_methods)


def _plan_in(saved: Checkpoint) -> Plan | None:
    arrays = _arrays_under(saved, "plan/")
    return Plan.from_arrays(arrays) if arrays else None


def _restore(search: Search, saved: Checkpoint, same_method: bool) -> None:
    plan = _plan_in(saved)
    if plan is not None:
        search.offer(plan, float(saved.arrays["objective"]))
    search.raise_bound(float(saved.arrays["bound"]))
    state = _arrays_under(saved, "state/")
    if not same_method:
        state = {key: value for key, value in state.items() if key.startswith(_STATE_OF_EVERY_METHOD)}
    search.recalled = state


def _arrays_under(saved: Checkpoint, prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in saved.arrays.items() if key.startswith(prefix)}


def saved_for(folder: Path, day: Day) -> Checkpoint | None:
    """The folder's checkpoint, if it has one. Refuses a damaged checkpoint, and one of another problem."""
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


def _same_method(saved: Checkpoint, chosen: Chosen) -> bool:
    """Whether the method and its options are those of the checkpoint. An option that it lacks has its default."""
    defaults = {key: option.choices[0] for key, option in chosen.method.options.items()}
    return bool(saved.facts["method"] == chosen.method.name and defaults | saved.facts["options"] == chosen.options)
