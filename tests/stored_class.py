"""CLASS's answers for the tests that do not test CLASS.

`python -m tests.stored_class` writes them again. Those of another version of CLASS are not found,
and it then runs instead.
"""

import os
import shutil

import pysupereasy as pse
from pysupereasy.class_io.cache import write_entry

from .models import ROOT, model

FOLDER = ROOT / "tests/data/class"
K_MAX = {
    "lcdm": (0.5, 1, 2),
    "nu465": (0.5, 1, 2, 10),
    "e3": (0.5, 1),
    "e4": (0.5, 1),
    "cold": (2,),
}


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
