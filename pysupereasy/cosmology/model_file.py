"""Reading and writing model files."""

import os
import tomllib
from collections.abc import Iterable
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from ..schema.messages import model_from_dict
from ..schema.model import Model
from ..schema.relics import Function, Table
from ..support.constants import PHASE_SPACE
from ..support.errors import InputError
from ..support.files import PathLike, refuse_existing, write_text
from ..support.text_input import read_text
from .distributions import format_rows, from_callable, sample
from .tabulated import read_distribution_rows


def load_model(path: PathLike) -> Model:
    """Read and check a model file. Its tables are found relative to it."""
    try:
        data = tomllib.loads(read_text(path).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        hint = "; `import` takes other codes' files" * (Path(path).suffix.lower() != ".toml")
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: not a model file: its brackets nest too deeply") from None
    model = model_from_dict(data, str(path))
    folder = Path(path).absolute().parent
    cosmology = model.cosmology
    if own := cosmology.spectrum:
        cosmology = cosmology.replace(spectrum=own.replace(file=folder / own.file.expanduser()))
    return model.replace(
        cosmology=cosmology,
        hdm=[
            entry.replace(file=folder / entry.file.expanduser())
            if isinstance(entry, Table)
            else entry
            for entry in model.hdm
        ],
    )


def as_model(model: Model | PathLike, method: str | None = None) -> Model:
    """The model itself or the one in a file, with another response method if one is named."""
    loaded = model if isinstance(model, Model) else load_model(model)
    if method is None:
        return loaded
    data = {**dict(loaded), "response": {**dict(loaded.response), "method": method}}
    return model_from_dict(data, "the model")


def files_of(model: Model | PathLike) -> list[Path]:
    """The model's own file, if it is given as one, and the tables that it names."""
    loaded = as_model(model)
    named = [loaded.cosmology.spectrum, *(each for each in loaded.hdm if isinstance(each, Table))]
    tables = [each.file for each in named if each]
    return tables if isinstance(model, Model) else [Path(model), *tables]


def refuse_input(output: PathLike, inputs: Iterable[Path]) -> None:
    """Not even `force` replaces a file that the result is made from."""
    if Path(output).exists() and any(each.exists() and each.samefile(output) for each in inputs):
        raise InputError(f"{output} is an input of this command; choose another name")


def _table_beside(path: Path, label: str, text: str) -> Path:
    """A name that is free or holds this text, since other models may rely on an older table."""
    for number in count(1):
        target = path.with_name(f"{path.stem}_{label}{f'_{number}' * (number > 1)}.dat")
        if not os.path.lexists(target) or (
            target.is_file() and target.read_bytes() == text.encode()
        ):
            break
    return target


def save_model(model: Model, path: PathLike, force: bool = False, comment: str = "") -> None:
    """Write a model file, and beside it a copy of each table, and one for each callable species.

    `comment` heads the file. `force` replaces the model file, and never a table.
    """
    path = Path(path)
    refuse_existing(path, force)
    refuse_input(path, files_of(model))
    data = model.model_dump(exclude_none=True)
    tables: dict[Path, str] = {}

    def attach(stored: dict[str, Any], label: str, text: str) -> None:
        target = _table_beside(path, label, text)
        stored["file"], tables[target] = target.name, text

    if own := model.cosmology.spectrum:
        attach(data["cosmology"]["spectrum"], "spectrum", read_text(own.file))
    for number, (entry, stored) in enumerate(zip(model.hdm, data["hdm"], strict=True), start=1):
        if isinstance(entry, Function):
            rows = sample(from_callable(entry.f, PHASE_SPACE, f"hdm[{number}]"))
            del stored["f"]
            stored.update(kind="table", scale=stored.pop("dof") / PHASE_SPACE)
        elif isinstance(entry, Table):
            rows = read_distribution_rows(entry.file, stored.pop("columns", None))
        else:
            continue
        attach(stored, f"hdm{number}", format_rows(*rows))

    lines = ["".join(c for c in line if c.isprintable()) for line in comment.splitlines()]
    text = "".join(f"# {line}\n" for line in lines) + f"version = {data.pop('version')}\n"
    for name, section in data.items():
        if name == "hdm":
            text += "".join(f"\n[[hdm]]\n{tomli_w.dumps(entry)}" for entry in section)
        else:
            text += "\n" + tomli_w.dumps({name: {k: v for k, v in section.items() if v != {}}})
    for target, content in tables.items():
        if not target.exists():
            write_text(target, content)
    write_text(path, text, force)


def init_model(path: PathLike, force: bool = False) -> None:
    """Write a commented starter model."""
    write_text(path, (files("pysupereasy") / "templates/starter.toml").read_text("utf-8"), force)
