"""Whether time limits hold: how long every method runs past a short limit, and past SIGTERM.

The clock starts when the scenarios are in place, as the limit's does, and stops when `plan` returns. So it counts the
polishing, the holdout and the findings. The runs are in a process of their own, which is ended if one hangs.
"""

import multiprocessing
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

from slotwright.api.plan import plan
from slotwright.benchmarks.figures import Figure
from slotwright.benchmarks.instances.hard_days import LARGEST, SMALL, Case
from slotwright.masters.choice import choose

# All in seconds.
_LIMIT = 1.0
_ALLOWED = 0.1 * _LIMIT + 1  # past the limit
_SIGNAL_AFTER = 1.0
_ALLOWED_AFTER_SIGNAL = 5.0
_PATIENCE = 15.0  # past the limit or the signal, before a run is given up
_LONG_LIMIT = 600.0  # of a run that is to be stopped by the signal


@dataclass(frozen=True)
class _Timed:
    """How a run ended."""

    seconds: float  # from the limit or the signal to the end; negative if the run ended sooner
    ending: str
    given_up: bool = False


def run(quick: bool) -> Iterator[Figure]:
    """The quick form has the small days alone, and sends the signal to each model's default method."""
    cases = SMALL if quick else SMALL + LARGEST
    first_of_model = {case.model: case for case in reversed(SMALL)}
    signalled = first_of_model.values() if quick else LARGEST
    runner = _Runner()
    try:
        yield from _figures(runner, cases, signal=False)
        if sys.platform != "win32":  # where a process cannot catch SIGTERM
            yield from _figures(runner, signalled, signal=True)
    finally:
        runner.close()


def _figures(runner: "_Runner", cases: Iterable[Case], *, signal: bool) -> Iterator[Figure]:
    what = "past SIGTERM" if signal else f"past a limit of {_LIMIT:g} s"
    allowed = _ALLOWED_AFTER_SIGNAL if signal else _ALLOWED
    figures = []
    for case in cases:
        timed = runner.timed(case, signal=signal)
        seconds = max(0.0, timed.seconds)
        figure = Figure(case.name, seconds, "s", at_most=allowed, lower_limit=timed.given_up, note=timed.ending)
        figures.append(figure)
        yield replace(figure, name=f"{case.name}: {what}")
    worst = max(figures, key=lambda figure: figure.value)
    yield replace(worst, name=f"The worst, {what}", note=worst.name)


class _Runner:
    """A process that plans one case after another."""

    def __init__(self) -> None:
        self._start()

    def timed(self, case: Case, *, signal: bool) -> _Timed:
        """Plan the case, and stop it by the time limit or by the signal."""
        self._pipe.send((case, _LONG_LIMIT if signal else _LIMIT))
        self._receive()  # the scenarios are in place
        due = time.perf_counter() + (_SIGNAL_AFTER if signal else _LIMIT)
        if signal and not self._pipe.poll(_SIGNAL_AFTER):
            self._process.terminate()
        if self._pipe.poll(due + _PATIENCE - time.perf_counter()):
            timed = _Timed(time.perf_counter() - due, self._receive())
        else:
            timed = _Timed(_PATIENCE, "given up", given_up=True)
        if signal or timed.given_up:  # a signal that comes just after the end of the run ends the process
            self.close()
            self._start()
        return timed

    def close(self) -> None:
        """End the process."""
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def _receive(self) -> str:
        message = self._pipe.recv()
        if isinstance(message, Exception):
            raise message
        return str(message)


def _serve(pipe: Any) -> None:
    """The loop of the runner's process."""
    while True:
        case, limit = pipe.recv()
        try:
            pipe.send(_planned(case, limit, pipe))
        except Exception as error:
            pipe.send(error)


def _planned(case: Case, limit: float, pipe: Any) -> str:
    """Says on the pipe when the limit's clock starts. Returns how the run ended."""
    # A tiny day with the same features loads the kernels, which no limit counts.
    tiny = replace(case, appointments=4, scenarios=50, servers=min(case.servers, 2))
    plan(tiny.problem(), method=case.method, options=case.options, time_limit=0.2)

    solver = choose(case.model, case.method).solver()
    prepare = solver.prepare

    def prepare_and_tell(*arguments: Any) -> Any:
        instance = prepare(*arguments)
        pipe.send("prepared")
        return instance

    with patch.object(solver, "prepare", prepare_and_tell):
        result = plan(case.problem(), method=case.method, options=case.options, time_limit=limit)
    return f"{result.status}, {result.data['stopped_by']}"
