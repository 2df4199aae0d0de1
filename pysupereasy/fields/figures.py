"""Pictures of grids, maps and mass functions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.style import (
    COLOURS,
    Picture,
    finished,
    legend,
    panels,
    show_contrast,
    show_slice,
    slab_depth,
)
from ..cosmology.universe import as_title
from ..measure.grids import COMPONENTS, Grids
from ..particles.fourier import Grid
from ..support.arrays import Array
from ..support.files import PathLike
from .halos import MassFunction
from .lensing import Convergence
from .planes import Plane
from .shells import Shell
from .sphere import coarsened, load_healpy

_NAMES = ("cold matter", "hot matter", "all matter")  # of the COMPONENTS
_FITS = {"fof": "Watson et al. (2013) for cb", "200m": "Tinker et al. (2008) for cb"}


def _components(images: list[Any], box_Mpc_h: float, scales: tuple[float, float]) -> Figure:
    figure, axes = panels(len(images))
    for name, image, panel in zip(_NAMES, images, axes, strict=True):
        show_slice(figure, panel, image, box_Mpc_h, scales[name == "hot matter"], name)
    return figure


def _title(label: str, what: str) -> str:
    return f"{as_title(label)}: {what}" if label else what


def plot_grids(
    grids: Grids,
    path: PathLike | None = None,
    *,
    thickness_Mpc_h: float = 20.0,
    force: bool = False,
) -> Figure:
    """A slice of each grid, smoothed to what the run resolves, and into any `path`."""
    side = len(grids.delta_m)
    cells = slab_depth(thickness_Mpc_h, grids.box_Mpc_h, side)
    images = [getattr(grids, name)[:, :, :cells].mean(axis=2) for name in COMPONENTS]
    figure = _components(images, grids.box_Mpc_h, grids.resolved_Mpc_h)
    when = f"z = {grids.z:.3g}, {cells * grids.box_Mpc_h / side:.3g} Mpc/h deep"
    return finished(figure, _title(grids.label, when), path, force)


def _sky(values: Grid, label: str) -> tuple[Figure, Axes]:
    """Mollweide's projection, of pixels no finer than the picture's."""
    healpy = load_healpy()
    shown: Array | Grid = values
    nside = healpy.get_nside(values)
    if nside > 128 and healpy.isnsideok(nside, nest=True):
        shown, nside = coarsened(values, 128), 128
    projection = healpy.projector.MollweideProj(xsize=900)
    image = projection.projmap(shown, lambda x, y, z: healpy.vec2pix(nside, x, y, z))
    figure = Picture(figsize=(8.5, 4), layout="constrained", dpi=120)
    axes = figure.subplots()
    show_contrast(
        figure, axes, np.where(np.isfinite(image), image, np.nan).T, label, (-2, 2, -1, 1)
    )
    axes.set_axis_off()
    return figure, axes


def plot_map(
    product: Shell | Plane | Convergence, path: PathLike | None = None, force: bool = False
) -> Figure:
    """A shell's total matter, a plane's components or a convergence map, and into any `path`."""
    if isinstance(product, Plane):
        images = [getattr(product, name) for name in COMPONENTS]
        figure = _components(images, product.box_Mpc_h, (0.0, 0.0))
        return finished(
            figure, _title(product.label, f"z = {product.z:.3g}, projected"), path, force
        )
    if isinstance(product, Shell):
        figure, axes = _sky(product.delta_m, r"$\delta$")
        axes.set_title(f"All matter from $z$ = {product.z[0]:.3g} to {product.z[1]:.3g}")
    else:
        if product.side_deg is None:
            figure, axes = _sky(product.kappa, r"$\kappa$")
        else:
            figure, (axes,) = panels(1)
            half = product.side_deg / 2
            show_contrast(figure, axes, product.kappa, r"$\kappa$", (-half, half) * 2)
            axes.set(xlabel=r"$\theta_x$ [deg]", ylabel=r"$\theta_y$ [deg]")
        axes.set_title(f"Convergence for {product.source}", parse_math=False)
    return finished(figure, as_title(product.label), path, force)


def plot_mass_function(
    function: MassFunction, path: PathLike | None = None, force: bool = False
) -> Figure:
    """The mass function and any ratio to a reference, and into any `path`. The fit is dashed."""
    labels = {"dn_dlnM": r"d$n$/d ln $M$ [($h$/Mpc)$^3$]", "ratio": "over the reference's"}
    names = [name for name in labels if name in function.columns]
    figure, axes = panels(len(names))
    M, filled = function["M"] / 1e14, function["count"] > 0
    for name, panel in zip(names, axes, strict=True):
        values, errors = function[name][filled], function[f"{name}_error"][filled]
        label = f"$z$ = {function.z:.3g}"
        panel.errorbar(M[filled], values, errors, fmt="o", color=COLOURS[0], label=label)
        if f"{name}_fit" in function.columns:
            fit = function[f"{name}_fit"]
            panel.plot(M, fit, "--", color=COLOURS[1], label=_FITS[function.mass])
        unit = rf"$M_\mathrm{{{function.mass}}}$ [$10^{{14}}\,M_\odot/h$]"
        panel.set(xscale="log", xlabel=unit, ylabel=labels[name])
    axes[0].set_yscale("log")
    legend(axes[0])
    return finished(figure, as_title(function.label), path, force)
