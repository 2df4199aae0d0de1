"""What follows from a model."""

import math
from typing import Any

from ..cosmology.flows import response_flows
from ..cosmology.model_file import as_model
from ..cosmology.sound_horizon import hubble_and_angle
from ..cosmology.universe import Universe
from ..linear.response import NLR, Response
from ..schema.model import Model
from ..schema.presets import PRESETS
from ..support.files import PathLike


def _densities(universe: Universe) -> dict[str, float]:
    cosmology = universe.cosmology
    Omega = {
        "m": cosmology.Omega_m,
        "cb": universe.Omega_cb,
        "cdm": max(universe.Omega_cb - cosmology.Omega_b, 0.0),
        "b": cosmology.Omega_b,
        "hdm": universe.Omega_hdm,
    }
    omega = {f"omega_{name}": value * cosmology.h**2 for name, value in Omega.items()}
    return {f"Omega_{name}": value for name, value in Omega.items()} | omega


def _amplitudes(universe: Universe, full: bool) -> dict[str, float | None]:
    cosmology = universe.cosmology
    A_s, total, cold = cosmology.A_s, cosmology.sigma8, cosmology.sigma8_cb
    if full or cosmology.spectrum:
        from . import power  # it brings in SciPy, which would double the time of a quick call

        found = power.power_of(universe, 0.5 if cosmology.spectrum else power.SIGMA8_K_MAX)
        A_s = found.A_s
        total, cold = (power.sigma8(found.k, each) for each in (found.P_m, found.P_cb))
    return {
        "A_s": A_s,
        "ln_1e10_A_s": A_s and math.log(1e10 * A_s),
        "sigma8": total,
        "sigma8_cb": cold,
        "S8": total and total * math.sqrt(cosmology.Omega_m / 0.3),
    }


def _cut_off(universe: Universe) -> dict[str, float]:
    from .cut_off import cut_off

    found = cut_off(universe)
    return {key: getattr(found, key) for key in ("half_mode_h_Mpc", "half_mode_Msun_h") if found}


def info(model: Model | PathLike, *, full: bool = False) -> dict[str, Any]:
    """Every way to state the cosmology, the paper's effective species, the species and the flows.

    Args:
        model: The model or its file.
        full: Run CLASS for θ_s and for the amplitudes that the model does not state. They are
            None otherwise. Warm dark matter then has its half-mode scale too.

    Returns:
        Plain data that suits JSON. A key names its unit, if it has one; H0 is in km/s/Mpc.
    """
    model = as_model(model)
    universe, preset = Universe.of(model), model.cosmology.preset
    cosmology, h = universe.cosmology, universe.cosmology.h
    flows, converted = response_flows(model, universe)
    response = Response.build(universe, model.response, flows)
    hot, densities, angle = (
        bool(universe.species),
        _densities(universe),
        model.cosmology.theta_s_100,
    )
    if full and angle is None:
        fixed = {name: [densities[name], 0.0] for name in ("omega_b", "omega_cdm")}
        angle = hubble_and_angle(cosmology, universe.species, universe.N_ur, fixed, h)[1]
    return {
        **({"preset": f"{preset}: {PRESETS[preset].source}"} if preset else {}),
        "h": h,
        "H0": 100 * h,
        "theta_s_100": angle,
        **densities,
        "f_hdm": universe.f_hdm,
        "Omega_k": cosmology.Omega_k,
        "Omega_radiation": universe.Omega_radiation,
        "Omega_de": response.Omega_de,
        **{key: getattr(cosmology, key) for key in ("w0", "wa", "n_s", "alpha_s", "k_pivot_Mpc")},
        **_amplitudes(universe, full),
        "T_cmb_K": cosmology.T_cmb_K,
        **({"Y_He": cosmology.Y_He} if cosmology.Y_He else {}),
        "N_eff": universe.N_eff,
        "N_ur": universe.N_ur,
        "effective_mass_eV": universe.effective_mass_eV if hot else None,
        "effective_temperature_K": universe.effective_temperature_K if hot else None,
        **(_cut_off(universe) if full else {}),
        "share_below_600_km_s": universe.slow_share(),
        "method": response.method,
        "NLR": NLR[response.method],
        "species": [
            {
                "kind": each.kind,
                "mass_eV": each.mass_eV,
                "temperature_K": each.temperature_K,
                "Omega": each.omega / h**2,
                "N_eff": each.N_eff(model.cosmology.T_cmb_K),
            }
            for each in universe.species
        ],
        "flows": [
            {"speed_km_s": float(speed), "Omega": float(Omega), "particles": index < converted}
            for index, (speed, Omega) in enumerate(zip(flows.speed_km_s, flows.Omega, strict=True))
        ],
    }
