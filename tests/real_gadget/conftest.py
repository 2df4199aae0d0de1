import os
from pathlib import Path

import pytest

from .driver import Gadget

VARIABLE = "PYSUPEREASY_GADGET_BINARIES"


@pytest.fixture(scope="session")
def gadget(tmp_path_factory):
    if not os.environ.get(VARIABLE):
        pytest.skip(f"they run Gadget-4, and {VARIABLE} names no folder of binaries")
    return Gadget(Path(os.environ[VARIABLE]).absolute(), tmp_path_factory.mktemp("gadget"))


def pytest_configure(config):
    config.addinivalue_line("markers", "quick: the short set with real Gadget-4, on four binaries")
