import os

import pytest
from hypothesis import HealthCheck, settings

# HYPOTHESIS_PROFILE=thorough draws new problems each time, and many more of them. `make quick` takes a glance.
settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=500, derandomize=False)
settings.register_profile("glance", settings.get_profile("quick"), max_examples=3)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# These start other processes, a browser or a compiler, or plan many days.
SLOW = (
    "tests/benchmarks/",
    "tests/cluster/",
    "tests/distributed/",
    "tests/docs/",
    "tests/results/test_report.py",
    "tests/subproblems/compilation/",
    "tests/test_checks.py",
    "tests/test_install.py",
    "tests/web/",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW) or item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.slow)
