"""The built-in box: its mesh force against pysco-nbody and JaxPM, and its cost by size.

Times are CPU seconds on one core. An error is the largest in P_cb today, up to half the particles'
Nyquist frequency, against the box with twice the particles a side and the same phases.
"""

import argparse
import itertools
import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pysupereasy as pse
from pysupereasy.forces.base import Force
from pysupereasy.forces.mesh_loops import Body
from pysupereasy.gadget.snapshots import Snapshot
from pysupereasy.matter.cold import cold_particles
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.fourier import FourierGrid
from pysupereasy.particles.sets import ParticleSet
from pysupereasy.support.arrays import Array

from .common import child, example

SPACING_MPC_H = 2.0  # that of the examples
# Our particles a side over the peers', and our steps.
_LADDER = list(itertools.product([0.75, 1, 1.25], [8, 16, 24, 32, 48, 64]))

# A peer defines evolve(cells, steps, scheme), from x and dx/ds over the box to the last x.
_PYSCO = """
unused = "cubic initial_conditions laplacian laplacian_reformulated mond multigrid quartic".split()
sys.modules.update({name: type(sys)(name) for name in unused})  # each takes a minute to compile
import pandas, pysco, cosmotable, integration, solver, utils
param = pandas.Series(dict(
    nthreads=1, theory="newton", H0=100 * job["h"], Om_m=job["Omega_m"], T_cmb=2.7255, N_eff=3.044,
    w0=-1.0, wa=0.0, boxlen=job["box"], npart=len(x), base=job["folder"], extra="", nsteps=0,
    save_power_spectrum="no", write_snapshot=False, integrator="leapfrog", Courant_factor=1e6,
    gradient_stencil_order=5))
tables = cosmotable.generate(param)
schemes, meshes, counts = ["cic fft", "tsc fft", "cic fft_7pt"], [side, 2 * side], [16, 32, 64]
def evolve(cells, steps, scheme):
    param["mass_scheme"], param["linear_newton_solver"] = scheme.split()
    param["ncoarse"], param["aexp"] = cells.bit_length() - 1, job["a"]
    param["t"] = tables[1](np.log(job["a"]))
    param["max_aexp_stepping"] = 100 * (job["a"] ** (-1.001 / steps) - 1)
    param["write_snapshot"] = False
    utils.set_units(param)
    state = x.copy(), v.copy(), *solver.pm(x, param)
    for _ in range(steps):
        state = integration.integrate(*state, tables, param, 0.0)
    assert abs(param["aexp"] - 1) < 1e-5
    return state[0]
"""
# JaxPM leaves the integrator to its user, and gets the leapfrog that is exact for linear growth.
# Its mesh must have as many cells as there are particles.
_JAXPM = """
import jax, jaxpm.pm
schemes, meshes, counts = ["cic"], [side], [8, 16, 32, 64]
@jax.jit(static_argnums=4)
def step(position, velocity, kick, drift, cells):
    velocity += kick * jaxpm.pm.pm_forces(position, (cells,) * 3)
    return position + drift * velocity, velocity
def evolve(cells, steps, scheme):
    ln_a = np.linspace(np.log(job["a"]), 0, 2 * steps + 1)
    D, rate = (np.exp(np.interp(ln_a, growth[0], row)) for row in growth[1:])
    kicks, drifts = np.diff(np.r_[rate[0], rate[1::2]]) / D[:-1:2], np.diff(D[::2]) / rate[1::2]
    shape = side, side, side, 3
    state = (x * cells + 0.5).reshape(shape), (v * cells).reshape(shape)  # between its nodes
    for kick, drift in zip(kicks.tolist(), drifts.tolist()):
        state = step(*state, kick, drift, cells)
    return (np.asarray(state[0]).reshape(-1, 3) - 0.5) / cells
"""
_PEER = """
import numpy as np
x, v, growth = (np.load(job["folder"] + "/start.npz")[name] for name in ("x", "v", "growth"))
side = job["side"]
{}
result = []
for scheme in schemes:
    for cells in meshes:
        evolve(cells, 2, scheme)  # compiles
        for steps in counts:
            before = time.process_time()
            end = evolve(cells, steps, scheme)
            seconds, path = time.process_time() - before, job["folder"] + f"/{{len(result)}}.npy"
            np.save(path, end)
            result.append([f"{{scheme}}, mesh {{cells}}, {{steps}} steps", seconds, path])
"""


class Trial(NamedTuple):
    name: str
    seconds: float
    error: float

    def __str__(self) -> str:
        return f"{self.name}: {self.seconds:.2f} s, {100 * self.error:.1f} %"


def _size(side: int, finer: float = 1, accuracy: str = "fast") -> dict[str, Any]:
    particles = round(finer * side)
    sizes = {"box_Mpc_h": SPACING_MPC_H * side, "particles": particles, "mesh": 2 * particles}
    return sizes | {"accuracy": accuracy}


def _new_run(scratch: Path, name: str, **keys: Any) -> pse.Run:
    return pse.make_params(example(name, **keys), Path(tempfile.mkdtemp(dir=scratch)) / "run")


