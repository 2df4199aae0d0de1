"""CLASS's answers for the tests that do not test CLASS.

`python -m tests.stored_class` writes them again. Those of another version of CLASS are not found,
and it then runs instead.
"""

import os
import shutil

import pysupereasy as pse
from benchmarks.relics import class_power, relic
from calibration.cases import HOT_BOUNDS, HOT_HELD_OUT
from pysupereasy.class_io.cache import write_entry
from pysupereasy.setup.plan import set_up

from .models import NU465, ROOT, model

FOLDER = ROOT / "tests/data/class"
K_MAX = {
    "lcdm": (0.5, 1, 2),
    "nu465": (0.5, 1, 2, 10),
    "e3": (0.5, 1),
    "e4": (0.5, 1),
    "cold": (2,),
    "sterile": (0.5,),
}


def slow_relics():
    """Whose full hierarchy is slow, in the runs of the tests and of the calibration."""
    pairs = [pair for each in [*HOT_BOUNDS.values(), HOT_HELD_OUT] for pair in each]
    models = [relic(*point, 8.0, 16) for point in [(3, 0.3), (100, 0.3), (10, 0.9)]]
    for cosmos in models:
        class_power(cosmos, 1.7)
    mixed, warm = relic(1e3, 0.5, 8.0, 16), relic(300, 1.0, 1.0, 16)
    models += [mixed.replace(hdm=[NU465, *mixed.hdm]), *(ours.model() for ours, _ in pairs)]
    for cosmos in [*models, relic(5, 1.0, 8.0, 16)]:
        pse.linear_power(cosmos, 2)
    class_power(warm, 5.0, (1 / set_up(warm).a_start - 1,))
    pse.info(warm, full=True)


def fill(cache):
    cache.mkdir(parents=True, exist_ok=True)
    for path in FOLDER.iterdir():
        if not (cache / path.name).exists():
            write_entry(cache / path.name, path.read_bytes())


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    os.environ["PYSUPEREASY_CACHE"] = str(FOLDER)
    for name, ranges in K_MAX.items():
        for k_max in ranges:
            pse.linear_power(model(name), k_max)
    slow_relics()
