"""Gadget-4's parameters: which a binary wants, and what their values may be."""

import math
import re
from collections.abc import Iterator

from ..linear.table_file import ResponseTable
from ..schema.settings import Simulation
from ..support import constants as c
from .names import unknown
from .options import ZOOM, Options, class_count, type_count

Parameters = dict[str, str]

# The model fixes these, and other files of the folder depend on them.
FIXED = {
    name: origin
    for origin, names in {
        "follows from response.method": "NLR",
        "follows from [cosmology]": "Omega0 OmegaLambda OmegaBaryon HubbleParam Sigma8 ShapeGamma "
        "PrimordialIndex ComovingIntegrationOn",
        "follows from simulation.box_Mpc_h": "BoxSize",
        "follows from simulation.particles": "GridSize NSample",
        "follows from simulation.seed": "Seed",
        "follows from simulation.start_redshift": "TimeBegin",
        "follows from simulation.output_redshifts": "TimeMax OutputListOn OutputListFilename "
        "TimeOfFirstSnapshot TimeBetSnapshot",
        "is set by make-ics and import-ics": "ReadyMadeICs InitCondFile ICFormat",
        "belongs to the units that all lengths and masses are in": "Hubble UnitLength_in_cm "
        "UnitMass_in_g UnitVelocity_in_cm_per_s GravityConstantInternal",
        "describes the tables that make-params writes": "SupereasyTable PowerSpectrumFile "
        "PowerSpectrumType InputSpectrum_UnitLength_in_cm ReNormalizeInputSpectrum",
        "says where and how pysupereasy reads results": "OutputDir SnapshotFileBase SnapFormat",
    }.items()
    for name in names.split()
}
_FREE = """
    SphereMode NumFilesPerSnapshot MaxFilesWithConcurrentIO TimeBetStatistics MaxMemSize
    TimeLimitCPU CpuTimeBetRestartFile MaxSizeTimestep MinSizeTimestep ErrTolIntAccuracy
    TypeOfOpeningCriterion ErrTolForceAcc ErrTolTheta ErrTolThetaMax TopNodeFactor
    ActivePartFracForNewDomainDecomp DesNumNgb MaxNumNgbDeviation CourantFac ArtBulkViscConst
    InitGasTemp MinEgySpec
"""
_EWALD = "ActivePartFracForPMinsteadOfEwald"
_OF_OPTION = {
    "TREEPM_NOTIMESPLIT": _EWALD,
    ZOOM: _EWALD,
    "SUBFIND": "DesLinkNgb",
    "LIGHTCONE_PARTICLES": "LightConeDefinitionFile",
    "LIGHTCONE_MASSMAPS": "LightConeMassMapsNside LightConeMassMapThickness "
    "LightConeMassMapMaxRedshift",
    "REDUCE_FLUSH": "FlushCpuTimeDiff",
    "COOLING": "TreecoolFile",
    "STARFORMATION": "CritOverDensity CritPhysDensity FactorSN FactorEVP TempSupernova TempClouds "
    "MaxSfrTimescale",
    "TIMEDEP_ART_VISC": "ViscosityAlphaMin",
    "ADAPTIVE_HYDRO_SOFTENING": "MinimumComovingHydroSoftening AdaptiveHydroSofteningSpacing "
    "GasSoftFactor",
}
_WHOLE = re.compile(
    r"NLR|Seed|GridSize|NSample|\w*(On|Format|Ngb|Nside|Mode|Type\d*|Criterion)|ReadyMadeICs"
    r"|ReNormalizeInputSpectrum|NumFilesPerSnapshot|MaxFilesWithConcurrentIO|MaxMemSize"
)
_POSITIVE = re.compile(
    r"ErrTol\w*|Softening(Comoving|MaxPhys)\w*|Des\w*|LightCone\w*|Temp\w*|Factor\w*|CourantFac"
    r"|MaxSizeTimestep|MaxMemSize|TimeLimitCPU|NumFilesPerSnapshot|TopNodeFactor|GasSoftFactor"
    r"|MaxSfrTimescale|\w*HydroSoftening\w*|MaxNumNgbDeviation|Unit\w*|BoxSize|TimeBegin|TimeMax"
)
_MOST = {
    "SphereMode": 1,
    "TypeOfOpeningCriterion": 1,
    "ReadyMadeICs": 1,
    "MaxSizeTimestep": 0.25,
    "LightConeMassMapsNside": 8192,
    "FactorSN": 1,
}


def needed_parameters(options: Options) -> list[str]:
    """All that a binary with these options wants, and all that it accepts."""
    names = [*FIXED, *_FREE.split()]
    names += [name for key, text in _OF_OPTION.items() if key in options for name in text.split()]
    for number in range(class_count(options)):
        names += [f"SofteningComovingClass{number}", f"SofteningMaxPhysClass{number}"]
    names += [f"SofteningClassOfPartType{number}" for number in range(type_count(options))]
    return list(dict.fromkeys(names))


