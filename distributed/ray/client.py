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
from dataclasses import replace
from multiprocessing import Pipe

from slotwright.distributed.backends import ClusterError, Job, OnEvent, R, Ran, Where
from slotwright.distributed.cores import cores_here
from slotwright.distributed.interrupts import InProcessLink, catching_signals
from slotwright.distributed.ray.census import find_head
from slotwright.distributed.ray.messages import Began, Done, Event, Failed, Interrupt, Message, Ready, Run, send
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import (
    LOOPBACK,
    QUOTED_CHARACTERS,
    Node,
    environment,
    private_folder,
    token_path,
)
from slotwright.distributed.remote.packets import Packet

HOST_MODULE = "slotwright.distributed.ray.host"
"""What a host process runs."""

_START_SECONDS = 180.0  # for a node to start, on a busy machine or from a slow file system
_STOP_SECONDS = 5.0  # for a host to end by itself, before it is killed
_LOG = "host.log"
_QUOTED_LINES = 3  # from the end of the log, in a message

_kept_hosts: list[tuple[Where, "HostProcess"]] = []


class HostProcess:
    """A Ray node on this machine.

    Attributes:
        folder: Holds everything that the node writes. Only this user can open it.
        process: The host, which leads the session of all the node's processes.
        in_use: Held by the thread whose job it runs, if it is kept for several.
        job_is_running: Whether a job was sent, and its end has not been heard.
    """

    def __init__(self, node: Node) -> None:
        self.folder = private_folder()
        self.in_use = threading.Lock()
        self.job_is_running = False
        self._address: str | None = None
        self._head = node.head
        self._run_numbers = itertools.count()
        host_inbox, self._outbox = Pipe(duplex=False)
        self._inbox, host_outbox = Pipe(duplex=False)
        descriptors = (host_inbox.fileno(), host_outbox.fileno())
        try:
            with host_inbox, host_outbox, (self.folder / _LOG).open("wb") as log:
                send(self._outbox, (node, self.folder, token_path()))
                self.process = subprocess.Popen(
                    [sys.executable, "-m", HOST_MODULE, *map(str, descriptors)],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=descriptors,
                    cwd=self.folder,
                    env=environment(node, self.folder),
                    start_new_session=True,
                )
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    def wait_until_ready(self) -> str:
        """Wait until the node is up. Returns the cluster's address."""
        if self._address is None:
            if not self._inbox.poll(_START_SECONDS):
                raise ClusterError(f"Ray did not start within {_START_SECONDS:.0f} s. {self._cause_from_log()}")
            message = self.receive()
            assert isinstance(message, Ready)
            self._address = message.address
        return self._address

    def run(self, job: Job[R], where: Where, on_event: OnEvent) -> Ran[R]:
        """Have the host run a job. Its events are passed back, and this process's signals are passed on."""
        began = time.monotonic()
        number = next(self._run_numbers)
        link = InProcessLink(on_event)
        first_start: Began | None = None  # a job starts again if its coordinator is lost
        startup_seconds = 0.0
        with catching_signals(link.interrupt):
            run = Run(number, Packet.of(job), where.workers, where.fan_out, os.getcwd())
            self.wait_until_ready()
            self.job_is_running = True
            self._send(run)
            link.on_interrupt(lambda: self._send(Interrupt(number)))
            while not isinstance(message := self.receive(), Done):
                if isinstance(message, Event):
                    on_event(message.packet.open())
                elif isinstance(message, Began) and first_start is None:
                    first_start = message
                    startup_seconds = time.monotonic() - began
        assert first_start is not None
        return Ran(message.packet.open(), "ray", first_start.workers, startup_seconds)

    def receive(self) -> Message:
        """The next message. Raises the error, if that is what it is."""
        try:
            message = self._inbox.recv()
        except (EOFError, OSError):
            raise ClusterError(f"Ray ended on this machine. {self._cause_from_log()}".strip()) from None
        if isinstance(message, Done | Failed):
            self.job_is_running = False
        if isinstance(message, Failed):
            raise message.packet.open()
        return message

    def stop(self) -> None:
        """End all of the node's processes, and remove its folder."""
        self._outbox.close()
        self._inbox.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_STOP_SECONDS)
        end_session(self.process.pid)
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _send(self, message: Run | Interrupt) -> None:
        with contextlib.suppress(OSError):  # if the host has gone, `receive` says why
            send(self._outbox, message)

    def _cause_from_log(self) -> str:
        try:
            lines = (self.folder / _LOG).read_text(errors="replace").splitlines()
        except OSError:
            return ""
        ending = " ".join(lines[-_QUOTED_LINES:])[-QUOTED_CHARACTERS:]
        if self._head is not None and "Failed to connect to GCS" in ending:  # Ray then ends its driver outright
            return f"The head at {self._head} has stopped, or is out of reach."
        return ending


def run(where: Where, job: Job[R], on_event: OnEvent) -> Ran[R]:
    """Run the job on a kept host that is free and fits, or else on a host of its own."""
    if not where.workers and not where.address:
        where = replace(where, workers=cores_here())
    for kept_for, host in _kept_hosts:
        is_alive = host.process.poll() is None
        if is_alive and _fits(where, kept_for) and host.in_use.acquire(blocking=False):
            return _run_on_kept(host, job, where, on_event)
    host = HostProcess(_node_for(where))
    try:
        return host.run(job, where, on_event)
    finally:
        host.stop()


@contextlib.contextmanager
def kept(where: Where) -> Iterator[None]:
    """Runs in this block that fit `where` share one cluster and its actors, and so only the first waits for them."""
    host = HostProcess(_node_for(where))
    _kept_hosts.append((where, host))
    try:
        yield
    finally:
        _kept_hosts.remove((where, host))
        host.stop()


def _fits(wanted: Where, kept_for: Where) -> bool:
    """Whether both join the same cluster, or both are private and the kept one is large enough."""
    if wanted.address or kept_for.address:
        return wanted.address == kept_for.address
    return _private_workers(wanted) <= _private_workers(kept_for)


def _private_workers(where: Where) -> int:
    return where.workers or cores_here()


def _run_on_kept(host: HostProcess, job: Job[R], where: Where, on_event: OnEvent) -> Ran[R]:
    try:
        return host.run(job, where, on_event)
    finally:
        if host.job_is_running:  # we gave up on the job, which must not go on
            host.stop()
        host.in_use.release()


def _node_for(where: Where) -> Node:
    if where.address is None:
        # Ray starts a process for each core at once. The extra one becomes the coordinator.
        return Node(LOOPBACK, cores=_private_workers(where) + 1, private=True)
    own_ip, head = find_head(where.address)
    return Node(own_ip, cores=0, head=head)  # a driver needs a node of the cluster on its own machine
