"""Runs CLASS in a process of its own, where it can be interrupted and cannot take us down.

It reads request.json in the working directory, and writes result.npz there.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from classy import Class, CosmoComputationError, CosmoSevereError


def compute(parameters: dict[str, Any], redshifts: list[float], k: list[float]) -> dict[str, Any]:
    cosmos = Class()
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


if __name__ == "__main__":
    try:
        np.savez("result.npz", **compute(**json.loads(Path("request.json").read_text())))
    except (CosmoComputationError, CosmoSevereError) as error:
        sys.exit(str(error).strip())
