"""How well the methods serve a user's own model."""

import math
import warnings

import numpy as np

from ..analysis.style import COLOURS, K_LABEL, legend, panels
from ..cosmology.universe import Universe
from ..linear.marker_table import marker_table
from ..linear.response import Response
from ..schema.model import Model
from ..support import calibration, limits
from ..support.arrays import Array
from ..support.constants import SLOW_KM_S
from ..support.errors import InputError, ModelWarning
from ..transfer.power import class_transfers, power_of
from .diagnosis import CHECKED, diagnose
from .linear import AXIS_LABELS, QUANTITIES, errors_against_class, method_title
from .report import Check, Section, percent

# In per cent: δ_m/δ_cb and the growth of P_cb. They bind the model's own method.
_LIMITS = {"mflr": (0.02, 0.03), "generalised": (0.1, 0.15), "original": (0.2, 0.3)}
_FLOWS = 0.005
_BOX_MPC_H = 256.0  # for a model that states none
_SLOW_SHARE = 0.005  # of the hot mass


def convergence(model: Model) -> Section:
    count = model.response.flows
    section = Section(
        "Convergence in flows",
        "MFLR with the model's binning, against a Gauss rule of many flows, for z ≤ 3.",
    )
    z, k = [0, 1, 3], np.geomspace(1e-3, 10, 33)
    many = min(max(64, 2 * count), limits.FLOWS)
    exact = Response.from_model(model.replace(response={"flows": many})).solve(z, k).m_over_cb
    counts = sorted({3, 5, 7, 10, 15, 20, 30, count})
    errors = []
    for each in counts:
        settings = {"flows": each, "binning": model.response.binning}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # of too few bins, which is the point
            found = Response.from_model(model.replace(response=settings)).solve(z, k).m_over_cb
        errors.append(np.abs(found / exact - 1).max())
    figure, (panel,) = panels(1)
    panel.semilogy(counts, 100 * np.maximum(errors, 1e-16), "o-", color=COLOURS[0])
    panel.axvline(count, color="k", linestyle=":", label="this model")
    panel.set(xlabel="number of flows", ylabel=f"largest error of {AXIS_LABELS['m_over_cb']} [%]")
    legend(panel)
    section.figures.append(figure)
    section.checks.append(
        percent(
            f"δ_m/δ_cb with {count} flows", errors[counts.index(count)], _FLOWS, f"{many} flows"
        )
    )
    enough = [n for n, error in zip(counts, errors, strict=True) if 100 * error <= _FLOWS]
    larger = next((n for n in enough if n > count), None)
    change = f"flows = {larger or many}"
    if not larger and model.response.binning != "gauss":
        change = "binning = 'gauss', which fits the flows to the distribution,"
    return section.advise(
        f"The limit is how the flows sample the distribution. Set {change} under [response]."
    )


def method_errors(model: Model) -> Section:
    section = Section(
        "Each method against CLASS",
        "The largest error for z ≤ 3 and 0.01 ≤ k ≤ 1 h/Mpc. Only the model's own method must "
        "meet a tolerance.",
    )
    transfers = class_transfers(Universe.of(model), 1.0)
    figure, axes = panels(3)
    for (method, bounds), colour in zip(_LIMITS.items(), COLOURS, strict=False):
        if method == "original" and not all(
            s.distribution.has_free_streaming_scale for s in Universe.of(model).species
        ):
            section.skipped.append(
                "original SuperEasy, for which this model has no free-streaming scale"
            )
            continue
        k, errors = errors_against_class(model, method, transfers)
        limit = (
            dict(zip(("m_over_cb", "growth_cb"), bounds, strict=True))
            if method == model.response.method
            else {}
        )
        for panel, (name, error) in zip(axes, errors.items(), strict=True):
            worst = np.abs(error[CHECKED]).max(axis=0)
            panel.loglog(k, 100 * worst, color=colour, label=method_title(method))
            panel.set(xlabel=K_LABEL, ylabel=f"error of {AXIS_LABELS[name]} [%]")
            section.checks.append(
                percent(
                    f"{method_title(method)}: {QUANTITIES[name]}",
                    worst.max(),
                    limit.get(name),
                    "CLASS",
                )
            )
            if section.checks[-1].status == "FAILED":
                section.advise(diagnose(model, name, limit[name], transfers))
    legend(axes[0])
    section.figures.append(figure)
    return section


