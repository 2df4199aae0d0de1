"""A run's δf markers, in the built-in box and in snapshots."""

from dataclasses import dataclass

import numpy as np

from ..gadget.snapshots import MARKER_TYPE, ParticleSet, Snapshot, marker_state_path, spans
from ..linear.markers import Markers, MarkerTheory
from ..linear.mesh import Mesh
from ..runs.run import Run
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError
from .cold import id_type
from .lattice import Lattice, Modes


def _units(theory: MarkerTheory, a: float) -> Array:
    box = theory.mesh.box_Mpc_h
    return np.array([box, a**-1.5, theory.Omega * GADGET_CRITICAL_DENSITY * box**3 / theory.count])


def _saved_theory(run: Run, mesh: Mesh, snapshot: Snapshot) -> MarkerTheory:
    state = snapshot.marker_state()
    try:
        return MarkerTheory.saved(run.table, mesh, state)
    except InputError as error:
        raise InputError(f"{marker_state_path(snapshot.base)}: {error}") from None


def start_markers(run: Run, mesh: Mesh, cells: int, snapshot: Snapshot | None) -> Markers:
    """For a force on a mesh of `cells`. With a snapshot, `mesh` has loaded its state."""
    if snapshot is None:
        return Markers(MarkerTheory(run.table, mesh, min(cells, int(run.table["marker_cells"]))))
    markers, done = Markers(_saved_theory(run, mesh, snapshot)), 0
    for chunk in snapshot.markers(run.markers).chunks():
        markers.adopt(done, chunk, _units(markers.theory, snapshot.a))
        done += len(chunk["ParticleIDs"])
    return markers


def marker_set(run: Run, markers: Markers, a: float) -> ParticleSet:
    theory, ids = markers.theory, id_type(int(run.table["marker_first_id"]) + run.markers)

    def chunk(part: slice) -> Chunk:
        columns = markers.columns(part, _units(theory, a))
        return columns | {"ParticleIDs": columns["ParticleIDs"].astype(ids)}

    count, background = theory.count, theory.background_Omega
    return ParticleSet(MARKER_TYPE, count, 0.0, lambda: map(chunk, spans(count)), background)


@dataclass(frozen=True, eq=False)
class HotField:
    """A snapshot's δ_hdm = `from_cold`(k) δ_cb + the markers' density over the mean hot one.

    Attributes:
        markers: With their masses.
        mass: Of all hot matter in the box.
    """

    markers: ParticleSet
    mass: float
    _theory: MarkerTheory
    _share: float
    _a: float

    @classmethod
    def of(cls, run: Run, snapshot: Snapshot) -> "HotField":
        markers, mesh = snapshot.markers(run.markers), run.new_mesh()
        mesh.load(snapshot.a, snapshot.state())
        theory, Omega = _saved_theory(run, mesh, snapshot), run.universe.Omega_hdm
        mass = Omega * GADGET_CRITICAL_DENSITY * run.simulation.box_Mpc_h**3
        return cls(markers, mass, theory, theory.Omega / Omega, snapshot.a)

    def from_cold(self, k: Array) -> Array:
        """MFLR's δ_hdm/δ_cb, less the part of it that the markers hold."""
        return self._theory.mesh.evaluate(self._a, k)[1] - self._share * self._theory.linear(k)

    def following(self, lattice: Lattice, cold: Modes) -> Modes:
        """That part of δ_hdm, within the lattice's Nyquist sphere."""
        return np.asarray(lattice.shells(self.from_cold, lattice.side // 2)[lattice.n2] * cold)
