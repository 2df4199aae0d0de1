"""Relics from a meV to warm dark matter, against CLASS and against a published fit."""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

import pysupereasy as pse
from pysupereasy.cosmology.class_runs import HIERARCHY, class_input, run_class
from pysupereasy.cosmology.universe import Universe
from pysupereasy.setup.plan import set_up
from pysupereasy.support.arrays import Array

from .common import folder_of, run_gadget

PLANCK = {"h": 0.6766, "Omega_m": 0.311, "Omega_b": 0.049, "n_s": 0.966}
REDSHIFTS = (3.0, 0.0)
# Masses in eV and shares of the dark matter, where ΔN_eff is below 3. A share of 0 is ΔN_eff = 1.
POINTS = [(1e-3, 0.0), (1e-2, 0.0)] + [
    (mass, share)
    for mass in (0.1, 1, 3, 10, 30, 100, 1e3, 1e4)
    for share in (0.02, 0.1, 0.3, 0.9)
    if 5 * share < mass * 1.001
]


def relic(
    mass_eV: float, share: float, spacing: float, side: int, A_s: float = 2.1e-15, **keys: Any
) -> pse.Model:
    """A fermion of two states, by default at tiny amplitude."""
    amount = {"dark_matter_share": share} if share else {"Delta_N_eff": 1.0}
    box = {"box_Mpc_h": spacing * side, "particles": side, "output_redshifts": REDSHIFTS}
    return pse.Model(
        cosmology=PLANCK | {"A_s": A_s},
        hdm=[{"kind": "fermi-dirac", "mass_eV": mass_eV, "dof": 2, **amount}],
        simulation=box | {"fixed_amplitudes": True, "exact_output_times": True, **keys},
    )


def class_power(
    model: pse.Model, k_max: float, redshifts: tuple[float, ...] = REDSHIFTS
) -> Callable[[float, Array], Array]:
    """P_m(z, k) from a run of CLASS's full hierarchy that nothing else uses."""
    universe = Universe.of(model)
    cosmology, settings = universe.cosmology, {"P_k_max_h/Mpc": k_max, "k_per_decade_for_pk": 20}
    found = run_class(class_input(universe), settings | HIERARCHY, redshifts)
    delta = (1 - universe.f_hdm) * found["cb"] + universe.f_hdm * found["hot"][:, 0]
    spline = CubicSpline(np.log(found["k"]), delta, axis=1)

    def power(z: float, k: Array) -> Array:
        assert cosmology.A_s and cosmology.n_s
        primordial = cosmology.A_s * (k * cosmology.h / 0.05) ** (cosmology.n_s - 1)
        contrast = spline(np.log(k))[redshifts.index(z)]
        return np.asarray(2 * np.pi**2 / k**3 * primordial * contrast**2)

    return power


def over_class(model: pse.Model, spectra: Iterable[pse.Spectrum], k_max: float) -> Array:
    """P_m over CLASS's, less 1, as [z, shell], from spectra with a bin for each shell."""
    assert model.simulation
    side, power = model.simulation.particles, class_power(model, k_max)
    n = np.fft.fftfreq(side, 1 / side)
    length = np.sqrt(sum(each**2 for each in np.ix_(n, n, n))).ravel()[1:]
    length = length[length < side / 2 - 0.5]
    shell, k = np.rint(length).astype(int) - 1, length * 2 * np.pi / model.simulation.box_Mpc_h
    wanted = [np.bincount(shell, power(z, k)) / np.bincount(shell) for z in REDSHIFTS]
    return np.asarray(np.array([each["P_m"][: side // 2 - 1] for each in spectra]) / wanted - 1)


def in_box(model: pse.Model) -> list[pse.Spectrum]:
    assert model.simulation
    box, found = pse.Box(model), []
    for z in model.simulation.output_redshifts:
        box.advance(z)
        found.append(box.spectrum(1000))
    return found


def scan(options: argparse.Namespace) -> None:
    print("eV, share, Mpc/h: the largest error in % at z = 3 and 0; and in trusted shells; cb")
    points = [(*point, spacing) for point in POINTS for spacing in (1.0, 8.0)]
    for mass, share, spacing in options.point or points:
        point = mass, share, spacing
        if options.binary:
            model = relic(*point, options.side, gadget_options=["FOF"])
            with tempfile.TemporaryDirectory() as scratch:
                run_gadget(folder_of(model, path := Path(scratch, "run")).path, options.binary)
                spectra = pse.spectra(path, bins_per_decade=1000)
        else:
            spectra = in_box(model := relic(*point, options.side))
        error = 100 * np.abs(over_class(model, spectra, max(3.3 / spacing, 0.5)))
        trusted = np.array([each["trusted"][: error.shape[1]] > 0 for each in spectra])
        early, late = error[:, : options.side // 4].max(axis=1)
        worst = (error * trusted).max()
        print(*point, f"{early:.2f} {late:.2f}; {worst:.2f}; {spectra[0].cb}", flush=True)


def viel_2012(mass_keV: float, z: float, k: Array) -> Array:
    """Non-linear P over ΛCDM's: their equation 4 (arXiv:1107.4094), good to 2 %."""
    alpha = 0.0476 * mass_keV**-1.85 * ((1 + z) / 2) ** 1.3
    return np.asarray((1 + (alpha * k) ** 1.8) ** (-0.4 / 3))


def warm(options: argparse.Namespace) -> None:
    """A thermal relic of 1 keV as all the dark matter, or that of the first --point."""
    mass_eV, share, spacing = options.point[0] if options.point else (1e3, 1.0, 0.25)
    model = relic(mass_eV, share, spacing, options.side, 2.1e-9, output_redshifts=(3, 2, 1))
    half_mode, setup = pse.info(model, full=True)["half_mode_h_Mpc"], set_up(model)
    z, k = 1 / setup.a_start - 1, np.geomspace(0.02, half_mode, 300)
    error = setup.linear_at("P_cb_start", k) / class_power(model, 2 * half_mode, (z,))(z, k) - 1
    print(f"at z = {z:.3g}, down to {half_mode:.3g} h/Mpc: {np.abs(error).max():.3%} from CLASS")
    for ours, cold in zip(in_box(model), in_box(model.replace(hdm=[])), strict=True):
        count = options.side // 2 - 1
        ratio, k = ours["P_m"][:count] / cold["P_m"][:count], np.array([1.0, 2, 4, 6, 8, 10])
        print(f"z = {ours.z:.0f}, k = {k}:", np.interp(k, ours["k"][:count], ratio).round(3))
        print("  Viel et al.:", viel_2012(mass_eV / 1e3, ours.z, k).round(3))


if __name__ == "__main__":
    parts = {each.__name__: each for each in (scan, warm)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--side", type=int, default=32, help="particles a side")
    parser.add_argument(
        "--point", type=float, nargs=3, action="append", metavar=("EV", "SHARE", "SPACING")
    )
    parser.add_argument("--binary", type=Path, help="mesh128 of tests/real_gadget/binaries.py")
    given = parser.parse_args()
    warnings.simplefilter("ignore", pse.ModelWarning)  # of small boxes, which are meant
    parts[given.part](given)