def slow_matter(model: Model) -> Section:
    section = Section(
        "Too slow for linear response",
        "Matter below 600 km/s falls into haloes, which linear response misses. That changes P_hdm "
        "greatly and P_m less. Markers follow it: a [hybrid] section with scheme = 'delta-f'.",
    )
    universe = Universe.of(model)
    speed, Omega = universe.speeds()
    order = np.argsort(speed)
    below = np.cumsum(Omega[order]) / Omega.sum()
    slowest, fastest = np.interp([1e-3, 1 - 1e-3], below, speed[order])
    shown = np.geomspace(slowest, fastest, 100)
    figure, (panel,) = panels(1)
    panel.semilogx(shown, [universe.slow_share(each) for each in shown], color=COLOURS[0])
    panel.axvline(SLOW_KM_S, color="k", linestyle=":", label="600 km/s")
    panel.set(xlabel="$p/m$ today [km/s]", ylabel="share of the hot mass that is slower")
    legend(panel)
    section.figures.append(figure)
    share, source = universe.slow_share(), "the paper's section 5.2"
    section.checks += [
        percent("share of the hot mass below 600 km/s", share, None, source),
        percent(
            "its share of all matter",
            share * universe.f_hdm,
            None,
            source,
        ),
    ]
    return section


def _markers_a_side(universe: Universe, volume: float, noise: float, k: Array) -> Array:
    """For P_hdm to 10 % in a bin of 10 % in k, today. Non-linear growth only helps."""
    power, ratio = power_of(universe, k.max()), Response.exact(universe).solve(0, k).hdm_over_cb[0]
    P_hdm = ratio**2 * np.exp(np.interp(np.log(k), np.log(power.k), np.log(power.P_cb)))
    # Of the spectrum between two halves: σ² = (4 N P + 4 N²)/modes, with N the noise of all.
    modes = volume * 0.1 * k**3 / (2 * np.pi**2)
    allowed = P_hdm * (np.sqrt(1 + 0.1**2 * modes) - 1) / 2
    return np.asarray(2 * np.ceil(np.cbrt(noise * volume / allowed) / 2))


def markers(model: Model) -> Section:
    universe, title = Universe.of(model), "Markers"
    share = universe.slow_share()
    change = calibration.P_M_PER_SLOW_SHARE * share * universe.f_hdm
    if share < _SLOW_SHARE:
        verdict = "This model needs no markers: hardly any of its hot matter is slow."
    elif change < 1e-3:
        verdict = (
            "This model needs markers for P_hdm and the hot matter in haloes, but not for P_m, "
            "unless make-params says so for a fine lattice."
        )
    else:
        verdict = (
            "This model needs markers for P_hdm, and for P_m to 0.1 %. P_m loses more on fine "
            "lattices; make-params says how far a run holds, and how many markers it needs."
        )
    checks = [
        percent(
            "rough share of P_m today that linear response misses", change, None, "docs/markers.md"
        )
    ]
    try:
        noise = marker_table(universe, math.inf, model.response.flows).noise
    except InputError as error:
        return Section(title, f"{verdict} It cannot have them. {error}.", checks)
    box_Mpc_h = model.simulation.box_Mpc_h if model.simulation else _BOX_MPC_H
    k = np.array([0.3, 1.0])
    for wave, side in zip(k, _markers_a_side(universe, box_Mpc_h**3, noise, k), strict=True):
        name = f"markers a side for P_hdm to 10 % at {wave:g} h/Mpc, in {box_Mpc_h:g} Mpc/h"
        checks.append(Check(name, float(side), "linear theory and typical kicks"))
    return Section(title, verdict, checks)
