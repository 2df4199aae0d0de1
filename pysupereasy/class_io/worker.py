"""Runs CLASS in a process of its own, where it can be interrupted and cannot take us down.

It reads request.json in the working directory, and writes result.npz there.
"""

import gc
import json
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np


class _Postponed(ModuleType):
    """Stands for a module until one of its functions is called."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *args, **keys: getattr(import_module(self.__name__), name)(*args, **keys)


def _import_classy() -> ModuleType:
    """classy loads SciPy's splines for methods that we never call. That outlasts some runs."""
    stand_in = _Postponed("scipy.interpolate")
    sys.modules.setdefault(stand_in.__name__, stand_in)
    try:
        return import_module("classy")
    finally:
        if sys.modules[stand_in.__name__] is stand_in:
            del sys.modules[stand_in.__name__]


classy = _import_classy()


def compute(parameters: dict[str, Any], redshifts: list[float], k: list[float]) -> dict[str, Any]:
    cosmos = classy.Class()
    cosmos.set(parameters)
    cosmos.compute()
    h, count = parameters["h"], parameters.get("N_ncdm", 0)
    power = cosmos.pk_cb_lin if count else cosmos.pk_lin
    transfers = [cosmos.get_transfer(z) for z in redshifts]
    densities = [parameters["Omega_b"], parameters["Omega_cdm"]]
    return {
        "P_cb": [power(each * h, 0.0) * h**3 for each in k],
        "k": transfers[0]["k (h/Mpc)"],
        "cb": [np.average([t["d_b"], t["d_cdm"]], axis=0, weights=densities) for t in transfers],
        "hot": [[t[f"d_ncdm[{n}]"] for n in range(count)] for t in transfers],
        "Omega_hot": cosmos.Omega_nu,
    }


def sound_angle(parameters: dict[str, Any]) -> float:
    cosmos = classy.Class()
    cosmos.set(parameters)
    cosmos.compute(["thermodynamics"])
    return float(cosmos.theta_s_100())


def match_angle(
    parameters: dict[str, Any], densities: dict[str, list[float]], theta_s_100: float | None
) -> dict[str, Any]:
    """θ_s at the given h, or the h that gives a θ_s. Each density ω is c0 + c1 h².

    CLASS's own search stops at 1e-4 in h, and cannot hold our Ω_m or Ω_cb fixed.
    """

    def angle(h: float) -> float:
        omega = {name: c0 + c1 * h**2 for name, (c0, c1) in densities.items()}
        return sound_angle({**parameters, **omega, "h": h})

    h = parameters["h"]
    found, slope = angle(h), 0.2  # d ln θ / d ln h in ΛCDM
    if theta_s_100 is None:
        return {"h": h, "theta_s_100": found}
    for _ in range(20):
        step = float(np.clip(np.log(theta_s_100 / found) / slope, -0.2, 0.2))
        h *= np.exp(step)
        if abs(step) < 3e-7:
            return {"h": h, "theta_s_100": theta_s_100}
        if not 0.2 < h < 2:
            break
        previous, found = found, angle(h)
        if abs(step) > 1e-5:  # shorter steps would measure CLASS's noise
            slope = np.log(found / previous) / step
    sys.exit("no h from 0.2 to 2 gives this theta_s_100")


if __name__ == "__main__":
    request = json.loads(Path("request.json").read_text())
    try:
        np.savez("result.npz", **(match_angle if "densities" in request else compute)(**request))
    except (classy.CosmoComputationError, classy.CosmoSevereError, OSError) as error:
        sys.exit(str(error).strip())
    gc.freeze()  # which spares the exit a collection
