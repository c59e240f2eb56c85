"""The process that holds a Ray node, and drives jobs on it.

It has a session of its own, so Ctrl-C at a terminal reaches only its caller, and the caller's own use of Ray, its
environment and its signal handlers are untouched. It ends its session once the caller has gone, however that went.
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
from slotwright.distributed.ray.census import greet
from slotwright.distributed.ray.messages import Failed, Interrupt, Message, Ready, Run, send
from slotwright.distributed.ray.processes import end_session
from slotwright.distributed.ray.settings import Node
from slotwright.distributed.remote.packets import Packet


class Host:
    def __init__(self, inbox: Connection, outbox: Connection) -> None:
        self._inbox, self._outbox = inbox, outbox
        self._node: Node
        self._node, self._folder, self._token_path = inbox.recv()
        self._runs: queue.SimpleQueue[Run] = queue.SimpleQueue()
        self._coordinator: Any = None
        self._interrupted: int | None = None
        self._ready = False

    def serve(self) -> NoReturn:
        _in_background(self._listen, os.getppid())
        if self._node.detached:
            _in_background(self._await_stop)
        try:
            started = self._start()
            self._ready = True
            self._say(Ready(started.gcs_address))
            _in_background(self._drive, started)
            while not started.dead_processes():
                time.sleep(0.5)
            raise ClusterError(_why_ended(self._node, [name for name, _ in started.dead_processes()]))
        except BaseException as error:
            self._fail(error)

    def _start(self) -> Any:
        from slotwright.distributed.ray import api as ray_api

        node = self._node
        if node.head is not None:
            head = greet(node.head, self._token_path)[0].host
            if ipaddress.ip_address(node.host).is_loopback:  # the head is on this machine, and others know it as this
                node = replace(node, host=head, head=f"{head}:{node.head.rpartition(':')[2]}")
        return ray_api.start_node(node, self._folder)

    def _drive(self, started: Any) -> None:
        from slotwright.distributed.ray import api as ray_api
        from slotwright.distributed.ray.coordinator import Coordinator

        try:
            run = self._runs.get()
            ray_api.connect(started)
            self._coordinator = Coordinator()
            while True:
                if self._interrupted is not None:
                    self._coordinator.interrupt(self._interrupted)
                self._coordinator.run(run, self._say)
                run = self._runs.get()
        except BaseException as error:
            self._fail(error)

    def _listen(self, caller: int) -> None:
        # The pipe alone would stay open in a process that the caller forked.
        with contextlib.suppress(EOFError, OSError):
            while os.getppid() == caller:
                message = self._inbox.recv() if self._inbox.poll(0.5) else None
                if isinstance(message, Run):
                    self._runs.put(message)
                elif isinstance(message, Interrupt):
                    self._interrupted = message.number
                    if self._coordinator is not None:
                        self._coordinator.interrupt(message.number)
        if not (self._node.detached and self._ready):
            self._end()

    def _await_stop(self) -> None:
        signal.sigwait(SIGNALS)
        self._end()

    def _say(self, message: Message) -> None:
        with _SPEAKING, contextlib.suppress(OSError):
            send(self._outbox, message)

    def _fail(self, error: BaseException) -> NoReturn:
        traceback.print_exception(error)
        cause = error if isinstance(error, ClusterError) else ClusterError(f"Ray failed: {error}")
        self._say(Failed(Packet.of(cause)))
        self._end()

    def _end(self) -> NoReturn:
        with _ENDING:
            if self._coordinator is not None and self._node.head is not None:
                # The cluster would hold this run's cores until it noticed that the node had gone.
                _in_background(self._coordinator.dismiss).join(2)
            end_session(os.getpid())
            shutil.rmtree(self._folder, ignore_errors=True)
            os._exit(0)


_SPEAKING, _ENDING = threading.Lock(), threading.Lock()


def _why_ended(node: Node, processes: list[str]) -> str:
    hint = f" The head at {node.head} may have stopped, or be out of reach." if node.head else ""
    return f"Ray's {' and '.join(processes)} on this machine ended.{hint}"


def _in_background(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


if __name__ == "__main__":
    # Ray's processes inherit the mask. When a scheduler signals them all, they live on while the job saves its plan.
    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    for descriptor in sys.argv[1:]:
        os.set_inheritable(int(descriptor), False)
    Host(Connection(int(sys.argv[1]), writable=False), Connection(int(sys.argv[2]), readable=False)).serve()
