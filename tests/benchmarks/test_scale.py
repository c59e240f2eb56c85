"""`slotwright bench scale`, on the least work."""

import json
from xml.etree import ElementTree

import pytest
from support.machines import SLOTWRIGHT, Machine, anywhere, eventually, needs

from slotwright import InputError
from slotwright.cli.commands import scale

pytestmark = pytest.mark.xdist_group("cluster")
WORKLOADS = ("scenarios", "servers", "milps", "pricing")


def test_it_measures_each_back_end_and_labels_its_projection(tmp_path):
    needs("mpiexec")
    with anywhere(tmp_path) as machine:
        asked = ("--backend", "ray,mpi,local", "--workers", 2, "--seconds", 0.2, "--json", "--out", "out")
        data = json.loads(machine.run(*SLOTWRIGHT, "bench", "scale", *asked).stdout)
    assert data == json.loads((tmp_path / "out" / "scale.json").read_text())
    assert [(study["backend"], study["workload"]) for study in data["studies"]] == [
        (backend, workload) for backend in ("ray", "mpi", "local") for workload in WORKLOADS
    ]
    for study in data["studies"][:8]:
        (one, two), grown = study["strong"], study["weak"][1]
        size = "appointments" if study["workload"] == "pricing" else "scenarios"
        assert (one["workers"], two["workers"], grown[size]) == (1, 2, 2 * one[size])
        assert one["rounds"] == two["rounds"] > 0
        assert two["efficiency"] == pytest.approx(one["seconds"] / two["seconds"] / 2)
        assert min(two["bytes_a_round"], two["coordinator_mb"], two["shard_mb"]) > 0
        assert [row["cores"] for row in study["projection"]["projected"]] == [16, 256, 4096]
    assert "a projection" in "".join(ElementTree.parse(tmp_path / "out" / "scale.svg").getroot().itertext())


def test_an_emulation_takes_the_steps_of_its_rehearsal_on_a_tree_and_says_what_it_is(tmp_path):
    needs("mpiexec")
    with anywhere(tmp_path) as machine:
        asked = ("--backend", "mpi", "--emulate", 4, "--counts", 2, "--work", 0.6, "--seconds", 0.1, "--json")
        data = json.loads(machine.run(*SLOTWRIGHT, "bench", "scale", *asked, SLOTWRIGHT_FAN_OUT="2").stdout)
    assert data["emulation"].startswith("An emulation")
    rows = {(row["workload"], row["workers"]): row for row in data["emulated"]}
    assert list(rows) == [(workload, workers) for workload in WORKLOADS for workers in (2, 4)]
    for row in rows.values():
        assert row["speed_up"] == pytest.approx(row["seconds_on_one_core"] / row["seconds"])
        assert 0 < row["predicted_speed_up"] <= row["workers"]
    assert rows["scenarios", 4]["messages_a_round"] == rows["scenarios", 2]["messages_a_round"] == 4
    assert [row["hour"]["cores"] for row in data["projected"]] == [256] * 4


def test_no_rank_outlives_an_emulation_that_is_killed(tmp_path):
    needs("mpiexec")
    with Machine(tmp_path) as machine:
        asked = ("--backend", "mpi", "--emulate", 2, "--work", 20, "--workloads", "scenarios")
        run = machine.start(*SLOTWRIGHT, "bench", "scale", *asked)
        eventually(lambda: len(machine.processes()) >= 6)
        run.kill()
        eventually(lambda: not machine.processes(), seconds=30)
        run.communicate()


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"workloads": "milp"}, 'no workload "milp"'),
        ({"counts": "1,two"}, "Give whole numbers"),
        ({"counts": "1,4", "workers": 2}, "goes up to 4"),
        ({"seconds": float("nan")}, "--seconds is nan"),
        ({"backend": "mpi", "emulate": 100_000}, "that are free hold"),
        ({"backend": "local", "emulate": 4}, "--emulate needs workers"),
        ({"emulate": 4, "counts": "8"}, "goes up to 8"),
        ({"emulate": 4, "work": 0}, "--work is 0"),
        ({"backend": "dask"}, 'no back end "dask"'),
    ],
)
def test_mistakes_are_refused(given, fault):
    with pytest.raises(InputError, match=fault):
        scale.command(**given)
