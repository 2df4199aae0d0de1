"""Gadget-4's time and P_cb with the settings that save memory, over those of the default.

WORK keeps the runs, and finished ones are not repeated. The first call writes their folders. Build
each WORK/NAME/Config.sh as BINARIES/NAME. MESH_COSTS is from seed 1, so any other seed tests it.
"""

import argparse
from pathlib import Path

import numpy as np

import pysupereasy as pse
from pysupereasy.gadget.fitting import MESH_COSTS

from .common import folder_of, run_gadget
from .gadget_runs import EDGES, binned, model_keys

SETTINGS = [(4, "double"), (4, "single"), (3, "single"), (2, "single")]
TOLERANCE = 0.2  # twice the scatter of one time


def compare(options: argparse.Namespace) -> None:
    box = {"box_Mpc_h": options.box, "particles": options.particles, "seed": options.seed}
    box |= {"output_redshifts": [1, 0], "exact_output_times": True}
    runs = {}
    for cells, precision in SETTINGS:
        keys = box | {"mesh": cells * options.particles, "precision": precision}
        name = f"{precision}{cells}"
        runs[name] = folder_of(pse.Model(**model_keys(keys)), options.work / name)
    if not options.binaries:
        print("the runs are skipped, as --binaries names no folder")
        return
    seconds = [run_gadget(run.path, options.binaries / name) for name, run in runs.items()]
    edges = np.r_[EDGES, 0.75] * np.pi * options.particles / options.box
    power = [binned(run, edges) for run in runs.values()]
    for name, taken, own in zip(runs, seconds, power, strict=True):
        errors = np.round(100 * (own / power[0] - 1), 2)
        print(f"{name}: {taken / seconds[0]:.2f} of the time; P_cb in %, at z = 1 and 0: {errors}")
    misses = np.array(seconds) / seconds[0] / [MESH_COSTS[cells] for cells, _ in SETTINGS] - 1
    print(f"times over MESH_COSTS, in %: {np.round(100 * misses)}")
    if abs(misses).max() > TOLERANCE:
        raise SystemExit("MESH_COSTS no longer holds")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--binaries", type=Path)
    parser.add_argument("--box", type=float, default=32.0, metavar="MPC_H")
    parser.add_argument("--particles", type=int, default=32)
    parser.add_argument("--seed", type=int, default=1)
    compare(parser.parse_args())
