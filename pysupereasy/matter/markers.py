"""Hot matter in MFLR, with δf markers for what that misses."""

from ..linear.markers import MarkerTheory
from ..linear.mesh import Mesh
from ..particles.density import density_modes
from ..particles.fourier import FourierGrid, Modes
from ..particles.markers import Markers
from ..particles.sets import MARKER_STATE, STATE, Frame, ParticleSet
from ..support.arrays import Array
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError, blaming
from .hot import HotMatter, halves, is_noisy


class HotMarkers(HotMatter):
    """δ_hdm is MFLR's, plus the markers' density, less what they would give in linear theory."""

    endings, has_own_density = (STATE, MARKER_STATE), True
    last = "P_hot_cb", "hot_shot_noise"
    following = HotMatter.following | {"P_hot_cb"}

    def _theory(self, frame: Frame, mesh: Mesh) -> MarkerTheory:
        with blaming(frame.name + MARKER_STATE):
            return MarkerTheory.saved(self.setup.table, mesh, frame.states[MARKER_STATE])

    def _markers(self, frame: Frame) -> ParticleSet:
        found, wanted = frame.markers.count if frame.markers else 0, self.setup.markers
        if frame.markers is None or found != wanted:
            raise InputError(f"{frame.name} has {found} markers, but this run has {wanted}")
        return frame.markers

    def follower(self, mesh: Mesh, cells: int, start: Frame) -> Markers:
        table = self.setup.table
        if MARKER_STATE not in start.states:
            return Markers(MarkerTheory(table, mesh, min(cells, int(table["marker_cells"]))))
        markers = Markers(self._theory(start, mesh))
        markers.adopt(self._markers(start), start.a)
        return markers

    def own_modes(self, frame: Frame, grid: FourierGrid, like: Modes, half: int | None) -> Modes:
        sets = halves([self._markers(frame)], int(self.setup.table["markers"]), half)
        mass = self.setup.universe.Omega_hdm * GADGET_CRITICAL_DENSITY * grid.box_Mpc_h**3
        return density_modes(grid, sets, 0, mass if half is None else mass / 2, like.dtype).modes

    def shares(self, frame: Frame, k: Array, flows: Array) -> tuple[Array, Array]:
        theory = self._theory(frame, self.mesh_at(frame))
        return self.setup.table.hot_shares(flows, theory.handle, theory.linear(k))

    def spectra(self, a: float, measured: dict[str, Array]) -> dict[str, Array]:
        P_cb, linear, f_hdm = measured["P_cb"], measured["from_cold"], self.setup.universe.f_hdm
        P_cross = linear * P_cb + measured["P_own_cb"]
        P_hdm = linear * (P_cross + measured["P_own_cb"]) + measured["P_own"]
        # As in the force, linear response stands in where the markers would add mostly noise.
        own = f_hdm * self.setup.marker_share(a, measured["k"])
        rest = 1 - f_hdm + (f_hdm - own) * measured["flows"]
        P_m = rest**2 * P_cb + 2 * rest * own * P_cross + own**2 * P_hdm
        noise = measured["own_noise"]
        return {"P_hdm": P_hdm, "P_m": P_m, "P_hot_cb": P_cross, "hot_shot_noise": noise}

    def after_binning(self, columns: dict[str, Array]) -> dict[str, Array]:
        return {"P_hdm_noisy": is_noisy(columns["P_hdm"], columns)}
