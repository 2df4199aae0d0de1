"""Pictures of grids, maps and mass functions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure

from ..analysis.plots import COLOURS, legend, panels, save_figure
from ..measure.grids import COMPONENTS, Grids
from ..particles.fourier import Grid
from ..support.errors import InputError
from ..support.files import PathLike
from .halos import MassFunction
from .lensing import Convergence
from .planes import Plane
from .shells import Shell, load_healpy

_SYMBOLS = {name: rf"$\delta_\mathrm{{{name[6:]}}}$" for name in COMPONENTS}
_FITS = {"fof": "Watson et al. (2013) for cb", "200m": "Tinker et al. (2008) for cb"}


def _show(figure: Figure, axes: Axes, image: Any, label: str, extent: tuple[float, ...]) -> None:
    """`image` is [x, y]. Zero is white, and the scale is logarithmic in the peaks."""
    values = np.abs(image[np.isfinite(image)])
    width, top = (float(each) or 1.0 for each in np.percentile(values, [80, 99.9]))
    shown = axes.imshow(
        image.T,
        origin="lower",
        extent=(extent[0], extent[1], extent[2], extent[3]),
        cmap="RdBu_r",
        norm=AsinhNorm(width, -top, top),
    )
    ticks = [float(f"{value:.1g}") for value in (width, 0.7 * top)]
    ticks = sorted({0.0, *ticks, *(-tick for tick in ticks)})
    figure.colorbar(shown, ax=axes, label=label, ticks=ticks, format="{x:g}").minorticks_off()
    axes.grid(False)


def _components(images: dict[str, Grid], box_Mpc_h: float, title: str) -> Figure:
    figure, axes = panels(len(images))
    for (name, image), panel in zip(images.items(), axes, strict=True):
        edge = box_Mpc_h / len(image) / 2
        _show(figure, panel, image, _SYMBOLS[name], (-edge, box_Mpc_h - edge) * 2)
        panel.set(
            title=f"{_SYMBOLS[name]}, {title}", xlabel="$x$ [Mpc/$h$]", ylabel="$y$ [Mpc/$h$]"
        )
    return figure


def plot_grids(
    grids: Grids, path: PathLike, *, thickness_Mpc_h: float = 20.0, force: bool = False
) -> None:
    """A slice of each grid from z = 0 upwards, each with its own scale."""
    if not thickness_Mpc_h > 0:
        raise InputError(f"the slice's thickness must be positive, but is {thickness_Mpc_h}")
    side = len(grids.delta_m)
    cells = max(1, round(min(thickness_Mpc_h / grids.box_Mpc_h, 1) * side))
    images = {name: getattr(grids, name)[:, :, :cells].mean(axis=2) for name in COMPONENTS}
    title = f"$z$ = {grids.z:.3g}, {cells * grids.box_Mpc_h / side:.3g} Mpc/$h$ deep"
    save_figure(_components(images, grids.box_Mpc_h, title), path, force)


def _sky(values: Grid, label: str) -> tuple[Figure, Axes]:
    """Mollweide's projection, of pixels no finer than the picture's."""
    healpy = load_healpy()
    nside = healpy.get_nside(values)
    if nside > 128 and healpy.isnsideok(nside, nest=True):
        values, nside = healpy.ud_grade(values, 128), 128
    projection = healpy.projector.MollweideProj(xsize=900)
    image = projection.projmap(values, lambda x, y, z: healpy.vec2pix(nside, x, y, z))
    figure = Figure(figsize=(8.5, 4), layout="constrained", dpi=120)
    axes = figure.subplots()
    _show(figure, axes, np.where(np.isfinite(image), image, np.nan).T, label, (-2, 2, -1, 1))
    axes.set_axis_off()
    return figure, axes


def plot_map(product: Shell | Plane | Convergence, path: PathLike, force: bool = False) -> None:
    """A picture of a shell's total matter, a plane's components or a convergence map."""
    if isinstance(product, Plane):
        images = {name: getattr(product, name) for name in COMPONENTS}
        figure = _components(images, product.box_Mpc_h, f"$z$ = {product.z:.3g}, projected")
    elif isinstance(product, Shell):
        figure, axes = _sky(product.delta_m, _SYMBOLS["delta_m"])
        axes.set_title(f"All matter from $z$ = {product.z[0]:.3g} to {product.z[1]:.3g}")
    else:
        if product.side_deg is None:
            figure, axes = _sky(product.kappa, r"$\kappa$")
        else:
            figure, (axes,) = panels(1)
            half = product.side_deg / 2
            _show(figure, axes, product.kappa, r"$\kappa$", (-half, half) * 2)
            axes.set(xlabel=r"$\theta_x$ [deg]", ylabel=r"$\theta_y$ [deg]")
        axes.set_title(f"Convergence for {product.source}", parse_math=False)
    save_figure(figure, path, force)


def plot_mass_function(function: MassFunction, path: PathLike, force: bool = False) -> None:
    """The mass function, and its ratio to the reference if there was one; the fit is dashed."""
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
    save_figure(figure, path, force)
