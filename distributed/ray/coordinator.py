"""The coordinator actor, and the driver's side of it."""

import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.interrupts import InProcessLink
from slotwright.distributed.ray import api
from slotwright.distributed.ray.messages import Began, Done, Event, Failed, Message, Run
from slotwright.distributed.ray.worker_pool import RayWorkerPool
from slotwright.distributed.remote.calls import ATTEMPTS
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.shards import RemoteShards

_FETCH_PAUSE_SECONDS = 0.02  # so that a burst of events costs one fetch; longer would delay them more
_ACTOR_THREADS = 4  # for `run`, `fetch` and `interrupt`, and one to spare


class CoordinatorActor:
    """Runs jobs on a pool of workers. Its methods run in threads of their own."""

    def __init__(self) -> None:
        self._pool = RayWorkerPool()
        self._outbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._links: dict[int, InProcessLink] = {}  # by the run's number

    def run(self, run: Run) -> None:
        """Run the job. Its events, and then its result or its error, wait for `fetch`."""
        outcome: Message
        try:
            os.chdir(run.folder)
            workers = self._pool.start(run.workers)
            job = run.job.open()
            self._outbox.put(Began(len(workers)))
            value = job(RemoteShards(self._pool, workers, run.fan_out), self._link(run.number))
            outcome = Done(Packet.of(value))
        except BaseException as error:
            outcome = Failed(Packet.of_error(error))
        self._links.pop(run.number, None)
        self._pool.kill_busy()
        self._outbox.put(outcome)

    def interrupt(self, number: int) -> None:
        """Interrupt that run, even if it has not begun yet."""
        self._link(number).interrupt()

    def fetch(self) -> list[Message]:
        """Wait for a message, and return all that there are."""
        messages = [self._outbox.get()]
        while not self._outbox.empty():
            messages.append(self._outbox.get())
        return messages

    def _link(self, number: int) -> InProcessLink:
        return self._links.setdefault(number, InProcessLink(self._queue_event))

    def _queue_event(self, event: Any) -> None:
        self._outbox.put(Event(Packet.of(event)))


class Coordinator:
    """Drives the actor. That runs on the caller's own node, so it sees the caller's files, and outlives other nodes."""

    def __init__(self) -> None:
        self._actor: Any = None
        self._interrupted_run: int | None = None
        self._lock = threading.Lock()

    def run(self, run: Run, forward: Callable[[Message], None]) -> None:
        """Forward the run's messages. If the actor is lost, a new one starts the job again."""
        for _ in range(ATTEMPTS):
            try:
                return self._attempt(run, forward)
            except api.RayError as error:
                cause = api.cause_of(error)
                self.kill()
        raise ClusterError(f"The coordinator was lost {ATTEMPTS} times, so the run stops. The cause: {cause}")

    def interrupt(self, number: int) -> None:
        """Interrupt that run, on this actor and on any that replaces it."""
        with self._lock:
            self._interrupted_run = number
            if self._actor is not None:
                self._actor.interrupt.remote(number)

    def kill(self) -> None:
        """End the actor. Its workers end with it."""
        with self._lock:
            if self._actor is not None:
                api.kill(self._actor)
            self._actor = None

    def _attempt(self, run: Run, forward: Callable[[Message], None]) -> None:
        with self._lock:
            if self._actor is None:
                self._actor = api.actor_here(CoordinatorActor, _ACTOR_THREADS)
            actor = self._actor
            if self._interrupted_run == run.number:
                actor.interrupt.remote(run.number)
        unfinished = [actor.run.remote(run)]  # empty once `run` has returned
        while True:
            fetched = actor.fetch.remote()
            if api.first_ready([*unfinished, fetched], seconds=None) in unfinished:
                api.get(unfinished.pop())  # raises if the run never began, when no message would come
            for message in api.get(fetched):
                forward(message)
                if isinstance(message, Done | Failed):
                    return
            time.sleep(_FETCH_PAUSE_SECONDS)
