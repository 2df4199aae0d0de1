"""What a new cosmology costs, beside an earlier release: the response, make-params and match.

Both run from the same model files, and each command starts with an empty cache of CLASS.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from subprocess import PIPE

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from .common import children_time

_PLANCK = "h = 0.6766\nOmega_m = 0.311\nOmega_b = 0.049\nA_s = 2.1e-9\nn_s = 0.966\n"
_MINIMAL = '[[hdm]]\nkind = "neutrinos"\nmasses_eV = [0.0, 0.009, 0.05]\n'
_SUM = '[[hdm]]\nkind = "neutrinos"\nsum_mass_eV = {}\nordering = "{}"\n'
_RELIC = '[[hdm]]\nkind = "{}"\nmass_eV = {}\ntemperature_K = {}\ndof = {}\n'
_NU465 = _SUM.format(0.465, "degenerate")
# What follows the cosmology in each model's file, and the box in Mpc/h of its 64³ particles.
MODELS = {
    "lcdm": ("", 128),
    "minimal": (_MINIMAL, 256),
    "nu465": (_NU465, 128),
    "heavy": (_SUM.format(3, "degenerate"), 128),
    "e3": (_MINIMAL + _RELIC.format("bose-einstein", 0.23, 1.86, 1), 128),
    "sterile": (_MINIMAL + _RELIC.format("fermi-dirac", 1, 1.2, 2), 256),
    "cold": (_RELIC.format("fermi-dirac", 5, 0.8, 2), 256),
    "w0wa": (f"w0 = -0.8\nwa = -0.6\n{_NU465}", 256),
    "small-box": (_NU465, 12),
    "large-box": (_NU465, 2000),
}
# Reads a sum of masses, and answers with the CPU seconds from its model to the solution.
_SAMPLER = """
import sys, time, numpy as np, pysupereasy as pse
plain, k = pse.load_model("model.toml"), np.geomspace(1e-4, 20, 256)
for line in sys.stdin:
    hot = {"kind": "neutrinos", "sum_mass_eV": float(line), "ordering": "normal"}
    model, start = plain.replace(hdm=[hot]), time.process_time()
    pse.Response.from_model(model).solve([0, 1, 3], k)
    print(time.process_time() - start, flush=True)
"""


def write_model(folder: Path, name: str) -> None:
    rest, box = MODELS[name]
    simulation = f"[simulation]\nbox_Mpc_h = {box}\nparticles = 64\nmesh = 128\n"
    (folder / "model.toml").write_text(f"[cosmology]\n{_PLANCK}{rest}{simulation}")


def sampler(pythons: list[str], folder: Path) -> None:
    """The two take turns, so that both meet the same load on the machine."""
    write_model(folder, "lcdm")
    pipes = [
        subprocess.Popen(
            [python, "-c", _SAMPLER], cwd=folder, stdin=PIPE, stdout=PIPE, text=True, bufsize=1
        )
        for python in pythons
    ]
    times = []
    for totals in np.linspace(0.06, 0.6, 110).reshape(11, 10):
        for pipe in pipes:
            assert pipe.stdin and pipe.stdout
            print(*totals, sep="\n", file=pipe.stdin)
            times.append(np.mean([float(pipe.stdout.readline()) for _ in totals]))
    for pipe in pipes:
        pipe.communicate()
    old, new = 1e3 * np.reshape(times, (-1, 2))[1:].mean(axis=0)  # the first turn loads modules
    print(f"A new mass, 256 k and 3 redshifts: {new:.1f} ms for {old:.1f}, {old / new:.1f} times")


def timed(python: str, folder: Path, *arguments: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as empty:
        start = children_time()
        done = subprocess.run(
            [python, "-m", "pysupereasy", *arguments],
            cwd=folder,
            env=os.environ | {"PYSUPEREASY_CACHE": empty},
            capture_output=True,
            text=True,
            check=True,
        )
        return children_time() - start, done.stdout


def gain(old: float, new: float) -> str:
    return f"{new:.1f} s for {old:.1f}, {old / new:.1f} times"


def make_params(pythons: list[str], folder: Path, name: str) -> None:
    write_model(folder, name)
    times, spectra = [], []
    for number, python in enumerate(pythons):
        run = folder / f"{name}-{number}"
        times.append(timed(python, folder, "make-params", "model.toml", "-o", str(run))[0])
        spectra.append(np.genfromtxt(run / "linear.csv", delimiter=",", names=True))
    moved = max(np.abs(spectra[1][key] / spectra[0][key] - 1).max() for key in ("P_cb", "P_m"))
    print(f"make-params, {name}: {gain(*times)}; the spectra move by {moved:.4%}")


def match(pythons: list[str], folder: Path, name: str) -> None:
    write_model(folder, name)
    times, texts = zip(
        *(timed(python, folder, "match", "model.toml", "--json") for python in pythons), strict=True
    )
    old, new = map(json.loads, texts)
    moved = np.abs(np.subtract(new["mismatch"], old["mismatch"])).max()
    sums = f"{new['sum_mass_eV']:.5f} eV for {old['sum_mass_eV']:.5f}"
    print(f"match, {name}: {gain(*times)}; {sums}; the mismatch moves by {moved:.4%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the Python that has the earlier release")
    for flag, default in [("--make-params", list(MODELS)), ("--match", ["e3"])]:
        parser.add_argument(flag, nargs="*", choices=MODELS, default=default, metavar="MODEL")
    options = parser.parse_args()
    both = [str(options.release.absolute()), sys.executable]
    with tempfile.TemporaryDirectory() as scratch:
        sampler(both, Path(scratch))
        for each in options.make_params:
            make_params(both, Path(scratch), each)
        for each in options.match:
            match(both, Path(scratch), each)
