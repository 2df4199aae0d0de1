"""Curvature, dark energy, helium and the hot species, as CLASS takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..schema.parameters import Cosmology
from .class_species import class_species
from .distributions import Distribution
from .species import Species


@dataclass(frozen=True)
class ClassInput:
    parameters: dict[str, Any]
    files: dict[str, str]
    weights: list[float]  # each CLASS species' mass density


def background_input(
    start: Mapping[str, Any], cosmology: Cosmology, massive: Sequence[Species]
) -> ClassInput:
    """The parameters `start`, and all of the background that does not depend on h."""
    parameters = dict(start)
    if cosmology.Omega_k:
        parameters["Omega_k"] = cosmology.Omega_k
    if (cosmology.w0, cosmology.wa) != (-1, 0):
        parameters |= {"Omega_Lambda": 0, "w0_fld": cosmology.w0, "wa_fld": cosmology.wa}
    if cosmology.Y_He is not None:
        parameters["YHe"] = cosmology.Y_He

    alike: dict[tuple[float, float, Distribution], list[Species]] = {}
    for species in massive:
        key = species.mass_eV, species.temperature_K, species.distribution
        alike.setdefault(key, []).append(species)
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
    if files:
        parameters["ncdm_psd_filenames"] = ",".join(files)
    return ClassInput(parameters, files, weights)
