"""Whether a folder's files agree with its model and with each other."""

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..gadget.names import unknown
from ..gadget.options import (
    BETWEEN_STEPS,
    EXACT,
    KNOWN,
    MODEL_KEYS,
    ZOOM,
    format_options,
    marker_faults,
    model_options,
    option_faults,
)
from ..gadget.parameters import (
    FIXED,
    conflicts,
    fixed_values,
    name_fault,
    needed_parameters,
    value_fault,
)
from ..gadget.run_files import curvature_fault, end_of
from ..gadget.snapshots import Snapshot, file_names, state_path
from ..gadget.timeline import ON_TIME, output_faults
from ..runs.provenance import strangeness
from ..support import limits
from ..support.constants import GADGET_CRITICAL_DENSITY, UNIT_MASS_G
from ..support.errors import InputError
from .folder import Finding, Folder, error, warning


def of_options(folder: Folder) -> Iterator[Finding]:
    options, run = folder.options, folder.run
    for name in sorted(options.keys() - KNOWN):
        of_a_fork = name.upper() not in KNOWN and re.fullmatch(r"\w+", name, re.ASCII)
        yield (warning if of_a_fork else error)(f"Config.sh: {unknown(name, 'option', KNOWN)}")
    needed = model_options(run.simulation)
    if BETWEEN_STEPS in options and EXACT in needed:  # as the first release wrote it
        del needed[EXACT]
    if EXACT in options and run.simulation.exact_output_times is None:
        needed[EXACT] = ""
    for name in {**needed, **MODEL_KEYS}:
        if options.get(name) != needed.get(name):
            found, wanted = (
                format_options({name: each[name]})[0] if name in each else f"no {name}"
                for each in (options, needed)
            )
            yield error(f"Config.sh has {found}, but the model needs {wanted}")
    faults = option_faults(options, run.hot_ids.stop - 1, run.slow > 0, folder.from_file)
    faults += marker_faults(options) if run.markers else []
    for fault in filter(None, [*faults, curvature_fault(options, run.table)]):
        yield error(f"Config.sh: {fault}")


def of_parameters(folder: Folder) -> Iterator[Finding]:
    values, options = folder.values, folder.options
    needed = needed_parameters(options)
    faults = [f"{name} is missing" for name in needed if name not in values]
    counts = Counter(name for name, _ in folder.rows)
    faults += [f"{name} is given {count} times" for name, count in counts.items() if count > 1]
    for name, text in values.items():
        if name in needed:
            faults += filter(None, [value_fault(name, text)])
        elif options.keys() - KNOWN:  # a fork's options may bring parameters
            yield warning(f"param.txt: {name_fault(name, options)}")
        else:
            faults.append(name_fault(name, options))
    for fault in faults or conflicts(values, options):
        yield error(f"param.txt: {fault}")


def of_fixed_values(folder: Folder) -> Iterator[Finding]:
    run, values = folder.run, folder.values
    last = end_of(run.simulation, run.outputs, run.a_start)
    expected = fixed_values(run.simulation, run.table, last)
    if "UnitLength_in_cm" in values and not value_fault(
        "UnitLength_in_cm", values["UnitLength_in_cm"]
    ):
        del expected["UnitLength_in_cm"]  # any will do, if the rest follows it
        expected["BoxSize"] = run.simulation.box_Mpc_h / folder.Mpc_h
        expected["Hubble"] = 100 * folder.Mpc_h
    for name, wanted in expected.items():
        text = values.get(name)
        if text is None or value_fault(name, text):
            continue
        if isinstance(wanted, str):
            same = text.removeprefix("./").rstrip("/") == wanted
        else:
            exact = isinstance(wanted, int)
            same = math.isclose(float(text), wanted, rel_tol=0 if exact else 1e-6)
            same |= name == "TimeMax" and wanted < float(text) <= 1  # a run may be extended
        if not same:
            yield error(f"param.txt: {name} is {text}, but must be {wanted}: it {FIXED[name]}")


def of_outputs(folder: Folder) -> Iterator[Finding]:
    name = folder.values["OutputListFilename"]
    lines = [line.split() for line in folder.text(name).split("\n")]
    for number, words in enumerate(lines, start=1):
        if words and words[0][0] not in "#%" and value_fault("time", words[0]):
            raise InputError(f"{name}, line {number}: {words[0]} is no scale factor")
    times = [float(words[0]) for words in lines if words and words[0][0] not in "#%"]
    first, last = folder.number("TimeBegin"), folder.number("TimeMax")
    if outside := [a for a in times if not 0 < first <= a <= last]:
        yield error(
            f"{name}: a = {outside[0]:.12g} is outside the run, from TimeBegin {first:.12g} to "
            f"TimeMax {last:.12g}, and would not be written"
        )
    elif times != sorted(times):
        yield error(f"{name}: the scale factors must rise")
    else:
        for fault in output_faults(times, folder.options, folder.number("MaxSizeTimestep")):
            yield error(f"{name}: the redshifts {fault}")
    wanted = folder.run.outputs
    if len(times) != len(wanted) or not np.allclose(times, wanted, rtol=1.1 * ON_TIME, atol=0):
        yield warning(f"{name} has other times than the model's output_redshifts")


