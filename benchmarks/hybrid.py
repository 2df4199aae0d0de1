"""Hybrid runs: the cost of making particles, the gain from pairs, and the effect of resolution."""

import argparse
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

import pysupereasy as pse
from pysupereasy.schema.model import simulation_of
from pysupereasy.validation.cases import PAPER_START

from .common import best_time, example

# The box in Mpc/h, and the cold particles and the markers or hot particles a side.
_RESOLUTIONS = [(128, 32, 64), (128, 64, 64), (128, 96, 96), (64, 32, 64)]
_GENERATE = """
import sys, time, pysupereasy as pse
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
run, make_ics = pse.Run(sys.argv[1]), pse.make_ics
before, start = peak(), time.process_time()
make_ics(run, files=4)
print(time.process_time() - start, before / 1024, peak() / 1024)
"""


def _hybrid(name: str, cold: int, hot: int, **keys: object) -> pse.Model:
    model = example(
        name, particles=cold, mesh=2 * cold, output_redshifts=(0,), accuracy="fast", **PAPER_START
    )
    return model.replace(hybrid={"max_speed_km_s": 600.0, "particles": hot, **keys})


def generation(scratch: Path, sides: list[int]) -> None:
    for side in sides:
        model = _hybrid("e3", side, side)
        model = model.replace(simulation=simulation_of(model).replace(box_Mpc_h=2.0 * side))
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            run = pse.make_params(model, Path(folder) / "run")
            output = subprocess.check_output([sys.executable, "-c", _GENERATE, run.path])
        seconds, before, peak = map(float, output.split())
        field = np.ones((side,) * 3)
        fft = best_time(partial(scipy.fft.rfftn, field), 3)
        print(
            f"{side}³ cold and hot: {seconds:.1f} CPU-s, as much as {seconds / fft:.0f} FFTs; peak "
            f"{peak:.0f} MiB, {(peak - before) * 2**20 / side**3:.0f} bytes a site above the start"
        )


def _finished(model: pse.Model, path: Path) -> pse.Run:
    run = pse.make_params(model, path)
    pse.simulate(run)
    return run


def pairs(scratch: Path, shrink: int) -> None:
    """The noise's power over the Poisson value, without and with opposite-direction pairs."""
    for paired in (False, True):
        model = _hybrid("e3", 32 // shrink, 64 // shrink, pairs=paired)
        box = simulation_of(model).replace(box_Mpc_h=1000.0, output_redshifts=(79, 49, 9, 0))
        for each in pse.spectra(
            _finished(model.replace(simulation=box), scratch / f"pairs-{paired}")
        ):
            noise = each["hot_shot_noise"][:12] / (1000.0 * shrink / 64) ** 3
            means = [
                np.average(noise[part], weights=each["modes"][part])
                for part in (slice(2), slice(8 // shrink, 12 // shrink))
            ]
            print(
                f"pairs {paired}, z = {each.z:.0f}: {means[0]:.3g} at k = 0.01, "
                f"{means[1]:.3g} at 0.07 h/Mpc"
            )


def resolution(scratch: Path, shrink: int) -> None:
    """E3's P_hdm today over MFLR's, which follows the P_cb of the run with markers."""
    for box, cold, hot in _RESOLUTIONS:
        cold, hot = max(cold // shrink, 8), max(hot // shrink, 8)
        model = example("e3", box_Mpc_h=box, particles=cold, mesh=4 * cold, output_redshifts=(0,))
        kinds: dict[str, dict[str, object]] = {
            "markers": {"scheme": "delta-f"},
            "particles": {"max_speed_km_s": 600, "redshift": 9},
        }
        for kind, keys in list(kinds.items())[: 2 if box == 128 else 1]:
            run = pse.Box(model.replace(hybrid={"particles": hot, **keys}))
            run.advance(0)
            today = run.spectrum(10)
            if kind == "markers":
                k, ratio = today["k"], run.stepper.mesh.evaluate(1.0, today["k"])[1]
                linear = np.log(ratio**2 * today["P_cb"])
            gain = today["P_hdm"] / np.exp(np.interp(np.log(today["k"]), np.log(k), linear))
            shown = np.interp([0.5, 0.7, 1], today["k"], gain, right=np.nan).round(1)
            print(f"{box} Mpc/h, {cold}³ cold, {hot}³ {kind}: {shown} at 0.5, 0.7 and 1 h/Mpc")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["generation", "pairs", "resolution"])
    parser.add_argument("--sides", type=int, nargs="+", default=[64, 256], help="for generation")
    parser.add_argument("--shrink", type=int, default=1, help="divides the others' sides")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pse.ModelWarning)  # of small boxes, which are meant
    with tempfile.TemporaryDirectory() as temporary:
        if options.part == "generation":
            generation(Path(temporary), options.sides)
        else:
            {"pairs": pairs, "resolution": resolution}[options.part](
                Path(temporary), options.shrink
            )
