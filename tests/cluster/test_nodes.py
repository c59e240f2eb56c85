"""Which processes `cluster stop` takes for its own nodes. Sleeping processes stand in for the hosts."""

import json
import socket
import subprocess
import sys

import psutil
import pytest
from support.command_line import slotwright

from slotwright.distributed.ray.client import HOST_MODULE

HOST_MODULE_OF_0_1_0 = "slotwright.distributed.ray_host"


@pytest.mark.parametrize(
    ("module", "seconds_off", "is_ours"),
    [
        (HOST_MODULE, 0, True),
        (HOST_MODULE_OF_0_1_0, 0, True),
        ("another.program", 0, False),
        (HOST_MODULE, 60, False),  # a later process that got the same number
    ],
)
def test_a_recorded_process_is_stopped_only_if_it_is_that_node(tmp_path, monkeypatch, module, seconds_off, is_ours):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    records = tmp_path / "slotwright" / socket.gethostname()
    records.mkdir(parents=True)
    command = [sys.executable, "-c", "import sys; sys.stdin.read()", module]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        born = psutil.Process(process.pid).create_time() - psutil.boot_time()
        record = {  # as version 0.1.0 writes it
            "role": "head",
            "address": "127.0.0.1:6379",
            "cores": 1,
            "pid": process.pid,
            "born": born - seconds_off,
            "folder": str(tmp_path / "node"),
        }
        (records / f"{process.pid}.json").write_text(json.dumps(record))

        said = slotwright("cluster", "stop").out

        assert said == ("Stopped the head of 127.0.0.1:6379.\n" if is_ours else "No node of yours runs here.\n")
        assert (process.poll() is not None) == is_ours
    assert not list(records.iterdir())
