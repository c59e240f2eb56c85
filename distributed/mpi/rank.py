"""The life of every rank but the coordinator's: a shard, and the relay of a branch if it is given one."""

import signal
import threading
import traceback
from collections.abc import Callable
from typing import NoReturn

from slotwright.distributed.interrupts import SIGNALS
from slotwright.distributed.mpi.mailbox import Mailbox
from slotwright.distributed.remote.relay import Relay
from slotwright.distributed.remote.requests import Reply, Request, Shard
from slotwright.distributed.tree import Node

COORDINATOR = 0  # its rank

REQUEST_TAG = 1
REPLY_TAG = 2
NOTICE_TAG = 3  # for `Shards.notify`, which reaches a busy rank too
_RELAY_TAG = 4

# Sent in place of a request.
CLEAR = "clear"  # only this is answered, since a relay's request could overtake it
EXIT = "exit"
_START_RELAY = "start relay"  # most ranks never run one, and are spared its polling

STOP_SIGNALS = (*SIGNALS, *([signal.SIGUSR1] if hasattr(signal, "SIGUSR1") else []))
"""Open MPI's launcher kills its ranks a second after it gets one of the usual two. It passes SIGUSR1 on."""

FAILED_STATUS = 3
_NOTICE_POLL_SECONDS = 0.2  # shorter passes an interrupt on sooner, but takes more from a rank's work


class RankWires:
    """`Wires` by point-to-point messages. A rank has at most one relay, so all replies that reach it are for that."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox

    def send(self, node: Node, request: Request) -> None:
        """Send a request to a shard or a relay, which may be this rank's own."""
        if request.branch is not None:
            self._mailbox.send(_START_RELAY, node.worker, REQUEST_TAG)
        self._mailbox.send(request, node.worker, _RELAY_TAG if node.children else REQUEST_TAG)

    def receive(self) -> tuple[int, Reply]:
        """Wait for the next reply."""
        return self._mailbox.wait_in_round(REPLY_TAG)


def serve(mailbox: Mailbox) -> NoReturn:
    """Be a worker until rank 0 says to exit."""
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:  # the launcher passes them to every rank, and rank 0 decides
            signal.signal(number, signal.SIG_IGN)
    exiting = threading.Event()
    listener = threading.Thread(target=_take_notices, args=(mailbox, exiting), daemon=True)
    listener.start()
    _or_abort(_execute_requests, mailbox)
    exiting.set()
    listener.join()
    mailbox.flush()
    raise SystemExit(0)


def _or_abort(loop: Callable[[Mailbox], None], mailbox: Mailbox) -> None:
    try:
        loop(mailbox)
    except BaseException:  # rank 0 would wait for ever
        traceback.print_exc()
        mailbox.world.Abort(FAILED_STATUS)


def _execute_requests(mailbox: Mailbox) -> None:
    shard = Shard()
    relay = threading.Thread(target=_or_abort, args=(_relay_requests, mailbox), daemon=True)
    while True:
        sender, request = mailbox.wait(REQUEST_TAG)
        if request == EXIT:
            break
        if request == CLEAR:
            shard = Shard()
            mailbox.send(CLEAR, sender, REPLY_TAG)
        elif request != _START_RELAY:
            mailbox.send(shard.execute(request), sender, REPLY_TAG)
        elif not relay.is_alive():
            relay.start()
    if relay.is_alive():
        mailbox.send(EXIT, mailbox.world.rank, _RELAY_TAG)
        relay.join()


def _relay_requests(mailbox: Mailbox) -> None:
    while True:
        sender, request = mailbox.wait(_RELAY_TAG)
        if request == EXIT:
            return
        if request.branch is not None:
            relay = Relay(request.branch, RankWires(mailbox))
        mailbox.send(relay.execute(request), sender, REPLY_TAG)


def _take_notices(mailbox: Mailbox, exiting: threading.Event) -> None:
    """Call each function that `notify` sends. It looks once more after `exiting` is set, so no message is left."""
    last_look = False
    while not last_look:
        last_look = exiting.wait(_NOTICE_POLL_SECONDS)
        while (received := mailbox.poll(NOTICE_TAG)) is not None:
            _, packet = received
            function = packet.open()
            function()
