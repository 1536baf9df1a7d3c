import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.support.browser"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def need():
    """Skip for want of something, except in CI, where nothing may be missing."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("LIMBLOAD_NO_SKIPS") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data(need):
    """The folder of public recordings."""
    folder = os.environ.get("LIMBLOAD_DATA")
    need(folder and Path(folder).is_dir(), "set LIMBLOAD_DATA to the folder of public recordings")
    return Path(folder).resolve()
