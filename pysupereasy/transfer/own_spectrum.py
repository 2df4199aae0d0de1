"""A user's table of the linear spectrum, carried to z = 0."""

import re

import numpy as np
import scipy  # which loads its parts on first use, so that `check` starts quickly

from ..cosmology.flows import Flows
from ..cosmology.universe import Universe
from ..linear.response import Response, matched
from ..linear.smooth import SmoothSolution
from ..schema.parameters import SpectrumFile
from ..schema.settings import ResponseSettings
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.text_input import read_pair, read_text

_FIRST_K = 1e-3  # h/Mpc. Below it a spectrum is near a power law, and is continued as one
_WIDEST_STEP = 0.25  # in ln k among the baryon oscillations; CLASS and CAMB step by about 0.02
_TURNOVER = (2e-3, 0.1)  # h/Mpc; where P has its peak in any universe that a model can state
_UNITS = {"h/Mpc": r"k ?[(\[]h/Mpc|\bk/h\b", "1/Mpc": r"k ?[(\[]1/Mpc", "h/kpc": r"k ?[(\[]h/kpc"}
_REDSHIFT = r"(?<![a-z])(?:z|redshift)"


def _other_redshift(own: SpectrumFile, heading: list[str]) -> str | None:
    """The redshift in the heading, or else in the name, if the model states another."""
    lines = "\n".join(line for line in heading if not re.search("(?i)sigma|σ|normal", line))
    said = re.findall(rf"(?i){_REDSHIFT}\s*[=:]\s*(\d+\.?\d*(?:e[-+]?\d+)?)", lines)
    # CLASS numbers its files z1_pk, z2_pk and so on, and `save_model` names its copy for the model.
    if not said and not re.search(r"z\d+_pk|_spectrum(_\d+)?\.dat$", own.file.name):
        said = re.findall(rf"{_REDSHIFT}[=_]?(\d+(?:[.p]\d+)?)", own.file.name.lower())
        said = [text.replace("p", ".") for text in said]
        # A name may leave the point out, as z05 does.
        said += [f"{x[:n]}.{x[n:]}" for x in said if x.isdigit() for n in range(1, len(x))]
    for text in said:
        digits = re.fullmatch(r"\d+\.(\d+)", text)
        rounding = 0.5 * 10.0 ** -len(digits[1]) if digits else 0
        if abs(float(text) - own.redshift) <= rounding + 1e-4 * (1 + own.redshift):
            return None
    return f"z = {float(said[0]):g}" if said else None


def _require_agreement(own: SpectrumFile, heading: list[str]) -> None:
    """What the file says of itself is never used, but it must not contradict the model."""
    head, name = "\n".join(heading), own.file.name.lower()
    units = [unit for unit, form in _UNITS.items() if re.search(form, head) and unit != own.units]
    for key, found in [
        ("redshift", _other_redshift(own, heading)),
        ("units", units[0] if units else None),
        ("quantity", "P_cb" if own.quantity == "P_m" and "pk_cb" in name else None),
    ]:
        if found:
            raise InputError(
                f"cosmology.spectrum.{key} is {getattr(own, key)}, but the name or heading of "
                f"{own.file} says {found}"
            )
    if re.search(r"pk(_cb)?_nl", name):
        raise InputError(f"{own.file} is named as CLASS's non-linear spectra are; give the linear")
    if word := re.search(r"(?<![a-z])nl(?![a-z])|non.?lin|halofit|hmcode", name):
        warn(f"{own.file} has '{word[0]}' in its name, but must hold the linear spectrum")


def _first_slope(k: Array, values: Array) -> float:
    """On large scales P rises as k^n_s, with n_s up to 2, and Δ² by three powers more."""
    last = max(int(np.searchsorted(k, _FIRST_K, "right")) - 1, 1)
    return float(np.log(values[last] / values[0]) / np.log(k[last] / k[0]))


