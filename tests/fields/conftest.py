import shutil

import pytest

import pysupereasy as pse

from ..conftest import SMALL_BOX
from ..models import model


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """0.465 eV under the mesh force, whose response is nearest to a fluid's. Do not change it."""
    box = {**SMALL_BOX, "output_redshifts": [9, 0.6, 0.3, 0], "exact_output_times": True}
    run = pse.make_params(
        model("nu465", accuracy="fast", **box), tmp_path_factory.mktemp("fields") / "run"
    )
    pse.simulate(run)
    return run


@pytest.fixture
def own(finished, tmp_path):
    """A copy of it."""
    return pse.Run(shutil.copytree(finished.path, tmp_path / "own"))
