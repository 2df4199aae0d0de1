"""Gadget-4's compile options: which a run may have, and which go together."""

import re
from collections.abc import Iterable, Iterator

from ..schema.accuracy import CELLS
from ..schema.settings import Simulation
from .names import unknown

Options = dict[str, str]  # each one's value, or ""

GAS = "GENERATE_GAS_IN_ICS"
ZOOM = "PLACEHIGHRESREGION"
EXACT = "SUPEREASY_EXACT_OUTPUTS"
BETWEEN_STEPS = "OUTPUT_NON_SYNCHRONIZED_ALLOWED"
LISTENERS = "NUMBER_OF_MPI_LISTENERS_PER_NODE"
SHARING = "MAX_NUMBER_OF_RANKS_WITH_SHARED_MEMORY"

ALWAYS = (
    "SUPEREASY",
    "PERIODIC",
    "SELFGRAVITY",
    "RANDOMIZE_DOMAINCENTER",
    "POWERSPEC_ON_OUTPUT",
    "CREATE_GRID",
)
# Other files of the folder depend on these keys of [simulation] too.
MODEL_KEYS = {
    "PMGRID": "mesh",
    "NGENIC": "particles",
    "NGENIC_2LPT": "initial_conditions",
    "NGENIC_FIX_MODE_AMPLITUDES": "fixed_amplitudes",
    "NGENIC_MIRROR_PHASES": "paired_phases",
    EXACT: "exact_output_times",
}


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_POSITIONS = ("POSITIONS_IN_32BIT", "POSITIONS_IN_64BIT")
_ID_BITS = {"IDS_32BIT": 32, "IDS_48BIT": 48, "IDS_64BIT": 64}
_WENDLAND = ("WENDLAND_C2_KERNEL", "WENDLAND_C4_KERNEL", "WENDLAND_C6_KERNEL")
SWITCHES = (
    *_POSITIONS,
    "IDS_32BIT",
    "IDS_64BIT",
    *_WENDLAND,
    GAS,
    BETWEEN_STEPS,
    *_words("""
    FMM EVALPOTENTIAL EXTRAPOTTERM TREEPM_NOTIMESPLIT HIERARCHICAL_GRAVITY ALLOW_DIRECT_SUMMATION
    FORCE_EQUAL_TIMESTEPS FFT_COLUMN_BASED PM_ZOOM_OPTIMIZED NO_STOP_BELOW_MINTIMESTEP
    FOF FOF_ALLOW_HUGE_GROUPLENGTH SUBFIND SUBFIND_HBT SUBFIND_STORE_LOCAL_DENSITY
    SUBFIND_ORPHAN_TREATMENT MERGERTREE
    LIGHTCONE LIGHTCONE_PARTICLES LIGHTCONE_MASSMAPS LIGHTCONE_PARTICLES_GROUPS
    LIGHTCONE_PARTICLES_SKIP_SAVING
    COOLING STARFORMATION ADAPTIVE_HYDRO_SOFTENING PRESSURE_ENTROPY_SPH CUBIC_SPLINE_KERNEL
    WENDLAND_BIAS_CORRECTION IMPROVED_VELOCITY_GRADIENTS TIMEDEP_ART_VISC HIGH_ART_VISC_START
    NO_SHEAR_VISCOSITY_LIMITER VISCOSITY_LIMITER_FOR_LARGE_TIMESTEPS
    REUSE_HYDRO_ACCELERATIONS_FROM_PREVIOUS_STEP
    OUTPUT_POTENTIAL OUTPUT_ACCELERATION OUTPUT_TIMESTEP OUTPUT_PRESSURE OUTPUT_ENTROPY
    OUTPUT_CHANGEOFENTROPY OUTPUT_DIVVEL OUTPUT_CURLVEL OUTPUT_VELOCITY_GRADIENT OUTPUT_COOLHEAT
    OUTPUT_PRESSURE_SPH_DENSITY OUTPUT_VISCOSITY_PARAMETER OUTPUT_IN_DOUBLEPRECISION
    OUTPUT_VELOCITIES_IN_HALF_PRECISION OUTPUT_ACCELERATIONS_IN_HALF_PRECISION
    ALLOW_HDF5_COMPRESSION REDUCE_FLUSH
    LEAN DOUBLEPRECISION_FFTW USE_SINGLEPRECISION_INTERNALLY ENLARGE_DYNAMIC_RANGE_IN_TIME
    NUMPART_PER_TASK_LARGE PRESERVE_SHMEM_BINARY_INVARIANCE SIMPLE_DOMAIN_AGGREGATION
    EXPLICIT_VECTORIZATION IMPOSE_PINNING IMPOSE_PINNING_OVERRIDE_MODE ISEND_IRECV_IN_DOMAIN
    USE_MPIALLTOALLV_IN_DOMAINDECOMP MPI_HYPERCUBE_ALLGATHERV MPI_HYPERCUBE_ALLTOALL
    ALLOCATE_SHARED_MEMORY_VIA_POSIX OLDSTYLE_SHARED_MEMORY_ALLOCATION HOST_MEMORY_REPORTING
    ENABLE_HEALTHTEST DEBUG
    """),
)
# The least and the greatest value. Where these are whole numbers, the value must be one.
RANGES: dict[str, tuple[float, float]] = {
    "NTYPES": (2, 64),
    "NSOFTCLASSES": (1, 63),
    "DOUBLEPRECISION": (1, 2),
    "MULTIPOLE_ORDER": (1, 5),
    "ASMTH": (0.5, 10.0),
    "RCUT": (3.0, 20.0),
    "NTAB": (32, 65536),
    "TREE_NUM_BEFORE_NODESPLIT": (1, 64),
    ZOOM: (2, 63),
    "HRPMGRID": (32, 32768),
    "INDIVIDUAL_GRAVITY_SOFTENING": (1, 63),
    "FOF_LINKLENGTH": (0.01, 1.0),
    "FOF_GROUP_MIN_LEN": (2, 10**6),
    "FOF_PRIMARY_LINK_TYPES": (1, 63),
    "FOF_SECONDARY_LINK_TYPES": (0, 63),
    "LIGHTCONE_MAX_BOXREPLICAS": (8, 10**7),
    "GAMMA": (1.01, 3.0),
    LISTENERS: (1, 128),
    SHARING: (32, 64),
    "MPI_MESSAGE_SIZELIMIT_IN_MB": (1, 2000),
}
OLD_HEADER = "GADGET2_HEADER"  # common in public files, so it is dropped where others are refused
NO_CUBE = _words("LONG_X_BITS LONG_Y_BITS LONG_Z_BITS GRAVITY_TALLBOX ONEDIMS TWODIMS")
REFUSED = {
    name: reason
    for reason, names in {
        "the response needs a periodic cube": " ".join(NO_CUBE),
        "it is for Gadget's binary formats, and all files here are HDF5": OLD_HEADER,
        "it assumes ΛCDM": "SECOND_ORDER_LPT_ICS",
        "hot matter would not feel the field": "EXTERNALGRAVITY EXTERNALGRAVITY_STATICHQ",
        "pysupereasy could not read the snapshots": "IDS_48BIT OUTPUT_COORDINATES_AS_INTEGERS",
        "gas starts from NGENIC's particles, with a temperature": "SPLIT_PARTICLE_TYPE "
        "INITIAL_CONDITIONS_CONTAIN_ENTROPY ISOTHERM_EQS",
        "it changes the particles that the folder is made for": "TILING RECREATE_UNIQUE_IDS",
        "the run would not write all its outputs": "NGENIC_TEST STOP_AFTER_STEP "
        "DO_NOT_PRODUCE_BIG_OUTPUT",
        "its reference force lacks the response": "FORCETEST FORCETEST_FIXEDPARTICLESET "
        "FORCETEST_TESTFORCELAW",
        "it has not been run with the response": "POSITIONS_IN_128BIT RANDOMIZE_DOMAINCENTER_TYPES "
        "EXTRA_HIGH_EWALD_ACCURACY LIGHTCONE_MULTIPLE_ORIGINS LIGHTCONE_OUTPUT_ACCELERATIONS "
        "LIGHTCONE_IMAGE_COMP_HSML_VELDISP REARRANGE_OPTION",
        "it is for the development of Gadget-4": "DEBUG_ENABLE_FPU_EXCEPTIONS DEBUG_SYMTENSORS "
        "DEBUG_MD5 VTUNE_INSTRUMENT SQUASH_TEST DOMAIN_SPECIAL_CHECK MEASURE_TOTAL_MOMENTUM "
        "EWALD_TEST TREE_NO_SAFETY_BOX",
    }.items()
    for name in names.split()
}
KNOWN = {*ALWAYS, *MODEL_KEYS, *SWITCHES, *RANGES, *REFUSED}

