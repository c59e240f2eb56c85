"""The Ray back end as its caller sees it: a host process to start, talk to and stop."""

import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing import Pipe
from typing import Any

from slotwright.distributed.backends import ClusterError, Job, OnEvent, R, Ran, Where, cores_here
from slotwright.distributed.interrupts import Relay, caught
from slotwright.distributed.ray.census import reach
from slotwright.distributed.ray.messages import Began, Done, Event, Failed, Interrupt, Message, Ready, Run, send
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import LOOPBACK, Node, environment, private_folder, token_path
from slotwright.distributed.remote.packets import Packet

_STARTING = 180.0  # seconds for a node to start, on a busy machine or from a slow file system
_kept: list[tuple[Where, "HostProcess"]] = []


class HostProcess:
    """A Ray node on this machine. Everything that it writes is in one folder that only this user can open."""

    def __init__(self, node: Node) -> None:
        self.folder = private_folder()
        self.address: str | None = None
        self.busy = threading.Lock()
        self.running = False
        self._head = node.head
        self._numbers = itertools.count()
        their_inbox, self._outbox = Pipe(duplex=False)
        self._inbox, their_outbox = Pipe(duplex=False)
        ends = (their_inbox.fileno(), their_outbox.fileno())
        try:
            with their_inbox, their_outbox, (self.folder / "host.log").open("wb") as log:
                send(self._outbox, (node, self.folder, token_path()))
                self.process = subprocess.Popen(
                    [sys.executable, "-m", "slotwright.distributed.ray.host", *map(str, ends)],
                    stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=ends, cwd=self.folder,
                    env=environment(node, self.folder), start_new_session=True,
                )  # fmt: skip
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    def ready(self) -> str:
        """Wait until the node is up. Returns the cluster's address."""
        if self.address is None:
            if not self._inbox.poll(_STARTING):
                raise ClusterError(f"Ray did not start within {_STARTING:.0f} s. {self._last_words()}")
            message = self.hear()
            assert isinstance(message, Ready)
            self.address = message.address
        return self.address

    def run(self, job: Job[R], workers: int | None, on_event: OnEvent) -> Ran[R]:
        began, number = time.monotonic(), next(self._numbers)
        signals = Relay(on_event)
        started: tuple[int, float] | None = None
        with caught(signals.interrupt):
            run = Run(number, Packet.of(job), workers, os.getcwd())
            self.ready()
            self.running = True
            self._tell(run)
            signals.on_interrupt(lambda: self._tell(Interrupt(number)))
            while not isinstance(message := self.hear(), Done):
                if isinstance(message, Event):
                    on_event(message.packet.open())
                elif isinstance(message, Began):
                    started = started or (message.workers, time.monotonic() - began)
        assert started is not None
        return Ran(message.packet.open(), "ray", *started)

    def hear(self) -> Message:
        """The next message. Raises the error, if that is what it is."""
        try:
            message = self._inbox.recv()
        except (EOFError, OSError):
            raise ClusterError(f"Ray ended on this machine. {self._last_words()}".strip()) from None
        if isinstance(message, Done | Failed):
            self.running = False
        if isinstance(message, Failed):
            raise message.packet.open()
        return message

    def stop(self) -> None:
        self._outbox.close()
        self._inbox.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        end_session(self.process.pid)
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _tell(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # if it has gone, `hear` says why
            send(self._outbox, message)

    def _last_words(self) -> str:
        with contextlib.suppress(OSError):
            words = " ".join((self.folder / "host.log").read_text(errors="replace").splitlines()[-3:])[-600:]
            if self._head is not None and "Failed to connect to GCS" in words:  # Ray then ends its driver outright
                return f"The head at {self._head} has stopped, or is out of reach."
            return words
        return ""


def run(where: Where, job: Job[R], on_event: OnEvent) -> Ran[R]:
    workers = where.workers or (None if where.address else cores_here())
    for limits, host in _kept:
        fits = limits.address == where.address and (where.address or (workers or 0) <= (limits.workers or cores_here()))
        if fits and host.process.poll() is None and host.busy.acquire(blocking=False):
            return _run_on_kept(host, job, workers, on_event)
    host = HostProcess(_node_for(where))
    try:
        return host.run(job, workers, on_event)
    finally:
        host.stop()


@contextlib.contextmanager
def kept(where: Where) -> Iterator[None]:
    """Runs in this block that fit `where` share one cluster and its actors, and so only the first waits for them."""
    entry = (where, HostProcess(_node_for(where)))
    _kept.append(entry)
    try:
        yield
    finally:
        _kept.remove(entry)
        entry[1].stop()


def _run_on_kept(host: HostProcess, job: Job[R], workers: int | None, on_event: OnEvent) -> Ran[R]:
    try:
        return host.run(job, workers, on_event)
    finally:
        if host.running:  # we gave up on the job, which must not go on
            host.stop()
        host.busy.release()


def _node_for(where: Where) -> Node:
    if where.address is None:
        # Ray starts a process for each core at once. The extra one becomes the coordinator.
        return Node(LOOPBACK, (where.workers or cores_here()) + 1, private=True)
    here, head = reach(where.address)
    return Node(here, 0, head)  # a driver needs a node of the cluster on its own machine
