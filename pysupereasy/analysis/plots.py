"""Figures of a run."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cosmology.universe import as_title
from ..gadget.snapshots import list_snapshots
from ..matter.hot import HotMatter
from ..matter.start import hot_matter
from ..measure.binning import Spectrum
from ..measure.grids import resolved_scales
from ..particles.density import density_modes
from ..particles.fourier import FourierGrid
from ..particles.sets import Frame, ParticleSet
from ..runs.provenance import frame_of, require_own
from ..runs.results import Engine, output_folder, redshift
from ..runs.run import Run, as_run
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike
from .style import COLOURS, K_LABEL, finished, legend, panels, show_slice, slab_depth

_SYMBOLS = {"P_cb": r"P_\mathrm{cb}", "P_hdm": r"P_\mathrm{hdm}", "P_m": r"P_\mathrm{m}"}
_MOST_PIXELS = 256


def _draw(panel: Axes, spectrum: Spectrum, name: str, colour: str) -> dict[str, Any]:
    """Each stretch in the style of its standing. Returns the styles that it used."""
    k, values = spectrum["k"], spectrum[name]
    folded = spectrum.columns.get("folding", np.ones_like(k)) > 1.5
    trusted = spectrum.columns.get("trusted", np.ones_like(k)) > 0
    stretches: dict[str, tuple[Any, dict[str, Any]]] = {
        "simulation": (trusted & ~folded, {"linestyle": "-"}),
        "not trusted to 1 %": (~trusted & ~folded, {"linestyle": "-", "alpha": 0.3}),
        "folded: few modes": (folded, {"linestyle": ":", "linewidth": 1}),
    }
    panel.plot([], [], color=colour, label=f"$z$ = {spectrum.z:.3g}")
    for mine, style in stretches.values():
        joined = mine | np.r_[mine[1:], False]
        panel.plot(k[joined], values[joined], color=colour, **style)
    return {label: style for label, (mine, style) in stretches.items() if mine.any()}


def plot_spectra(
    outputs: list[Spectrum], path: PathLike | None = None, force: bool = False
) -> Figure:
    """Ratios to the reference if there was one, and else the spectra; linear theory is dashed.

    A `path` also gets the figure, as .png, .pdf or .svg.
    """
    if any(each["member"].any() for each in outputs if "member" in each.columns):
        raise InputError("a figure shows one member of a suite; name its folder and its reference")
    ratios = "P_m_ratio" in outputs[0].columns
    names = (
        ["P_m", "P_cb"]
        if ratios
        else ["P_m", "P_cb", *(["P_hdm"] if outputs[0]["P_hdm"].any() else [])]
    )
    figure, axes = panels(len(names))
    shown = np.unique(np.linspace(0, len(outputs) - 1, len(COLOURS)).round().astype(int))[::-1]
    suffix = "_ratio" if ratios else ""
    styles: dict[str, Any] = {"linear theory": "--"}
    for name, panel in zip(names, axes, strict=True):
        for index, colour in zip(shown, COLOURS, strict=False):
            each = outputs[index]
            styles |= _draw(panel, each, name + suffix, colour)
            panel.plot(each["k"], each[f"{name}_linear{suffix}"], "--", color=colour, linewidth=1)
        symbol = _SYMBOLS[name]
        label = rf"${symbol}\,/\,{symbol}$(reference)" if ratios else rf"${symbol}$ [(Mpc/$h$)$^3$]"
        panel.set(xscale="log", yscale="linear" if ratios else "log", xlabel=K_LABEL, ylabel=label)
    legend(axes[0], styles)
    return finished(figure, as_title(outputs[0].label), path, force)


def _project(particles: ParticleSet, side: float, thickness: float, pixels: int) -> Array:
    """δ of the slab 0 ≤ z < thickness, as [x, y]."""
    image, total = np.zeros((pixels, pixels)), 0.0
    for chunk in particles.chunks():
        x, y, z = ((chunk["Coordinates"] + np.array([0.5, 0.5, 0]) * side / pixels) % side).T
        mass = chunk.get("Masses", np.full(x.size, particles.mass))
        total += mass.sum()
        image += np.histogram2d(x, y, pixels, [[0, side]] * 2, weights=mass * (z < thickness))[0]
    return np.asarray(image * pixels**2 * side / (thickness * total) - 1)


def _project_hot_matter(hot: HotMatter, frame: Frame, thickness: float, pixels: int) -> Array:
    """The same for all hot matter."""
    simulation = hot.setup.simulation
    grid = FourierGrid(min(pixels, _MOST_PIXELS), simulation.box_Mpc_h)
    cold = density_modes(grid, frame.sets, simulation.particles, dtype=np.complex64).modes
    depth = slab_depth(thickness, grid.box_Mpc_h, grid.side)
    return np.asarray(grid.into_field(hot.contrast(frame, cold))[:, :, :depth].mean(axis=2))


def plot_slices(
    run: Run | PathLike,
    path: PathLike | None = None,
    *,
    engine: Engine | None = None,
    thickness_Mpc_h: float = 20.0,
    force: bool = False,
) -> Figure:
    """The projected density of each particle type in the last snapshot, and into any `path`."""
    folder = output_folder(run := as_run(run), engine)
    snapshot = max(list_snapshots(folder).values(), key=lambda each: each.a, default=None)
    if snapshot is None:
        raise InputError(f"{folder} has no snapshot to draw")
    require_own(run, snapshot)
    side, hot, pixels = snapshot.box_Mpc_h, hot_matter(run), min(2 * run.simulation.particles, 1024)
    thickness = slab_depth(thickness_Mpc_h, side, pixels) * side / pixels
    scales = [max(each, 0.8 * side / pixels) for each in resolved_scales(run, snapshot.a)]
    images = [
        (_project(x, side, thickness, pixels), scales[x.type in hot.types], hot.title(x.type))
        for x in snapshot.sets()
    ]
    if run.markers:
        image = _project_hot_matter(hot, frame_of(run, snapshot), thickness, pixels)
        images.append((image, scales[1], "hot matter"))
    figure, axes = panels(len(images))
    for (image, scale, title), panel in zip(images, axes, strict=True):
        show_slice(figure, panel, image, side, scale, title)
    when = f"z = {redshift(snapshot.a):.3g}, {thickness:.3g} Mpc/h deep"
    return finished(figure, f"{as_title(run.matter.whole.label)}: {when}", path, force)
