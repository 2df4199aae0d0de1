"""The look that all figures share, and their way into a file or a notebook."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.ndimage import gaussian_filter

from ..support.errors import InputError
from ..support.files import STAMP, PathLike, figure_kind, new_file

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000"]
K_LABEL = r"$k$ [$h$/Mpc]"


class Picture(Figure):
    """A figure that a notebook shows, with no need of pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=(4.8 * columns + 0.6, 3.7 * rows), layout="constrained", dpi=120)
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for each in axes:
        each.grid(alpha=0.25)
    return figure, axes


def legend(axes: Axes, styles: dict[str, Any] | None = None) -> None:
    """The labelled curves, and what each line style means."""
    full = {
        name: style if isinstance(style, dict) else {"linestyle": style}
        for name, style in (styles or {}).items()
    }
    keys = [Line2D([], [], color="0.3", label=name, **style) for name, style in full.items()]
    axes.legend(handles=[*axes.get_legend_handles_labels()[0], *keys], fontsize="small")


def tidy(figure: Figure) -> Figure:
    """Plain numbers on short logarithmic axes, where the default labels run into each other."""
    for axes in figure.axes:
        low, high = axes.get_xlim()
        if axes.get_xscale() == "log" and high < 300 * low:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
    return figure


def stamp(kind: str) -> dict[str, str]:
    """The metadata by which `--force` knows a figure as ours."""
    return {"Software" if kind == "png" else "Creator": f"{STAMP}, with Matplotlib"}


def finished(figure: Figure, title: str, path: PathLike | None, force: bool) -> Figure:
    """With its title, and written to the path if there is one."""
    if title:
        figure.suptitle(title, parse_math=False)
    tidy(figure)
    if path is not None:
        kind = figure_kind(path)
        with new_file(path, force) as partial:
            figure.savefig(partial, format=kind, metadata=stamp(kind))
    return figure


def show_contrast(
    figure: Figure, axes: Axes, image: Any, label: str, extent: tuple[float, ...]
) -> None:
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


def show_slice(
    figure: Figure, axes: Axes, delta: Any, box_Mpc_h: float, smoothing_Mpc_h: float, title: str
) -> None:
    """A periodic contrast as [x, y], with pixels centred on multiples of their width."""
    pixel = box_Mpc_h / len(delta)
    smooth = gaussian_filter(delta, smoothing_Mpc_h / pixel, mode="wrap")
    label = r"$\delta$" + f", smoothed over {smoothing_Mpc_h:.2g} Mpc/$h$" * (smoothing_Mpc_h > 0)
    show_contrast(figure, axes, smooth, label, (-pixel / 2, box_Mpc_h - pixel / 2) * 2)
    axes.set(title=title, xlabel="$x$ [Mpc/$h$]", ylabel="$y$ [Mpc/$h$]")


def slab_depth(thickness_Mpc_h: float, box_Mpc_h: float, side: int) -> int:
    if not thickness_Mpc_h > 0:
        raise InputError(f"the slice's thickness must be positive, but is {thickness_Mpc_h}")
    return max(1, round(min(thickness_Mpc_h / box_Mpc_h, 1) * side))
