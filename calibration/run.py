"""Make the runs that data.json lacks, and store their spectra there.

Runs in Gadget-4 need the binaries mesh64, mesh128 and mesh256 of tests/real_gadget/binaries.py.
"""

import argparse
import json
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import filelock
import numpy as np

import pysupereasy as pse
from benchmarks.common import folder_of, run_gadget
from pysupereasy.fields.gadget_files import list_catalogues
from pysupereasy.support import calibration
from pysupereasy.support.arrays import Array

from .cases import (
    BEST,
    BOUNDS,
    HELD_OUT,
    HOT_BOUNDS,
    HOT_HELD_OUT,
    MARKED,
    MARKED_SLOW,
    REDSHIFTS,
    Case,
)

DATA = Path(__file__).with_name("data.json")
_SHELLS = 24
_LEAST_GROUP = 50  # particles
KICK_EDGES = np.geomspace(10, 1e4, 31)  # km/s


def constants(values: dict[str, float]) -> ExitStack:
    """A block in which these stand in for the constants in use."""
    stack = ExitStack()
    for name, value in values.items():
        stack.enter_context(patch.object(calibration, name, value))
    return stack


def stored() -> dict[str, Any]:
    return json.loads(DATA.read_text()) if DATA.exists() else {}


def _short(values: Array) -> list[float]:
    return [float(f"{each:.6g}") for each in values]


def _in_shells(spectra: list[pse.Spectrum], case: Case) -> dict[str, Any]:
    """Shells one fundamental mode wide, at each of REDSHIFTS."""
    count = min(case.particles // 2 - 1, _SHELLS)
    return {
        "k": _short(spectra[0]["k"][:count]),
        **{name: [_short(x[name][:count]) for x in spectra] for name in ("P_cb", "P_m")},
    }


def in_box(case: Case) -> dict[str, Any]:
    box, spectra = pse.Box(case.model(), step=case.step), []
    for z in REDSHIFTS:
        box.advance(z)
        spectra.append(box.spectrum(1000))
    return _in_shells(spectra, case)


def _in_gadget(case: Case, work: Path, binaries: Path) -> dict[str, Any]:
    run = folder_of(case.model(), work / str(case))
    if not (run.path / "ics.hdf5").exists():
        pse.make_ics(run)
    run_gadget(run.path, binaries / f"mesh{run.simulation.mesh}")
    result = _in_shells(pse.spectra(run, bins_per_decade=1000), case)
    if case in HELD_OUT:
        lengths = [each.column("GroupLen") for each in list_catalogues(run.path / "output")]
        result["groups"] = [each[each >= _LEAST_GROUP].astype(int).tolist() for each in lengths]
    return result


def _of_markers(case: Case) -> dict[str, Any]:
    """How gravity has changed their p/m, less the mean change in their neighbourhood."""

    def columns(box: pse.Box) -> list[Array]:
        markers = box.stepper.frame().markers
        assert markers is not None
        (chunk,) = markers.chunks()
        order = np.argsort(chunk["ParticleIDs"])
        return [chunk[name][order] for name in ("Coordinates", "Velocities", "StartContrast")]

    box, plain = pse.Box(case.model()), pse.Box(case.model().replace(hybrid=None))
    before = columns(box)[1] / (1 + box.z) ** 1.5
    for each in (box, plain):
        each.advance(0)
    position, after, contrast = columns(box)
    cell, kick = (position * 8 // case.box_Mpc_h).astype(int) @ [64, 8, 1], after - before
    kick -= (np.array([np.bincount(cell, each) for each in kick.T]) / np.bincount(cell)).T[cell]
    ours, theirs, setup = box.spectrum(5), plain.spectrum(5), box.stepper.force.setup
    gain = ours["P_m"][: theirs["k"].size] / theirs["P_m"][: ours["k"].size] - 1
    return {
        "kicks": np.histogram(np.linalg.norm(kick, axis=1), KICK_EDGES)[0].tolist(),
        "START_CONTRAST": float(contrast.std()),
        "USUAL_POWER": float(setup.linear_at("P_cb", np.array([0.1]))[0]),
        "P_M_PER_SLOW_SHARE": gain.max() / (setup.universe.slow_share() * setup.universe.f_hdm),
    }


def all_cases() -> dict[str, Case]:
    groups = [
        *BEST.values(),
        *HOT_BOUNDS.values(),
        HOT_HELD_OUT,
        *(pairs for pairs, _ in BOUNDS.values()),
    ]
    paired = [case for pairs in groups for pair in pairs for case in pair]
    return {str(case): case for case in [*paired, MARKED, MARKED_SLOW, *HELD_OUT]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for Gadget-4's runs")
    parser.add_argument("--binaries", type=Path)
    parser.add_argument("--only", default="", metavar="TEXT", help="cases with this in their names")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pse.ModelWarning)  # of small boxes, which are meant
    options.work.mkdir(parents=True, exist_ok=True)
    for name, case in all_cases().items():
        if name in stored() or options.only not in name:
            continue
        if case.engine == "gadget" and not options.binaries:
            print(f"{name}: skipped, as --binaries names no folder")
            continue
        with constants(case.constants):
            if case.engine == "gadget":
                result = _in_gadget(case, options.work, options.binaries)
            else:
                result = _of_markers(case) if case in (MARKED, MARKED_SLOW) else in_box(case)
        with filelock.FileLock(options.work / "lock"):  # several processes may share the work
            data = {key: x for key, x in (stored() | {name: result}).items() if key in all_cases()}
            rows = [f"{json.dumps(key)}: {json.dumps(data[key])}" for key in sorted(data)]
            DATA.write_text("{" + ",\n".join(rows) + "}\n")
        print(name, flush=True)


if __name__ == "__main__":
    main()
