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

# The redshifts of conversion, by cold and hot particles a side.
_RESOLUTIONS: dict[int, list[float | None]] = {64: [None, 19.0], 96: [19.0]}
_GENERATE = """
import sys, time, pysupereasy as pse
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
run, make_ics = pse.Run(sys.argv[1]), pse.make_ics
before, start = peak(), time.process_time()
make_ics(run, files=4)
print(time.process_time() - start, before / 1024, peak() / 1024)
"""


def _hybrid(name: str, cold: int, hot: int, **keys: object) -> pse.Model:
    model = example(name, particles=cold, mesh=2 * cold, output_redshifts=(0,), **PAPER_START)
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
    if model.hybrid and model.hybrid.redshift:
        run = pse.convert(run, path.with_suffix(".converted"))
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
    for name in ("e3", "e4"):
        for side, redshifts in _RESOLUTIONS.items():
            cold = hot = side // shrink
            plain = _finished(
                _hybrid(name, cold, cold).replace(hybrid=None), scratch / f"{name}-{cold}"
            )
            for redshift in redshifts:
                model = _hybrid(name, cold, hot, redshift=redshift)
                run = _finished(model, scratch / f"{name}-{cold}-{hot}-{redshift or 99:.0f}")
                today = pse.spectra(run, plain, bins_per_decade=10)[-1]
                gain = np.interp([0.7, 1], today["k"], today["P_hdm_ratio"], right=np.nan)
                change = 100 * abs(today["P_m_ratio"][today["k"] <= 1] - 1).max()
                print(
                    f"{name}, {cold}³ cold, {hot}³ hot from z = {redshift or 99:g}: P_hdm × "
                    f"{gain[0]:.2f} and {gain[1]:.2f} at 0.7 and 1 h/Mpc, P_m within {change:.2f} %"
                )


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
