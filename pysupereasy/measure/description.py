"""What `make-params` tells of a run: what it chose, and how far its spectra can be trusted."""

import math
import warnings

import numpy as np

from ..forces.base import Force
from ..forces.choice import box_force
from ..setup.plan import Setup, redshift, set_up
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError, ModelWarning
from ..transfer.cut_off import cut_off
from .halos import SOLAR
from .trust import NONLINEAR, RESOLUTION, TOLERANCE, Trust

_FALSE_HALOES = 10.1  # times the mean density, the spacing and 1/k_peak² (Wang and White 2007)


def _of_warm_matter(setup: Setup) -> list[str]:
    whole, simulation = setup.matter.whole, setup.simulation
    if not (found := cut_off(whole, 4 * setup.clustering.k_nyquist)):
        return []
    lines = [
        f"The half-mode scale is {found.half_mode_h_Mpc:.3g} h/Mpc, or "
        f"{found.half_mode_Msun_h:.2g} M_sun/h."
    ]
    if found.peak_h_Mpc:
        density = SOLAR * GADGET_CRITICAL_DENSITY * whole.cosmology.Omega_m
        mass = _FALSE_HALOES * density * simulation.spacing_Mpc_h / found.peak_h_Mpc**2
        lines.append(f"Below {mass:.2g} M_sun/h, the lattice makes false haloes in filaments.")
    return lines


def _of_slow_particles(setup: Setup) -> list[str]:
    """They are weighted on their sites, so one that follows a cold particle counts δ twice."""
    hybrid, flows = setup.model.hybrid, setup.flows[: setup.slow]
    if not (hybrid and setup.slow):
        return []
    a = setup.a_start if hybrid.redshift is None else 1 / (1 + hybrid.redshift)
    speed = np.average(flows.speed_km_s, weights=flows.Omega) / a
    binding = 100 * math.sqrt(setup.response.Omega_m / a) * setup.simulation.spacing_Mpc_h
    return [
        "Its hot particles are slow enough to be captured by the cold ones on their lattice. That "
        f"can raise P_hdm by {200 * a:.0f} % × (1 + z); markers, or no [hybrid], avoid it."
    ] * bool(speed < binding / 2)


def markers_needed(trust: Trust) -> int:
    """A side, for the hot matter to be right to 0.5 % wherever the resolution is, at the end."""
    setup, a = trust.setup, trust.setup.outputs[-1]
    k = trust.k_nyquist * np.geomspace(2 / setup.simulation.particles, 1, 100)
    hot, side = setup.hot_errors, setup.table["markers"]
    resolved = np.logical_and.accumulate(trust.of_resolution(a, k) <= TOLERANCE).sum()
    k = k[: max(resolved, 1)]  # the longest wave, if the resolution gives none
    for wanted in np.geomspace(8, 32768, 100).tolist():
        noise = hot.noise(a, k) * (side / wanted) ** 1.5
        felt = hot.marker_share(a, k, noise)
        error = 2 * np.hypot((1 - felt) * hot.missed(a, k), hot.in_shell(felt * noise, k))
        if (error <= TOLERANCE / 2).all():
            break
    return 2 * math.ceil(float(wanted) / 2)


def _remedy(setup: Setup) -> list[str]:
    """The markers that would give the run what linear response lacks, if it can have any."""
    model = setup.model
    if model.hybrid or setup.simulation.is_zoom:
        return []
    if model.response.method != "mflr":
        return ["Markers add that, and need method = 'mflr'."]
    try:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            trial = set_up(model.replace(hybrid={"scheme": "delta-f", "particles": 64}))
    except InputError as error:
        return [f"Markers cannot add that: {error}."]
    return [
        "Markers add that. For the range that its resolution gives, put this into the model file:",
        "  [hybrid]",
        '  scheme = "delta-f"',
        f"  particles = {markers_needed(Trust(Force(trial)))}",
    ]


def describe(setup: Setup) -> str:
    target, trusts = setup.origin.lattice_a, [Trust(Force(setup)), Trust(box_force(setup))]
    correction = f"is exact at z = {round(redshift(target), 3):.3g}" if target else "is off"
    shown = sorted({round(n * (len(setup.outputs) - 1) / 7) for n in range(8)})
    lines = [f'Its cold particles, "cb" in all results, hold {setup.matter.cb}.'] * any(
        setup.joined_km_s
    )
    lines += [
        *_of_warm_matter(setup),
        *_of_slow_particles(setup),
        f"It starts at z = {redshift(setup.a_start):.4g}, and the lattice correction {correction}.",
        "It gives P_cb and P_m to 1 % up to these k, in h/Mpc:",
        f"{'z':>8}{'Gadget-4':>10}{'box':>8}",
    ]
    causes: dict[str, list[str]] = {}
    hopeless, longest = list[str](), 2 * math.pi / setup.simulation.box_Mpc_h
    for a in np.array(setup.outputs)[shown].tolist():
        gadget, box = (each.reach(a) for each in trusts)
        lines.append(f"{redshift(a):8.3g}{gadget:10.2g}{box:8.2g}")
        causes.setdefault(trusts[0].cause(a), []).append(f"{redshift(a):.3g}")
        hopeless += [f"{redshift(a):.3g}"] * (max(gadget, box) < longest)
    if hopeless:
        lines.append(f"warning: at z = {', '.join(hopeless)}, no wave in its box is good to 1 %.")
    for cause, times in causes.items():
        lines += [f"At z = {', '.join(times)} the limit is {cause}."] * (cause != RESOLUTION)
        lines += _remedy(setup) if cause == NONLINEAR else []
    if setup.markers:
        lines.append(
            f"It has {setup.table['markers']:g} markers a side. For the range that its resolution "
            f"gives, it needs {markers_needed(trusts[0])}."
        )
    return "\n".join(lines)
