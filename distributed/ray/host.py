"""The process that holds a Ray node, and drives jobs on it.

It has a session of its own, so Ctrl-C at a terminal reaches only its caller, and the caller's own use of Ray, its
environment and its signal handlers are untouched. It ends its session once the caller has gone, however that went.

`cluster.nodes` recognises a running node by this module's name in its command line. If the module moves, the old name
must stay known there.
"""

import contextlib
import ipaddress
import os
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.interrupts import SIGNALS
from slotwright.distributed.ray.census import ask_head
from slotwright.distributed.ray.messages import Failed, Interrupt, Message, Ready, Run, send
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import Node
from slotwright.distributed.remote.packets import Packet

_WATCH_SECONDS = 0.5  # between looks at whether the caller and Ray's processes still live
_RELEASE_SECONDS = 2.0  # for giving a run's cores back to a cluster whose head may have gone


class Host:
    """Serves one caller. The main thread watches Ray, one thread listens to the caller, and one drives its runs.

    Ray is imported only once the listener runs, so that a caller that dies during that slow import is noticed.
    """

    def __init__(self, inbox: Connection, outbox: Connection) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self._node: Node
        self._node, self._folder, self._token_path = inbox.recv()
        self._runs: queue.SimpleQueue[Run] = queue.SimpleQueue()
        self._coordinator: Any = None
        self._interrupted_run: int | None = None
        self._ready = False
        self._sending = threading.Lock()
        self._ending = threading.Lock()

    def serve(self) -> NoReturn:
        """Start the node, and keep it until it fails or is told to end."""
        _in_background(self._listen, os.getppid())
        if self._node.detached:
            _in_background(self._end_on_signal)
        try:
            ray_node = self._start_node()
            self._ready = True
            self._send(Ready(ray_node.gcs_address))
            _in_background(self._drive_runs, ray_node)
            while not ray_node.dead_processes():
                time.sleep(_WATCH_SECONDS)
            dead = [name for name, _ in ray_node.dead_processes()]
            raise ClusterError(_why_ended(self._node, dead))
        except BaseException as error:
            self._fail(error)

    def _start_node(self) -> Any:
        from slotwright.distributed.ray import api

        node = self._node
        if node.head is not None:
            head, *_ = ask_head(node.head, self._token_path)
            if ipaddress.ip_address(node.host).is_loopback:
                # The head is on this machine, and other machines know it by the head's own address.
                _, _, port = node.head.rpartition(":")
                node = replace(node, host=head.host, head=f"{head.host}:{port}")
        return api.start_node(node, self._folder)

    def _drive_runs(self, ray_node: Any) -> None:
        from slotwright.distributed.ray import api
        from slotwright.distributed.ray.coordinator import Coordinator

        try:
            run = self._runs.get()  # a node that only lends its cores never becomes a driver
            api.connect(ray_node)
            self._coordinator = Coordinator()
            while True:
                if self._interrupted_run is not None:
                    self._coordinator.interrupt(self._interrupted_run)
                self._coordinator.run(run, self._send)
                run = self._runs.get()
        except BaseException as error:
            self._fail(error)

    def _listen(self, caller_pid: int) -> None:
        with contextlib.suppress(EOFError, OSError):
            while os.getppid() == caller_pid:  # the pipe alone would stay open in a process that the caller forked
                if self._inbox.poll(_WATCH_SECONDS):
                    self._handle(self._inbox.recv())
        outlives_caller = self._node.detached and self._ready
        if not outlives_caller:
            self._end()

    def _handle(self, message: Run | Interrupt) -> None:
        if isinstance(message, Run):
            self._runs.put(message)
            return
        self._interrupted_run = message.number
        if self._coordinator is not None:
            self._coordinator.interrupt(message.number)

    def _end_on_signal(self) -> None:
        signal.sigwait(SIGNALS)
        self._end()

    def _send(self, message: Message) -> None:
        with self._sending, contextlib.suppress(OSError):
            send(self._outbox, message)

    def _fail(self, error: BaseException) -> NoReturn:
        traceback.print_exception(error)
        if not isinstance(error, ClusterError):
            error = ClusterError(f"Ray failed: {error}")
        self._send(Failed(Packet.of(error)))
        self._end()

    def _end(self) -> NoReturn:
        with self._ending:
            if self._coordinator is not None and self._node.head is not None:
                # The cluster would hold this run's cores until it noticed that the node had gone.
                _in_background(self._coordinator.kill).join(_RELEASE_SECONDS)
            end_session(os.getpid())
            shutil.rmtree(self._folder, ignore_errors=True)
            os._exit(0)


def _why_ended(node: Node, processes: list[str]) -> str:
    reason = f"Ray's {' and '.join(processes)} on this machine ended."
    if node.head:
        reason += f" The head at {node.head} may have stopped, or be out of reach."
    return reason


def _in_background(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def _main(inbox_descriptor: int, outbox_descriptor: int) -> NoReturn:
    # Ray's processes inherit the mask. When a scheduler signals them all, they live on while the job saves its plan.
    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    os.set_inheritable(inbox_descriptor, False)
    os.set_inheritable(outbox_descriptor, False)
    inbox = Connection(inbox_descriptor, writable=False)
    outbox = Connection(outbox_descriptor, readable=False)
    Host(inbox, outbox).serve()


if __name__ == "__main__":
    _main(int(sys.argv[1]), int(sys.argv[2]))
