"""The box, options, settings and outputs of a user's Gadget-4 run, as a [simulation]."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from ..gadget import options as known
from ..gadget.options import Options, parse_options
from ..gadget.parameters import FIXED, needed_parameters
from ..support import limits
from ..support.text_input import read_text
from .common import file_beside
from .keys import Keys, number

_OTHER_UNIVERSE = (*known.NO_CUBE, "EXTERNALGRAVITY")
_DOUBLE = ("", "1")  # the values of DOUBLEPRECISION that the key `precision` stands for
# `make-params` works these out for the job, and the last would leave steps without the response.
_OURS = re.compile(
    "MaxMemSize|TimeLimitCPU|CpuTimeBetRestartFile|NumFilesPerSnapshot|MaxFilesWithConcurrentIO"
    "|ActivePartFracForPMinsteadOfEwald"
)
_OF_GAS = re.compile("DesNumNgb|MaxNumNgb.*|CourantFac|ArtBulkViscConst|InitGasTemp|MinEgySpec")
# The powers of length, speed and mass in a parameter's unit.
_DIMENSIONS = {
    r"Softening(Comoving|MaxPhys).*|MinimumComovingHydroSoftening|.*MapThickness": (1, 0, 0),
    "MaxSfrTimescale": (1, -1, 0),
    "MinEgySpec": (0, 2, 0),
    "CritPhysDensity": (-3, 0, 1),
}


class Units(NamedTuple):
    """The file's own, in Mpc/h, km/s and 1e10 M_sun/h."""

    length: float
    speed: float
    mass: float

    def convert(self, name: str, value: float) -> float:
        powers = next((v for form, v in _DIMENSIONS.items() if re.fullmatch(form, name)), (0, 0, 0))
        value = float(f"{value * math.prod(map(pow, self, powers)):.12g}")
        return int(value) if value.is_integer() and abs(value) < 2**31 else value


def _config(keys: Keys, path: Path | None) -> Options:
    path = path or keys.file_of("Omega0").with_name("Config.sh")
    if not path.is_file():
        return {}
    lines = (
        re.sub(r"\s*=\s*", "=", line.partition("#")[0]) for line in read_text(path).split("\n")
    )
    options = {
        name: value
        for name, value in parse_options(lines).items()
        if not (name.startswith("LONG_") and value == "0")
    }
    for name in options.keys() & _OTHER_UNIVERSE:
        keys.refuse(f"{path} has {name}, which a model cannot hold, as {known.REFUSED[name]}")
    return options


def _kept_options(keys: Keys, options: Options) -> Options:
    """Those for `gadget_options`. The notes name all others that no key stands for."""
    kept = {name: options[name] for name in options if name in (*known.SWITCHES, *known.RANGES)}
    for name in filter(known.REFUSED.__contains__, options):
        keys.notes.append(f"NOT carried over: {name}, as {known.REFUSED[name]}.")
    if strange := [name[:40] for name in options if name not in known.KNOWN]:
        keys.notes.append(
            f"NOT carried over, as upstream Gadget-4 has no such option: {', '.join(strange)}."
        )
    if lacking := [name for name in ("PERIODIC", "SELFGRAVITY") if options and name not in options]:
        keys.notes.append(f"NOT in Config.sh, but in every run here: {', '.join(lacking)}.")
    if kept.get("DOUBLEPRECISION") in _DOUBLE:
        del kept["DOUBLEPRECISION"]
    classes = next(n for n in range(65) if f"SofteningComovingClass{n}" not in keys or n == 64)
    if classes > 1:
        kept.setdefault("NSOFTCLASSES", str(classes))
    return {name: value * (name in known.RANGES) for name, value in kept.items()}


def _file(keys: Keys, name: str, units: Units) -> str | None:
    text = keys.text(name)
    path = str(file_beside(text, keys.file_of(name)) or "")
    if name == "LightConeDefinitionFile" and abs(units.length - 1) > 1e-6:
        reason = "its lengths must be in Mpc/h"
    elif not re.fullmatch(r"[^\s%#]{1,190}", path):
        reason = "Gadget-4 cannot take its path" if path else "there is no such file"
    else:
        return path
    keys.notes.append(f"NOT carried over: {name} {text}, as {reason}; see gadget_parameters.")
    return None


def _parameters(keys: Keys, options: Options, units: Units) -> dict[str, float | str]:
    """All that a binary with these options reads, and that neither model nor job fixes."""
    found: dict[str, float | str] = {}
    for name in needed_parameters(options):
        unused = _OURS.fullmatch(name) or (_OF_GAS.fullmatch(name) and known.GAS not in options)
        if name in FIXED or name not in keys or unused:
            continue
        if not name.endswith("File"):
            found[name] = units.convert(name, keys.require(name))
        elif path := _file(keys, name, units):
            found[name] = path
    if "COOLING" in options and "TreecoolFile" not in keys:
        keys.notes.append(
            "NOT in the file: TreecoolFile, which COOLING needs in gadget_parameters."
        )
    return found


