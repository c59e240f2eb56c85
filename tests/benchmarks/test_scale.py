"""`slotwright bench scale`, on the least work."""

import json
from xml.etree import ElementTree

import pytest
from support.machines import SLOTWRIGHT, anywhere, needs

from slotwright import InputError
from slotwright.cli.commands import scale

pytestmark = pytest.mark.xdist_group("cluster")


def test_it_measures_each_back_end_and_labels_its_projection(tmp_path):
    needs("mpiexec")
    with anywhere(tmp_path) as machine:
        asked = ("--backend", "ray,mpi,local", "--workers", 2, "--seconds", 0.2, "--json", "--out", "out")
        data = json.loads(machine.run(*SLOTWRIGHT, "bench", "scale", *asked).stdout)
    assert data == json.loads((tmp_path / "out" / "scale.json").read_text())
    assert [(study["backend"], study["workload"]) for study in data["studies"]] == [
        (backend, workload) for backend in ("ray", "mpi", "local") for workload in ("scenarios", "servers", "milps")
    ]
    for study in data["studies"][:6]:
        (one, two), grown = study["strong"], study["weak"][1]
        assert (one["workers"], two["workers"], grown["scenarios"]) == (1, 2, 2 * one["scenarios"])
        assert one["rounds"] == two["rounds"] > 0
        assert two["efficiency"] == pytest.approx(one["seconds"] / two["seconds"] / 2)
        assert min(two["bytes_a_round"], two["coordinator_mb"], two["shard_mb"]) > 0
        assert [row["cores"] for row in study["projection"]["projected"]] == [16, 256, 4096]
    assert "a projection" in "".join(ElementTree.parse(tmp_path / "out" / "scale.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"workloads": "milp"}, 'no workload "milp"'),
        ({"counts": "1,two"}, "Give whole numbers"),
        ({"counts": "1,4", "workers": 2}, "goes up to 4"),
        ({"seconds": float("nan")}, "--seconds is nan"),
        ({"backend": "dask"}, 'no back end "dask"'),
    ],
)
def test_mistakes_are_refused(given, fault):
    with pytest.raises(InputError, match=fault):
        scale.command(**given)
