"""The coordinator's end of the tree: it sends a round to its few nodes, and mends the tree when a worker is lost."""

import itertools
import time
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace

from slotwright.distributed.remote.calls import Call, PartsCall
from slotwright.distributed.remote.inventory import Inventory, Placement, Recipe
from slotwright.distributed.remote.packets import Packet, Payload
from slotwright.distributed.remote.requests import PackedTask, Reply, Request
from slotwright.distributed.remote.worker_pool import Joined, Lost, WorkerPool
from slotwright.distributed.tree import Node, arrange


@dataclass(frozen=True)
class Work:
    """A call, with all that its nodes may lack.

    Attributes:
        call: Its pieces and results.
        pack: Packs its task afresh.
        needs: The shared values among its arguments.
        placement: Its parts, if it has any.
        published: The recipes that have gone out, by key, so that each is packed only once.
    """

    call: Call
    pack: Callable[[], PackedTask]
    needs: tuple[Recipe, ...]
    placement: Placement | None = None
    published: dict[int, Payload] = field(default_factory=dict)


@dataclass(frozen=True)
class _Pending:
    """A request that awaits its reply: its work, the pieces that it has, and the keys of what it builds."""

    work: Work | None = None
    indices: Sequence[int] = ()
    built: Sequence[int] = ()


class Root:
    """Talks to at most `fan_out` nodes, each of which is known by its `worker`. `live` has the shared values' keys."""

    def __init__(self, pool: WorkerPool, workers: Sequence[int], fan_out: int, live: Container[int]) -> None:
        self._pool = pool
        self._fan_out = fan_out
        self._live = live
        self._formations = itertools.count(1)
        self._nodes: dict[int, Node] = {}
        self._inventories: dict[int, Inventory] = {}
        self._idle: set[int] = set()
        self._pending: dict[int, _Pending] = {}
        self._begun: tuple[Work, float] | None = None  # what runs while the coordinator works, and since when
        for worker in workers:
            self._add(Node(worker))

    def begin(self, work: Work) -> None:
        """Send out as much of the work as there are idle nodes for."""
        began = time.perf_counter()
        self._prepare()
        self._send_to_idle_nodes(work)
        self._pool.flush()
        work.call.round.seconds += time.perf_counter() - began
        self._begun = (work, time.perf_counter())

    def finish(self, work: Work) -> None:
        """Keep the nodes busy until every piece has its result."""
        began = time.perf_counter()
        if self._begun is not None and self._begun[0] is work:
            work.call.round.meanwhile = began - self._begun[1]
            self._begun = None
        elif work.call.unfinished:
            self._prepare()
        while work.call.unfinished:
            self._send_to_idle_nodes(work)
            worker, news = self._pool.receive()
            if isinstance(news, Joined):
                self._add(Node(worker))
            elif isinstance(news, Lost):
                self._handle_loss(worker, work, news.cause)
            else:
                self._handle_reply(worker, work, news)
        work.call.round.seconds += time.perf_counter() - began

    def release(self, keys: Sequence[int]) -> None:
        """Have each node free these, with its next request."""
        for inventory in self._inventories.values():
            inventory.release(keys)

    def _prepare(self) -> None:
        """Before a round: finish the one before, and arrange the workers anew if there are too many nodes."""
        if self._begun is not None:
            self.finish(self._begun[0])
        if len(self._nodes) <= self._fan_out or self._pending:
            return
        workers = sorted(worker for node in self._nodes.values() for worker in node.workers)
        for worker in list(self._nodes):
            self._remove(worker)
        for node in arrange(workers, self._fan_out):
            self._add(node)

    def _add(self, node: Node) -> None:
        self._nodes[node.worker] = node
        self._inventories[node.worker] = Inventory(next(self._formations))
        self._idle.add(node.worker)

    def _remove(self, worker: int) -> Node:
        del self._inventories[worker]
        self._idle.discard(worker)
        return self._nodes.pop(worker)

    def _send_to_idle_nodes(self, work: Work) -> None:
        for node, indices in work.call.assign(self._idle, self._nodes):
            try:
                self._send(node, work, indices)
            except BaseException:  # something would not pickle: the node got nothing, whatever its inventory says
                inventory = self._inventories[node.worker]
                inventory.release(list(inventory.held))
                self._idle.add(node.worker)
                raise

    def _send(self, node: Node, work: Work, indices: Sequence[int]) -> None:
        call = work.call
        inventory = self._inventories[node.worker]
        missing = list(inventory.add_missing(work.needs))
        built = [recipe.key for recipe in missing]
        request = replace(
            call.request(node, indices),
            formation=inventory.formation,
            branch=node if node.children and inventory.is_new else None,
            drop=inventory.to_drop,
            build=[(recipe.key, self._publish_once(work, recipe)) for recipe in missing],
        )
        if isinstance(call, PartsCall) and work.placement is not None:
            request = inventory.with_parts(request, call.key, work.placement)
            if request.recipes or request.changes:
                built.append(call.key)

        self._pool.send(node, request)

        self._pending[node.worker] = _Pending(work, indices, built)
        call.round.requests += 1
        call.round.bytes += request.size
        inventory.is_new = False
        inventory.to_drop = []
        # What was dropped, and came back only to rebuild something else, goes again.
        inventory.release(recipe.key for recipe in missing if recipe.key not in self._live)

    def _publish_once(self, work: Work, recipe: Recipe) -> Payload:
        if recipe.key not in work.published:
            work.published[recipe.key] = self._pool.publish(Packet.of((recipe.function, recipe.arguments)))
        return work.published[recipe.key]

    def _handle_reply(self, worker: int, work: Work, reply: Reply) -> None:
        pending = self._pending.pop(worker)
        self._idle.add(worker)
        if reply.failed:
            self._inventories[worker].release(pending.built)
        if pending.work is not work:  # it answers a check, or is late for a call that failed elsewhere
            return
        if reply.failed:
            raise reply.packet.open()
        work.call.record_results(pending.indices, reply)

    def _handle_loss(self, worker: int, work: Work, cause: str) -> None:
        """A branch is dissolved. Those of its workers that are alive serve on their own, until the next round."""
        pending = self._pending.pop(worker)
        node = self._remove(worker)
        if node.children:
            for member in node.workers:
                self._add(Node(member))
        self._check_idle_workers()
        work.published.clear()  # a value may say what time it was packed
        work.call.task = work.pack()
        if pending.work is work:
            work.call.record_loss(pending.indices, cause)

    def _check_idle_workers(self) -> None:
        """Others may have gone with the same machine. They get work only once they answer, or it would be blamed."""
        for worker in [worker for worker in self._idle if not self._nodes[worker].children]:
            self._idle.remove(worker)
            self._pending[worker] = _Pending()
            self._pool.send(self._nodes[worker], Request(self._inventories[worker].formation))
