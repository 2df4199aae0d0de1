"""What follows from a model without CLASS."""

from typing import Any

from ..cosmology.flows import response_flows
from ..cosmology.model_file import as_model
from ..cosmology.universe import Universe
from ..schema.model import Model
from ..support.files import PathLike
from .response import NLR, Response


def info(model: Model | PathLike) -> dict[str, Any]:
    """Densities, N_eff, the paper's effective mass and temperature, the species and the flows.

    Returns:
        Plain data that suits JSON. A key names its unit, if it has one.
    """
    model = as_model(model)
    universe, h = Universe.of(model), model.cosmology.h
    flows, converted = response_flows(model, universe)
    response = Response.build(universe, model.response, flows)
    hot = bool(universe.species)
    return {
        "Omega_m": model.cosmology.Omega_m,
        "Omega_cb": universe.Omega_cb,
        "Omega_hdm": universe.Omega_hdm,
        "f_hdm": universe.f_hdm,
        "Omega_radiation": universe.Omega_radiation,
        "Omega_de": response.Omega_de,
        "N_eff": universe.N_eff,
        "N_ur": universe.N_ur,
        "effective_mass_eV": universe.effective_mass_eV if hot else None,
        "effective_temperature_K": universe.effective_temperature_K if hot else None,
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
