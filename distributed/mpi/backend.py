"""The MPI back end: rank 0 coordinates, and every other rank is a shard until rank 0 exits.

MPI's own waiting spins a core, so all waiting here polls and sleeps.
"""

import atexit
import functools
import os
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from typing import Any, NoReturn

from slotwright.distributed import local
from slotwright.distributed.backends import ClusterError, Job, OnEvent, R, Ran
from slotwright.distributed.interrupts import SIGNALS, Relay, caught
from slotwright.distributed.mpi import launch
from slotwright.distributed.remote.packets import Packet, Sealed
from slotwright.distributed.remote.requests import ONE_THREAD, Order, Reply, Shard
from slotwright.distributed.remote.shards import RemoteShards

_ORDER, _REPLY, _NOTICE = 1, 2, 3  # tags
_CLEAR, _EXIT = "clear", "exit"
_FAILED = 3  # the exit status
_SETTLING = 10.0  # seconds for ranks to drop the work of a job that failed


class LaunchError(Exception):
    """MPI is missing, or the ranks were started in the wrong way."""


class _Post:
    """This rank's messages. mpi4py's `pkl5` sends large buffers as they are, outside the pickle."""

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError) as error:
            raise LaunchError(
                f"MPI cannot be loaded ({str(error).splitlines()[0]}). Install slotwright[mpi], and load your site's "
                "MPI module or install mpich."
            ) from error
        self.world = pkl5.Intracomm(MPI.COMM_WORLD.Dup())  # apart from any messages of the user's program
        self._status, self._anyone = MPI.Status(), MPI.ANY_SOURCE
        self._sending: list[Any] = []
        self._lock = threading.Lock()

    def send(self, message: Any, rank: int, tag: int) -> None:
        with self._lock:
            self._sending.append(self.world.isend(message, rank, tag))

    def look(self, tag: int) -> tuple[int, Any] | None:
        """A message and its sender, if one is here."""
        with self._lock:
            self._sending = [request for request in self._sending if not request.test()[0]]
            # A first probe may only make MPI take in what has arrived.
            for _ in range(2):
                if (found := self.world.improbe(self._anyone, tag, self._status)) is not None:
                    return self._status.Get_source(), found.recv()
        return None

    def wait(self, tag: int, meanwhile: Callable[[], None] = lambda: None) -> tuple[int, Any]:
        """The longer the wait so far, the longer the sleeps, so a wait grows by a twentieth at most."""
        began = time.monotonic()
        while (found := self.look(tag)) is None:
            meanwhile()
            time.sleep(min((time.monotonic() - began) / 20, 0.0005 if self._sending else 0.01))
        return found

    def flush(self) -> None:
        with self._lock:
            while self._sending:
                self._sending.pop().wait()


class _Ranks:
    """The crew. MPI cannot replace a rank: the launcher ends the job when one dies."""

    def __init__(self, post: _Post) -> None:
        self._post = post
        self._busy: set[int] = set()
        self._notices: deque[Packet] = deque()
        self.shards = range(1, post.world.size)
        self.in_use = threading.Lock()

    def send(self, member: int, order: Order | str) -> None:
        self._send_notices()
        self._busy.add(member)
        self._post.send(order, member, _ORDER)

    def receive(self) -> tuple[int, Reply]:
        member, reply = self._post.wait(_REPLY, self._send_notices)
        self._busy.discard(member)
        return member, reply

    def publish(self, packet: Packet) -> Sealed:
        return packet

    def notify(self, function: Callable[[], None]) -> None:
        # It may come from a signal handler, inside an MPI call. While a rank is busy, `receive` is there to send it.
        self._notices.append(Packet.of(function))

    def clear(self) -> None:
        """Wait for any work that an earlier job left, and have every rank forget that job."""
        while self._busy:
            self.receive()
        for member in self.shards:
            self._post.send(_CLEAR, member, _ORDER)

    def dismiss(self) -> None:
        until = time.monotonic() + _SETTLING
        while self._busy:
            self._send_notices()
            if found := self._post.look(_REPLY):
                self._busy.discard(found[0])
            elif time.monotonic() > until:
                self._post.world.Abort(_FAILED)
            time.sleep(0.001)
        for member in self.shards:
            self._post.send(_EXIT, member, _ORDER)
        self._post.flush()

    def _send_notices(self) -> None:
        while self._notices:
            notice = self._notices.popleft()
            for member in self.shards:
                self._post.send(notice, member, _NOTICE)


def join() -> int:
    """On rank 0, return how many ranks there are for shards. Any other rank serves, and then exits."""
    return len(_ranks().shards)


def has_joined() -> bool:
    """Whether the other ranks serve this one already."""
    return _ranks.cache_info().currsize > 0


@functools.cache
def _ranks() -> _Ranks:
    with launch.time_limit_on_joining():
        post = _Post()
    launch.joined()
    if post.world.size == 1 and launch.launched() > 1:
        raise LaunchError(
            f"{launch.launched()} processes were started, but each is an MPI world of its own. Use `srun --mpi=pmi2`, "
            "or the mpiexec of the MPI that mpi4py loads."
        )
    os.environ.update(ONE_THREAD)
    if post.world.rank > 0:
        _serve(post)
    ranks = _Ranks(post)
    atexit.register(ranks.dismiss)
    return ranks


def run(workers: int | None, job: Job[R], on_event: OnEvent) -> Ran[R]:
    began, ranks = time.monotonic(), _ranks()
    if not ranks.shards:  # rank 0 is alone, and does the work itself
        return Ran(local.run(job, on_event).value, "mpi", 1, 0.0)
    if not ranks.in_use.acquire(blocking=False):
        raise ClusterError("The MPI ranks are busy with another thread's job. Run one at a time.")
    link = Relay(on_event)
    try:
        with caught(link.interrupt):
            ranks.clear()
            shards = RemoteShards(ranks, ranks.shards[:workers])
            startup = time.monotonic() - began
            return Ran(job(shards, link), "mpi", shards.count, startup)
    except BaseException:
        link.interrupt()  # other ranks may still be at work
        raise
    finally:
        ranks.in_use.release()


def _serve(post: _Post) -> NoReturn:
    if threading.current_thread() is threading.main_thread():
        for number in SIGNALS:  # the launcher passes them to every rank, and rank 0 decides
            signal.signal(number, signal.SIG_IGN)
    over = threading.Event()
    listener = threading.Thread(target=_take_notices, args=(post, over), daemon=True)
    listener.start()
    try:
        shard = Shard()
        while (order := post.wait(_ORDER)[1]) != _EXIT:
            if order == _CLEAR:
                shard = Shard()
            else:
                post.send(shard.carry_out(order), 0, _REPLY)
    except BaseException:  # rank 0 would wait for ever
        traceback.print_exc()
        post.world.Abort(_FAILED)
    over.set()
    listener.join()
    post.flush()
    raise SystemExit(0)


def _take_notices(post: _Post, over: threading.Event) -> None:
    while True:
        last = over.wait(0.05)
        while (found := post.look(_NOTICE)) is not None:
            found[1].open()()
        if last:
            return
