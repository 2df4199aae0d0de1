"""A model before any simulation: its flows, where they stream freely, and what that suppresses."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..cosmology.flows import Flows, response_flows
from ..cosmology.model_file import as_model
from ..cosmology.universe import Universe, as_title
from ..linear.response import matched, scale_factors
from ..schema.model import Model
from ..support.arrays import Array, vector
from ..support.constants import SLOW_KM_S
from ..support.errors import InputError
from ..support.files import PathLike
from ..transfer.power import K_MAX, unit_power
from .style import COLOURS, K_LABEL, finished, legend, panels

_PER_DECADE = 40
_PRINTED = slice(None, None, _PER_DECADE // 2)


def _free_streaming(universe: Universe, speed_km_s: ArrayLike) -> Array:
    """k_FS today in h/Mpc: where a flow's x is 1."""
    return np.asarray(100 * np.sqrt(1.5 * universe.cosmology.Omega_m) / vector(speed_km_s))


def _table(names: list[str], rows: list[list[float | str]]) -> list[str]:
    cells = [names, *([x if isinstance(x, str) else f"{x:.5g}" for x in row] for row in rows)]
    return ["".join(f"{cell:>15}" for cell in row) for row in cells]


@dataclass(frozen=True, eq=False)
class Preview:
    """Linear theory of a model, over that of the matching ΛCDM.

    That has no hot matter and N_eff = 3.044, and the same h, Omega_m, Omega_b, curvature, dark
    energy and primordial spectrum.

    Attributes:
        universe: The model's species and densities.
        flows: Those of its response.
        z: The redshifts.
        k: In h/Mpc.
        hdm_over_cb: δ_hdm/δ_cb by exact linear response, as [z, k].
        P_cb_ratio: P_cb over the matching ΛCDM's spectrum, as [z, k].
        P_m_ratio: The same of P_m.
    """

    universe: Universe
    flows: Flows
    z: Array
    k: Array
    hdm_over_cb: Array
    P_cb_ratio: Array
    P_m_ratio: Array

    def __repr__(self) -> str:
        return f"Preview(f_hdm={self.universe.f_hdm:.4g}, z={self.z.tolist()})"

    @property
    def flow_k_FS(self) -> Array:
        """Each flow's free-streaming scale today in h/Mpc, as [flow]. It grows as √a."""
        return _free_streaming(self.universe, self.flows.speed_km_s)

    @property
    def species_k_FS(self) -> Array:
        """The same at each species' median speed, as [species]."""
        speeds = []
        for each in self.universe.species:
            q, weight = each.distribution.quadrature()
            speeds.append(
                each.speed_km_s * np.interp(0.5, (weight.cumsum() - weight / 2) / weight.sum(), q)
            )
        return _free_streaming(self.universe, speeds)

    @property
    def columns(self) -> dict[str, Array]:
        """Flat columns `z`, `k`, `hdm_over_cb`, `P_cb_ratio` and `P_m_ratio`; k varies fastest."""
        names = ("hdm_over_cb", "P_cb_ratio", "P_m_ratio")
        return {
            "z": np.repeat(self.z, self.k.size),
            "k": np.tile(self.k, self.z.size),
            **{name: getattr(self, name).ravel() for name in names},
        }

    @property
    def text(self) -> str:
        """The species, the flows and a few rows of the suppression, as the command prints them."""
        universe, flows = self.universe, self.flows
        species: list[list[float | str]] = [
            [each.kind, each.mass_eV, each.omega / universe.cosmology.h**2, each.rms_km_s, k]
            for each, k in zip(universe.species, self.species_k_FS, strict=True)
        ]
        shares = flows.Omega / universe.Omega_hdm
        shown = [x.reshape(self.z.size, -1)[:, _PRINTED].ravel() for x in self.columns.values()]
        return "\n".join(
            [
                f"f_hdm = {universe.f_hdm:.4g}, N_eff = {universe.N_eff:.4g}, and "
                f"{universe.slow_share():.1%} of the hot mass is below {SLOW_KM_S:g} km/s",
                "\nspecies, with p/m today, and k_FS in h/Mpc at the median speed",
                *_table(["kind", "mass_eV", "Omega", "rms_km_s", "k_FS"], species),
                "\nflows",
                *_table(
                    ["speed_km_s", "share", "k_FS"],
                    np.c_[flows.speed_km_s, shares, self.flow_k_FS].tolist(),
                ),
                "\nlinear theory, over ΛCDM with the same Omega_m and primordial spectrum",
                *_table(list(self.columns), np.transpose(shown).tolist()),
            ]
        )

    def _draw_distribution(self, panel: Axes) -> None:
        speed, Omega = self.universe.speeds()
        order = np.argsort(speed)
        below = Omega[order].cumsum() / Omega.sum()
        low, high = np.interp([1e-3, 1 - 1e-4], below, speed[order]) * [0.7, 1.4]
        shown = np.geomspace(low, high, 400)
        total = sum(each.omega for each in self.universe.species)
        curves = [
            (each.label, 4 * np.pi * q**3 * f(q) / f.moment(0) * each.omega / total)
            for each in self.universe.species
            if each.kind != "flows"
            and (f := each.distribution)
            and (q := shown / each.speed_km_s).size
        ]
        labels = list(dict.fromkeys(label for label, _ in curves))
        for label, colour in zip(labels if labels[1:] else [], cycle(COLOURS[2:]), strict=False):
            own = np.sum([curve for name, curve in curves if name == label], axis=0)
            panel.plot(shown, own, color=colour, linewidth=0.9, label=label)
        if curves:
            whole = np.sum([curve for _, curve in curves], axis=0)
            panel.plot(shown, whole, color=COLOURS[0], label=r"all, per $\ln v$")
        shares = self.flows.Omega / self.universe.Omega_hdm
        panel.vlines(self.flows.speed_km_s, 0, shares, color=COLOURS[1], linewidth=1)
        panel.plot(self.flows.speed_km_s, shares, "o", color=COLOURS[1], ms=4, label="flows")
        panel.axvline(SLOW_KM_S, color="k", linestyle=":", label=f"slow: {SLOW_KM_S:g} km/s")
        panel.set(xscale="log", xlim=(low, high), ylim=(0, None))
        panel.set(xlabel="$v = p/m$ today [km/s]", ylabel="share of the hot mass")
        legend(panel)

    def plot(self, path: PathLike | None = None, force: bool = False) -> Figure:
        """Its figure. A `path` also gets it, as .png, .pdf or .svg."""
        figure, (left, middle, right) = panels(3)
        self._draw_distribution(left)
        for row, z in enumerate(self.z):
            colour, label = COLOURS[row % len(COLOURS)], f"$z$ = {z:g}"
            middle.semilogx(self.k, self.hdm_over_cb[row], color=colour, label=label)
            right.semilogx(self.k, self.P_m_ratio[row], color=colour, label=label)
            right.semilogx(self.k, self.P_cb_ratio[row], "--", color=colour)
        for k in self.species_k_FS:
            middle.axvline(k, color="0.3", linestyle=":")
        ends = self.k[0], self.k[-1]
        middle.set(xlabel=K_LABEL, ylabel=r"$\delta_\mathrm{hdm}/\delta_\mathrm{cb}$", xlim=ends)
        right.set(xlabel=K_LABEL, ylabel=r"linear $P/P(\Lambda\mathrm{CDM})$", xlim=ends)
        legend(middle, {r"$k_\mathrm{FS}$ of each species today": ":"})
        legend(right, {r"$P_\mathrm{m}$": "-", r"$P_\mathrm{cb}$": "--"})
        return finished(figure, as_title(self.universe.label), path, force)


