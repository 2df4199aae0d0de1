"""Makes the manual's pictures: python docs/figures.py [NAME ...]. All take a quarter of an hour.

chain.png comes from examples/lensing_chain.py.
"""

import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

import pysupereasy as pse
from pysupereasy.analysis.style import COLOURS, panels

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"


def boost():
    pse.plot_boost(pse.boost(EXAMPLES / "e4.toml", [0, 1], k_max=0.5, tolerance=0.01), "boost.png")


def euclid():
    print(pse.validate("report", only=["emulator"]).text)
    shutil.copy("report/emulator-1.png", "euclid.png")


def fields():
    keys = {"box_Mpc_h": 256.0, "output_redshifts": [0.8, 0.5, 0.2, 0], "fixed_amplitudes": False}
    run = pse.make_params(pse.load_model(EXAMPLES / "e4.toml").with_keys(keys), "fields")
    pse.simulate(run)
    pse.plot_grids(pse.density_grids(run, 0), "fields-slices.png")
    pse.plot_map(pse.convergence(run, 1.0), "fields-convergence.png")


def markers():
    pse.simulate(run := pse.make_params(EXAMPLES / "e3_markers.toml", "markers"))
    pse.plot_slices(run, "markers.png")


def tutorial():
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text())), {})


def speed():
    """The ratios of performance.md."""
    times = {
        "Linear response: CLASS, default precision": 57,
        "CLASS, full hierarchy": 690,
        "MuFLR-HDM": 24000,
        "64³ particles at 2 Mpc/h: Gadget-4": 509 / 7.9,
        "The same at 1 Mpc/h": 738 / 16,
        "An FFT: ducc0": 1.7,
    }
    figure, (axes,) = panels(1)
    figure.set_size_inches(8, 2.6)
    axes.bar_label(
        axes.barh([*times], [*times.values()], color=COLOURS[0]),
        fmt=lambda x: f" {x:,.{int(x < 10)}f}",
    )
    axes.set(xscale="log", xlim=(1, 1e5), xlabel="their time over ours")
    axes.invert_yaxis()
    figure.savefig("speed.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for each in (boost, euclid, fields, markers, tutorial, speed):
            if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
                each()
        for path in Path().glob("*.png"):
            Image.open(path).convert("RGB").quantize(128).save(
                DOCS / "images" / path.name, optimize=True
            )