# Each needs one of those that are listed.
NEEDS: dict[str, tuple[str, ...]] = {
    name: _words(needed)
    for needed, names in {
        "FOF": "SUBFIND FOF_LINKLENGTH FOF_GROUP_MIN_LEN FOF_PRIMARY_LINK_TYPES "
        "FOF_SECONDARY_LINK_TYPES",
        "SUBFIND": "MERGERTREE SUBFIND_STORE_LOCAL_DENSITY SUBFIND_ORPHAN_TREATMENT "
        "LIGHTCONE_PARTICLES_GROUPS",
        "MERGERTREE": "SUBFIND_HBT",
        "LIGHTCONE": "LIGHTCONE_PARTICLES LIGHTCONE_MASSMAPS",
        "LIGHTCONE_PARTICLES LIGHTCONE_MASSMAPS": "LIGHTCONE",
        "LIGHTCONE_PARTICLES_GROUPS": "LIGHTCONE_PARTICLES_SKIP_SAVING",
        "TREEPM_NOTIMESPLIT": "HIERARCHICAL_GRAVITY",
        "HIERARCHICAL_GRAVITY": "ALLOW_DIRECT_SUMMATION",
        "EVALPOTENTIAL": "EXTRAPOTTERM OUTPUT_POTENTIAL",
        ZOOM: "HRPMGRID",
        GAS: "COOLING ADAPTIVE_HYDRO_SOFTENING",
        "COOLING": "STARFORMATION OUTPUT_COOLHEAT",
        "IMPROVED_VELOCITY_GRADIENTS": "OUTPUT_VELOCITY_GRADIENT",
        "PRESSURE_ENTROPY_SPH": "OUTPUT_PRESSURE_SPH_DENSITY",
        "TIMEDEP_ART_VISC": "OUTPUT_VISCOSITY_PARAMETER HIGH_ART_VISC_START",
        " ".join(_WENDLAND): "WENDLAND_BIAS_CORRECTION",
    }.items()
    for name in names.split()
}
_ALSO_NEEDS = {"LIGHTCONE_PARTICLES_GROUPS": ("LIGHTCONE_PARTICLES",)}
# A run has at most one of each group.
EXCLUSIVE = [
    _POSITIONS,
    tuple(_ID_BITS),
    ("CUBIC_SPLINE_KERNEL", *_WENDLAND),
    ("FORCE_EQUAL_TIMESTEPS", "HIERARCHICAL_GRAVITY"),
    (ZOOM, "TREEPM_NOTIMESPLIT"),
    (ZOOM, GAS, "LEAN"),
    ("LEAN", "INDIVIDUAL_GRAVITY_SOFTENING"),
    (GAS, "LIGHTCONE"),  # Gadget-4 stops when a cone's buffer must grow behind the gas's tree
    (BETWEEN_STEPS, "FOF"),
    (BETWEEN_STEPS, "LIGHTCONE"),
    (BETWEEN_STEPS, EXACT),
]
NOT_HYBRID = {
    ZOOM: "boundary and hot particles would share types",
    GAS: "gas needs NGENIC's start, which has no hot particles",
    "LEAN": "it gives all particles one mass",
}
NOT_WITH_MARKERS = {
    ZOOM: "boundary particles and markers would share a type",
    BETWEEN_STEPS: "markers have weights only at the end of a step",
}


