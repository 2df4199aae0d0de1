"""δf markers against MFLR alone, in the built-in box or a ready Gadget-4 binary.

WORK keeps the runs, and finished ones are not repeated.
"""

import argparse
import re
import time
from pathlib import Path

import numpy as np

import pysupereasy as pse
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.matter.start import hot_matter
from pysupereasy.measure.fine import FineSpectrum, fine_spectrum
from pysupereasy.runs.provenance import frame_of
from pysupereasy.runs.results import output_folder, redshift
from pysupereasy.support.arrays import Array
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from .common import folder_of, run_gadget

K = np.array([0.1, 0.2, 0.3, 0.5, 0.7, 1.0])
LINEAR_EDGES = np.array([0.0, 0.1, 0.15, 0.2, 0.3])


def _finished(model: pse.Model, options: argparse.Namespace, markers: int) -> tuple[pse.Run, float]:
    """With the CPU seconds that it took, if that is known."""
    hybrid = {"scheme": "delta-f", "particles": markers} if markers else None
    run = folder_of(model.replace(hybrid=hybrid), options.work / f"markers{markers}")
    if options.binary:
        return run, run_gadget(run.path, options.binary)
    if (run.path / "box").exists():
        return run, np.nan
    start = time.process_time()
    pse.simulate(run)
    return run, time.process_time() - start


def _over_tree(run: pse.Run) -> float:
    """Gadget-4's time over that of its tree, which markers leave alone: no drift of the machine."""
    log = (run.path / "output/cpu.txt").read_text()
    total, tree = (
        re.findall(rf"(?m)^ *{name} +\S+ +\S+ +(\S+)", log)[-1] for name in ("total", "treegrav")
    )
    return float(total) / float(tree)


def _shells(run: pse.Run) -> list[FineSpectrum]:
    snapshots = list_snapshots(output_folder(run, None)).values()
    return [fine_spectrum(hot_matter(run), frame_of(run, each)) for each in snapshots]


def _sums(columns: dict[str, Array], name: str, low: Array, high: Array) -> Array:
    inside = (columns["k"] > low[:, None]) & (columns["k"] <= high[:, None])
    return np.asarray(inside @ (columns["modes"] * columns[name]))


def _ratio(ours: FineSpectrum, theirs: FineSpectrum, name: str, low: Array, high: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return _sums(ours.columns, name, low, high) / _sums(theirs.columns, name, low, high)


def _row(label: str, values: Array, digits: int = 2) -> None:
    print(f"  {label:<34}" + "".join(f"{value:9.{digits}f}" for value in values))


def _net_mass(run: pse.Run) -> float:
    """The sum of the last weights, over the hot mass."""
    markers = [*list_snapshots(output_folder(run, None)).values()][-1].frame().markers
    assert markers is not None
    mass = sum(float(chunk["Masses"].sum()) for chunk in markers.chunks())
    Omega = markers.background_Omega + mass / GADGET_CRITICAL_DENSITY / run.simulation.box_Mpc_h**3
    return Omega / run.universe.Omega_hdm - 1


def report(run: pse.Run, plain: pse.Run, linear: bool) -> None:
    box = run.simulation.box_Mpc_h
    bins = (LINEAR_EDGES[:-1], LINEAR_EDGES[1:]) if linear else (0.88 * K, 1.12 * K)
    narrow = 2 * np.pi / box * np.arange(0.5, 0.3 * box / (2 * np.pi) + 0.5)
    for ours, theirs in zip(_shells(run), _shells(plain), strict=True):
        alone = theirs.columns
        alone["P_hot_cb"] = np.sqrt(alone["P_hdm"] * alone["P_cb"])
        alone["hot_shot_noise"] = np.full_like(alone["k"], box**3 / run.markers)
        print(f"z = {redshift(ours.a):.3g}")
        _row("k up to" if linear else "k", bins[1] if linear else K)
        _row("P_hot_cb over MFLR's", _ratio(ours, theirs, "P_hot_cb", *bins), 4)
        _row("P_hdm over MFLR's", _ratio(ours, theirs, "P_hdm", *bins))
        _row("P_m over MFLR's, less 1, in %", 100 * (_ratio(ours, theirs, "P_m", *bins) - 1), 3)
        _row("plain particles' noise over ours", _ratio(theirs, ours, "hot_shot_noise", *bins), 1)
        change = np.abs(_ratio(ours, theirs, "P_m", narrow[:-1], narrow[1:]) - 1).max()
        print(f"  largest change of P_m in a shell up to 0.3 h/Mpc: {100 * change:.3f} %")
    print(f"background and weights over the hot mass, less 1: {_net_mass(run):.1e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--box", type=float, default=200.0, metavar="MPC_H")
    parser.add_argument("--cold", type=int, default=64, metavar="N")
    parser.add_argument("--mesh", type=int, metavar="N")
    parser.add_argument("--markers", type=int, nargs="+", default=[64], metavar="N")
    parser.add_argument("--accuracy", default="standard")
    parser.add_argument("--max-step", type=float, default=0.04)
    parser.add_argument("--redshifts", type=float, nargs="+", default=[1.0, 0.0])
    parser.add_argument("--linear", action="store_true", help="with 1e-4 of the power")
    parser.add_argument("--binary", type=Path, help="Gadget-4, built for these runs")
    given = parser.parse_args()
    loaded = pse.load_model(given.model)
    if given.linear:
        loaded = loaded.replace(
            cosmology=loaded.cosmology.replace(A_s=1e-4 * (loaded.cosmology.A_s or 0))
        )
    box = {"box_Mpc_h": given.box, "particles": given.cold, "accuracy": given.accuracy}
    box |= {"fixed_amplitudes": True, "exact_output_times": True, "max_step": given.max_step}
    box["output_redshifts"] = given.redshifts
    loaded = loaded.replace(simulation=box | ({"mesh": given.mesh} if given.mesh else {}))
    alone, seconds = _finished(loaded, given, 0)
    for side in given.markers:
        marked, longer = _finished(loaded, given, side)
        print(
            f"{side}³ markers: {longer / seconds:.2f} times the {seconds:.0f} CPU-seconds without"
        )
        if given.binary:
            print(f"with the tree as the clock: {_over_tree(marked) / _over_tree(alone):.2f} times")
        report(marked, alone, given.linear)
