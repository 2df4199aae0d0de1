"""The constants in use, against their script. tests/nbody/test_clustered_box.py has other runs."""

import pytest

from calibration.cases import BEST, BOUNDS, HOT_BOUNDS
from calibration.fit import fitted
from calibration.run import all_cases, stored
from pysupereasy.support import calibration


def test_every_run_is_stored():
    assert stored().keys() == all_cases().keys()


@pytest.mark.slow
def test_the_script_gives_the_constants_in_use():
    found, used = fitted(), {k: v for k, v in vars(calibration).items() if k.isupper()}
    assert found.keys() == used.keys()
    for name in BEST:
        assert used[name] == pytest.approx(found[name], rel=0.1)
    for name in (*BOUNDS, *HOT_BOUNDS):
        assert used[name] >= found[name], name
    for name in ("START_CONTRAST", "USUAL_POWER", "P_M_PER_SLOW_SHARE"):
        assert 1 <= used[name] / found[name] < 2, name
    ours, theirs = (sum(w**2 * x for w, x in each["KICKS"].items()) for each in (used, found))
    assert ours**0.5 == pytest.approx(theirs**0.5, rel=0.15)
