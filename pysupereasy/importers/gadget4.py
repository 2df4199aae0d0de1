"""Gadget-4's param.txt, with the Config.sh and the list of outputs that go with it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..support import constants as c
from ..support.errors import InputError
from .common import PLANCK, Imported, curvature, file_beside
from .gadget4_run import Units, simulation
from .keys import Entry, Keys, positive

ABSENT = {
    "a run without expansion": {"ComovingIntegrationOn": "1"},
    "another strength of gravity": {"GravityConstantInternal": "0"},
}
HARMLESS = {
    "files and resources": """
        InitCondFile OutputDir SnapshotFileBase ICFormat SnapFormat TimeLimitCPU MaxMemSize
        CpuTimeBetRestartFile TimeBetSnapshot TimeOfFirstSnapshot OutputListFilename
        NumFilesPerSnapshot MaxFilesWithConcurrentIO""",
    "its own numerics": """
        ErrTol* M??SizeTimestep TypeOfOpeningCriterion TopNodeFactor ActivePartFracFor* Softening*
        NSample SphereMode InputSpectrum_UnitLength_in_cm ShapeGamma TimeBetStatistics""",
    "settings of options that the model lacks": """
        FlushCpuTimeDiff LightCone* DesLinkNgb CourantFac DesNumNgb MaxNumNgbDeviation
        ArtBulkViscConst ViscosityAlphaMin MinEgySpec InitGasTemp *HydroSoftening* GasSoftFactor
        TreecoolFile Crit*Density FactorSN FactorEVP TempSupernova TempClouds MaxSfrTimescale""",
}
_TABLE_UNITS = {1.0: "h/Mpc", 1e-3: "h/kpc"}


def is_config(text: str) -> bool:
    """Whether this is a Config.sh: options in capitals, one of which is Gadget-4's."""
    lines = [line for full in text.split("\n") if (line := full.partition("#")[0].strip())]
    return all(re.fullmatch(r"[A-Z][A-Z0-9_]*(\s*=.*)?", line) for line in lines) and any(
        re.match(r"PERIODIC|SELFGRAVITY|PMGRID|NGENIC|NTYPES", line) for line in lines
    )


def gadget_entries(path: Path, text: str) -> Iterator[Entry]:
    for line, full in enumerate(text.split("\n"), start=1):
        words = re.split("[%#]", full, maxsplit=1)[0].split()  # it reads the first two
        if len(words) == 1:
            raise InputError(f"{path}, line {line}: {words[0][:40]} has no value")
        if words:
            yield Entry(words[0], words[1].partition(";")[0], path, line)


def hubble_and_units(keys: Keys) -> tuple[float, Units]:
    """Gadget-4 lets `Hubble` take over part of h."""
    length = keys.positive("UnitLength_in_cm", c.UNIT_LENGTH_CM) / c.UNIT_LENGTH_CM
    speed = keys.positive("UnitVelocity_in_cm_per_s", 1e5) / c.UNIT_VELOCITY_CM_S
    mass = keys.get("UnitMass_in_g", c.UNIT_MASS_G) / c.UNIT_MASS_G
    mass = positive(mass, f"{keys.name}: UnitMass_in_g, over 1e10 M_sun,")
    part = keys.positive("Hubble", 100 * length / speed) * speed / length / 100
    part = 1.0 if abs(part - 1) < 1e-4 else part  # the digits of a megaparsec
    return keys.positive("HubbleParam") * part, Units(length * part, speed, mass * part)


def baryons(keys: Keys, h: float) -> float:
    """A run without gas often has none."""
    if Omega_b := keys.get("OmegaBaryon", 0):
        return Omega_b
    keys.notes.append(
        f"NOT in the file: OmegaBaryon, which shapes the spectrum. It is set to Planck 2018's "
        f"{PLANCK['omega_b']}/h²; put in yours."
    )
    return PLANCK["omega_b"] / h**2


def primordial(keys: Keys) -> dict[str, float]:
    """NGENIC's tilt multiplies a table, where 1 says nothing, and Sigma8 may be switched off."""
    tabulated = keys.get("PowerSpectrumType", 1) == 2
    scaled = keys.flag("ReNormalizeInputSpectrum", True) or not tabulated
    tilt, sigma8 = keys.get("PrimordialIndex", 0), keys.get("Sigma8", 0) * scaled
    found = {"n_s": 0 if tabulated and tilt == 1 else tilt, "sigma8": sigma8}
    found = {key: value for key, value in found.items() if value}
    guesses = {"n_s": 0.966} if "n_s" not in found else {}
    guesses |= {"A_s": 2.1e-9} if "sigma8" not in found else {}
    if guesses:
        keys.notes.append(
            f"NOT in the file: {' and '.join(guesses)}. The model has the paper's "
            f"{' and '.join(map(str, guesses.values()))} as a placeholder; put in yours."
        )
    table = keys.text("PowerSpectrumFile")
    if "PowerSpectrumType" in keys:
        keys.notes.append(
            f"The spectrum will be CLASS's, and not {table if tabulated else 'the fitting formula'}"
            "; [cosmology.spectrum] takes a table that needs no tilt or rescaling."
        )
    return found | guesses


def _own_table(keys: Keys, units: Units) -> dict[str, Any] | None:
    """The section for NGENIC's table, if the run took that as it is, at its start."""
    plain = keys.get("PowerSpectrumType", 1) == 2 and keys.get("PrimordialIndex", 1) == 1
    if not plain or keys.flag("ReNormalizeInputSpectrum", True) or "TimeBegin" not in keys:
        return None
    file = file_beside(keys.text("PowerSpectrumFile"), keys.file_of("Omega0"))
    length = units.length * keys.positive("InputSpectrum_UnitLength_in_cm", c.UNIT_LENGTH_CM)
    length /= keys.positive("UnitLength_in_cm", c.UNIT_LENGTH_CM)
    name = next((name for size, name in _TABLE_UNITS.items() if abs(length / size - 1) < 1e-4), "")
    if not (file and name):
        return None
    keys.text("Sigma8")
    keys.notes.append(
        f"The spectrum is that of {file.name}, at TimeBegin. It lacks the imprint of any hot "
        "matter that you add: for that, put n_s and A_s in place of [cosmology.spectrum]."
    )
    redshift = round(1 / keys.positive("TimeBegin") - 1, 6)
    return {"spectrum": {"file": file, "redshift": redshift, "units": name, "quantity": "P_cb"}}


def read_gadget4(keys: Keys, config: Path | None) -> Imported:
    if "NLR" in keys:
        keys.refuse(
            "it has NLR, but no OmegaNuLin as the paper's fork has; a run folder of ours has its "
            "model in model.toml"
        )
    keys.require_absent(ABSENT)
    h, units = hubble_and_units(keys)
    Omega_m = keys.require("Omega0")
    left = 1 - Omega_m - keys.require("OmegaLambda")
    cosmology = (_own_table(keys, units) or primordial(keys)) | {
        "h": h,
        "Omega_m": Omega_m,
        "Omega_b": baryons(keys, h),
        "Omega_k": curvature(keys, left, "Omega0 and OmegaLambda"),
    }
    keys.notes.append("Gadget-4 has no radiation. The model has photons, and N_eff = 3.044.")
    data = {"cosmology": cosmology, "simulation": simulation(keys, units, config)}
    return Imported(data, keys.finish(HARMLESS))
