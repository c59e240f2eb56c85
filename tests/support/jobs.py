"""Jobs for the back ends' tests. They are here because workers must be able to import them."""

import os
import signal
import sys
import time
from functools import partial

import numpy as np
import pyarrow as pa

from slotwright.api import running
from slotwright.masters.choice import choose
from slotwright.masters.search import Search
from slotwright.masters.solve import solve
from slotwright.problem.errors import InputError


def hello(shards, link):
    """Emits events. Returns the coordinator's process, each part's owner, and the results of a `map`."""
    for number in range(100):
        link.emit(number)
    parts = shards.place([os.getpid] * 6)
    return os.getpid(), shards.each(int, parts), shards.map(abs, range(0, -500, -1))


def arrow(shards, link):
    """Whether a shard reads a large Arrow array in the memory that it arrived in, and its sum there."""
    parts = shards.place([partial(_received, pa.array(np.arange(500_000.0)))])
    return shards.each(tuple, parts)[0]


def _received(array):
    return array.buffers()[1].is_mutable, array.to_numpy().sum()


def uneven(folder, shards, link):
    """The first item ends only once all the others are done, so they must not wait behind it."""
    return shards.map(_last_if_first, range(30), folder)


def _last_if_first(item, folder):
    (folder / str(item)).touch()
    until = time.monotonic() + 60
    while item == 0 and len(list(folder.iterdir())) < 30 and time.monotonic() < until:
        time.sleep(0.01)
    return len(list(folder.iterdir()))


def refusing(shards, link):
    """One item raises an error."""
    shards.map(_refuse, range(4))


def _refuse(item):
    if item == 2:
        raise InputError("item 2 is wrong")


def deadly(shards, link):
    """Its one item kills whichever worker gets it."""
    shards.map(_die, [0])


def _die(item):
    os.kill(os.getpid(), signal.SIGKILL)


def dozing(shards, link):
    """The CPU seconds that the coordinator and an idle shard use while another shard sleeps for two."""
    parts = shards.place([partial(int, seconds) for seconds in (2, 0)])
    coordinator_before = time.process_time()
    _, idle_before = shards.each(_cpu_seconds, parts)
    shards.each(time.sleep, parts)
    coordinator_seconds = time.process_time() - coordinator_before
    _, idle_after = shards.each(_cpu_seconds, parts)
    return coordinator_seconds, idle_after - idle_before


def _cpu_seconds(part):
    return time.process_time()


def solve_with_mishap(day, mishap, shards, link):
    """Solve, and have `mishap(shards, link)` happen once the search has its first plan."""
    mishaps = [mishap]

    def begin():
        search = Search()

        def on_pause():
            if search.plan and mishaps:
                mishaps.pop()(shards, link)

        search.on_pause = on_pause
        return search

    outcome = solve(day, choose(day.model), shards, begin)
    assert not mishaps
    return outcome


def kill_a_shard(shards, link):
    """A mishap: one of the job's own workers dies."""
    os.kill(shards.map(_pid, [0])[0], signal.SIGKILL)


def kill_worker(place, shards, link):
    """A mishap: the owner of that share of the parts dies. In a tree, the last of a branch runs its relay."""
    parts = shards.place([os.getpid] * shards.count)
    os.kill(shards.each(int, parts)[place], signal.SIGKILL)


def _pid(item):
    return os.getpid()


def wait_for_file(path, shards, link):
    """Makes `path`, and goes on when the test has removed it."""
    path.touch()
    while path.exists():
        time.sleep(0.01)


def _main(name):
    """`python -m support.jobs NAME` runs that job on MPI, and prints what it returns."""
    from support import jobs

    print(running.run(running.where("mpi"), getattr(jobs, name)).value)


if __name__ == "__main__":
    _main(sys.argv[1])
