"""Writes the references beside this file, by CLASS alone: nothing of pysupereasy is used.

Each has CLASS's full hierarchy at z = 0, 1 and 3, for the model of that name in tests/models.py.
"""

import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
from classy import Class

H, T_CMB = 0.6766, 2.7255
SETTINGS = {
    **{"h": H, "Omega_m": 0.311, "Omega_b": 0.049, "n_s": 0.966, "A_s": 2.1e-9, "T_cmb": T_CMB},
    **{"output": "mPk,dTk", "P_k_max_h/Mpc": 1.0, "z_max_pk": 3},
    **{"k_per_decade_for_pk": 5, "k_per_decade_for_bao": 5},
    **{"ncdm_fluid_approximation": 3, "l_max_ncdm": 50, "evolver": 0},
    **{"tol_ncdm_synchronous": 1e-5, "tol_ncdm_bg": 1e-6},
}


def species(boson_file):
    return {
        "nu465": {"N_ncdm": 1, "m_ncdm": 0.155, "deg_ncdm": 3, "N_ur": 3.044 - 3 * 1.0132},
        "e3": {
            "N_ncdm": 3,
            "m_ncdm": "0.23,0.009,0.05",
            "T_ncdm": f"{1.86 / T_CMB},0.71611,0.71611",
            "N_ur": 3.044 - 2 * 1.0132,
            "use_ncdm_psd_files": "1,0,0",
            "ncdm_psd_filenames": boson_file,
            "ncdm_quadrature_strategy": "2,0,0",
            "ncdm_N_momentum_bins": "40,8,8",
        },
    }


def rows(parameters):
    cosmos = Class()
    cosmos.set(SETTINGS | parameters)
    cosmos.compute()
    background, numbers = cosmos.get_background(), range(parameters["N_ncdm"])
    # Rest mass, to first order in the pressure.
    hot = [
        background[f"(.)rho_ncdm[{n}]"][-1] - 1.5 * background[f"(.)p_ncdm[{n}]"][-1]
        for n in numbers
    ]
    cold = [background[f"(.)rho_{name}"][-1] for name in ("b", "cdm")]
    for z in (0, 1, 3):
        found = cosmos.get_transfer(z)
        cb = np.average([found["d_b"], found["d_cdm"]], axis=0, weights=cold)
        ratio = np.average([found[f"d_ncdm[{n}]"] for n in numbers], axis=0, weights=hot) / cb
        if z == 0:
            today = cb
        matter = (sum(cold) + sum(hot) * ratio) / (sum(cold) + sum(hot))
        for row in zip(found["k (h/Mpc)"], ratio, matter, cb / today, strict=True):
            if 0.01 <= row[0] <= 1.2:
                yield z, *row
    yield sum(hot) / background["(.)rho_crit"][-1]


if __name__ == "__main__":
    q = np.geomspace(1e-4, 200, 4000)
    with tempfile.NamedTemporaryFile(suffix=".dat") as boson:
        np.savetxt(boson.name, np.c_[q, 1 / (2 * np.pi) ** 3 / np.expm1(q)])
        for name, parameters in species(boson.name).items():
            *table, Omega = rows(parameters)
            header = f"# Omega_hdm = {Omega:.6g} from CLASS {version('classy')}\n"
            header += "z,k,hdm_over_cb,m_over_cb,growth_cb"
            path = Path(__file__).with_name(f"{name}.csv")
            np.savetxt(path, table, "%.8g", ",", header=header, comments="")
