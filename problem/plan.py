"""A plan: who goes where, in which order and when."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints


@dataclass(frozen=True)
class ServerList:
    """What one open server does."""

    server: int
    order: Ints  # appointments, by position
    starts: Floats  # planned, by position


@dataclass(frozen=True)
class Plan:
    lists: tuple[ServerList, ...]  # of the open servers, in the servers' order

    @staticmethod
    def of(lists: Iterable[tuple[int, Sequence[int] | Ints, Sequence[float] | Floats]]) -> "Plan":
        """From (server, order, starts). Empty lists are dropped."""
        return Plan(
            tuple(
                ServerList(int(server), np.array(order, np.int64), np.array(starts, np.float64))
                for server, order, starts in sorted(lists, key=lambda each: each[0])
                if len(order)
            )
        )

    @staticmethod
    def single(starts: Floats, order: Sequence[int] | Ints | None = None) -> "Plan":
        """For one server, in the listed order unless another is given."""
        return Plan.of([(0, range(len(starts)) if order is None else order, starts)])

    def server_of(self) -> Ints:
        """The server of each appointment."""
        servers = np.empty(sum(len(each.order) for each in self.lists), np.int64)
        for each in self.lists:
            servers[each.order] = each.server
        return servers

    def to_arrays(self) -> dict[str, Ints | Floats]:
        return {
            "server": np.concatenate([np.full(len(each.order), each.server) for each in self.lists]),
            "order": np.concatenate([each.order for each in self.lists]),
            "starts": np.concatenate([each.starts for each in self.lists]),
        }

    @staticmethod
    def from_arrays(arrays: Mapping[str, Ints | Floats]) -> "Plan":
        server, order, starts = arrays["server"], arrays["order"].astype(np.int64), arrays["starts"].astype(float)
        return Plan.of((int(each), order[server == each], starts[server == each]) for each in np.unique(server))
