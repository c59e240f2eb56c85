"""Starting a plan, following it, stopping it, and storing what it found."""

import contextlib
import json
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from slotwright.problem.errors import InputError
from slotwright.results import sentences
from slotwright.web.board import Board
from slotwright.web.boards import board_for
from slotwright.web.work.workspace import PROBLEM, Inputs, Workspace

_SECONDS_TO_FINISH = 30  # that a stopped search has to hand over its plan, when the server ends
_FAILED = "Planning ended without an answer. The terminal that runs `slotwright serve` may say why."
_STOPPED_EARLY = "Planning was stopped before it had a plan to keep, so nothing has changed."
_OVERTAKEN = "The work's files were edited during planning, so the plan was for another problem. Plan again."


@dataclass
class _Run:
    """A plan that is being made."""

    label: str
    time_limit: float
    inputs: Inputs
    board: Board | None
    child: subprocess.Popen[bytes]
    events: dict[str, Any] = field(default_factory=dict)  # the latest value of each key
    search_began: float | None = None
    stopping: bool = False


class Planner:
    """Makes one plan at a time.

    Attributes:
        failure: The revision at which the last plan failed, and why.
    """

    def __init__(self, workspace: Workspace, machines: Mapping[str, Any]) -> None:
        """`machines` are the arguments of `plan` that say where it runs."""
        self._workspace = workspace
        self._machines = machines
        self._run: _Run | None = None
        self._follower: threading.Thread | None = None
        self.failure: tuple[str, list[str]] = ("", [])

    def start(self, afresh: bool, time_limit: float) -> None:
        """Begin to plan the saved problem. Unless `afresh`, the present plan is kept as far as it can be."""
        workspace = self._workspace
        board = board_for(workspace.problem)
        afresh = afresh or workspace.result is None
        arguments = {"time_limit": time_limit, **self._machines}
        if board and board.plan_arguments:
            arguments |= board.plan_arguments(workspace, afresh)
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "slotwright.web.planning.child"],  # -P: nothing is imported from the folder
            cwd=workspace.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # the terminal's Ctrl-C is for the server, which passes it on
        )
        self.failure = ("", [])
        self._run = _Run("Plan" if afresh else "Replan", time_limit, workspace.inputs(), board, child)
        self._follower = threading.Thread(target=self._follow, args=(self._run, arguments), daemon=True)
        self._follower.start()

    def progress(self) -> dict[str, Any] | None:
        """How far the plan is. None if none is being made."""
        run = self._run
        if run is None:
            return None
        shown = {key: run.events.get(key) for key in ("stage", "objective", "bound", "gap")}
        seconds = None if run.search_began is None else time.monotonic() - run.search_began
        return shown | {"seconds": seconds, "time_limit": run.time_limit, "stopping": run.stopping}

    def stop(self) -> None:
        """Have the search end with the best plan that it has. As with Ctrl-C, a second stop gives that plan up."""
        run = self._run
        if run is None:
            return
        run.stopping = True
        if run.events:  # until the child has spoken, it may still be reading its request
            _interrupt(run.child)

    def close(self) -> None:
        """Stop, and wait until the plan is stored."""
        run = self._run
        if run is None or self._follower is None:
            return
        if not run.stopping:
            self.stop()
        try:
            self._follower.join(_SECONDS_TO_FINISH)
        finally:
            run.child.kill()

    def _follow(self, run: _Run, arguments: Mapping[str, Any]) -> None:
        faults = [_FAILED]
        try:
            self._listen(run, arguments)
            faults = self._store(run)
        except InputError as error:
            faults = list(error.faults)
        finally:
            self.failure = (self._workspace.revision, faults)
            self._run = None
            _hang_up(run.child)
            run.child.wait()

    def _listen(self, run: _Run, arguments: Mapping[str, Any]) -> None:
        assert run.child.stdin is not None
        assert run.child.stdout is not None
        with contextlib.suppress(OSError):
            run.child.stdin.write(pickle.dumps((PROBLEM, arguments)))
            run.child.stdin.flush()
        with run.child.stdout as lines:
            for line in lines:
                if not line.endswith(b"\n"):  # the child died within it
                    return
                event = json.loads(line)
                was_stopped_early = run.stopping and not run.events
                run.events = run.events | event
                if "seconds" in event:
                    run.search_began = time.monotonic() - event["seconds"]
                if "result" in event or "faults" in event:
                    return
                if was_stopped_early:
                    _interrupt(run.child)

    def _store(self, run: _Run) -> list[str]:
        """Returns why there is no new plan, if there is none. The present plan then stays."""
        result = run.events.get("result")
        if result is None:
            return run.events.get("faults") or [_STOPPED_EARLY if run.stopping else _FAILED]
        if result["objective"] is None:
            reasons = [finding["text"] for finding in result["findings"].values() if not finding["warning"]]
            known = {finding.text for finding in self._workspace.problem.findings}
            texts = [*reasons, *result["warnings"]]
            return [sentences.headline(result), *(text for text in texts if text and text not in known)]
        with self._workspace.change(run.label) as draft:
            if draft.inputs() != run.inputs:
                raise InputError(_OVERTAKEN)
            earlier = draft.result
            draft.result = result
            if run.board and run.board.on_planned:
                run.board.on_planned(draft, earlier)
        return []


def _interrupt(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin is not None
    with contextlib.suppress(OSError, ValueError):  # it has ended meanwhile
        child.stdin.write(b"\n")
        child.stdin.flush()


def _hang_up(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin is not None
    with contextlib.suppress(OSError):
        child.stdin.close()
