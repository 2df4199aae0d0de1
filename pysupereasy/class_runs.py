"""CLASS's input for a universe, and cached runs of it."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from .distributions import Distribution, format_rows
from .errors import InputError, warn
from .files import new_file
from .native import Array
from .progress import waiting
from .universe import Universe

A_S = 2e-9  # every run has this amplitude, so that the cache serves any other
_CACHE_VERSION = 1
_RESULTS = ("P_cb", "k", "cb", "hot", "Omega_hot")
_EDGE_WIDTH = 0.04  # in ln q


@dataclass(frozen=True)
class ClassInput:
    parameters: dict[str, Any]
    files: dict[str, str]
    weights: list[float]  # each CLASS species' share of the hot mass


def _class_rows(distribution: Distribution, stretch: float) -> tuple[Array, Array, bool]:
    """Positive, smooth rows in q × stretch that end falling, and whether an edge was rounded."""
    nodes, weight = distribution.quadrature()
    q = np.geomspace(1e-5, 100, 4000)
    f = distribution(q / stretch) / stretch**3
    content = q**3 * f
    sharp = bool(np.abs(np.diff(content)).max() > 0.05 * content.max())
    if sharp:  # CLASS differentiates f, so a step would be lost. The mean momentum is kept.
        centres = np.log(nodes * stretch) - _EDGE_WIDTH**2 / 2
        content = np.array([weight @ np.exp(-0.5 * ((x - centres) / _EDGE_WIDTH) ** 2) for x in np.log(q)])
        f = content / (4 * np.pi * q**3 * np.sqrt(2 * np.pi) * _EDGE_WIDTH)
    return q, f + 1e-14 * content.max() * np.exp(-q), sharp


def class_input(universe: Universe) -> ClassInput:
    cosmology = universe.cosmology
    parameters: dict[str, Any] = {
        "output": "mPk,dTk",
        "h": cosmology.h,
        "Omega_b": cosmology.Omega_b,
        "Omega_cdm": universe.Omega_cb - cosmology.Omega_b,
        "T_cmb": cosmology.T_cmb_K,
        "N_ur": universe.N_ur,
        "A_s": A_S,
        "n_s": cosmology.n_s,
    }
    if (cosmology.w0, cosmology.wa) != (-1, 0):
        parameters |= {"Omega_Lambda": 0, "w0_fld": cosmology.w0, "wa_fld": cosmology.wa}

    copies = Counter((s.mass_eV, s.temperature_K, s.distribution) for s in universe.species)
    rows, files, weights = [], {}, []
    for (mass, temperature, distribution), count in copies.items():
        species = next(s for s in universe.species if s.distribution is distribution and s.mass_eV == mass)
        weights.append(count * species.omega / cosmology.h**2 / universe.Omega_hdm)
        row = {"m_ncdm": mass, "T_ncdm": temperature / cosmology.T_cmb_K, "deg_ncdm": float(count)}
        row |= {"use_ncdm_psd_files": 0, "ncdm_quadrature_strategy": 0}
        row |= {"ncdm_N_momentum_bins": 150, "ncdm_maximum_q": 15}
        if species.kind in ("neutrino", "fermi-dirac"):
            row["deg_ncdm"] *= float(distribution(np.zeros(1))[0]) * (2 * np.pi) ** 3
        else:
            # CLASS's quadratures expect a mean q near 3, which is only a choice of T.
            stretch = 3 * distribution.moment(0) / distribution.moment(1)
            q, f, sharp = _class_rows(distribution, stretch)
            row["T_ncdm"] /= stretch
            row["deg_ncdm"] *= stretch**3
            row["use_ncdm_psd_files"] = 1
            if sharp:
                top = float(q[q**3 * f > 1e-7 * (q**3 * f).max()][-1])
                row |= {"ncdm_quadrature_strategy": 3, "ncdm_N_momentum_bins": 60, "ncdm_maximum_q": top}
            files[f"f{len(files)}"] = format_rows(q, f)
        rows.append(row)
    if rows:
        parameters["N_ncdm"] = len(rows)
        parameters |= {key: ",".join(f"{row[key]:.9g}" for row in rows) for key in rows[0]}
        parameters |= {"tol_ncdm_synchronous": 1e-5, "tol_ncdm_bg": 1e-6}
    if files:
        parameters["ncdm_psd_filenames"] = ",".join(files)
    return ClassInput(parameters, files, weights)


def cache_folder() -> Path:
    return Path(os.environ.get("PYSUPEREASY_CACHE") or user_cache_path("pysupereasy"))


def _load(path: Path) -> dict[str, Array]:
    with np.load(path) as stored:
        return {name: stored[name] for name in _RESULTS}


def run_class(
    source: ClassInput, settings: dict[str, Any], redshifts: Sequence[float], k: Sequence[float] = ()
) -> dict[str, Array]:
    """Transfer functions at the redshifts, on CLASS's own k, and P_cb today at `k`."""
    parameters = {**source.parameters, **settings, "z_max_pk": max(redshifts)}
    request = json.dumps({"parameters": parameters, "redshifts": list(redshifts), "k": list(k)})
    key = json.dumps([_CACHE_VERSION, version("classy"), request, source.files])
    cached = cache_folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"
    try:
        return _load(cached)
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        pass  # absent or damaged: it is computed again

    with tempfile.TemporaryDirectory(prefix="pysupereasy-") as name:
        folder = Path(name)
        for file, text in {**source.files, "request.json": request}.items():
            (folder / file).write_text(text)
        command = [sys.executable, "-P", str(Path(__file__).with_name("class_worker.py"))]
        with waiting("CLASS"):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = done.stderr.strip().rpartition("=>")[2][-400:] or f"status {done.returncode}"
            raise InputError(f"CLASS cannot compute this model: {cause}")
        try:
            with new_file(cached, force=True) as partial:
                partial.write_bytes((folder / "result.npz").read_bytes())
        except (OSError, InputError) as error:
            warn(f"CLASS's result was not cached ({error}); PYSUPEREASY_CACHE sets the folder")
        return _load(folder / "result.npz")
