import contextlib
import itertools

import pytest
from support.machines import needs
from support.page import Site, chromium, inside, new_network


@pytest.fixture(scope="package")
def network():
    needs("chromium", namespaces=True)
    with new_network() as made:
        yield made


@pytest.fixture(scope="package")
def browser(network):
    with contextlib.ExitStack() as stack:
        with inside(network):
            started = stack.enter_context(chromium())
        yield started


@pytest.fixture
def tab(browser, network):
    """A page of Chromium. The whole test runs in its network. A script's error, or a breach of policy, fails it."""
    errors = []

    def note(message):
        is_refusal = "status of 422" in message.text or "status of 409" in message.text
        if message.type == "error" and not is_refusal:
            errors.append(message.text)

    with inside(network), browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", note)
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
    assert errors == []


@pytest.fixture
def served(tmp_path):
    """Starts a server for a problem file, on a new folder unless one is given."""
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:
        yield lambda problem=None, folder=None: stack.enter_context(
            Site(folder or tmp_path / f"work-{next(numbers)}", problem)
        )