def parse_options(lines: Iterable[str]) -> Options:
    """As Gadget-4's build does: the first word of each line that is no comment."""
    words = [line.split()[0] for line in lines if line.strip()]
    return dict(word.partition("=")[::2] for word in words if not word.startswith("#"))


def format_options(options: Options) -> list[str]:
    return [f"{name}={value}" if value else name for name, value in options.items()]


def _number(text: str) -> float | None:
    """Masks of types are written as sums. A leading zero would make a number octal."""
    if re.fullmatch(r"(0|[1-9]\d*)(\+(0|[1-9]\d*))*", text, re.ASCII):
        return sum(map(int, text.split("+")))
    return float(text) if re.fullmatch(r"\d+\.\d*|\.\d+", text, re.ASCII) else None


def whole(options: Options, name: str, default: int) -> int:
    """The option's value, or the default if it has none that is a number."""
    value = _number(options.get(name, ""))
    return default if value is None else int(value)


def type_count(options: Options) -> int:
    return min(whole(options, "NTYPES", 6), 64)


def class_count(options: Options) -> int:
    return min(whole(options, "NSOFTCLASSES", type_count(options)), 64)


def largest_id_of(options: Options) -> int:
    """The top bit is a flag."""
    return (1 << next((n for name, n in _ID_BITS.items() if name in options), 32) - 1) - 1


