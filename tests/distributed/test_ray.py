"""Real actors, and what happens when they fail."""

import os
import signal
import socket
from functools import partial

import psutil
import pytest
from support import jobs, spread
from support.days import solved

import slotwright
from slotwright import InputError, SolverError
from slotwright.api import plan, running
from slotwright.distributed import checkpoint
from slotwright.masters.choice import choose

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.usefixtures("ray_cluster")]
TWO = running.Where("ray", 2)
TREE = running.Where("ray", 4, fan_out=2)


def test_a_coordinator_actor_streams_events_and_shards_own_equal_shares():
    events = []
    ran = running.run(TWO, jobs.hello, events.append)
    coordinator, owners, mapped = ran.value
    assert events == list(range(100))
    assert mapped == list(range(500))
    assert sorted(map(owners.count, set(owners))) == [3, 3]
    assert len({os.getpid(), coordinator, *owners}) == 4
    assert (ran.backend, ran.workers) == ("ray", 2)


def test_arrow_data_is_read_where_it_arrives():
    copied, total = running.run(TWO, jobs.arrow).value
    assert (copied, total) == (False, 500_000 * 499_999 / 2)


def test_a_slow_item_holds_up_no_other(tmp_path):
    assert running.run(TWO, partial(jobs.uneven, tmp_path)).value[0] == 30


@pytest.mark.parametrize("where", [TWO, TREE])
def test_a_shards_error_arrives_as_itself(where):
    with pytest.raises(InputError, match="item 2 is wrong"):
        running.run(where, jobs.refusing)


@pytest.mark.parametrize(
    ("where", "mishap"),
    [(TWO, jobs.kill_a_shard), (TREE, partial(jobs.kill_worker, 0)), (TREE, partial(jobs.kill_worker, 3))],
    ids=["alone", "under a relay", "a relay"],
)
def test_a_killed_shard_does_not_change_the_answer(where, mishap):
    day = spread.problem("timing").day
    survived = running.run(where, partial(jobs.solve_with_mishap, day, mishap)).value
    untroubled = solved(day, gap=1e-4)
    assert (survived.status, survived.objective) == ("optimal", untroubled.objective)
    assert survived.plan.lists[0].starts.tolist() == untroubled.plan.lists[0].starts.tolist()


def test_work_that_ends_every_worker_ends_the_run_with_the_cause():
    with pytest.raises(SolverError, match=r"ended a worker 3 times.*The cause: .*died"):
        running.run(TWO, jobs.deadly)


def test_a_killed_coordinator_restarts_from_the_checkpoint(tmp_path):
    (tmp_path / "long.toml").write_text(spread.LONG_CLINIC)
    day = slotwright.load(tmp_path / "long.toml").day
    coordinator = running.run(TREE, jobs.hello).value[0]
    killed = []
    restarted = []

    def watch(progress):
        saved = checkpoint.read(tmp_path)
        if not killed and saved and "plan/starts" in saved.arrays:
            killed.append(float(saved.arrays["objective"]))
            os.kill(coordinator, signal.SIGKILL)
        elif killed and not restarted and progress.seconds == 0:
            restarted.append(progress.objective)
            signal.raise_signal(signal.SIGINT)

    method = choose("timing", "l-shaped")
    job = plan._Job(day, method, time_limit=280, gap=0, checkpoint=tmp_path, replications=None)
    outcome = running.run(TREE, job, watch).value
    assert not psutil.pid_exists(coordinator) or psutil.Process(coordinator).status() == "zombie"
    assert outcome.objective <= restarted[0] <= killed[0]
    assert outcome.stopped_by == "interrupt"


def test_an_address_where_nothing_answers_is_an_error():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(SolverError, match=f"Nothing answers at {address}"):
            slotwright.plan(spread.problem("timing"), address=address)
