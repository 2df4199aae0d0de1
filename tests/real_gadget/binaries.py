"""The Gadget-4 binaries that the tests ask for, by the [simulation] keys that they depend on.

`python -m tests.real_gadget.binaries DIR [NAME ...]` writes the Config.sh of each into DIR/NAME/.
The name `quick` stands for the four of the quick set.
"""

import sys
from pathlib import Path

import pysupereasy as pse
from pysupereasy.gadget.options import chosen_options, format_options

SMALL = {"particles": 16, "mesh": 32, "fixed_amplitudes": True}
MEDIUM = {"particles": 32, "mesh": 128, "fixed_amplitudes": True}
EXACT = {**SMALL, "exact_output_times": True}
REVISIONS = ["724ac36", "1c01f71", "6134834"]  # all other binaries are from 6e4f1128
QUICK = ["small", "haloes", "zoom", "724ac36"]


def having(options, settings=SMALL, **keys):
    return {**settings, **keys, "gadget_options": options.split()}


# Between them, these hold every option that make-params accepts.
PACKS = {
    "haloes": having(
        """FOF SUBFIND MERGERTREE LIGHTCONE LIGHTCONE_PARTICLES LIGHTCONE_MASSMAPS FFT_COLUMN_BASED
        EVALPOTENTIAL OUTPUT_POTENTIAL""",
        EXACT,
    ),
    "zoom": having(
        "PLACEHIGHRESREGION=2 HRPMGRID=32 PM_ZOOM_OPTIMIZED FOF SUBFIND",
        mesh=64,
        lattice_correction=False,
        softening_Mpc_h=0.1,
    ),
    "stars": having(
        """GENERATE_GAS_IN_ICS COOLING STARFORMATION FOF SUBFIND MERGERTREE SUBFIND_HBT
        SUBFIND_ORPHAN_TREATMENT FOF_SECONDARY_LINK_TYPES=1+16 ADAPTIVE_HYDRO_SOFTENING
        TIMEDEP_ART_VISC HIGH_ART_VISC_START PRESSURE_ENTROPY_SPH IMPROVED_VELOCITY_GRADIENTS
        OUTPUT_PRESSURE OUTPUT_ENTROPY OUTPUT_CHANGEOFENTROPY OUTPUT_DIVVEL OUTPUT_CURLVEL
        OUTPUT_VELOCITY_GRADIENT OUTPUT_COOLHEAT OUTPUT_PRESSURE_SPH_DENSITY CUBIC_SPLINE_KERNEL
        OUTPUT_VISCOSITY_PARAMETER REDUCE_FLUSH IDS_64BIT""",
        EXACT,
    ),
    "tuned": having(
        """TREEPM_NOTIMESPLIT HIERARCHICAL_GRAVITY ALLOW_DIRECT_SUMMATION FMM MULTIPOLE_ORDER=2
        ASMTH=1.5 RCUT=6.0 NTAB=256 TREE_NUM_BEFORE_NODESPLIT=4 FOF SUBFIND FOF_LINKLENGTH=0.25
        FOF_GROUP_MIN_LEN=20 FOF_PRIMARY_LINK_TYPES=2 FOF_ALLOW_HUGE_GROUPLENGTH
        SUBFIND_STORE_LOCAL_DENSITY LIGHTCONE LIGHTCONE_PARTICLES LIGHTCONE_PARTICLES_GROUPS
        LIGHTCONE_PARTICLES_SKIP_SAVING LIGHTCONE_MAX_BOXREPLICAS=2000 POSITIONS_IN_32BIT
        ENLARGE_DYNAMIC_RANGE_IN_TIME OUTPUT_IN_DOUBLEPRECISION OUTPUT_TIMESTEP WENDLAND_C4_KERNEL
        PRESERVE_SHMEM_BINARY_INVARIANCE ISEND_IRECV_IN_DOMAIN MPI_HYPERCUBE_ALLTOALL""",
        EXACT,
    ),
    "lean": having(
        """LEAN NTYPES=2 USE_SINGLEPRECISION_INTERNALLY FORCE_EQUAL_TIMESTEPS FOF IDS_32BIT
        OUTPUT_VELOCITIES_IN_HALF_PRECISION ALLOW_HDF5_COMPRESSION
        NUMPART_PER_TASK_LARGE USE_MPIALLTOALLV_IN_DOMAINDECOMP MPI_HYPERCUBE_ALLGATHERV
        MPI_MESSAGE_SIZELIMIT_IN_MB=100 SIMPLE_DOMAIN_AGGREGATION NO_STOP_BELOW_MINTIMESTEP
        OLDSTYLE_SHARED_MEMORY_ALLOCATION ALLOCATE_SHARED_MEMORY_VIA_POSIX HOST_MEMORY_REPORTING
        IMPOSE_PINNING IMPOSE_PINNING_OVERRIDE_MODE ENABLE_HEALTHTEST DEBUG WENDLAND_C6_KERNEL""",
        EXACT,
        precision="single",
    ),
    "mixed": having(
        """GENERATE_GAS_IN_ICS DOUBLEPRECISION=2 DOUBLEPRECISION_FFTW POSITIONS_IN_64BIT GAMMA=1.6
        WENDLAND_C2_KERNEL WENDLAND_BIAS_CORRECTION EXPLICIT_VECTORIZATION NSOFTCLASSES=2
        NO_SHEAR_VISCOSITY_LIMITER VISCOSITY_LIMITER_FOR_LARGE_TIMESTEPS EVALPOTENTIAL EXTRAPOTTERM
        REUSE_HYDRO_ACCELERATIONS_FROM_PREVIOUS_STEP INDIVIDUAL_GRAVITY_SOFTENING=1
        OUTPUT_NON_SYNCHRONIZED_ALLOWED OUTPUT_ACCELERATION OUTPUT_ACCELERATIONS_IN_HALF_PRECISION
        NUMBER_OF_MPI_LISTENERS_PER_NODE=1 MAX_NUMBER_OF_RANKS_WITH_SHARED_MEMORY=32""",
        EXACT,
    ),
}
SETTINGS = {
    "small": SMALL,
    "release": SMALL,  # with the patch of release 0.1.0
    "exact": EXACT,
    "e4_full": having("FOF SUBFIND", EXACT, fixed_amplitudes=False, initial_conditions="zeldovich"),
    "medium": MEDIUM,
    "large": {**MEDIUM, "particles": 64, "mesh": 256, "exact_output_times": True},
    "coarse": {**MEDIUM, "exact_output_times": True},
    "fine": having("RCUT=6.0", EXACT, particles=64, mesh=192, precision="single"),
    **{  # for calibration/
        f"mesh{4 * side}": having("FOF", EXACT, particles=side, mesh=4 * side)
        for side in (16, 32, 64)
    },
    "memory-lean": having(
        "NUMBER_OF_MPI_LISTENERS_PER_NODE=2", particles=128, mesh=384, precision="single"
    ),
    "memory-groups": having("FOF SUBFIND", particles=128, mesh=256, precision="single"),
    "memory-columns": having("FFT_COLUMN_BASED", particles=128, mesh=512),
    "column": having("FFT_COLUMN_BASED"),
    "fields": having("LIGHTCONE LIGHTCONE_MASSMAPS", MEDIUM, particles=64),
    "groups": having("FOF", MEDIUM, particles=96, mesh=192),
    "single": having("TREEPM_NOTIMESPLIT", precision="single"),
    "hierarchical": having("TREEPM_NOTIMESPLIT HIERARCHICAL_GRAVITY FMM MULTIPOLE_ORDER=3"),
    "gas": having("GENERATE_GAS_IN_ICS"),
    "helper": having("NUMBER_OF_MPI_LISTENERS_PER_NODE=2"),
    "zeldovich": {**SMALL, "mesh": 64, "initial_conditions": "zeldovich", "paired_phases": True},
    **PACKS,
    **dict.fromkeys(REVISIONS, having("FOF SUBFIND", EXACT)),
}
# MEDIUM without SUPEREASY, from an unpatched tree and from a patched one.
WITHOUT_OPTION = ["pristine", "off"]


def write_configs(target, names):
    for name in names:
        options = chosen_options(pse.Simulation(box_Mpc_h=1000.0, **SETTINGS.get(name, MEDIUM)))
        if name in WITHOUT_OPTION:
            del options["SUPEREASY"]
        (target / name).mkdir(parents=True, exist_ok=True)
        (target / name / "Config.sh").write_text("\n".join(format_options(options)) + "\n")


if __name__ == "__main__":
    asked = [each for name in sys.argv[2:] for each in (QUICK if name == "quick" else [name])]
    write_configs(Path(sys.argv[1]), asked or [*SETTINGS, *WITHOUT_OPTION])
