"""The MPI back end: rank 0 coordinates, and every other rank is a shard until rank 0 exits."""

import atexit
import functools
import os
import threading
import time
from collections import deque
from collections.abc import Callable

from slotwright.distributed import local
from slotwright.distributed.backends import ClusterError, Job, OnEvent, R, Ran, Where
from slotwright.distributed.interrupts import InProcessLink, catching_signals
from slotwright.distributed.mpi import launch, rank
from slotwright.distributed.mpi.mailbox import Mailbox
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import ONE_THREAD, Reply, Request
from slotwright.distributed.remote.shards import RemoteShards
from slotwright.distributed.tree import Node

_WIND_DOWN_SECONDS = 10.0  # for ranks to drop the work of a job that failed, before they are aborted
_WIND_DOWN_POLL_SECONDS = 0.001


class LaunchError(Exception):
    """MPI is missing, or the ranks were started in the wrong way."""


class _RankPool:
    """The `WorkerPool` of the other ranks. MPI cannot replace a rank: the launcher ends the job when one dies."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._busy: set[int] = set()
        self._notices: deque[Packet] = deque()
        self.workers = range(1, mailbox.world.size)
        self.in_use = threading.Lock()

    def send(self, node: Node, request: Request) -> None:
        self._send_notices()
        self._busy.add(node.worker)
        rank.RankWires(self._mailbox).send(node, request)

    def receive(self) -> tuple[int, Reply]:
        worker, reply = self._mailbox.wait_in_round(rank.REPLY_TAG, meanwhile=self._send_notices)
        self._busy.discard(worker)
        return worker, reply

    def flush(self) -> None:
        self._mailbox.flush()

    def publish(self, packet: Packet) -> Payload:
        return packet

    def notify(self, function: Callable[[], None]) -> None:
        # It may come from a signal handler, inside an MPI call. While a rank is busy, `receive` is there to send it.
        self._notices.append(Packet.of(function))

    def clear(self) -> None:
        """Wait for any work that an earlier job left, and have every rank forget that job."""
        while self._busy:
            self.receive()
        self._send_to_all(rank.CLEAR, rank.REQUEST_TAG)
        self._busy.update(self.workers)
        while self._busy:
            self.receive()

    def shut_down(self) -> None:
        """Have every rank exit, or abort them all if one stays busy."""
        until = time.monotonic() + _WIND_DOWN_SECONDS
        while self._busy:
            self._send_notices()
            received = self._mailbox.poll(rank.REPLY_TAG)
            if received is not None:
                worker, _ = received
                self._busy.discard(worker)
            elif time.monotonic() > until:
                self._mailbox.world.Abort(rank.FAILED_STATUS)
            time.sleep(_WIND_DOWN_POLL_SECONDS)
        self._send_to_all(rank.EXIT, rank.REQUEST_TAG)
        self._mailbox.flush()

    def _send_notices(self) -> None:
        while self._notices:
            self._send_to_all(self._notices.popleft(), rank.NOTICE_TAG)

    def _send_to_all(self, message: object, tag: int) -> None:
        for worker in self.workers:
            self._mailbox.send(message, worker, tag)


def join() -> int:
    """On rank 0, return how many ranks there are for shards. Any other rank serves, and then exits."""
    return len(_rank_pool().workers)


def has_joined() -> bool:
    """Whether the other ranks serve this one already."""
    return _rank_pool.cache_info().currsize > 0


def run(where: Where, job: Job[R], on_event: OnEvent) -> Ran[R]:
    """Run the job on rank 0, with some or all of the other ranks as shards."""
    began = time.monotonic()
    pool = _rank_pool()
    if not pool.workers:  # rank 0 is alone, and does the work itself
        return Ran(local.run(job, on_event).value, "mpi", workers=1, startup_seconds=0.0)
    if not pool.in_use.acquire(blocking=False):
        raise ClusterError("The MPI ranks are busy with another thread's job. Run one at a time.")
    link = InProcessLink(on_event)
    try:
        with catching_signals(link.interrupt, rank.STOP_SIGNALS):
            pool.clear()
            shards = RemoteShards(pool, pool.workers[: where.workers], where.fan_out)
            startup_seconds = time.monotonic() - began
            return Ran(job(shards, link), "mpi", shards.count, startup_seconds)
    except BaseException:
        link.interrupt()  # other ranks may still be at work
        raise
    finally:
        pool.in_use.release()


@functools.cache
def _rank_pool() -> _RankPool:
    """Start MPI, once. It returns only on rank 0."""
    with launch.time_limit_on_joining():
        mailbox = _start_mpi()
    launch.joined()
    if mailbox.world.size == 1 and launch.launched() > 1:
        raise LaunchError(
            f"{launch.launched()} processes were started, but each is an MPI world of its own. Use `srun --mpi=pmi2`, "
            "or the mpiexec of the MPI that mpi4py loads."
        )
    os.environ.update(ONE_THREAD)
    if mailbox.world.rank != rank.COORDINATOR:
        rank.serve(mailbox)
    pool = _RankPool(mailbox)
    atexit.register(pool.shut_down)
    return pool


def _start_mpi() -> Mailbox:
    try:
        from mpi4py import MPI
        from mpi4py.util import pkl5
    except (ImportError, RuntimeError) as error:
        raise LaunchError(
            f"MPI cannot be loaded ({str(error).splitlines()[0]}). Install slotwright[mpi], and load your site's "
            "MPI module or install mpich."
        ) from error
    world = pkl5.Intracomm(MPI.COMM_WORLD.Dup())  # apart from any messages of the user's program
    on_this_machine = MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED).size
    return Mailbox(world, MPI.Status(), MPI.ANY_SOURCE, ranks_a_core=on_this_machine / (os.cpu_count() or 1))
