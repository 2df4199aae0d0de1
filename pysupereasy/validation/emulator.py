"""The non-linear suppression against EuclidEmulator2."""

from importlib.util import find_spec

import numpy as np
from matplotlib.axes import Axes

from ..analysis.plots import COLOURS, K_LABEL, legend, panels
from ..schema.parameters import Cosmology
from ..support.arrays import Array
from .cases import EMULATED, Cases, largest
from .report import Section, percent


def emulated_ratio(
    z: float, k: Array, linear_ratio: Array, reference: Cosmology = EMULATED
) -> Array:
    """P_m(0.15 eV)/P_m(0 eV): EuclidEmulator2's boosts on CLASS's linear ratio."""
    from euclidemu2 import PyEuclidEmulator

    def boost(c: Cosmology, total: float) -> Array:
        values = {"As": c.A_s, "ns": c.n_s, "Omb": c.Omega_b, "Omm": c.Omega_m, "h": c.h}
        values |= {"w": c.w0, "wa": c.wa, "mnu": total}
        return np.asarray(PyEuclidEmulator().get_boost(values, [z], k)[1][0])

    return np.asarray(linear_ratio * boost(EMULATED, 0.15) / boost(reference, 0.0))


def _against_emulator(cases: Cases, section: Section, name: str, label: str, panel: Axes) -> None:
    endings = ["", "-paired"] if cases.have(section, "EE150-paired", f"{name}-paired") else [""]
    for z, colour in zip((0, 1), COLOURS, strict=False):
        ratios = [cases.ratio(f"EE150{end}", f"{name}{end}", z, per_decade=5) for end in endings]
        ratio, found = ratios[0], np.mean([each["P_m_ratio"] for each in ratios], axis=0)
        k = ratio["k"]
        expected = emulated_ratio(
            ratio.z, k, ratio["P_m_linear_ratio"], cases.models[name].cosmology
        )
        when = f"{round(ratio.z, 2):g}"
        panel.semilogx(k, found, color=colour, label=f"$z$ = {when}")
        panel.semilogx(k, expected, "--", color=colour)
        title = f"over {label}: z = {when}, bins to k = {k[k <= 1][-1]:.2g} h/Mpc"
        error = largest(ratio, found / expected - 1)
        known = 0.6 if cases.own_runs and (name, z) == ("EE0", 0) else None  # by sample variance
        section.checks.append(percent(title, error, 0.5, "EuclidEmulator2", known))
    panel.set(xlabel=K_LABEL, ylabel=rf"$P_\mathrm{{m}}$(0.15 eV) / $P_\mathrm{{m}}$({label})")


def emulator(cases: Cases) -> Section:
    section = Section(
        "EuclidEmulator2",
        "P_m(0.15 eV)/P_m(0 eV) against an emulator that is trained on other simulations, averaged "
        "over opposite phases. Resolution and sample variance move that ratio by up to 1 %, with "
        "or without neutrinos. They largely cancel against the control: a massless run whose lower "
        "A_s gives it the same small-scale clustering.",
    )
    references = {"EE0": "0 eV", "EEcontrol": "control"}
    if find_spec("euclidemu2") is None:
        section.skipped.append("the emulator, which needs the extra pysupereasy[emulator]")
    elif cases.quick and cases.own_runs:
        section.skipped.append("the emulator, which the quick boxes are too coarse for")
    elif names := [name for name in references if cases.have(section, "EE150", name)]:
        figure, axes = panels(len(names))
        for name, panel in zip(names, axes, strict=True):
            _against_emulator(cases, section, name, references[name], panel)
        legend(axes[0], {"simulation": "-", "emulator": "--"})
        section.figures.append(figure)
    return section