def _evolve(run: pse.Run, steps: int) -> tuple[list[ParticleSet], Array]:
    """The particles today, and the time of each step."""
    stepper = pse.Box(run).stepper
    clock = [time.process_time()]
    for a in np.geomspace(stepper.a, 1, steps + 1)[1:].tolist():
        stepper.step(a)
        clock.append(time.process_time())
    return stepper.frame().sets, np.diff(clock)


class Judge:
    """Errors of ΛCDM runs of side³ particles, all by one estimator, in eight bins of k."""

    def __init__(self, scratch: Path, side: int) -> None:
        self.side, self._lattice = side, FourierGrid(2 * side, SPACING_MPC_H * side)
        folder = pse.simulate(_new_run(scratch, "lcdm", **_size(side, 2)), step=0.04)
        self._reference = self._power(Snapshot(folder / "snapshot_002").sets())

    def _power(self, sets: list[ParticleSet]) -> Array:
        shells, modes = Shells(self._lattice), density_modes(self._lattice, sets)[0]
        bins = np.ceil(
            shells.k / self._lattice.k_fundamental * min(32 / self.side, 1) - 1e-9
        ).astype(int)
        return np.bincount(bins, shells.modes * shells.power(modes, modes))[
            1 : min(9, self.side // 2)
        ].astype(float)

    def error(self, sets: list[ParticleSet]) -> float:
        return float(np.abs(self._power(sets) / self._reference - 1).max())


def _plain_start(scratch: Path, side: int) -> dict[str, object]:
    """Writes the peers' 2LPT particles, which have no correction for the box's force."""
    a = _new_run(scratch, "lcdm", **_size(side)).a_start
    run = _new_run(
        scratch, "lcdm", **_size(side), lattice_correction=False, start_redshift=1 / a - 1
    )
    cold = Body(cold_particles(Force(run)))
    response, box, times = run.response, run.simulation.box_Mpc_h, np.geomspace(a, 1, 257)
    D, f = np.array([response.growth(each, response.Omega_m)[:2] for each in times]).T
    np.savez(
        scratch / "start.npz",
        x=(cold.position / box).astype(np.float32) % 1,
        v=(cold.velocity * a**1.5 / (100 * box)).astype(np.float32),
        growth=np.log([times, D, D * f * times**2 * response.expansion_rate(times)]),
    )
    return {"folder": scratch, "a": a, "box": box, "h": run.table["h"], "Omega_m": response.Omega_m}


def against_peers(peers: Path, scratch: Path, judge: Judge) -> None:
    """The steps alone. Each setting of a peer meets our cheapest that is at least as accurate."""
    side, ours = judge.side, []
    for finer, steps in _LADDER:
        run = _new_run(scratch, "lcdm", **_size(side, finer))
        sets, times = _evolve(run, steps)
        name = f"{run.simulation.particles}³, {steps} steps"
        with_first_force = times.sum() + times[0]
        ours.append(Trial(name, with_first_force, judge.error(sets)))
        print(f"ours, {ours[-1]}")
    ours.sort(key=lambda trial: trial.seconds)
    job = _plain_start(scratch, side)
    for peer, module, script in [("pysco-nbody", "pysco", _PYSCO), ("JaxPM", "jaxpm", _JAXPM)]:
        if not child(
            peers,
            "import importlib.util as u; result = bool(u.find_spec(job['name']))",
            name=module,
        ):
            print(f"{peer}: skipped, as {peers} does not have it")
            continue
        found = child(peers, _PEER.format(script), **job, side=side)
        for name, seconds, path in found:
            columns = {"Coordinates": np.load(path).astype(float) * run.simulation.box_Mpc_h}
            trial = Trial(
                name, seconds, judge.error([ParticleSet(1, side**3, 1.0, [columns].copy)])
            )
            match = next((each for each in ours if each.error <= trial.error), None)
            verdict = (
                f"{seconds / match.seconds:.2f} times our {match.name}"
                if match
                else "better than all ours"
            )
            print(f"{peer}, {trial}; {verdict}")


def scaling(scratch: Path, sides: list[int], accuracy: str) -> None:
    """The median of eight steps to z = 0. Small runs are repeated."""
    costs = []
    for side in sides:
        run = _new_run(scratch, "e3", **_size(side, 1, accuracy))
        times = [_evolve(run, 8)[1] for _ in range(max(sides) // side)]
        costs.append(np.median(times) / side**3)
        print(
            f"{side}³: {1e9 * costs[-1]:.0f} ns a particle and step, {costs[-1] / costs[0]:.2f} "
            f"times the first; log N gives {np.log(side) / np.log(sides[0]):.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="with pysco-nbody and jaxpm")
    parser.add_argument("--side", type=int, default=64, choices=[12, 32, 64, 128], help="for peers")
    parser.add_argument("--sizes", type=int, nargs="*", default=[64, 256], help="for scaling")
    parser.add_argument("--accuracy", default="standard", help="for scaling")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pse.ModelWarning)  # of small boxes, which are meant
    os.environ["OMP_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as temporary:
        scaling(scratch := Path(temporary), options.sizes, options.accuracy)
        if options.peers and options.peers.is_file():
            os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
            against_peers(options.peers, scratch, Judge(scratch, options.side))
        else:
            print("peers: skipped, as --peers names no interpreter")


if __name__ == "__main__":
    main()
