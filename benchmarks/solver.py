"""The standalone MFLR solve on one core: its scaling, and its speed beside CLASS and MuFLR-HDM."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import pysupereasy as pse
from pysupereasy.cosmology.class_runs import class_input, run_class
from pysupereasy.cosmology.universe import Universe
from pysupereasy.support.constants import LIGHT_KM_S
from pysupereasy.transfer.power import HIERARCHY, SPARSE

from .common import best_time, children_time, example

_PEAK = """
import numpy as np, pysupereasy as pse
from benchmarks.solver import neutrinos
response = pse.Response.from_model(neutrinos({flows}))
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
open("/proc/self/clear_refs", "w").write("5")
before = peak()
response.solve(990, np.geomspace(1e-4, 20, {bins}))
print(peak() - before)
"""


def neutrinos(flows: int) -> pse.Model:
    hot = {"kind": "neutrinos", "sum_mass_eV": 0.465, "ordering": "degenerate"}
    return example("lcdm").replace(hdm=[hot], response={"flows": flows})


def solve_time(bins: int = 256, flows: int = 20, k_max: float = 20) -> float:
    response = pse.Response.from_model(neutrinos(flows), step=0.04)  # so that each k is solved
    k = np.geomspace(1e-4, k_max, bins)
    return best_time(lambda: response.solve(0, k))


def scaling() -> None:
    base = solve_time()
    print(f"256 k to 20 h/Mpc, 20 flows, z = 999 to 0: {1e3 * base:.1f} ms")
    print(f"  k_max × 100: time × {solve_time(k_max=2000) / base:.2f}")
    print(f"  bins × 10:   time × {solve_time(bins=2560) / base:.2f}")
    print(f"  flows × 10:  time × {solve_time(flows=200) / base:.2f}")
    # From 2560 bins, where memory is well above the allocator's granularity.
    peaks = [
        int(subprocess.check_output([sys.executable, "-c", _PEAK.format(bins=bins, flows=flows)]))
        for bins, flows in [(2560, 20), (25600, 20), (2560, 200)]
    ]
    print(
        f"  memory at 2560 bins: {peaks[0] / 1024:.1f} MiB; bins × 10: × "
        f"{peaks[1] / peaks[0]:.1f}; "
        f"flows × 10: × {peaks[2] / peaks[0]:.1f}"
    )


def against_class(k_max: float) -> None:
    model = neutrinos(20)
    source, ours = class_input(Universe.of(model)), solve_time(k_max=k_max)
    with tempfile.TemporaryDirectory() as empty:
        os.environ["PYSUPEREASY_CACHE"] = empty
        for label, settings in [("full hierarchy", HIERARCHY), ("fluid approximation", {})]:
            start = children_time()
            result = run_class(source, {**SPARSE, **settings, "P_k_max_h/Mpc": k_max}, [0.0])
            spent, k = children_time() - start, result["k"]
            ratio = result["hot"][0, 0] / result["cb"][0]
            error = pse.Response.from_model(model).solve(0, k).hdm_over_cb[0] / ratio - 1
            print(
                f"CLASS, {label}, only {k.size} k: {spent:.1f} s, {spent / ours:.0f} times ours; "
                f"δ_hdm differs by {100 * abs(error[(k > 0.01) & (k < 1)]).max():.2g} % to 1 h/Mpc"
            )


def against_muflr(binary: Path, parameters: Path) -> None:
    """Our solver takes the k and the flows that this binary was built for."""
    start = children_time()
    command = [str(binary.absolute()), parameters.name]
    text = subprocess.check_output(command, cwd=parameters.parent, text=True)
    spent = children_time() - start
    momenta = np.array(text.partition("momenta [eV]:")[2].partition("\n")[0].split(), dtype=float)
    rows = np.loadtxt(text.rpartition("output at z=0\n")[2].splitlines())
    with tempfile.TemporaryDirectory() as folder:
        pse.import_model(parameters, Path(folder) / "model.toml")
        model = pse.load_model(Path(folder) / "model.toml")
        facts = pse.info(model)
        Omega = np.full(momenta.size, facts["Omega_hdm"] / momenta.size)
        flows = pse.Flows(LIGHT_KM_S * momenta / facts["effective_mass_eV"], Omega)
        response = pse.Response.from_model(model, flows=flows)
    k = rows[:, 0]
    ours = best_time(lambda: response.solve(0, k, flows=True))
    density = np.asarray(response.solve(0, k, flows=True).flow_density)
    error = density[0].T / np.sqrt(rows[:, 7::3] / rows[:, 1:2])
    print(
        f"MuFLR-HDM, {k.size} k to {k[-1]:g} h/Mpc, {momenta.size} flows: {spent:.0f} s "
        f"against our "
        f"{1e3 * ours:.2f} ms, {spent / ours:.0f} times; flows differ by "
        f"{100 * abs(error - 1)[k < 1].max():.2g} % below 1 h/Mpc"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--muflr",
        nargs=2,
        type=Path,
        metavar=("BINARY", "PARAMETERS"),
        help="a linear run that prints every flow's monopole (print switch 2) at z = 0",
    )
    parser.add_argument("--k-max", type=float, default=20.0, help="beside CLASS, in h/Mpc")
    options = parser.parse_args()
    scaling()
    against_class(options.k_max)
    if options.muflr:
        against_muflr(*options.muflr)
    else:
        print("MuFLR-HDM: skipped, as --muflr names no binary")
