"""The page's server, and a Chromium that can reach it and nothing else."""

import contextlib
import ctypes
import http.client
import json
import os
import shutil
import subprocess
import threading
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright
from support.browser import QUIET
from support.machines import PATH, eventually

from slotwright.web.server import Server
from slotwright.web.work.opening import opened

_NETWORK = 0x40000000  # CLONE_NEWNET


@contextlib.contextmanager
def new_network():
    """A file that stands for a network with only loopback."""
    holding = ["unshare", "-n", "sh", "-c", "ip link set lo up && echo up && exec cat"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(holding, env=os.environ | {"PATH": PATH}, **pipes) as holder:
        assert holder.stdout.readline() == b"up\n"
        with open(f"/proc/{holder.pid}/ns/net") as network:
            yield network


@contextlib.contextmanager
def inside(network):
    """Put this thread into a network. The threads and processes that it starts meanwhile stay there."""
    setns = ctypes.CDLL(None).setns
    with open("/proc/thread-self/ns/net") as earlier:
        assert setns(network.fileno(), _NETWORK) == 0
        try:
            yield
        finally:
            assert setns(earlier.fileno(), _NETWORK) == 0


@contextlib.contextmanager
def chromium():
    """Start it only in a network that has nothing but loopback."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        yield browser
        browser.close()


def slow_to_prove(folder):
    """The problem file of a waiting list whose first plan comes at once, and whose proof takes very long."""
    patients = "".join(f"{40 + 37 * number % 101},{5 + number % 23},{1 + number % 7}\n" for number in range(200))
    sessions = "".join(f"2027-03-{day:02},08:00,16:00\n" for day in range(1, 21))
    (folder / "patients.csv").write_text(f"mean,sd,weight\n{patients}")
    (folder / "sessions.csv").write_text(f"date,opens,closes\n{sessions}")
    (folder / "slow.toml").write_text('model = "lists"\nappointments = "patients.csv"\nservers = "sessions.csv"\n')
    return folder / "slow.toml"


class Site:
    """A server in a thread of this process, as `slotwright serve PROBLEM --work FOLDER` runs it."""

    def __init__(self, folder, problem=None):
        self._stack = contextlib.ExitStack()
        self.workspace = self._stack.enter_context(opened(folder, problem))
        self.folder = self.workspace.folder
        server = Server(self.workspace)
        self.url = server.url
        self.url_for_once = server.url_for_once
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(server.stop)

    def store(self, result):
        """Make a result the present plan."""
        with self.workspace.change("Plan") as draft:
            draft.result = result.data

    def request(self, method, path, body=None, headers=None):
        """The response, with its `content`. A path without a leading slash follows the token."""
        address = urlsplit(self.url)
        with contextlib.closing(http.client.HTTPConnection(address.netloc, timeout=120)) as connection:
            path = path if path.startswith("/") else address.path + path
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            response.content = response.read()
            return response

    def post(self, path, body=None):
        """The status and the JSON of a change or a question. Bytes are sent as they are."""
        content = body if isinstance(body, bytes) else json.dumps(body or {})
        response = self.request("POST", f"api/{path}", content, {"X-Revision": self.workspace.revision})
        return response.status, json.loads(response.content)

    def state(self):
        """What the page is told."""
        return json.loads(self.request("GET", "api/state").content)

    def planned(self):
        """The state, once no plan is being made."""
        eventually(lambda: self.request("GET", "api/progress").content == b"null", pause=0.1)
        return self.state()

    def close(self):
        """End the server."""
        self._stack.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()
