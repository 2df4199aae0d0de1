"""What a run's hot matter adds to the errors of its spectra."""

from dataclasses import dataclass

import numpy as np

from ..cosmology.flows import Flows
from ..linear.marker_table import TIMES
from ..linear.native import lib
from ..linear.response import Response
from ..schema.model import Model, simulation_of
from ..support import calibration
from ..support.arrays import Array
from ..transfer.power import LinearPower
from .resolution import Clustering

_HARMLESS = 1e-3  # an error of δ_m in a shell of k
_BULK_H_MPC = 0.05


@dataclass(frozen=True, eq=False)
class Sample:
    """Markers or hot particles, which leave a lattice of `spacing_Mpc_h` at `a_first`.

    Attributes:
        share: Of all matter.
        speed_km_s: Their r.m.s. p/m.
        noise: At `TIMES`, over that of as many plain particles; None for those.
    """

    share: float
    speed_km_s: float
    spacing_Mpc_h: float
    a_first: float
    noise: Array | None = None
    pairs: bool = False

    @classmethod
    def of(
        cls, model: Model, response: Response, flows: Flows, a: float, noise: Array | None = None
    ) -> "Sample":
        """That of the model's [hybrid], which carries these flows."""
        assert model.hybrid is not None
        spacing = simulation_of(model).box_Mpc_h / model.hybrid.particles
        speed = float(np.sqrt(np.average(flows.speed_km_s**2, weights=flows.Omega)))
        pairs = noise is None and model.hybrid.pairs
        return cls(flows.Omega.sum() / response.Omega_m, speed, spacing, a, noise, pairs)


def amplitude_of(power: LinearPower) -> float:
    """Of the density's perturbations, over the usual one."""
    return float(np.sqrt(np.interp(0.1, power.k, power.P_cb) / calibration.USUAL_POWER))


class HotErrors:
    """Each is relative to δ_m, at the scale factor `a`, for k in h/Mpc.

    The `response` is that of the hot matter that is no particles.
    """

    def __init__(
        self, response: Response, clustering: Clustering, box_Mpc_h: float, sample: Sample | None
    ) -> None:
        self.response, self.sample = response, sample
        self._clustering, self._box = clustering, box_Mpc_h
        self._k = clustering.k_nyquist * np.geomspace(1e-4, 8, 40)
        self._solved: dict[float, Array] = {}

    def g_tilde(self, a: float, k: Array) -> Array:
        if a not in self._solved:
            self._solved[a] = self.response.solve(min(max(1 / a - 1, 0), 999), self._k).g_tilde[0]
        return np.asarray(np.interp(np.log(k), np.log(self._k), self._solved[a]))

    def share(self, a: float, k: Array) -> Array:
        """The response's part."""
        return 1 - 1 / self.g_tilde(a, k)

    def pressure(self, a: float, k: Array) -> Array:
        """What the matter that has joined the particles takes off their gravity."""
        handle = self.response.handle
        return -np.array([lib.pse_response_pressure(handle, each, a) for each in k.tolist()])

    def missed(self, a: float, k: Array) -> Array:
        """The hot matter's non-linear clustering, which linear response lacks.

        It grows with the displacements beside bulk flows, and less where the relic streams.
        """
        hot, longest = 1 - self.response.f_cb, np.minimum(k / 4, _BULK_H_MPC)
        ratio = np.maximum(self.g_tilde(a, k) - 1, 0) * self.response.f_cb / (hot or 1)
        strength = np.cbrt(ratio) * (k * self._clustering.displacements(a, longest)) ** 2
        strength *= (1 + 4 * hot) ** 2  # as the spectrum that it adds to is suppressed
        return np.asarray(np.minimum(calibration.HOT_MISSED * self.share(a, k) * strength, hot))

    def _wandered(self, sample: Sample, a: float) -> float:
        """How far thermal motion has carried it, in Mpc/h."""
        span = 2 * max(sample.a_first**-0.5 - a**-0.5, 0) / np.sqrt(self.response.Omega_m)
        return float(span * sample.speed_km_s / 100)

    def noise(self, a: float, k: Array) -> Array:
        """The r.m.s. of the sample's shot noise in one mode. A lattice has none until it is left.

        That of plain particles is there from the start, and grows once they stop streaming.
        """
        if (sample := self.sample) is None:
            return np.zeros_like(k)
        white = -np.expm1(-((k * self._wandered(sample, a)) ** 2) / 3)
        power = sample.share**2 * sample.spacing_Mpc_h**3 * white ** (1 + sample.pairs)
        if sample.noise is None:
            stopped = (k * sample.speed_km_s / 100) ** 2 / (1.5 * self.response.Omega_m)
            power *= np.maximum(a / np.maximum(stopped, sample.a_first), 1)
        else:
            power *= np.exp(np.interp(np.log(a), np.log(TIMES), np.log(sample.noise)))
        matter = self._clustering.power(a, k) * (self.response.f_cb * self.g_tilde(a, k)) ** 2
        return np.asarray(calibration.NOISE_FELT * np.sqrt(power / matter))

    def in_shell(self, noise: Array, k: Array) -> Array:
        """Noise adds to a shell of k in itself, and by chance in phase with the matter."""
        modes = np.maximum(2 * np.pi * (k * self._box / (2 * np.pi)) ** 2, 6)
        return np.asarray(noise**2 / 2 + noise / np.sqrt(modes))

    def marker_share(self, a: float, k: Array, noise: Array | None = None) -> Array:
        """Wiener's filter on what the markers add to linear response, for a shell's power."""
        signal = self.missed(a, k) ** 2 + _HARMLESS**2
        noise = self.noise(a, k) if noise is None else noise
        return signal / (signal + self.in_shell(noise, k) ** 2)

    def second_lattice(self, k: Array) -> Array:
        """Slow particles stay on their lattice for long, where they pull at the cold one."""
        if (sample := self.sample) is None or sample.noise is not None:
            return np.zeros_like(k)
        clustering, a = self._clustering, sample.a_first
        apart = self._wandered(sample, 3 * a) + clustering.displacement(a, 2 * np.pi / self._box)
        x, left = k / clustering.k_nyquist, (2.5 * apart * clustering.k_nyquist / np.pi) ** 2
        return np.asarray(calibration.HOT_LATTICE * sample.share * (1 + 6 * x**2) / (1 + left))