def of_spectrum(folder: Folder) -> Iterator[Finding]:
    if folder.from_file:
        return
    if folder.run.needs_ics or ZOOM in folder.options:
        command = "import-ics" if ZOOM in folder.options else "make-ics"
        yield error(f"param.txt: ReadyMadeICs must be 1, as this run starts from {command}'s file")
    name, run = folder.values["PowerSpectrumFile"], folder.run
    *rows, last = folder.text(name).strip().split("\n")
    words = last.split()
    if words[:2] != ["#", "pysupereasy-spectrum"] or words[-1] != str(run.table.checksum):
        yield error(f"{name} is cut off, or is that of another run")
        return
    k, power = run.linear["k"], run.linear["P_cb_start"]
    expected = np.log10([k, k**3 * power / (2 * np.pi**2)]).T.ravel()
    try:
        found = np.array(" ".join(rows).split(), dtype=float)
    except ValueError:
        found = np.zeros(0)
    if found.shape != expected.shape or not np.allclose(found, expected, rtol=0, atol=1e-6):
        yield error(f"{name} is not the spectrum of linear.csv, which results are compared with")


def _header_faults(folder: Folder, ics: Snapshot) -> Iterator[str]:
    header, run = ics.header, folder.run
    for key, name in [("Time", "TimeBegin"), ("BoxSize", "BoxSize")]:
        if not math.isclose(header[key], folder.number(name), rel_tol=1e-6):
            yield f"has {key} {header[key]:.9g}, but {name} is {folder.values[name]}"
    if ics.origin and (fault := strangeness(run, ics)):
        yield fault
    counts, masses = header["NumPart_Total"], header["MassTable"]
    if masses[counts > 0].all():  # else the masses are particle by particle, and Gadget-4 adds them
        mass = counts @ masses * folder.number("UnitMass_in_g") / UNIT_MASS_G
        Omega = mass / GADGET_CRITICAL_DENSITY / run.simulation.box_Mpc_h**3
        if abs(Omega / run.table.response.Omega_cb - 1) > 1e-4:
            yield f"carries Omega = {Omega:.6g}, but must carry {run.table.response.Omega_cb:.6g}"
    if ZOOM in folder.options and not counts[2:].any():
        yield f"has no boundary particles, but Config.sh has {ZOOM}"


def of_initial_conditions(folder: Folder) -> Iterator[Finding]:
    """A run that has restart files needs them no longer."""
    if not folder.from_file or any(folder.path.glob("output/restartfiles/restart.*")):
        return
    base = folder.ics
    path = next((each for n in (1, 2) if (each := file_names(base, n)[0]).exists()), None)
    if path is None:
        command = "import-ics" if ZOOM in folder.options else "make-ics"
        raise InputError(f"{base.name}.hdf5 is missing, but ReadyMadeICs is 1; run {command}")
    ics = Snapshot(base)
    yield from (error(f"{path.name} {fault}") for fault in _header_faults(folder, ics))
    for part in ics.files:
        with ics.part(part) as file:
            count = int(max(file["Header"].attrs["NumPart_ThisFile"]))
        if count > limits.FILE_PARTICLES:
            yield error(
                f"{part.name} has {count} particles of one type, but Gadget-4 reads at most "
                f"{limits.FILE_PARTICLES} from a file; run import-ics again"
            )
    if folder.run.table["continued"] and not state_path(base).is_file():
        yield error(f"{state_path(base).name} is missing, and the response cannot start without it")


def of_light_cones(folder: Folder) -> Iterator[Finding]:
    if folder.light_cones:
        yield from (error(f"param.txt: {fault}") for fault in folder.light_cones.faults())
        if folder.number("TimeMax") != 1:
            yield error("param.txt: TimeMax must be 1, as LIGHTCONE puts the observer there")


def of_cooling(folder: Folder) -> Iterator[Finding]:
    if "COOLING" in folder.options:
        name = folder.values["TreecoolFile"]
        if {len(row) for row in folder.numbers(name)} != {7}:
            yield error(f"{name} must have seven numbers on each line")


CHECKS = [
    of_options,
    of_parameters,
    of_fixed_values,
    of_outputs,
    of_spectrum,
    of_initial_conditions,
    of_light_cones,
    of_cooling,
]
