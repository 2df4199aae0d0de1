"""Reading and writing model files."""

import tomllib
from importlib.resources import files
from pathlib import Path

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
    """Write a model file, and beside it a clean table for each tabulated or callable species.

    `comment` heads the file, and `force` replaces files of the same names.
    """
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
    write_text(path, (files("pysupereasy") / "templates/starter.toml").read_text("utf-8"), force)
