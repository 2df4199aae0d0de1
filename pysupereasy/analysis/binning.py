"""From an engine's fine bins to those that measure matter, with linear theory beside them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..linear.response import Response
from ..linear.smooth import SmoothSolution
from ..runs.results import redshift
from ..runs.run import Run
from ..runs.spectrum_files import FineSpectrum
from ..runs.trust import Trust
from ..support.arrays import Array

_OF_PARTICLES = {"P_cb", "P_hdm", "P_m", "P_flows"}  # the response is in proportion to them


@dataclass(frozen=True)
class Binning:
    per_decade: float
    subtract_shot_noise: bool
    mesh: int = 2**31  # the coarsest in a ratio, so that both runs change foldings in the same bins

    def edges(self, top: float) -> Array:
        """In units of the fundamental mode: equal in ln k, but never narrower than one."""
        edges = [0.5]
        while edges[-1] < top:
            edges.append(edges[-1] + max(1, int(edges[-1] * (10 ** (1 / self.per_decade) - 1))))
        return np.array(edges)


def _linear_theory(run: Run, exact: Response, z: float, k: Array) -> dict[str, Array]:
    """CLASS's P_cb today, carried to z by MFLR. It is NaN past the run's table."""
    solution = SmoothSolution(exact, z, run.linear["k"])
    growth, hdm, matter = (
        solution.at(name, k) for name in ("growth_cb", "hdm_over_cb", "m_over_cb")
    )
    P_cb = run.linear_at("P_cb", k) * growth**2
    return {"P_cb_linear": P_cb, "P_hdm_linear": P_cb * hdm**2, "P_m_linear": P_cb * matter**2}


def _served(
    fine: FineSpectrum, binning: Binning
) -> tuple[dict[str, Array], NDArray[np.intp], Array]:
    """The rows to use, the bin of each, and the edges.

    Each folding serves up to half its Nyquist frequency, where aliasing is still small.
    """
    columns = fine.columns
    n, folds = columns["k"] * fine.box_Mpc_h / (2 * np.pi), np.unique(columns["folding"])
    tops = folds * min(fine.mesh, binning.mesh) / 4
    edges = binning.edges(tops[-1])
    bins = np.searchsorted(edges, n) - 1
    server = np.searchsorted(tops + 0.5, edges[np.minimum(bins + 1, edges.size - 1)])
    used = (n < edges[-1]) & (server == np.searchsorted(folds, columns["folding"]))
    rows = {name: values[used] for name, values in columns.items() if name != "g_tilde"}
    return rows, bins[used], edges


def rebin(
    run: Run, trust: Trust, exact: Response, fine: FineSpectrum, binning: Binning
) -> dict[str, Array]:
    """The columns of a `Spectrum`, and `bin`, which numbers the bins alike in every run."""
    rows, bins, edges = _served(fine, binning)
    rows |= _linear_theory(run, exact, redshift(fine.a), rows["k"])
    rows["raw"], rows["lattice_excess"] = rows["P_cb"], trust.excess(fine.a, rows["k"])
    share = 1 / rows["lattice_excess"]
    if binning.subtract_shot_noise:
        share *= 1 - np.divide(
            rows["shot_noise"], rows["P_cb"], out=np.ones(bins.size), where=rows["P_cb"] > 0
        )
    scaled = _OF_PARTICLES | ({"P_hot_cb"} if run.markers else set())
    rows |= {name: rows[name] * share for name in scaled & set(rows)}

    labels, place = np.unique(bins, return_inverse=True)
    weights = rows.pop("modes")
    modes = np.bincount(place, weights).astype(float)
    binned = {name: np.bincount(place, weights * values) / modes for name, values in rows.items()}
    binned = {"k": binned.pop("k"), "modes": modes, **binned}
    if "P_hot" in binned:  # the paper's sum, with the remaining flows in phase with the particles
        part = run.table["Omega_converted"] / run.universe.Omega_hdm
        hot, flows = (np.sqrt(np.maximum(binned[name], 0)) for name in ("P_hot", "P_flows"))
        binned["P_hdm"] = (part * hot + (1 - part) * flows) ** 2
    binned["trusted"] = (binned["k"] <= trust.reach(fine.a)).astype(float)

    # Past the initial modes there is only the lattice's own pattern, until haloes break it up.
    # From then on the spectrum ends where noise takes over.
    upper = edges[labels + 1]
    matter = (binned.pop("raw") >= 2 * binned["shot_noise"]) & trust.clustering.has_dissolved(
        fine.a
    )
    keep = np.logical_and.accumulate((upper <= run.simulation.particles // 2) | matter)
    keep &= upper <= max(fine.reach * fine.mesh, 1.5)
    return {name: values[keep] for name, values in {**binned, "bin": labels.astype(float)}.items()}
