"""Gadget-4's param.txt, with the Config.sh and the list of outputs that go with it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..support import constants as c
from ..support.errors import InputError
from ..support.text_input import read_rows, read_text
from .common import PLANCK, Imported, curvature
from .keys import Entry, Keys, number

ABSENT = {
    "a run without expansion": {"ComovingIntegrationOn": "1"},
    "another strength of gravity": {"GravityConstantInternal": "0"},
}
HARMLESS = {
    "files, memory and outputs": """
        InitCondFile OutputDir SnapshotFileBase ICFormat SnapFormat TimeLimitCPU MaxMemSize
        CpuTimeBetRestartFile FlushCpuTimeDiff TimeBetSnapshot TimeOfFirstSnapshot TimeBetStatistics
        NumFilesPerSnapshot MaxFilesWithConcurrentIO LightCone* DesLinkNgb UnitMass_in_g""",
    "its own numerics": """
        ErrTol* M??SizeTimestep TypeOfOpeningCriterion TopNodeFactor ActivePartFracFor* Softening*
        NSample SphereMode InputSpectrum_UnitLength_in_cm ShapeGamma""",
    "gas and stars, which a model has none of": """
        CourantFac DesNumNgb MaxNumNgbDeviation ArtBulkViscConst ViscosityAlphaMin MinEgySpec
        InitGasTemp *HydroSoftening* GasSoftFactor TreecoolFile Crit*Density FactorSN FactorEVP
        TempSupernova TempClouds MaxSfrTimescale""",
}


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


def _options(keys: Keys, config: Path | None) -> dict[str, str]:
    config = config or keys.file_of("Omega0").with_name("Config.sh")
    lines = read_text(config).split("\n") if config.is_file() else []
    pairs = (line.partition("#")[0].partition("=") for line in lines)
    return {name.strip(): value.strip() for name, _, value in pairs}


def hubble_and_unit(keys: Keys) -> tuple[float, float]:
    """h, and the unit of length in Mpc/h. Gadget-4 lets `Hubble` take over part of h."""
    length = keys.positive("UnitLength_in_cm", c.UNIT_LENGTH_CM) / c.UNIT_LENGTH_CM
    speed = keys.positive("UnitVelocity_in_cm_per_s", 1e5) / c.UNIT_VELOCITY_CM_S
    part = keys.positive("Hubble", 100 * length / speed) * speed / length / 100
    part = 1.0 if abs(part - 1) < 1e-4 else part  # the digits of a megaparsec
    return keys.positive("HubbleParam") * part, length * part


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
            "; [cosmology.spectrum] takes a table."
        )
    return found | guesses


def _outputs(keys: Keys, start: float) -> list[float]:
    end = min(keys.positive("TimeMax", 1), 1)
    file = keys.file_of("Omega0").parent / keys.text("OutputListFilename", "outputs.txt")
    times = []
    if keys.get("OutputListOn", 0) and file.is_file():
        times = [a for a in read_rows(file, 1).values[:, 0].tolist() if start <= a <= end]
    if not times:
        keys.notes.append("No list of output times was found, so the only output is at the end.")
    return [round(1 / a - 1, 6) for a in times or [end]]


def simulation(keys: Keys, unit: float, config: Path | None) -> dict[str, Any] | None:
    seed = keys.get("Seed", 1)
    if "GridSize" not in keys:
        for key in ("BoxSize", "TimeBegin", "TimeMax", "OutputListOn", "OutputListFilename"):
            keys.text(key)
        keys.notes.append("NOT in the file: GridSize. So there is no [simulation].")
        return None
    options, particles = _options(keys, config), keys.require("GridSize")
    start = keys.positive("TimeBegin")
    if "PMGRID" not in options:
        keys.notes.append("There is no Config.sh with PMGRID, so the mesh is twice the particles.")
    box = {
        "box_Mpc_h": keys.require("BoxSize") * unit,
        "particles": particles,
        "mesh": number(options.get("PMGRID", str(2 * particles)), "Config.sh, PMGRID"),
        "start_redshift": round(1 / start - 1, 6),
        "output_redshifts": _outputs(keys, start),
        "seed": seed,
        "initial_conditions": "2lpt" if "NGENIC_2LPT" in options else "zeldovich",
        "fixed_amplitudes": "NGENIC_FIX_MODE_AMPLITUDES" in options,
        "paired_phases": "NGENIC_MIRROR_PHASES" in options,
    }
    kind = keys.get("SofteningClassOfPartType1", 0)
    if softening := keys.get(f"SofteningComovingClass{kind:g}", 0):
        box["softening_Mpc_h"] = softening * unit
    return box


def read_gadget4(keys: Keys, config: Path | None) -> Imported:
    if "NLR" in keys:
        keys.refuse(
            "it has NLR, but no OmegaNuLin as the paper's fork has; a run folder of ours has its "
            "model in model.toml"
        )
    keys.require_absent(ABSENT)
    h, unit = hubble_and_unit(keys)
    Omega_m = keys.require("Omega0")
    left = 1 - Omega_m - keys.require("OmegaLambda")
    cosmology = primordial(keys) | {
        "h": h,
        "Omega_m": Omega_m,
        "Omega_b": baryons(keys, h),
        "Omega_k": curvature(keys, left, "Omega0 and OmegaLambda"),
    }
    keys.notes.append("Gadget-4 has no radiation. The model has photons, and N_eff = 3.044.")
    data = {"cosmology": cosmology, "simulation": simulation(keys, unit, config)}
    return Imported(data, keys.finish(HARMLESS))
