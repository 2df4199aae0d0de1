"""CLASS's input for a universe, and cached runs of it."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from ..cosmology.distributions import Distribution
from ..cosmology.universe import Species, Universe
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.files import whole_file
from ..support.progress import waiting
from .class_species import class_species

A_S = 2e-9  # every run has this amplitude, so that the cache serves any other
_CACHE_VERSION = 1
_RESULTS = ("P_cb", "k", "cb", "hot", "Omega_hot")


@dataclass(frozen=True)
class ClassInput:
    parameters: dict[str, Any]
    files: dict[str, str]
    weights: list[float]  # each CLASS species' mass density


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
    if cosmology.Omega_k:
        parameters["Omega_k"] = cosmology.Omega_k
    if (cosmology.w0, cosmology.wa) != (-1, 0):
        parameters |= {"Omega_Lambda": 0, "w0_fld": cosmology.w0, "wa_fld": cosmology.wa}

    alike: dict[tuple[float, Distribution], list[Species]] = {}
    for species in universe.species:
        alike.setdefault((species.mass_eV, species.distribution), []).append(species)
    rows, weights = [], []
    files: dict[str, str] = {}
    for group in alike.values():
        weights.append(sum(each.omega for each in group))
        row, text = class_species(group[0], len(group), cosmology.T_cmb_K)
        rows.append(row)
        if text:
            files[f"f{len(files)}"] = text
    if rows:
        parameters["N_ncdm"] = len(rows)
        parameters |= {key: ",".join(f"{row[key]:.9g}" for row in rows) for key in rows[0]}
        parameters |= {"tol_ncdm_synchronous": 1e-5, "tol_ncdm_bg": 1e-6}
    if sum(row["ncdm_N_momentum_bins"] for row in rows) > 30:
        parameters["evolver"] = 0  # the implicit solver's cost grows faster with the bins
    if files:
        parameters["ncdm_psd_filenames"] = ",".join(files)
    return ClassInput(parameters, files, weights)


def cache_folder() -> Path:
    return Path(os.environ.get("PYSUPEREASY_CACHE") or user_cache_path("pysupereasy"))


def _load(path: Path) -> dict[str, Array]:
    with np.load(path) as stored:
        return {name: stored[name] for name in _RESULTS}


def run_class(
    source: ClassInput,
    settings: dict[str, Any],
    redshifts: Sequence[float],
    k: Sequence[float] = (),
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
            with whole_file(cached) as partial:
                partial.write_bytes((folder / "result.npz").read_bytes())
        except (OSError, InputError) as error:
            warn(f"CLASS's result was not cached ({error}); PYSUPEREASY_CACHE sets the folder")
        return _load(folder / "result.npz")
