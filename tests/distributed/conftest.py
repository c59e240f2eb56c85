import pytest

from slotwright.distributed.backends import Where
from slotwright.distributed.ray import client as ray_client


@pytest.fixture(scope="session")
def ray_cluster():
    """Runs on up to three workers share one private cluster."""
    with ray_client.kept(Where("ray", 3)):
        yield
