import shutil

import pytest

import pysupereasy as pse

from ..conftest import SMALL_BOX
from ..models import model
from .mocks import write_binary


@pytest.fixture(scope="package")
def original(tmp_path_factory):
    keys = {"output_redshifts": (3, 0), "start_redshift": 15.0, "lattice_correction": False}
    folder = tmp_path_factory.mktemp("cluster") / "run"
    run = pse.make_params(model("nu465", **SMALL_BOX, **keys), folder, job=pse.Job(hours=1))
    write_binary(run.path)
    return run


@pytest.fixture
def run(original, tmp_path, monkeypatch):
    """A sound folder, with mocks ahead of any real scheduler on the PATH."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    (tmp_path / "bin/sinfo").symlink_to(shutil.which("false"))
    return pse.Run(shutil.copytree(original.path, tmp_path / "run"))
