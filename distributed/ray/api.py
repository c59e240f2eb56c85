"""The one module that imports Ray. Only processes that we started for Ray import it, never a caller's."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ray
import ray._private.node
import ray._private.utils
from ray._private import ray_constants
from ray._private.parameter import RayParams
from ray._private.resource_and_label_spec import ResourceAndLabelSpec
from ray._raylet import GcsClient
from ray.exceptions import AuthenticationError, RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from slotwright.distributed.backends import ClusterError
from slotwright.distributed.ray.settings import CONTAINED, QUOTED_CHARACTERS, Node, NodeInfo

__all__ = ["AuthenticationError", "RayError"]

get = ray.get
put = ray.put
kill = ray.kill

_NODE_LIST_SECONDS = 10
_ADVICE_OPENINGS = ("Some common causes", "There are some potential root causes")


def living_nodes(address: str) -> list[NodeInfo]:
    """The cluster's living nodes, the head first. Raises `AuthenticationError` if we are turned away."""
    _contain()
    nodes = GcsClient(address=address).get_all_node_info(timeout=_NODE_LIST_SECONDS).values()
    living = [node for node in nodes if node.state == node.ALIVE]
    living.sort(key=lambda node: not node.is_head_node)
    return [
        NodeInfo(node.node_manager_hostname, node.node_manager_address, int(node.resources_total.get("CPU", 0)))
        for node in living
    ]


def start_node(node: Node, folder: Path) -> Any:
    """Start Ray's processes, with their files in `folder`. They end with the thread that calls this."""
    _contain()
    parameters = RayParams(
        node_ip_address=node.host,
        gcs_address=node.head,
        gcs_server_port=None if node.head else node.port,
        num_cpus=node.cores,  # Ray would count the machine's, not those of a batch job
        temp_dir=str(folder),
        plasma_store_socket_name=str(folder / "store"),
        raylet_socket_name=str(folder / "raylet"),
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        dashboard_agent_listen_port=0,
    )
    return ray._private.node.Node(parameters, head=node.head is None, shutdown_at_exit=False, spawn_reaper=True)


def connect(ray_node: Any) -> None:
    """Become a driver, on the node that this process started."""
    _contain()
    ray.init(
        ray_node.gcs_address,
        _node_ip_address=ray_node.node_ip_address,
        _temp_dir=ray_node.temp_dir,
        log_to_driver=False,
        logging_level=logging.WARNING,
    )


def _contain() -> None:
    """Keep Ray from reaching outside the machine, or refuse to go on."""
    has_settings = all(os.environ.get(name) == value for name, value in CONTAINED.items())
    if ray_constants.ENABLE_RAY_CLUSTER or not has_settings:
        raise ClusterError("Ray was imported without the settings that keep it from reaching outside the machine.")
    # The dashboard starts even with include_dashboard=False, and asks metadata addresses which cloud it is on.
    _replace(ray._private.node.Node, "start_api_server", lambda *arguments, **keywords: None)
    # On a machine with TPUs, looking for accelerators asks such an address too.
    _replace(ResourceAndLabelSpec, "_get_current_node_accelerator", staticmethod(lambda *arguments: (None, 0)))
    # Where Ray's extras are installed, each node's agent would serve metrics and jobs over HTTP.
    _replace(ray._private.utils, "get_dashboard_dependency_error", lambda: ImportError("not wanted"))


def _replace(owner: Any, name: str, replacement: Any) -> None:
    if not hasattr(owner, name):
        raise ClusterError(
            f"Ray {ray.__version__} has no {name}, so Slotwright cannot keep it from reaching outside the machine. "
            "Install Ray 2.61, or use the local or the MPI back end."
        )
    setattr(owner, name, replacement)


def actor_here(kind: type, threads: int) -> Any:
    """An actor on this node, which takes none of its cores."""
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    return ray.remote(kind).options(num_cpus=0, max_concurrency=threads, scheduling_strategy=here).remote()


def actor_class(kind: type, *concurrency_groups: str) -> Any:
    """Makes actors that take a core each. Calls in one concurrency group do not wait for those in another.

    Ray never restarts them: it would repeat a call on an empty actor, and tell nobody.
    """
    return ray.remote(num_cpus=1, max_restarts=0, concurrency_groups=dict.fromkeys(concurrency_groups, 1))(kind)


def cores() -> tuple[int, int]:
    """How many cores the cluster has, and how many of those are free."""
    total = ray.cluster_resources().get("CPU", 0)
    free = ray.available_resources().get("CPU", 0)
    return int(total), int(free)


def first_ready(references: Sequence[Any], seconds: float | None) -> Any:
    """The first reference to have its value, or None if the time runs out."""
    ready, _ = ray.wait(list(references), num_returns=1, timeout=seconds)
    return ready[0] if ready else None


def cause_of(error: Exception) -> str:
    """Ray's account of a lost actor, without its identifiers and its advice."""
    text = " ".join(line for line in str(error).splitlines() if not line.startswith("\t"))
    for opening in _ADVICE_OPENINGS:
        text, _, _ = text.partition(opening)
    return text.strip()[:QUOTED_CHARACTERS]
