"""The inside of a branch: it passes a request on to its children, and answers once for them all."""

from collections.abc import Sequence
from dataclasses import replace

from slotwright.distributed.remote.calls import Call, ItemsCall, PartsCall
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.remote.requests import PackedTask, Reply, Request
from slotwright.distributed.remote.worker_pool import Lost, Wires
from slotwright.distributed.tree import Node

_NO_TASK = PackedTask(Packet.of(None), Packet.of(None), pieces=0)


class Relay:
    """Runs in a thread of one of the branch's workers.

    Every child is told of all that is built and dropped, so the branch holds what one worker would, and the relay
    needs no record of it. If a worker is lost, the coordinator dissolves the branch.
    """

    def __init__(self, branch: Node, wires: Wires) -> None:
        self._children = {child.worker: child for child in branch.children}
        self._wires = wires
        self._uninformed = set(self._children)  # of their own branches

    def execute(self, request: Request) -> Reply | Lost:
        """Never raises. Unless one is lost, no child is still at work when this returns."""
        pending: dict[int, Sequence[int]] = {}  # indices, by child
        try:
            return self._gather(request, pending)
        except BaseException as error:
            return self._drain(pending) or Reply.of_error(error)

    def _gather(self, request: Request, pending: dict[int, Sequence[int]]) -> Reply | Lost:
        call = _call_of(request)
        idle = set(self._children)
        self._send_first(request, call, idle, pending)
        seconds = 0.0
        while pending:
            worker, news = self._wires.receive()
            indices = pending.pop(worker)
            idle.add(worker)
            if isinstance(news, Lost):
                return news
            assert isinstance(news, Reply)
            if news.failed:
                return self._drain(pending) or news
            if indices:
                call.record_results(indices, news)
                seconds += news.seconds
            for child, indices in call.assign(idle, self._children):
                self._send(child, call.request(child, indices), request.formation, pending)
        packet = Packet.of(call.results.by_span)
        return Reply(packet, False, len(request.indices), seconds, call.round.work, call.round.longest)

    def _send_first(self, request: Request, call: Call, idle: set[int], pending: dict[int, Sequence[int]]) -> None:
        """Each child's first request has what it must drop and build. One with no pieces gets only that."""
        recipes = _ByPart(request.recipes, request.indices)
        changes = _ByPart(request.changes, request.indices)
        for child, indices in call.assign(idle, self._children):
            first = replace(
                call.request(child, indices),
                drop=request.drop,
                build=request.build,
                recipes=recipes.of(indices),
                changes=changes.of(indices),
            )
            self._send(child, first, request.formation, pending)
        while idle and (request.drop or request.build):
            child = self._children[idle.pop()]
            self._send(child, Request(drop=request.drop, build=request.build), request.formation, pending)

    def _send(self, child: Node, request: Request, formation: int, pending: dict[int, Sequence[int]]) -> None:
        branch = child if child.children and child.worker in self._uninformed else None
        self._wires.send(child, replace(request, formation=formation, branch=branch))
        self._uninformed.discard(child.worker)
        pending[child.worker] = request.indices

    def _drain(self, pending: dict[int, Sequence[int]]) -> Lost | None:
        """Wait for the children that are at work, so that their replies do not pass for those of the next request."""
        while pending:
            worker, news = self._wires.receive()
            del pending[worker]
            if isinstance(news, Lost):
                return news
        return None


class _ByPart:
    """A request's recipes or changes, if it has any, to be divided among the children."""

    def __init__(self, packet: Packet | None, indices: Sequence[int]) -> None:
        self._functions = None if packet is None else packet.open()
        self._indices = indices

    def of(self, share: Sequence[int]) -> Packet | None:
        """Those for a run of the parts."""
        if self._functions is None:
            return None
        first = share[0] - self._indices[0]
        return Packet.of(self._functions[first : first + len(share)])


def _call_of(request: Request) -> Call:
    """The branch's part of the round."""
    if request.task is None:  # there are only values to drop and to build
        return ItemsCall(_NO_TASK, {})
    if request.parts is not None:
        assert isinstance(request.indices, range)
        return PartsCall(request.task, request.parts, request.indices)
    assert request.items is not None
    return ItemsCall(request.task, dict(zip(request.indices, request.items.open(), strict=True)))
