"""MP-Gadget's two parameter files: that of MP-GenIC, and optionally that of the run."""

from typing import Any

from ..support import constants as c
from .common import Imported, curvature, neutrinos, omega_photons
from .gadget4 import baryons
from .keys import Entry, Keys

_ABSENT = {
    "warm dark matter": {"MWDM_therm": "0"},
    "a universe without radiation": {"RadiationOn": "1"},
}
_HARMLESS = {
    "files and outputs": """
        InitCondFile Output* FileBase *FileBase EnergyFile CpuFile Plane* Snapshot* AutoSnapshotTime
        FOF* Lightcone* SavePrePos PrePosGridCenter UsePeculiarVelocity ShowBacktrace *PerFile
        *Writers *AggregatedIO* UnitMass_in_g UnitVelocity_in_cm_per_s""",
    "its own numerics": """
        GenicNmesh Seed RandomSeed MakeGlass* DifferentTransferFunctions ScaleDepVelocity
        FileWithTransferFunction InputPowerRedshift MaxMemSizePerNode TimeLimitCPU *Domain*
        RandomParticleOffset ErrTol* *BHOpeningAngle Tree* *Timestep* Asmth ShortRange* *Factor
        MaxRMSDisplacementFac GravitySoftening* FastParticleType PairwiseActiveFraction
        ImportBufferBoost ParticlesAlwaysSorted MassiveNuLinRespOn""",
    "gas, stars and black holes, which a model has none of": """
        NgridGas Density* Hydro* *Gas* ArtBulkViscConst CourantFac MaxNumNgbDeviation Cooling*
        Metal* *Reion* UV* RecombRates SelfShieldingOn PhotoIoniz* *BlackHole* BH* *Seed*
        MergeGravBound Starformation* *Wind* Crit*Density BoostSF* FactorSN FactorEVP Temp*
        MaxSfrTimescale Generations QuickLymanAlpha* Helium* QSO* ExcursionSet* RtoMFilterType
        AlphaUV EscapeFraction* J21CoeffFile""",
    "its hybrid neutrinos; see [hybrid]": "NgridNu Max_nuvel HybridNeutrinosOn Vcrit NuPartTime",
}


def without_genic_mesh(entries: list[Entry]) -> list[Entry]:
    """Both files have an Nmesh, and only the run's is the mesh of the forces."""
    genic = {entry.file for entry in entries if entry.key == "Ngrid"}
    return [
        entry._replace(key="GenicNmesh") if entry.key == "Nmesh" and entry.file in genic else entry
        for entry in entries
    ]


def _dark_energy(keys: Keys) -> tuple[float, dict[str, float]]:
    constant, fluid = keys.require("OmegaLambda"), keys.get("Omega_fld", 0)
    equation = {"w0": keys.get("w0_fld", -1), "wa": keys.get("wa_fld", 0)}
    if constant and fluid:
        keys.refuse("OmegaLambda and Omega_fld cannot both be given")
    if not fluid and equation != {"w0": -1, "wa": 0}:
        keys.refuse("w0_fld and wa_fld have no effect without Omega_fld; give it, or delete them")
    return constant + fluid, equation


def _simulation(keys: Keys) -> dict[str, Any] | None:
    found = {key: keys.one_of(key) for key in ("BoxSize", "Ngrid", "Redshift")}
    unit = keys.positive("UnitLength_in_cm", c.UNIT_LENGTH_CM / 1000) / c.UNIT_LENGTH_CM
    mesh, end, times = (
        keys.get("Nmesh", -1),
        keys.positive("TimeMax", 1),
        keys.numbers("OutputList"),
    )
    phases = {
        "fixed_amplitudes": keys.flag("UnitaryAmplitude", True),
        "paired_phases": keys.flag("InvertPhase", False),
    }
    if keys.flag("ProduceGas", False):
        keys.notes.append("NOT carried over: baryons as particles of their own.")
    if missing := [key for key, each in found.items() if not each]:
        keys.notes.append(f"NOT in the file: {', '.join(missing)}. So there is no [simulation].")
        return None
    side, particles, start = (each[1] for each in found.values() if each)
    if mesh <= 0:
        keys.notes.append("There is no Nmesh of the run, so the mesh is twice the particles.")
    if end > 1:
        keys.notes.append("NOT carried over: the times after a = 1, where a run here ends.")
    end = min(end, 1)
    outputs = sorted({a for a in [*times, end] if 0 < a <= end and a * (1 + start) >= 1})
    return phases | {
        "box_Mpc_h": side * unit,
        "particles": particles,
        "mesh": mesh if mesh > 0 else 2 * particles,
        "start_redshift": start,
        "output_redshifts": [round(1 / a - 1, 6) for a in outputs] or [0.0],
        "initial_conditions": "zeldovich",
    }


def read_mp_gadget(keys: Keys) -> Imported:
    keys.require_absent(_ABSENT)
    if "HubbleParam" not in keys or "OmegaBaryon" not in keys:
        keys.refuse("it lacks HubbleParam or OmegaBaryon; name MP-GenIC's parameter file too")
    h, T_cmb = keys.positive("HubbleParam"), keys.positive("CMBTemperature", 2.7255)
    hdm = neutrinos(keys, {key: keys.get(key, 0) for key in ("MNue", "MNum", "MNut")})
    photons, extra = omega_photons(T_cmb) / h**2, keys.get("Omega_ur", 0)
    dark, equation = _dark_energy(keys)
    left = 1 - keys.require("Omega0") - dark
    if keys.flag("CLASS_Radiation", False):
        massless = 0 if hdm else c.N_EFF_STANDARD * c.NEUTRINO_OVER_PHOTONS
        left -= photons * (1 + massless) + extra
    sigma8, A_s = keys.get("Sigma8", -1), keys.one_of("PrimordialAmp")
    if sigma8 > 0:
        amplitude = {"sigma8": sigma8}
        keys.notes += ["As in MP-GenIC, Sigma8 overrides PrimordialAmp."] * bool(A_s)
    else:
        amplitude = {"A_s": keys.wanted("PrimordialAmp", 2.215e-9)}
    cosmology = amplitude | equation
    cosmology |= {
        "h": h,
        "Omega_m": keys.require("Omega0"),
        "Omega_b": baryons(keys, h),
        "Omega_k": curvature(keys, left, "Omega0 and dark energy"),
        "n_s": keys.wanted("PrimordialIndex", 0.971),
        "alpha_s": keys.get("PrimordialRunning", 0),
        "T_cmb_K": T_cmb,
        "N_eff": c.N_EFF_STANDARD + extra / (photons * c.NEUTRINO_OVER_PHOTONS),
    }
    table = keys.text("FileWithInputSpectrum")
    source = table if keys.get("WhichSpectrum", 2) == 2 else "the fitting formula"
    if source:
        keys.notes.append(
            f"The spectrum will be CLASS's, and not {source}; [cosmology.spectrum] takes a table."
        )
    data = {"cosmology": cosmology, "hdm": hdm, "simulation": _simulation(keys)}
    return Imported(data, keys.finish(_HARMLESS))
