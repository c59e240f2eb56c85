"""A Ray cluster started by hand across two network namespaces, which share no home."""

import json
import pickle
import shutil
import sys

import pytest
from support import spread
from support.days import solved
from support.machines import SLOTWRIGHT, Machine, eventually, finish

import slotwright

pytestmark = pytest.mark.xdist_group("cluster")

_PAUSING = """
import functools, pathlib, pickle, sys
from slotwright.api import running
from support import jobs, spread
pause = functools.partial(jobs.wait_for_file, pathlib.Path("paused").absolute())
job = functools.partial(jobs.solve_with_mishap, spread.problem("timing").day, pause)
pathlib.Path("ran").write_bytes(pickle.dumps(running.run(running.where(workers=4, address=sys.argv[1]), job)))
"""


def cluster(machine, *words, **keywords):
    return machine.run(*SLOTWRIGHT, "cluster", *words, **keywords)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The head's machine, another, and the cluster's address."""
    with Machine(tmp_path_factory.mktemp("first")) as first, Machine(tmp_path_factory.mktemp("second")) as second:
        first.run("ip", "link", "add", "lab", "type", "veth", "peer", "name", "lab", "netns", second.pid)
        for machine, address in ((first, "10.77.0.1/24"), (second, "10.77.0.2/24")):
            machine.run("ip", "address", "add", address, "dev", "lab")
            machine.run("ip", "link", "set", "lab", "up")
            (machine.folder / "day.toml").write_text(spread.CLINIC)
            machine.environment["SLOTWRIGHT_FAN_OUT"] = "2"  # so that the four workers make a tree of two levels
        address = cluster(first, "head", "--cores", 2).stdout.strip()
        assert address == "10.77.0.1:6379"
        shutil.copytree(first.folder / "home" / ".ray", second.folder / "home" / ".ray")
        yield first, second, address


@pytest.fixture
def joined(lab):
    first, second, address = lab
    second.run("ip", "link", "set", "lab", "up")
    if not json.loads(cluster(second, "nodes", "--json").stdout)["nodes"]:
        cluster(second, "worker", address, "--cores", 2)
    return first, second, address


@pytest.mark.parametrize(("token", "reason"), [(None, "it needs a token"), ("made-up", "its token is another")])
def test_a_client_without_the_token_is_turned_away(lab, token, reason):
    _, second, address = lab
    given = {"RAY_AUTH_TOKEN": token} if token else {"RAY_AUTH_TOKEN_PATH": str(second.folder / "none")}
    refused = second.run(*SLOTWRIGHT, "plan", "day.toml", "--address", address, status=3, **given)
    assert f"turned us away: {reason}" in refused.stderr


def test_both_nodes_solve_a_problem_sent_from_the_second(joined):
    _, second, address = joined
    nodes = json.loads(cluster(second, "nodes", address, "--json").stdout)["nodes"]
    assert [(node["host"], node["cores"]) for node in nodes] == [("10.77.0.1", 2), ("10.77.0.2", 2)]
    result = json.loads(second.run(*SLOTWRIGHT, "plan", "day.toml", "--json", "--address", address).stdout)
    assert result["workers"] == 4
    assert spread.essence(result) == spread.essence(slotwright.plan(slotwright.load(second.folder / "day.toml")).data)


@pytest.mark.parametrize("mishap", ["killed", "cut off"])
def test_the_answer_is_the_same_when_a_node_is_lost_in_mid_solve(joined, mishap):
    first, second, address = joined
    run = first.start(sys.executable, "-c", _PAUSING, address)
    eventually(lambda: (first.folder / "paused").exists() or run.poll() is not None)
    if mishap == "killed":
        second.power_off()
    else:
        second.run("ip", "link", "set", "lab", "down")
    (first.folder / "paused").unlink(missing_ok=True)
    finish(run)
    ran = pickle.loads((first.folder / "ran").read_bytes())
    untroubled = solved(spread.problem("timing").day, gap=1e-4)
    assert (ran.workers, ran.value.status, ran.value.objective) == (4, "optimal", untroubled.objective)
    assert ran.value.plan.lists[0].starts.tolist() == untroubled.plan.lists[0].starts.tolist()


def test_a_port_in_use_is_named_and_stop_ends_our_node_and_no_other_process(lab):
    first, _, address = lab
    assert "cannot listen on port 6379" in cluster(first, "head", status=3).stderr
    bystander = first.start("bash", "-c", "exec -a raylet sleep 300")
    assert cluster(first, "stop").stdout == f"Stopped the head of {address}.\n"
    assert first.processes() == {bystander.pid}
    assert not list(first.scratch.iterdir())
    bystander.kill()
    bystander.communicate()
