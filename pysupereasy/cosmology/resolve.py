"""From any sufficient set of keys to h, the densities and the massless neutrinos."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..schema.model import Model
from ..schema.parameters import Cosmology, Resolved
from ..schema.presets import PRESETS
from ..schema.sufficiency import BACKGROUND, DENSITIES, PARTS, listed
from ..support import constants as c
from ..support.arrays import Array
from ..support.errors import InputError, warn
from .sound_horizon import hubble_and_angle
from .species import MASSLESS_EV, Species

_FIRST_H = 0.68
# Where a key's value is usual for the other convention, and far from usual for its own.
_MISTAKEN = {
    "Omega_b": (0.018, 0.027),
    "omega_b": (0.038, 0.06),
    "Omega_cdm": (0.09, 0.145),
    "omega_cdm": (0.2, 0.33),
    "Omega_cb": (0.115, 0.165),
    "Omega_m": (0.115, 0.165),
    "omega_m": (0.24, 0.38),
}


def massless_neutrinos(cosmology: Cosmology, species: Sequence[Species]) -> float:
    """N_ur without the massless relics among `species`."""
    if cosmology.N_eff is not None:
        relics = sum(each.N_eff(cosmology.T_cmb_K) for each in species)
        if relics > cosmology.N_eff + 1e-9:
            raise InputError(
                f"cosmology.N_eff = {cosmology.N_eff:g} counts all species, but those under "
                f"[[hdm]] alone give {relics:.5g}"
            )
        return max(cosmology.N_eff - relics, 0.0)
    neutrinos = [each.N_eff(cosmology.T_cmb_K) for each in species if each.kind == "neutrino"]
    remainder = c.N_EFF_STANDARD - sum(neutrinos)
    if cosmology.N_ur is None:
        if remainder < 0:
            raise InputError(
                f"hdm: {len(neutrinos)} massive neutrinos leave a negative N_ur; give further "
                "states as kind = 'fermi-dirac', or set cosmology.N_ur"
            )
        return remainder
    if neutrinos and remainder > 0 and abs(cosmology.N_ur - remainder) > 0.9:
        warn(
            f"cosmology.N_ur = {cosmology.N_ur:g} and {len(neutrinos)} massive neutrinos make "
            f"N_eff = {cosmology.N_ur + sum(neutrinos):.3f}. N_ur counts all massless neutrinos "
            "and no massive one; leave it out for 3.044"
        )
    return cosmology.N_ur


def _equations(
    keys: Mapping[str, Any], omega_hdm: float, Omega_hdm: float = 0.0, share: float = 0.0
) -> tuple[Array, Array]:
    """Each density is linear in (ω_b, ω_cdm, h²): the rows, and their right-hand sides.

    Further hot matter may be given as `Omega_hdm`, and as a `share` of what is then called ω_cdm.
    """
    rows = []
    for key in DENSITIES:
        if key in keys:
            baryons, cold, hot = PARTS[key.partition("_")[2]]
            Omega, omega = (keys[key], 0.0) if key.startswith("O") else (0.0, keys[key])
            dark = cold * (1 - share) + hot * share
            rows.append([baryons, dark, hot * Omega_hdm - Omega, omega - hot * omega_hdm])
    return np.array(rows)[:, :3], np.array(rows)[:, 3]


def _require_room(Omega_cdm: float, Omega_hdm: float) -> None:
    if Omega_cdm < -1e-9 or Omega_cdm + Omega_hdm < 1e-9:
        raise InputError(
            f"{'hdm' if Omega_hdm else 'cosmology'}: the species sum to Omega_hdm = "
            f"{Omega_hdm:.4g}, and cold dark matter has Omega_cdm = {Omega_cdm:.4g}. For a thermal "
            "relic that is all the dark matter, give dark_matter_share = 1 and no temperature_K"
        )


def with_densities(
    model: Model, blocks: Sequence[Sequence[Species]]
) -> tuple[list[Species], float | None]:
    """The species of all [[hdm]] blocks, with the temperatures that follow from the cosmology.

    Also h, if that took a search for θ_s.
    """
    cosmology, keys = model.cosmology, model.cosmology.stated()
    species = [each for block in blocks for each in block]
    Omega, share = (
        np.array(
            [
                getattr(x, key, None) or 0.0
                for x, ys in zip(model.hdm, blocks, strict=True)
                for _ in ys
            ]
        )
        for key in ("Omega", "dark_matter_share")
    )
    if not (free := Omega + share > 0).any():
        return species, None
    if share.sum() > 1 + 1e-9:
        raise InputError(f"hdm: the values of dark_matter_share add up to {share.sum():g}")
    fixed = sum(each.omega for each, open_ in zip(species, free, strict=True) if not open_)
    rows, sides = _equations(keys, fixed, Omega.sum(), share.sum())

    def at(h: float | None) -> tuple[list[Species], Array]:
        system = (rows, sides) if h is None else (np.r_[rows, [[0, 0, 1]]], np.r_[sides, h**2])
        solved = np.linalg.solve(*system) if abs(np.linalg.det(system[0])) > 1e-12 else np.zeros(3)
        omega = Omega * solved[2] + share * solved[1]
        if not (omega[free] > 0).all():
            raise InputError(
                f"hdm: {listed([key for key in BACKGROUND if key in keys])} give the relics no "
                "density; state all matter, as Omega_m or omega_m"
            )
        pairs = zip(species, omega.tolist(), strict=True)
        return [each.with_density(x) if x else each for each, x in pairs], solved

    def missed_angle(h: float) -> float:
        found, (baryons, dark, _) = at(h)
        densities = {"omega_b": [baryons, 0], "omega_cdm": [max(dark * (1 - share.sum()), 0), 0]}
        plain = cosmology.model_copy(update={"theta_s_100": None})
        massive, _, N_ur = radiation_apart(cosmology, found)
        return float(hubble_and_angle(plain, massive, N_ur, densities, h)[1] - keys["theta_s_100"])

    if "theta_s_100" not in keys:
        return at(None if len(rows) == 3 else keys.get("h") or keys["H0"] / 100)[0], None
    from scipy.optimize import root_scalar  # which `info` should not wait for otherwise

    search = root_scalar(
        lambda h: missed_angle(float(np.clip(h, 0.2, 2))),
        x0=_FIRST_H,
        x1=0.7,
        xtol=1e-6,
        maxiter=12,
    )
    if not (search.converged and 0.2 < search.root < 2):
        raise InputError("cosmology: no h from 0.2 to 2 gives this theta_s_100")
    return at(float(search.root))[0], float(search.root)


def radiation_apart(
    cosmology: Cosmology, species: Sequence[Species]
) -> tuple[tuple[Species, ...], float, float]:
    """The massive species; and N_ur without and with the massless ones."""
    neutrinos = massless_neutrinos(cosmology, species)
    massless = sum(x.N_eff(cosmology.T_cmb_K) for x in species if x.mass_eV <= MASSLESS_EV)
    massive = tuple(each for each in species if each.mass_eV > MASSLESS_EV)
    return massive, neutrinos, neutrinos + massless


def _warn_of_conventions(model: Model, h: float) -> None:
    cosmology = model.cosmology
    for key, (low, high) in _MISTAKEN.items():
        value = getattr(cosmology, key)
        if value is not None and low < value < high and h < 0.9:
            other = key[0].swapcase() + key[1:]
            symbol = f"{'ω' if other[0] == 'o' else 'Ω'}{key[5:]}"
            advice = f"write {other}" if other in DENSITIES else "give omega_b and omega_cdm"
            warn(
                f"cosmology.{key} = {value:g} looks like {symbol}, where ω = Ω h²; if it is, "
                f"{advice}"
            )
    if cosmology.ln_1e10_A_s is not None and 0 < cosmology.ln_1e10_A_s < 1e-6:
        warn(f"cosmology.ln_1e10_A_s = {cosmology.ln_1e10_A_s:g} looks like A_s itself")
    if cosmology.preset and (mass := PRESETS[cosmology.preset].sum_mass_eV) and not model.hdm:
        warn(
            f"cosmology.preset: {cosmology.preset} was fitted with a neutrino of {mass:g} eV, but "
            f"the model has none; add [[hdm]] with kind = 'neutrinos' and masses_eV = [{mass:g}], "
            "or [0] if none is meant"
        )


def _background(
    cosmology: Cosmology, massive: Sequence[Species], N_ur: float
) -> tuple[float, float, float]:
    """h, ω_b and ω_cdm."""
    keys, omega_hdm = cosmology.stated(), sum(each.omega for each in massive)
    rows, sides = _equations(keys, omega_hdm)
    if len(rows) == 3:
        singular = abs(np.linalg.det(rows)) < 1e-12
        baryons, cold, h2 = np.zeros(3) if singular else np.linalg.solve(rows, sides)
        if h2 <= 0:
            names = listed([key for key in DENSITIES if key in keys])
            raise InputError(f"cosmology: no h fits {names} together")
        return math.sqrt(h2), baryons, cold
    # One key is h or θ_s. At a given h two densities are enough, in whichever convention.
    lines = np.linalg.solve(rows[:, :2], np.c_[sides, -rows[:, 2]])
    if "theta_s_100" in keys:
        _require_room(lines[1] @ [_FIRST_H**-2, 1], omega_hdm / _FIRST_H**2)
        densities = {"omega_b": lines[0].tolist(), "omega_cdm": lines[1].tolist()}
        h = hubble_and_angle(cosmology, massive, N_ur, densities, _FIRST_H)[0]
    else:
        h = keys["h"] if "h" in keys else keys["H0"] / 100
    return h, lines[0] @ [1, h**2], lines[1] @ [1, h**2]


def resolve(model: Model, massive: Sequence[Species], neutrinos: float, N_ur: float) -> Resolved:
    """`neutrinos` is the result of `massless_neutrinos`, and `N_ur` all massless species."""
    keys = model.cosmology.stated()
    h, omega_b, omega_cdm = map(float, _background(model.cosmology, massive, N_ur))
    Omega_hdm = sum(each.omega for each in massive) / h**2
    _require_room(omega_cdm / h**2, Omega_hdm)
    background = {
        "h": h,
        "Omega_m": keys.get("Omega_m", (omega_b + omega_cdm) / h**2 + Omega_hdm),
        "Omega_b": keys.get("Omega_b", omega_b / h**2),
    }
    rest = {key: value for key, value in keys.items() if key not in BACKGROUND}
    if "ln_1e10_A_s" in rest:
        rest["A_s"] = 1e-10 * math.exp(rest.pop("ln_1e10_A_s"))
    if "S8" in rest:
        rest["sigma8"] = rest.pop("S8") * math.sqrt(0.3 / background["Omega_m"])
    if rest.pop("N_eff", None) is not None:
        rest["N_ur"] = neutrinos
    try:
        resolved = Resolved(**background, **rest)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"cosmology: {listed([key for key in BACKGROUND if key in keys])} give "
            f"{', '.join(f'{key} = {value:.4g}' for key, value in background.items())}, but "
            f"{' '.join(map(str, problem['loc']))} {problem['msg'].removeprefix('Input ')}"
        ) from None
    _warn_of_conventions(model, h)
    return resolved
