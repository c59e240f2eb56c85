"""The coordinator actor, and the driver's side of it."""

import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.interrupts import Relay
from slotwright.distributed.ray import api as ray_api
from slotwright.distributed.ray.messages import Began, Done, Event, Failed, Message, Run
from slotwright.distributed.ray.worker_pool import RayCrew
from slotwright.distributed.remote.calls import ATTEMPTS
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.shards import RemoteShards

_GATHERING = 0.02  # seconds between fetches, so that a burst of events costs one


class CoordinatorActor:
    """Its methods run in threads of their own."""

    def __init__(self) -> None:
        self._crew = RayCrew()
        self._outbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._links: dict[int, Relay] = {}

    def run(self, run: Run) -> None:
        try:
            os.chdir(run.folder)
            members = self._crew.muster(run.workers)
            job = run.job.open()
            self._outbox.put(Began(len(members)))
            last: Message = Done(Packet.of(job(RemoteShards(self._crew, members), self._link(run.number))))
        except BaseException as error:
            last = Failed(Packet.of_error(error))
        self._links.pop(run.number, None)
        self._crew.dismiss_busy()
        self._outbox.put(last)

    def interrupt(self, number: int) -> None:
        self._link(number).interrupt()

    def fetch(self) -> list[Message]:
        messages = [self._outbox.get()]
        while not self._outbox.empty():
            messages.append(self._outbox.get())
        return messages

    def _link(self, number: int) -> Relay:
        return self._links.setdefault(number, Relay(lambda event: self._outbox.put(Event(Packet.of(event)))))


class Coordinator:
    """It runs on the caller's own node, so it sees the caller's files, and outlives any other node."""

    def __init__(self) -> None:
        self._actor: Any = None
        self._interrupted: int | None = None
        self._lock = threading.Lock()

    def run(self, run: Run, forward: Callable[[Message], None]) -> None:
        """Forward the run's messages. If the actor is lost, a new one starts the job again."""
        for _ in range(ATTEMPTS):
            try:
                return self._attempt(run, forward)
            except ray_api.RayError as error:
                cause = ray_api.cause_of(error)
                self.dismiss()
        raise ClusterError(f"The coordinator was lost {ATTEMPTS} times, so the run stops. The cause: {cause}")

    def interrupt(self, number: int) -> None:
        with self._lock:
            self._interrupted = number
            if self._actor is not None:
                self._actor.interrupt.remote(number)

    def dismiss(self) -> None:
        """Its shards end with it."""
        with self._lock:
            if self._actor is not None:
                ray_api.kill(self._actor)
            self._actor = None

    def _attempt(self, run: Run, forward: Callable[[Message], None]) -> None:
        with self._lock:
            actor = self._actor = self._actor or ray_api.actor_here(CoordinatorActor, 4)
            if self._interrupted == run.number:
                actor.interrupt.remote(run.number)
        running = [actor.run.remote(run)]
        while True:
            fetched = actor.fetch.remote()
            if ray_api.first_ready([*running, fetched], None) in running:
                ray_api.get(running.pop())  # raises if the run never began, when no message would come
            for message in ray_api.get(fetched):
                forward(message)
                if isinstance(message, Done | Failed):
                    return
            time.sleep(_GATHERING)