def read_spectrum(own: SpectrumFile, h: float) -> tuple[Array, Array, bool]:
    """Rising k in h/Mpc, P in (Mpc/h)³ at the table's redshift, and whether the table is NGENIC's.

    A table whose k is negative holds log10 k, and log10 of Δ² as for NGENIC or of P.
    """
    rows = read_pair(own.file, own.columns)
    _require_agreement(own, rows.above)
    logarithmic = np.sum(rows.values[:, 0] < 0) > 1
    values = 10 ** np.clip(rows.values, -200, 200) if logarithmic else rows.values
    (k, power), lines = values.T, np.array(rows.lines)
    if (bad := ~((values > 1e-100) & (values < 1e100)).all(axis=1)).any():
        raise InputError(
            f"{own.file}, line {lines[bad][0]}: k and P must both be positive, or both be log10"
        )
    fresh = np.r_[True, np.diff(rows.values, axis=0).any(axis=1)]
    k, power, lines = k[fresh], power[fresh], lines[fresh]
    direction = 1 if k[-1] > k[0] else -1
    if (bad := direction * np.diff(np.log(k)) < 1e-12).any():
        raise InputError(
            f"{own.file}, line {lines[1:][bad][0]}: k repeats or is out of order; the table must "
            "hold one redshift, with k in its first column"
        )
    unit = {"h/Mpc": 1.0, "1/Mpc": h, "h/kpc": 1e-3}[own.units]
    k, power = k[::direction] / unit, power[::direction]
    if k[0] > 1.01 * _FIRST_K / (h if own.units == "1/Mpc" else 1) or k.size < 10:
        raise InputError(
            f"{own.file} has {k.size} rows from k = {k[0]:.3g} h/Mpc, but needs at least 10, from "
            f"{_FIRST_K:g} or below"
        )
    is_dimensionless = _first_slope(k, power) > 2.5
    if is_dimensionless and not logarithmic:
        raise InputError(f"{own.file} rises as Δ² does, or its k is not in {own.units}; give P")
    power = 2 * np.pi**2 * power / k**3 if is_dimensionless else power * unit**3
    if logarithmic and not _TURNOVER[0] < (peak := k[power.argmax()]) < _TURNOVER[1]:
        raise InputError(
            f"{own.file}, read as log10 of k in {own.units}, has its peak at {peak:.2g} h/Mpc and "
            "not near 0.02; check its units, and that the logarithms are not natural ones"
        )
    if (np.diff(np.log(k))[(k[1:] > 0.03) & (k[:-1] < 0.3)] > _WIDEST_STEP).any():
        warn(f"{own.file} has too few rows from 0.03 to 0.3 h/Mpc to hold baryon oscillations")
    return k, power, is_dimensionless


def _growth_in_upstream_gadget(universe: Universe, redshift: float) -> float:
    """δ then over δ today, in a universe without radiation."""
    cosmology, none = universe.cosmology, Flows(np.empty(0), np.empty(0))
    background = cosmology.Omega_m, 0.0, cosmology.w0, cosmology.wa
    plain = Response.from_flows(none, ResponseSettings(), *background, Omega_k=cosmology.Omega_k)
    return float(plain.solve(redshift, 1.0).growth_cb[0, 0])


def spectra_today(
    universe: Universe, own: SpectrumFile, k_min: float, k_max: float, k_limit: float
) -> tuple[Array, Array, Array]:
    """k, P_cb and P_m, by exact linear response. They reach `k_max` at least."""
    nodes, values, for_ngenic = read_spectrum(own, universe.cosmology.h)
    if nodes[-1] < k_max:
        raise InputError(
            f"{own.file} ends at k = {nodes[-1]:.4g} h/Mpc, but is needed up to {k_max:.4g}"
        )
    top = min(nodes[-1], k_limit)
    k = np.geomspace(k_min, top, int(400 * np.log10(top / k_min)))
    spline, first = scipy.interpolate.CubicSpline(np.log(nodes), np.log(values)), np.log(nodes[0])
    below = np.minimum(np.log(k) - first, 0)
    power = np.exp(spline(np.log(k) - below) + below * spline(first, 1))

    exact = matched(universe, k_max)
    then, today = (SmoothSolution(exact, z, k) for z in (own.redshift, 0))
    if own.quantity == "P_m":
        power /= then.at("m_over_cb", k) ** 2
    # Such a table was scaled back for the run that took it, which had radiation only if it was
    # ours or had hot matter.
    if for_ngenic and not universe.Omega_hdm and "pysupereasy-spectrum" not in read_text(own.file):
        P_cb = power / _growth_in_upstream_gadget(universe, own.redshift) ** 2
    else:
        P_cb = power / then.at("growth_cb", k) ** 2
    return k, P_cb, P_cb * today.at("m_over_cb", k) ** 2
