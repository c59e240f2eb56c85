"""Small problems that have several parts, for comparing back ends. Run as a program, it solves them all on MPI."""

import json
import sys

from support import jobs, lists

import slotwright
from slotwright.api import resuming, running
from slotwright.masters import registry
from slotwright.masters.choice import choose_for
from slotwright.masters.search import Search
from slotwright.masters.solve import solve

CLINIC = """\
model = "timing"
appointments = [{mean=20, sd=8}, {mean=30, sd=9}, {mean=20, sd=12, no_show=0.1}, {mean=15, sd=5}, {mean=25, sd=8}]
servers = [{closes=115}]
[scenarios]
count = 10000
"""

# `l-shaped` needs many thousands of rounds for this, so a run can be stopped in the middle.
LONG_CLINIC = f"""\
model = "timing"
appointments = [{", ".join(f"{{mean={15 + 7 * i % 20}, sd={4 + 5 * i % 9}}}" for i in range(80))}]
servers = [{{closes=2000}}]
[scenarios]
count = 5000
"""
SLOWLY = ("--method", "l-shaped", "--gap", "0", "--time-limit", "280")


def problem(model, small=False, plain=False):
    """The small one suits the papers' methods too. A plain one keeps its limit on the sample alone."""
    kinds = [(20, 8), (30, 9), (20, 12), (15, 5), (25, 3), (35, 14), (28, 6)][: 4 if small else 7]
    closes = sum(mean for mean, _ in kinds)
    if model == "rooms":
        return slotwright.Problem(
            model=model,
            appointments=[{"mean": 5 * mean, "sd": 3 * sd} for mean, sd in kinds],
            servers=[{"closes": hours * 60, "cost": hours + 3} for hours in (5, 6, 8, 9)[: 3 if small else 4]],
            scenarios={"count": 20 if small else 5000},
            risk={"confidence": 0} if small or plain else None,
        )
    if model == "lists":
        keys = lists.random_keys(104, 7, 3) if small else lists.random_keys(104, 24, 5)
        waiting = [row | {"required": ""} for row in keys["appointments"]]
        return slotwright.Problem(**keys | {"appointments": waiting})
    if model == "robust":
        rows = [{"mean": mean, "low": mean - sd, "high": mean + 2 * sd, "no_show": 0.2} for mean, sd in kinds]
        return slotwright.Problem(model=model, appointments=rows, servers=[{"closes": closes}])
    rows = [{"mean": mean, "sd": sd} for mean, sd in kinds]
    count = 20 if small else 5000
    return slotwright.Problem(model=model, appointments=rows, servers=[{"closes": closes}], scenarios={"count": count})


def answer(model, method=None, **where):
    """Of the default method, or on the small problem of the one named."""
    return essence(slotwright.plan(problem(model, small=method is not None), method=method, **where).data)


def plan_saving_always(model, method, folder, began):
    """Most of the time goes on saving, so that is where a kill is likely to fall."""

    def pause(saver):
        saver.save()
        began.touch()

    resuming._Saver.pause = pause
    slotwright.plan(problem(model, plain=True), method=method, checkpoint=folder)
    began.touch()


def solve_losing_a_worker(day, shards, link):
    """A job: by the day's default method, with a worker killed once there is a plan."""
    search = Search()

    def kill_once():
        if search.plan:
            search.on_pause = lambda: None
            jobs.kill_a_shard(shards, link)

    search.on_pause = kill_once
    outcome = solve(day, choose_for(day), shards, lambda: search)
    assert search.on_pause is not kill_once
    return outcome


def essence(result):
    """What must be the same on every back end."""
    schedule = [[slot["id"], slot["server"], slot["position"], slot["start"]] for slot in result["schedule"]]
    return {"status": result["status"], "objective": result["objective"], "schedule": schedule}


MODELS = ("timing", "rooms", "sequence", "robust", "lists")


def _runs():
    """Each model with each of its methods. None stands for the default."""
    for model in MODELS:
        yield model, None
        for method in registry.MODELS[model].methods[1:]:
            yield model, method.name


RUNS = list(_runs())


def _answer_or_error(model, method):
    try:
        return answer(model, method, backend="mpi")
    except Exception as error:  # so that one method's fault fails one test
        return repr(error)


if __name__ == "__main__":
    running.where("mpi")
    json.dump([_answer_or_error(*run) for run in RUNS], sys.stdout)