def _listed_times(keys: Keys) -> list[float]:
    """A line's first number is its time. Gadget-4 passes over lines that begin with none."""
    name = keys.text("OutputListFilename", "outputs.txt")
    file = file_beside(name, keys.file_of("Omega0"))
    rows = enumerate(map(str.split, read_text(file).split("\n") if file else []), start=1)
    times = [
        number(re.split("[#%]", words[0])[0], f"{file}, line {line}")
        for line, words in rows
        if words and re.match(r"[-+]?[.,]?\d", words[0])
    ]
    if not times:
        keys.notes.append(f"NOT found: any time of output in {name}. The only one is at the end.")
    return times


def _series(keys: Keys, start: float, end: float) -> list[float]:
    if not ("TimeOfFirstSnapshot" in keys and "TimeBetSnapshot" in keys):
        keys.notes.append("NOT in the file: the times of outputs. The only one is at the end.")
        return []
    first, factor = keys.positive("TimeOfFirstSnapshot"), keys.positive("TimeBetSnapshot")
    if factor <= 1:
        keys.refuse("TimeBetSnapshot must be above 1, as each output's time is that multiple")
    low, high = (math.log(each / first) / math.log(factor) for each in (start, end))
    if high - max(low, 0) >= limits.OUTPUTS - 1:
        keys.refuse(f"TimeBetSnapshot gives more than the limit of {limits.OUTPUTS} outputs")
    return [first * factor**n for n in range(max(math.floor(low), 0), math.floor(high) + 1)]


def _outputs(keys: Keys, start: float, step: float) -> list[float]:
    """Gadget-4 always writes one at the end, which takes in any that is within half a `step`."""
    end = min(keys.positive("TimeMax", 1), 1)
    if keys.get("TimeMax", 1) > 1:
        keys.notes.append("NOT carried over: the times after a = 1, where a run here ends.")
    times = _listed_times(keys) if keys.get("OutputListOn", 0) else _series(keys, start, end)
    inside = {a for a in times if start * (1 - 1e-12) <= a < end * math.exp(-step / 2)}
    return [round(1 / a - 1, 6) for a in [*sorted(inside), end]]


def simulation(keys: Keys, units: Units, config: Path | None) -> dict[str, Any] | None:
    seed, options = keys.get("Seed", 1), _config(keys, config)
    if "GridSize" not in keys:
        for key in ("BoxSize", "TimeBegin", "TimeMax", "OutputListOn"):
            keys.text(key)
        keys.notes.append(
            "NOT in the file: GridSize. So there is no [simulation], and no options or outputs."
        )
        return None
    particles, start = keys.require("GridSize"), keys.positive("TimeBegin")
    if not options:
        keys.notes.append(
            "NOT found: Config.sh. The mesh is twice the particles, and the start is Zel'dovich's."
        )
    elif "PMGRID" not in options:
        keys.notes.append("NOT in Config.sh: PMGRID. The mesh is twice the particles.")
    if keys.get("NSample", particles) != particles:
        keys.notes.append(
            "NOT carried over: NSample. Modes reach the particles' Nyquist frequency."
        )
    kept = _kept_options(keys, options)
    parameters = _parameters(keys, {"NSOFTCLASSES": "1"} | kept, units)
    section = {
        "box_Mpc_h": keys.require("BoxSize") * units.length,
        "particles": particles,
        "mesh": number(options.get("PMGRID", str(2 * particles)), "Config.sh, PMGRID"),
        "start_redshift": round(1 / start - 1, 6),
        "output_redshifts": _outputs(keys, start, max(keys.get("MaxSizeTimestep", 0), 1e-5)),
        "seed": seed,
        "initial_conditions": "2lpt" if "NGENIC_2LPT" in options else "zeldovich",
        "fixed_amplitudes": "NGENIC_FIX_MODE_AMPLITUDES" in options,
        "paired_phases": "NGENIC_MIRROR_PHASES" in options,
        "precision": "single"
        if options and options.get("DOUBLEPRECISION") not in _DOUBLE
        else "double",
    }
    if step := parameters.pop("MaxSizeTimestep", 0):
        section["max_step"] = step
    kind = f"Class{keys.get('SofteningClassOfPartType1', 0):g}"
    if softening := parameters.get(f"SofteningComoving{kind}"):
        section["softening_Mpc_h"] = softening
        for name in (f"SofteningComoving{kind}", f"SofteningMaxPhys{kind}"):
            if parameters.get(name) == softening and known.ZOOM not in kept:
                del parameters[name]
    return section | {"gadget_options": known.format_options(kept), "gadget_parameters": parameters}