def _value_faults(options: Options) -> Iterator[str]:
    for name, text in options.items():
        if name in REFUSED:
            yield f"{name} is not supported, as {REFUSED[name]}"
        elif name in SWITCHES and text:
            yield f"{name} takes no value: even ={text} would switch it on"
        elif name in RANGES:
            (low, high), value = RANGES[name], _number(text)
            kind = "whole number" if isinstance(low, int) else "number"
            if value is None or not low <= value <= high or not isinstance(value, int | type(low)):
                yield f"{name} needs a {kind} from {low} to {high}"
            elif name == SHARING and value not in (low, high):
                yield f"{name} must be {low} or {high}"


def _type_faults(options: Options, hybrid: bool, from_file: bool) -> Iterator[str]:
    types, classes = type_count(options), class_count(options)
    if from_file and types != 6:
        yield f"NTYPES is {types}, but files of initial conditions have 6 types"
    if "STARFORMATION" in options and types < 5:
        yield "STARFORMATION needs NTYPES=5 or more, as stars are type 4"
    for name, least in [
        (ZOOM, 6),
        ("ADAPTIVE_HYDRO_SOFTENING", 2),
        ("INDIVIDUAL_GRAVITY_SOFTENING", 2),
    ]:
        if name in options and classes < least:
            yield f"{name} needs NSOFTCLASSES={least} or more"
    by_mass = whole(options, "INDIVIDUAL_GRAVITY_SOFTENING", 0)
    if by_mass & (2 + ("ADAPTIVE_HYDRO_SOFTENING" in options)):
        yield "INDIVIDUAL_GRAVITY_SOFTENING cannot hold type 1, nor gas of adaptive softening"
    primary = whole(options, "FOF_PRIMARY_LINK_TYPES", 2)
    secondary = whole(options, "FOF_SECONDARY_LINK_TYPES", 0)
    if primary & secondary:
        yield "FOF_PRIMARY_LINK_TYPES and FOF_SECONDARY_LINK_TYPES share a type"
    if not primary & 2 or (GAS in options and primary != 2):
        yield "FOF_PRIMARY_LINK_TYPES must be 2, as dark matter sets the linking length"
    if hybrid and (primary | secondary) > 3:
        yield "FOF's link types hold hot particles, but haloes are of cold matter and baryons"
    if not whole(options, ZOOM, 2) & 2:
        yield f"{ZOOM} must hold type 1, that of the finest particles: write {ZOOM}=2"


