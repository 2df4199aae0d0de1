import pytest

import pysupereasy as pse

from ..conftest import SMALL_BOX
from ..models import model


@pytest.fixture(scope="package")
def table(tmp_path_factory):
    box = model("lcdm", **SMALL_BOX, start_redshift=49.0)
    return pse.make_params(box, tmp_path_factory.mktemp("gadget") / "run").table