def fixed_values(
    simulation: Simulation, table: ResponseTable, last: float
) -> dict[str, float | str]:
    """What a run that ends at the scale factor `last` must have, for each name that matters."""
    return {
        "NLR": int(table["method"]),
        "SupereasyTable": "response.txt",
        "ComovingIntegrationOn": 1,
        "Omega0": float(f"{table.response.Omega_m:.12g}"),
        "OmegaLambda": float(f"{table.response.Omega_de:.12g}"),
        "OmegaBaryon": table["Omega_b"],
        "HubbleParam": table["h"],
        "Hubble": 100.0,
        "BoxSize": simulation.box_Mpc_h,
        "TimeBegin": table["a_start"],
        "TimeMax": last,
        "UnitLength_in_cm": c.UNIT_LENGTH_CM,
        "UnitMass_in_g": c.UNIT_MASS_G,
        "UnitVelocity_in_cm_per_s": c.UNIT_VELOCITY_CM_S,
        "GravityConstantInternal": 0,
        "ICFormat": 3,
        "Seed": simulation.seed,
        "GridSize": simulation.particles,
        "NSample": simulation.particles,
        "PowerSpectrumFile": "spectrum.txt",
        "PowerSpectrumType": 2,
        "InputSpectrum_UnitLength_in_cm": c.UNIT_LENGTH_CM,
        "ReNormalizeInputSpectrum": 0,
        "PrimordialIndex": 1.0,
        "OutputDir": "output",
        "SnapshotFileBase": "snapshot",
        "SnapFormat": 3,
        "OutputListOn": 1,
        "OutputListFilename": "outputs.txt",
    }


def parameter_rows(text: str) -> list[tuple[str, str]]:
    """As Gadget-4 reads them: the first two words of each line that has two, and is no comment."""
    rows = [re.findall(r"[^ \t\r\f\v]+", line) for line in text.split("\n")]
    return [(row[0], row[1]) for row in rows if len(row) > 1 and row[0][0] not in "%#"]


def set_parameter(text: str, key: str, value: object) -> str:
    """A parameter file with one line changed or added."""
    line = f"{key:<34} {value}"
    changed, count = re.subn(rf"(?m)^[ \t]*{re.escape(key)}[ \t].*$", lambda _: line, text)
    return changed if count else f"{text.rstrip()}\n{line}\n"


def is_c_number(text: str) -> bool:
    """Whether C reads all of it as a finite number. It stops at a comma, and says nothing."""
    found = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text, re.ASCII)
    return bool(found) and math.isfinite(float(text))


def name_fault(name: str, options: Options) -> str:
    """Why a binary with these options rejects the name."""
    if wanted := [key for key, text in _OF_OPTION.items() if name in text.split()]:
        return f"{name} needs the option {' or '.join(wanted)}"
    if re.fullmatch(r"Softening(ComovingClass|MaxPhysClass|ClassOfPartType)\d+", name):
        return f"{name} needs a larger {'NTYPES' if 'Type' in name else 'NSOFTCLASSES'}"
    return unknown(name, "parameter", needed_parameters(options | dict.fromkeys(_OF_OPTION, "")))


def names_file(name: str) -> bool:
    endings = ("File", "Filename", "FileBase", "Dir", "Table")
    return name.endswith(endings) and name != "CpuTimeBetRestartFile"


def value_fault(name: str, text: str) -> str | None:
    if names_file(name):
        return None
    if not is_c_number(text):
        return f"{name} is {text}, which is no number in C's notation"
    value, most = float(text), _MOST.get(name, math.inf)
    if _WHOLE.fullmatch(name) and not (re.fullmatch(r"\+?\d+(\.0*)?", text) and value < 2**31):
        return f"{name} is {text}, but must be a whole number from 0 to 2147483647, in digits"
    if _POSITIVE.fullmatch(name) and value <= 0:
        return f"{name} is {text}, but must be above 0"
    if value < 0 and name != "OmegaLambda":
        return f"{name} is {text}, but cannot be negative"
    return f"{name} is {text}, but can be at most {most}" if value > most else None


def given_parameters(simulation: Simulation) -> Parameters:
    return {name: str(value) for name, value in simulation.gadget_parameters.items()}


def given_parameter_faults(simulation: Simulation, options: Options) -> Iterator[str]:
    """Of `gadget_parameters`."""
    given, needed = given_parameters(simulation), needed_parameters(options)
    for name, text in given.items():
        if name in FIXED:
            yield f"{name} {FIXED[name]}"
        elif name not in needed:
            yield name_fault(name, options)
        elif fault := value_fault(name, text):
            yield fault
    if "COOLING" in options and "TreecoolFile" not in given:
        yield "COOLING needs TreecoolFile: the path of a table such as Gadget-4's data/TREECOOL"


def conflicts(values: Parameters, options: Options) -> Iterator[str]:
    """Among a whole set of values that are each sound."""
    for number in range(type_count(options)):
        name = f"SofteningClassOfPartType{number}"
        if float(values[name]) >= class_count(options):
            yield f"{name} is {values[name]}, but must be below NSOFTCLASSES"
        elif "ADAPTIVE_HYDRO_SOFTENING" in options and bool(float(values[name])) != bool(number):
            yield f"{name} is {values[name]}, but adaptive softening keeps class 0 for gas alone"
    if float(values["MinSizeTimestep"]) >= float(values["MaxSizeTimestep"]):
        yield "MinSizeTimestep must be below MaxSizeTimestep"
    if float(values["MaxSizeTimestep"]) >= math.log(
        float(values["TimeMax"]) / float(values["TimeBegin"])
    ):
        yield "MaxSizeTimestep must be shorter than the whole run"
    if "TREEPM_NOTIMESPLIT" in options and float(values["NLR"]):
        share, hierarchical = float(values[_EWALD]), "HIERARCHICAL_GRAVITY" in options
        if share >= 1 if hierarchical else share > 0:
            limit = "below 1" if hierarchical else "0 without HIERARCHICAL_GRAVITY"
            yield f"{_EWALD} must be {limit}: Ewald steps would lack the response"
