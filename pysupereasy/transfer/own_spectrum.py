"""A user's table of the linear spectrum, carried to z = 0."""

import re

import numpy as np
import scipy  # which loads its parts on first use, so that `check` starts quickly

from ..cosmology.universe import Universe
from ..linear.response import Response
from ..linear.smooth import SmoothSolution
from ..schema.parameters import SpectrumFile
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.text_input import parse_number, read_pair, read_text

_FIRST_K = 1e-3  # h/Mpc. Below it a spectrum is near a power law, and is continued as one
_WIDEST_STEP = 0.25  # in ln k among the baryon oscillations; CLASS and CAMB step by about 0.02


def _require_agreement(own: SpectrumFile) -> None:
    """What the file says of itself is never used, but it must not contradict the model."""
    head, name = read_text(own.file)[:2000], own.file.name.lower()
    said = re.search(r"redshift z\s*=\s*([-+.\deE]+)", head)
    z = parse_number(said[1]) if said else None
    for wrong, key, found in [
        (z is not None and abs(z - own.redshift) > 1e-4 * (1 + z), "redshift", f"z = {z}"),
        (own.units == "1/Mpc" and re.search(r"k ?[(\[]h/Mpc|\bk/h\b", head), "units", "h/Mpc"),
        (own.units == "h/Mpc" and re.search(r"k ?[(\[]1/Mpc", head), "units", "1/Mpc"),
        (own.quantity == "P_m" and "pk_cb" in name, "quantity", "P_cb"),
    ]:
        if wrong:
            raise InputError(
                f"cosmology.spectrum.{key} is {getattr(own, key)}, but the name or heading of "
                f"{own.file} says {found}"
            )
    if re.search(r"pk(_cb)?_nl", name):
        raise InputError(f"{own.file} is named as CLASS's non-linear spectra are; give the linear")


def read_spectrum(own: SpectrumFile, h: float) -> tuple[Array, Array]:
    """Rising k in h/Mpc, and P in (Mpc/h)³ at the table's redshift."""
    rows = read_pair(own.file, own.columns)
    _require_agreement(own)
    (k, power), lines = rows.values.T, np.array(rows.lines)
    if (bad := ~((rows.values > 1e-100) & (rows.values < 1e100)).all(axis=1)).any():
        raise InputError(
            f"{own.file}, line {lines[bad][0]}: k and P must be positive, and no logarithms"
        )
    fresh = np.r_[True, np.diff(rows.values, axis=0).any(axis=1)]
    k, power, lines = k[fresh], power[fresh], lines[fresh]
    direction = 1 if k[-1] > k[0] else -1
    if (bad := direction * np.diff(np.log(k)) < 1e-12).any():
        raise InputError(
            f"{own.file}, line {lines[1:][bad][0]}: k repeats or is out of order; the table must "
            "hold one redshift, with k in its first column"
        )
    unit = 1.0 if own.units == "h/Mpc" else h
    k, power = k[::direction] / unit, power[::direction] * unit**3
    if k[0] > 1.01 * _FIRST_K / unit or k.size < 10:
        raise InputError(
            f"{own.file} has {k.size} rows from k = {k[0]:.3g} h/Mpc, but needs at least 10, from "
            f"{_FIRST_K:g} or below"
        )
    if (np.diff(np.log(k))[(k[1:] > 0.03) & (k[:-1] < 0.3)] > _WIDEST_STEP).any():
        warn(f"{own.file} has too few rows from 0.03 to 0.3 h/Mpc to hold baryon oscillations")
    return k, power


def spectra_today(
    universe: Universe, own: SpectrumFile, k_min: float, k_max: float, k_limit: float
) -> tuple[Array, Array, Array]:
    """k, P_cb and P_m, by exact linear response. They reach `k_max` at least."""
    nodes, values = read_spectrum(own, universe.cosmology.h)
    if nodes[-1] < k_max:
        raise InputError(
            f"{own.file} ends at k = {nodes[-1]:.4g} h/Mpc, but is needed up to {k_max:.4g}"
        )
    top = min(nodes[-1], k_limit)
    k = np.geomspace(k_min, top, int(400 * np.log10(top / k_min)))
    spline, first = scipy.interpolate.CubicSpline(np.log(nodes), np.log(values)), np.log(nodes[0])
    below = np.minimum(np.log(k) - first, 0)
    power = np.exp(spline(np.log(k) - below) + below * spline(first, 1))

    exact = Response.exact(universe, 24)
    then, today = (SmoothSolution(exact, z, k) for z in (own.redshift, 0))
    if own.quantity == "P_m":
        power /= then.at("m_over_cb", k) ** 2
    P_cb = power / then.at("growth_cb", k) ** 2
    return k, P_cb, P_cb * today.at("m_over_cb", k) ** 2