def preview(model: Model | PathLike, z: ArrayLike = 0.0, k_max: float = 10.0) -> Preview:
    """A model's flows and linear suppression from 0.001 to `k_max` h/Mpc, at one or more `z`.

    It runs CLASS for the model and for the matching ΛCDM, also if the model has its own spectrum.
    """
    model, redshifts = as_model(model), vector(z, "z")
    scale_factors(redshifts)
    if not 0.01 <= k_max <= K_MAX:
        raise InputError(f"k_max is {k_max:g}, but must be from 0.01 to {K_MAX:g} h/Mpc")
    k = 10 ** (np.arange(int(_PER_DECADE * np.log10(k_max / 1e-3) + 1.001)) / _PER_DECADE - 3)
    universe = Universe.of(model)
    if not universe.species:
        raise InputError("hdm: the model has no massive hot species, so there is nothing to show")
    plain = Universe.of(Model(cosmology=universe.cosmology.replace(N_ur=None)))
    ours, theirs = (matched(each, k_max).solve(redshifts, k) for each in (universe, plain))
    hot, cold = (unit_power(each, k_max) for each in (universe, plain))
    today = np.interp(np.log(k), np.log(hot.k), hot.P_cb / cold.P_cb)
    ratio = today * (ours.growth_cb / theirs.growth_cb) ** 2
    flows = response_flows(model, universe)[0]
    return Preview(
        universe, flows, redshifts, k, ours.hdm_over_cb, ratio, ratio * ours.m_over_cb**2
    )
