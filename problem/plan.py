"""A plan: who goes where, in which order and when."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from slotwright.problem.arrays import Floats, Ints


@dataclass(frozen=True)
class ServerList:
    """What one open server does."""

    server: int
    order: Ints  # appointments, by position
    starts: Floats  # planned, by position

    def key(self) -> Hashable:
        """Equal for two lists exactly when they are the same."""
        return self.server, self.order.tobytes(), self.starts.tobytes()


@dataclass(frozen=True)
class Plan:
    """A list for each server that is opened."""

    lists: tuple[ServerList, ...]  # of the open servers, in the servers' order

    @staticmethod
    def of(lists: Iterable[tuple[int, Sequence[int] | Ints, Sequence[float] | Floats]]) -> "Plan":
        """From (server, order, starts). Empty lists are dropped."""
        served = [
            ServerList(int(server), np.array(order, np.int64), np.array(starts, np.float64))
            for server, order, starts in lists
            if len(order)
        ]
        served.sort(key=lambda server_list: server_list.server)
        return Plan(tuple(served))

    @staticmethod
    def single(starts: Floats, order: Sequence[int] | Ints | None = None) -> "Plan":
        """For one server, in the listed order unless another is given."""
        return Plan.of([(0, range(len(starts)) if order is None else order, starts)])

    def server_of(self) -> Ints:
        """The server of each appointment."""
        servers = np.empty(sum(len(served.order) for served in self.lists), np.int64)
        for served in self.lists:
            servers[served.order] = served.server
        return servers

    def to_arrays(self) -> dict[str, Ints | Floats]:
        """The plan as a checkpoint stores it: three arrays with an entry for each appointment."""
        if not self.lists:
            return {"server": np.zeros(0, np.int64), "order": np.zeros(0, np.int64), "starts": np.zeros(0)}
        return {
            "server": np.concatenate([np.full(len(served.order), served.server) for served in self.lists]),
            "order": np.concatenate([served.order for served in self.lists]),
            "starts": np.concatenate([served.starts for served in self.lists]),
        }

    @staticmethod
    def from_arrays(arrays: Mapping[str, Ints | Floats]) -> "Plan":
        """The inverse of `to_arrays`."""
        servers = arrays["server"]
        order = arrays["order"].astype(np.int64)
        starts = arrays["starts"].astype(float)
        return Plan.of(
            (int(server), order[servers == server], starts[servers == server]) for server in np.unique(servers)
        )