def option_faults(options: Options, largest_id: int, hybrid: bool, from_file: bool) -> list[str]:
    """Why these options would not compile, not start, or give wrong results."""
    faults = list(_value_faults(options))
    for name, choices in [*NEEDS.items(), *_ALSO_NEEDS.items()]:
        if name in options and not any(choice in options for choice in choices):
            faults.append(f"{name} needs {' or '.join(choices)}")
    for group in EXCLUSIVE:
        if len(given := [name for name in group if name in options]) > 1:
            faults.append(f"{' and '.join(given)} do not go together")
    if hybrid:
        faults += [
            f"{name} cannot serve a hybrid run, as {reason}"
            for name, reason in NOT_HYBRID.items()
            if name in options
        ]
    elif from_file and GAS in options:
        faults.append(f"{GAS} needs NGENIC's start, and so an even number of particles a side")
    if largest_id > largest_id_of(options):
        faults.append(f"IDs reach {largest_id}, which needs IDS_64BIT")
    return faults + list(_type_faults(options, hybrid, from_file))


def marker_faults(options: Options) -> Iterator[str]:
    """Why these options cannot serve δf markers."""
    for name in sorted(NOT_WITH_MARKERS.keys() & options.keys()):
        yield f"{name} cannot serve markers, as {NOT_WITH_MARKERS[name]}"
    if type_count(options) < 3:
        yield "NTYPES must be 3 or more, as markers are type 2"


def model_options(simulation: Simulation) -> Options:
    """Those that follow from the model's keys."""
    switches = {
        "NGENIC_2LPT": simulation.initial_conditions == "2lpt",
        "NGENIC_FIX_MODE_AMPLITUDES": simulation.fixed_amplitudes,
        "NGENIC_MIRROR_PHASES": simulation.paired_phases,
        EXACT: simulation.exact_output_times and BETWEEN_STEPS not in simulation.gadget_options,
    }
    return {
        **dict.fromkeys(ALWAYS, ""),
        "PMGRID": str(simulation.mesh),
        "NGENIC": str(simulation.particles),
        **{name: "" for name, wanted in switches.items() if wanted},
    }


def given_option_faults(simulation: Simulation) -> Iterator[str]:
    """Of the names in `gadget_options`."""
    given = parse_options(simulation.gadget_options)
    for option in dict.fromkeys(simulation.gadget_options):
        name, _, value = option.partition("=")
        if name in MODEL_KEYS:
            yield f"{name} follows from simulation.{MODEL_KEYS[name]}"
        elif name not in KNOWN:
            yield unknown(name, "option", KNOWN)
        elif value != given[name]:
            yield f"{name} is given twice"


def chosen_options(simulation: Simulation, largest_id: int = 0) -> Options:
    """Config.sh, but for what depends on the ranks."""
    given, double = parse_options(simulation.gadget_options), simulation.precision == "double"
    given.pop(OLD_HEADER, None)
    softer = {"ADAPTIVE_HYDRO_SOFTENING", "INDIVIDUAL_GRAVITY_SOFTENING"} & set(given)
    defaults = {"NTYPES": "6", "NSOFTCLASSES": "6" if ZOOM in given else "2" if softer else "1"}
    fine = simulation.mesh >= CELLS * simulation.particles and ZOOM not in given
    if fine and simulation.accuracy != "reference":  # which has Gadget-4's own
        defaults["RCUT"] = str(simulation.tuning.reach)
    if double:
        defaults |= {"DOUBLEPRECISION": "1", "DOUBLEPRECISION_FFTW": ""}
    if not given.keys() & _POSITIONS:
        defaults[_POSITIONS[double]] = ""
    if not given.keys() & _ID_BITS and largest_id > largest_id_of({}):
        defaults["IDS_64BIT"] = ""
    if "FOF" in given and GAS in given:  # else groups would lack their baryons
        defaults["FOF_SECONDARY_LINK_TYPES"] = "1+16" if "STARFORMATION" in given else "1"
    if ZOOM in given:
        defaults["PM_ZOOM_OPTIMIZED"] = ""
    return model_options(simulation) | defaults | given
