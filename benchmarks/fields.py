"""`fields` with a mesh of twice the particles: its memory in grids, and its time over N log N."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pysupereasy as pse
from pysupereasy.gadget.snapshots import state_path, write_particles
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.particles.sets import ParticleSet, spans
from pysupereasy.runs.spectrum_files import spectrum_path
from pysupereasy.support.arrays import Chunk
from pysupereasy.support.constants import GADGET_CRITICAL_DENSITY

from .common import example

_FIELDS = """
import sys, time, pysupereasy as pse
run, density_grids = pse.Run(sys.argv[1]), pse.density_grids
start = time.process_time()
pse.write_grids(density_grids(run), run.path / "fields.hdf5")
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(time.process_time() - start, 1024 * peak)
"""


def _finished_run(path: Path, side: int) -> pse.Run:
    """Its snapshot is a lattice, scattered by a few spacings, in four files."""
    box = 4.0 * side
    run = pse.make_params(
        example("e4", box_Mpc_h=box, particles=side, mesh=2 * side, output_redshifts=(0,)), path
    )
    lattice, random = FourierGrid(side, box), np.random.default_rng(1)

    def chunks() -> Iterator[Chunk]:
        for part in spans(side**3):
            ids = np.arange(part.start, part.stop, dtype=np.uint32)
            position = lattice.sites(ids) + 20 * random.random((ids.size, 3), np.float32)
            position = position.astype(np.float32)
            yield {"Coordinates": position, "Velocities": 0 * position, "ParticleIDs": ids}

    mass = GADGET_CRITICAL_DENSITY * run.table["Omega_cb"] * (box / side) ** 3
    base = path / "box/snapdir_000/snapshot_000"
    write_particles(base, [ParticleSet(1, side**3, mass, chunks)], 1.0, box, run.table, files=4)
    mesh = run.new_mesh()
    mesh.update(1.0, np.ones(mesh.bin_count))
    state_path(base).write_bytes(mesh.save(1.0))
    spectrum_path(path / "box", 0).parent.mkdir()
    spectrum_path(path / "box", 0).touch()
    return run


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[64, 128, 256], help="particles")
    costs = []
    for side in parser.parse_args().sides:
        with tempfile.TemporaryDirectory() as scratch:
            run = _finished_run(Path(scratch) / "run", side)
            output = subprocess.check_output([sys.executable, "-c", _FIELDS, run.path])
        seconds, peak = map(float, output.split())
        cells = (2 * side) ** 3
        costs.append(seconds / (cells * np.log(cells)))
        print(
            f"{side}³ particles, mesh {2 * side}: {seconds:.1f} CPU-s, and over N log N "
            f"{costs[-1] / costs[0]:.2f} of the first; the whole process peaks at "
            f"{peak / 2**20:.0f} MiB, or {peak / (4 * cells):.2f} grids in single precision",
            flush=True,
        )
