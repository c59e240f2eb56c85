"""One Ray cluster for all of these tests, since it takes seconds to start."""

import pytest

from slotwright.distributed.backends import Where
from slotwright.distributed.ray import client


@pytest.fixture(scope="session")
def ray_cluster():
    """Runs on up to four workers share one private cluster."""
    with client.kept(Where("ray", 4)):
        yield
