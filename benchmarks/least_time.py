"""Gadget-4's time to P_cb at k = 0.4 h/Mpc and z = 1, at `accuracy = "fast"` and in release 0.1.0.

Both are set against the built-in box with four times the particles a side, and the same phases.
The first call writes the folders. Build WORK/NAME/Config.sh as BINARIES/NAME, for `fast`, and with
the release's patch for `release`.
"""

import argparse
from pathlib import Path

import numpy as np

import pysupereasy as pse

from .common import folder_of, run_gadget
from .gadget_runs import binned, model_keys, release_folder

BIN = np.array([0.35, 0.45])  # h/Mpc


def compare(options: argparse.Namespace) -> None:
    box = {"box_Mpc_h": options.box, "output_redshifts": [1.0]}
    side, fast = options.particles, {"accuracy": "fast", "exact_output_times": True}
    ours = folder_of(
        pse.Model(**model_keys(box | fast | {"particles": side})), options.work / "fast"
    )
    if not (ours.path / "ics.hdf5").exists():
        pse.make_ics(ours)
    theirs = box | {"particles": options.release_particles}
    release = pse.Run(release_folder(options.release, options.work, theirs, ics=True))
    if not options.binaries:
        print("the runs are skipped, as --binaries names no folder")
        return
    finer = pse.Model(**model_keys(box | {"particles": 4 * side, "mesh": 8 * side}))
    reference = folder_of(finer, options.work / "finer")
    if not (reference.path / "box/powerspecs").exists():
        pse.simulate(reference, snapshots=False)
    seconds, expected = [], binned(reference, BIN)
    for run in ours, release:
        seconds.append(run_gadget(run.path, options.binaries / run.path.name))
        error = (binned(run, BIN) / expected).item() - 1
        print(
            f"{run.path.name}, {run.simulation.particles}³: {100 * error:+.2f} % in "
            f"{seconds[-1]:.0f} s, which is {seconds[-1] / seconds[0]:.1f} of the first's time"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("release", type=Path, help="a Python with 0.1.0 installed")
    parser.add_argument("--binaries", type=Path)
    parser.add_argument("--box", type=float, default=128.0, metavar="MPC_H")
    parser.add_argument("--particles", type=int, default=32)
    parser.add_argument("--release-particles", type=int, default=40)
    compare(parser.parse_args())
