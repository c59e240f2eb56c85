"""The tree along which requests go down to the workers, and their results come back."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

FAN_OUT = 16
"""The most nodes that one process talks to. More balance uneven pieces better, and queue more messages at it."""

_FAN_OUT_VARIABLE = "SLOTWRIGHT_FAN_OUT"


@dataclass(frozen=True)
class Node:
    """A worker, or a *branch*: a group of workers that takes requests as if it were one.

    Attributes:
        worker: The worker itself. Of a branch, the member whose process runs its relay, beside its own share.
        children: Those that the relay talks to.
    """

    worker: int
    children: tuple["Node", ...] = ()

    @cached_property
    def workers(self) -> tuple[int, ...]:
        """All that compute for it."""
        if not self.children:
            return (self.worker,)
        return tuple(worker for child in self.children for worker in child.workers)


def chosen_fan_out() -> int:
    """`FAN_OUT`, or another from the environment."""
    given = os.environ.get(_FAN_OUT_VARIABLE, "")
    return max(2, int(given)) if given.isdecimal() else FAN_OUT


def arrange(workers: Sequence[int], fan_out: int) -> tuple[Node, ...]:
    """At most `fan_out` nodes of nearly equal size. Neighbours stay together, since they often share a machine."""
    return _children(workers, fan_out, relays=set())


def branch_sizes(workers: int, fan_out: int) -> list[int]:
    """The workers of each node that `arrange` makes."""
    if workers <= fan_out:
        return [1] * workers
    count = min(fan_out, math.ceil(workers / fan_out))
    return [len(share) for share in shares(range(workers), [1] * count)]


def widths(workers: int, fan_out: int) -> list[int]:
    """For each level of the tree, from the top: the most nodes that one process talks to."""
    sizes = branch_sizes(workers, fan_out)
    below = widths(max(sizes), fan_out) if max(sizes) > 1 else []
    return [len(sizes), *below]


def shares(pieces: range, weights: Sequence[int]) -> list[range]:
    """Runs of neighbouring pieces, in proportion to the weights."""
    total = sum(weights)
    runs = []
    weight_before = 0
    for weight in weights:
        first = len(pieces) * weight_before // total
        weight_before += weight
        runs.append(pieces[first : len(pieces) * weight_before // total])
    return runs


def _children(workers: Sequence[int], fan_out: int, relays: set[int]) -> tuple[Node, ...]:
    """A tree has fewer branches than workers, so no process need run two relays."""
    nodes = []
    first = 0
    for size in branch_sizes(len(workers), fan_out):
        group = workers[first : first + size]
        first += size
        if size == 1:
            nodes.append(Node(group[0]))
            continue
        children = _children(group, fan_out, relays)
        relay = next(worker for worker in reversed(group) if worker not in relays)
        relays.add(relay)
        nodes.append(Node(relay, children))
    return tuple(nodes)
