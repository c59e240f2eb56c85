"""How many cores this process may use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_BATCH_JOB_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS")
_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cores_here() -> int:
    """The cores that this process may use: in a batch job or a container, those that it was given."""
    limits = [_visible_cores(), *_batch_cores(), *_quotas()]
    return max(1, int(min(limits)))


def _visible_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _batch_cores() -> Iterator[int]:
    for name in _BATCH_JOB_VARIABLES:
        given = os.environ.get(name, "")
        if given.isdecimal() and int(given) > 0:
            yield int(given)


def _quotas() -> Iterator[float]:
    """The CPU quotas, in cores, of this process's control groups and of those above them, which bind it too."""
    try:
        memberships = _MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        # A container may be told the host's name for its group, and yet see that group at the root.
        group = PurePosixPath(name.lstrip("/"))
        for root in _cpu_roots(controllers):
            for level in (group, *group.parents):
                yield from _quota(root / level)


def _cpu_roots(controllers: str) -> list[Path]:
    """Where the hierarchy of these controllers may be mounted, if it limits the CPU."""
    if not controllers:  # version 2 has one hierarchy for all
        return [_CGROUPS]
    if "cpu" in controllers.split(","):
        return [_CGROUPS / "cpu", _CGROUPS / controllers]
    return []


def _quota(group: Path) -> Iterator[float]:
    """Nothing for a group without one, which version 2 writes as "max" and version 1 as -1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            words = " ".join((group / file).read_text() for file in files).split()
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                yield quota / period
