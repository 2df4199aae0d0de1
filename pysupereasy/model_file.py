"""Reading and writing model files."""

import difflib
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from . import model as schema
from .constants import PHASE_SPACE
from .distributions import format_rows, from_callable, sample
from .errors import InputError
from .files import PathLike, refuse_existing, write_text
from .model import MODEL_VERSION, Function, Model, Table
from .tabulated import read_distribution_rows
from .text_input import read_text

_SECTIONS: dict[str, type[schema.Section]] = {
    "cosmology": schema.Cosmology,
    "response": schema.ResponseSettings,
    "simulation": schema.Simulation,
    "hybrid": schema.Hybrid,
}
_KINDS: dict[str, type[schema.Section]] = {
    "neutrinos": schema.Neutrinos,
    "fermi-dirac": schema.Thermal,
    "bose-einstein": schema.Thermal,
    "table": schema.Table,
    "function": schema.Function,
}
_VALUE_HINTS = {
    "h": "h is H0 over 100 km/s/Mpc",
    "A_s": "A_s is the amplitude itself, such as 2.1e-9",
    "masses_eV": "list each species' mass, or give the total as sum_mass_eV",
    "hdm": "write each species under [[hdm]], with double brackets",
}


def _unknown_key(location: tuple[Any, ...]) -> str:
    key = str(location[-1])
    owner = _KINDS[location[2]] if len(location) > 3 else _SECTIONS.get(location[0], Model)
    if len(location) == 1:
        owner = Model
    if location[0] == "hdm" and key.lower().startswith(("omega", "density")):
        return (
            "a species' density follows from its mass and distribution, so it cannot be given too"
        )
    if key.lower() == "n_eff":
        return "N_eff follows from the species; N_ur sets its massless part"
    if key in ("omega_b", "omega_m"):
        return f"unknown key; did you mean O{key[1:]}, which has no factor h²?"
    names = {name.lower(): name for name in owner.model_fields}
    close = difflib.get_close_matches(key.lower(), names, n=1) or [
        name for name in names if name.startswith(key.lower()) or key.lower() in name.split("_")
    ]
    homes = [name for name, section in _SECTIONS.items() if key in section.model_fields]
    if homes:
        return f"this key belongs in [{homes[0]}]"
    if close:
        return f"unknown key; did you mean {names[close[0]]}?"
    return f"unknown key; the keys here are {', '.join(names.values())}"


def _describe(error: ValidationError) -> str:
    # A misspelt key is also reported as a missing one: the misspelling is the cause.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    location, kind = problem["loc"], problem["type"]
    shown = [part for place, part in enumerate(location) if (location[0], place) != ("hdm", 2)]
    where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in shown)
    if kind == "extra_forbidden":
        message = _unknown_key(location)
    elif kind == "missing":
        message = "this key is missing"
    elif kind.startswith("union_tag"):
        message = "kind must be one of " + ", ".join(name for name in _KINDS if name != "function")
    elif kind == "value_error":
        message = problem["msg"].removeprefix("Value error, ")
    else:
        wanted = problem["msg"].removeprefix("Input ").replace("valid tuple", "list")
        message = f"{wanted[0].lower()}{wanted[1:]}, but is {repr(problem['input'])[:60]}"
        if location and location[-1] in _VALUE_HINTS:
            message += f" ({_VALUE_HINTS[str(location[-1])]})"
    return f"{where[1:]}: {message}" if where else message


def model_from_dict(data: Mapping[str, Any], name: str) -> Model:
    version = data.get("version", MODEL_VERSION)
    if isinstance(version, int) and version > MODEL_VERSION:
        raise InputError(
            f"{name} has version {version}, but this release reads up to {MODEL_VERSION}"
        )
    try:
        return Model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{name}: {_describe(error)}") from None


def load_model(path: PathLike) -> Model:
    """Read and check a model file. Its tables are found relative to it."""
    try:
        data = tomllib.loads(read_text(path).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: not a model file: its brackets nest too deeply") from None
    model = model_from_dict(data, str(path))
    folder = Path(path).absolute().parent
    return model.replace(
        hdm=[
            entry.replace(file=folder / entry.file.expanduser())
            if isinstance(entry, Table)
            else entry
            for entry in model.hdm
        ]
    )


def as_model(model: Model | PathLike, method: str | None = None) -> Model:
    """The model itself or the one in a file, with another response method if one is named."""
    loaded = model if isinstance(model, Model) else load_model(model)
    if method is None:
        return loaded
    data = {**dict(loaded), "response": {**dict(loaded.response), "method": method}}
    return model_from_dict(data, "the model")


def save_model(model: Model, path: PathLike, force: bool = False, comment: str = "") -> None:
    """Write a model file, and beside it a clean table for each tabulated or callable species."""
    path = Path(path)
    data = model.model_dump(exclude_none=True)
    texts = {}
    for number, (entry, stored) in enumerate(zip(model.hdm, data["hdm"], strict=True), start=1):
        if isinstance(entry, Function):
            rows = sample(from_callable(entry.f, PHASE_SPACE, f"hdm[{number}]"))
            del stored["f"]
            stored.update(kind="table", scale=stored.pop("dof") / PHASE_SPACE)
        elif isinstance(entry, Table):
            rows = read_distribution_rows(entry.file)
        else:
            continue
        stored["file"] = f"{path.stem}_hdm{number}.dat"
        texts[path.with_name(stored["file"])] = format_rows(*rows)

    lines = ["".join(c for c in line if c.isprintable()) for line in comment.splitlines()]
    text = "".join(f"# {line}\n" for line in lines) + f"version = {data.pop('version')}\n"
    for name, section in data.items():
        if name == "hdm":
            text += "".join(f"\n[[hdm]]\n{tomli_w.dumps(entry)}" for entry in section)
        else:
            text += "\n" + tomli_w.dumps({name: {k: v for k, v in section.items() if v != {}}})
    texts[path] = text
    for target in texts:
        refuse_existing(target, force)
    for target, content in texts.items():
        write_text(target, content, force)


def init_model(path: PathLike, force: bool = False) -> None:
    """Write a commented starter model."""
    write_text(path, (files(__package__) / "templates/starter.toml").read_text("utf-8"), force)
