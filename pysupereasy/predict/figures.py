"""Figures of boosts and emulators."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis.style import COLOURS, K_LABEL, finished, legend, panels
from ..cosmology.universe import as_title
from ..support.files import PathLike
from .emulators import Emulator
from .ratios import Boost

_K_FIRST = 3e-3


def plot_boost(boost: Boost, path: PathLike | None = None, force: bool = False) -> Figure:
    """Both ratios with their error bands, beside linear theory. A `path` also gets the figure."""
    figure, axes = panels(2)
    k, simulated = boost.k, boost["simulated"] > 0
    rows = np.unique(np.linspace(0, boost.z.size - 1, len(COLOURS)).round().astype(int))
    for name, panel in zip(("m", "cb"), axes, strict=True):
        ratio, error, linear = (
            boost[f"P_{name}_{x}"] for x in ("ratio", "ratio_error", "linear_ratio")
        )
        for row, colour in zip(rows, COLOURS, strict=False):
            own = np.where(simulated[row], ratio[row], np.nan)
            panel.plot(k, own, color=colour, label=f"$z$ = {boost.z[row]:.3g}")
            panel.fill_between(k, own - error[row], own + error[row], color=colour, alpha=0.3, lw=0)
            panel.plot(k, ratio[row], ":", color=colour, linewidth=1.2)
            panel.plot(k, linear[row], "--", color=colour, linewidth=0.8)
        symbol = rf"P_\mathrm{{{name}}}"
        panel.set(xscale="log", xlim=(_K_FIRST, k[-1]), xlabel=K_LABEL)
        panel.set(ylabel=rf"${symbol}\,/\,{symbol}$(reference)")
    styles = {"simulated, with its error": "-"} if simulated.any() else {}
    legend(axes[0], styles | {"HMcode-2020": ":", "linear theory": "--"})
    return finished(figure, as_title(boost.label), path, force)


def plot_emulator(emulator: Emulator, path: PathLike | None = None, force: bool = False) -> Figure:
    """The leave-one-out error by k, and over the design. A `path` also gets the figure."""
    figure, (left, right) = panels(2)
    errors, k, first = 100 * emulator.leave_one_out, emulator.k, emulator.parameters[0]
    left.plot(k, errors[:, 0].T, color=COLOURS[0], linewidth=0.7, alpha=0.6)
    left.axvline(emulator.reach.k_high, color="0.3", linestyle=":")
    left.set(
        xscale="log", xlim=(_K_FIRST, k[-1]), xlabel=K_LABEL, title=f"$z$ = {emulator.z[0]:.3g}"
    )
    left.set(ylabel=r"error of $P_\mathrm{m}$'s ratio, left out [%]")
    legend(left, {"the last simulated $k$": ":"})
    worst = np.abs(errors[..., k <= emulator.reach.k_high]).max(axis=(1, 2))
    right.set(xlabel=first.name, xscale="log" if first.logarithmic else "linear")
    if emulator.parameters[1:]:
        second = emulator.parameters[1]
        dots = right.scatter(
            emulator.values[:, 0], emulator.values[:, 1], c=worst, cmap="cividis", vmin=0
        )
        right.set(ylabel=second.name, yscale="log" if second.logarithmic else "linear")
        figure.colorbar(dots, label="largest error [%]")
    else:
        right.plot(emulator.values[:, 0], worst, "o", color=COLOURS[0])
        right.set(ylabel="largest error [%]", ylim=(0, None))
    return finished(figure, repr(emulator), path, force)
