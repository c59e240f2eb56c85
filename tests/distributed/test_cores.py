"""A container's CPU quota, as the kernel's files state it."""

import os

import pytest

from slotwright.distributed import cores


def version_1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {}, 64),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": ""}, 64),
        ("0::/", {"cpu.max": "250000 100000\n"}, 2),
        ("0::/", {"cpu.max": "20000 100000\n"}, 1),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "150000 50000\n", "pod/box/cpu.max": "800000 100000\n"}, 3),
        ("0::/pod/box", {"pod/box/cpu.max": "400000 100000\n", "pod/other/cpu.max": "100000 100000\n"}, 4),
        ("2:cpu:/\n0::/", version_1("cpu", -1), 64),
        ("3:cpu,cpuacct:/docker/a1", version_1("cpu,cpuacct", 500000), 5),
        ("4:cpuset:/b\n2:cpu:/a:1", version_1("cpu/a:1", 600000) | version_1("cpu/b", 100000), 6),
    ],
)
def test_the_tightest_quota_above_the_process_counts(tmp_path, monkeypatch, membership, files, expected):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(os, "environ", {})
    assert cores.cores_here() == expected
