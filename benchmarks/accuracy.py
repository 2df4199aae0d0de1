"""Gadget-4's time and error at each `accuracy`, beside release 0.1.0.

WORK keeps the runs, and finished ones are not repeated. The first call writes their folders. Build
WORK/LEVEL/Config.sh as BINARIES/LEVEL for each level, and with the release's patch for `release`.
"""

import argparse
from pathlib import Path

import numpy as np

import pysupereasy as pse
from pysupereasy.schema.accuracy import LEVELS

from .common import folder_of, run_gadget
from .gadget_runs import EDGES, binned, model_keys, release_folder
from .halo_structure import differences, report


def compare(options: argparse.Namespace) -> None:
    box = {"box_Mpc_h": options.box, "particles": options.particles}
    box |= {"output_redshifts": options.redshifts}
    runs = {
        (level, name): folder_of(
            pse.Model(**model_keys(box | {"accuracy": level, "exact_output_times": True}, hot)),
            options.work / f"{level}{name}",
        )
        for level in options.levels
        for name, hot in [("", True), ("-lcdm", False)][: 2 - options.haloes]
    }
    release = options.release and release_folder(options.release, options.work, box)
    if not options.binaries:
        print("the runs are skipped, as --binaries names no folder")
        return
    seconds = {key: run_gadget(run.path, options.binaries / key[0]) for key, run in runs.items()}
    edges = EDGES * np.pi * options.particles / options.box
    power = {key: binned(run, edges) for key, run in runs.items()}
    best = options.levels[-1]
    for level in options.levels:
        taken = seconds[level, ""]
        print(f"{level}: {taken:.0f} s, {taken / seconds[best, '']:.2f} of {best}'s")
        hot = power[level, ""] / power[best, ""]
        for z, error in zip(options.redshifts, np.round(100 * (hot - 1), 3), strict=True):
            print(f"  z = {z:g}, in %: P_cb {error}")
        if options.haloes:
            report(differences(runs[level, ""], runs[best, ""]))
        else:
            ratio = hot * power[best, "-lcdm"] / power[level, "-lcdm"]
            print(f"  over ΛCDM: {np.round(100 * (ratio - 1), 3).tolist()}")
    if release:
        ours = seconds["standard", ""]
        taken = run_gadget(release, options.binaries / "release", round(options.patience * ours))
        unfinished = ", and was cut short" * ("Final time" not in (release / "log").read_text())
        print(f"the release took {taken / ours:.1f} of standard's time{unfinished}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--binaries", type=Path)
    parser.add_argument("--release", type=Path, metavar="PYTHON", help="with 0.1.0 installed")
    parser.add_argument(
        "--patience", type=float, default=3, help="with the release, over standard's time"
    )
    parser.add_argument("--box", type=float, default=256.0, metavar="MPC_H")
    parser.add_argument("--particles", type=int, default=64)
    parser.add_argument("--redshifts", type=float, nargs="+", default=[1.0], help="falling")
    parser.add_argument("--levels", nargs="+", choices=LEVELS, default=list(LEVELS))
    parser.add_argument("--haloes", action="store_true", help="in place of the ratio to ΛCDM")
    compare(parser.parse_args())
