"""The masses and concentrations of the same haloes in runs with the same phases."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

import pysupereasy as pse
from pysupereasy.forces.choice import box_force
from pysupereasy.forces.mesh_loops import Body
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.measure.halos import find_halos, particle_mass
from pysupereasy.setup.plan import set_up
from pysupereasy.support.arrays import Array

PARTICLES = [100, 300, 1000, np.inf]  # the edges of the bins


def _concentration(half_mass_radius: float) -> float:
    """Of the NFW profile that has half its mass within that share of its radius."""

    def mass(x: float) -> float:
        return float(np.log1p(x) - x / (1 + x))

    return float(brentq(lambda c: mass(c * half_mass_radius) / mass(c) - 0.5, 1e-3, 1e4))


def _structure(run: pse.Run) -> tuple[Array, Array, Array]:
    """At the last output: the centres, the particles within R_200m, and the concentrations."""
    snapshot, side = [*list_snapshots(run.path / "output").values()][-1], run.simulation.box_Mpc_h
    cold = Body(snapshot.sets()[0])
    one_finder = box_force(set_up(run.model.with_keys({"accuracy": "standard"})))
    found = find_halos(one_finder, snapshot.a, cold, cold.velocity)
    counts = np.rint(found.masses["200m"] / particle_mass(run))
    centres, counts = found.positions[counts >= 50] % side, counts[counts >= 50]
    tree = KDTree(cold.position % side, boxsize=side)
    density = 200 * run.response.Omega_m / run.table["Omega_cb"] / run.simulation.spacing_Mpc_h**3
    shares = [
        tree.query(centre, [round(count / 2)])[0][0] / np.cbrt(3 * count / (4 * np.pi * density))
        for centre, count in zip(centres, counts, strict=True)
    ]
    return centres, counts, np.array([_concentration(min(each, 0.7)) for each in shares])


def differences(run: pse.Run, reference: pse.Run) -> Array:
    """Of each halo in both: its particles, and ln of its mass's and concentration's ratio."""
    (ours, *values), (theirs, *wanted) = _structure(run), _structure(reference)
    distance, nearest = KDTree(ours, boxsize=run.simulation.box_Mpc_h).query(theirs)
    ratios = [np.log(x[nearest] / y) for x, y in zip(values, wanted, strict=True)]
    rows = np.column_stack([wanted[0], *ratios])
    return np.asarray(rows[distance < run.simulation.spacing_Mpc_h / 2])


def report(rows: Array) -> None:
    for low, high in pairwise(PARTICLES):
        inside = rows[(low <= rows[:, 0]) & (rows[:, 0] < high), 1:]
        if len(inside) > 1:
            ratios = np.exp(inside.mean(axis=0))
            errors = ratios * inside.std(axis=0, ddof=1) / np.sqrt(len(inside))
            mass, c = (
                f"{100 * (ratio - 1):+.1f} ± {100 * error:.1f} %"
                for ratio, error in zip(ratios, errors, strict=True)
            )
            print(f"  {len(inside)} haloes from {low} particles: M_200m {mass}, concentration {c}")
