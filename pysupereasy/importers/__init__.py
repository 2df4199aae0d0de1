"""Other codes' parameters as models."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..cosmology.model_file import refuse_input, save_model
from ..cosmology.universe import Universe
from ..schema.messages import model_from_dict
from ..schema.model import Model
from ..support.errors import InputError, warn
from ..support.files import PathLike, refuse_existing
from ..support.text_input import read_text
from . import camb_ini, class_ini, fork, gadget4, mp_gadget, muflr, music
from .common import Imported
from .keys import Entry, Keys, assignments
from .objects import read_object
from .strangers import refuse_stranger

__all__ = ["import_model", "model_from"]


def _read_gadget(texts: dict[Path, str], name: str) -> Imported:
    configs = [path for path, text in texts.items() if gadget4.is_config(text)]
    others = [path for path in texts if path not in configs]
    if len(others) != 1 or len(configs) > 1:
        raise InputError(f"{name}: name one parameter file of Gadget-4, and at most one Config.sh")
    entries = list(gadget4.gadget_entries(others[0], texts[others[0]]))
    config = configs[0] if configs else None
    if any(entry.key == "OmegaNuLin" for entry in entries):
        return fork.read_fork(Keys("the paper's fork", name, entries), config)
    return gadget4.read_gadget4(Keys("Gadget-4", name, entries), config)


def _entries(texts: dict[Path, str], comments: str, spaced: bool = False) -> list[Entry]:
    return [entry for pair in texts.items() for entry in assignments(*pair, comments, spaced)]


def _read_files(paths: list[Path]) -> Imported:
    """A format is known by keys that only it has."""
    texts, name = {path: read_text(path) for path in paths}, " + ".join(map(str, paths))
    for path, text in texts.items():
        refuse_stranger(path, text)
    whole = "\n".join(texts.values())
    if re.search(r"(?m)^\s*(Omega0|OmegaNuLin)[ \t\xa0]+[^\s=]", whole):
        return _read_gadget(texts, name)
    if gadget4.is_config(whole):
        raise InputError(f"{name} is a Config.sh, which holds no cosmology; name its param.txt")
    if len(paths) == 1 and muflr.is_muflr(whole):
        return muflr.read_muflr(paths[0], whole)
    if "=" in whole or camb_ini.LINK.search(whole):
        entries = _entries(texts, "#%", spaced=True)
        found = {entry.key for entry in entries}
        if found & music.MONOFONIC_SIGNS:
            return music.read_monofonic(Keys("monofonIC", name, _entries(texts, "#%;")))
        if found & music.MUSIC_SIGNS:
            return music.read_music(Keys("MUSIC", name, _entries(texts, "#%;")))
        if any(key.startswith("cosmology/") for key in found):
            raise InputError(
                f"{name} is a model file already, or lacks the [setup] of monofonIC and MUSIC"
            )
        if found & camb_ini.SIGNS or camb_ini.LINK.search(whole):
            entries = [entry for pair in texts.items() for entry in camb_ini.camb_entries(*pair)]
            return camb_ini.read_camb(Keys("CAMB", name, entries))
        if "Omega0" in found:
            entries = mp_gadget.without_genic_mesh(entries)
            return mp_gadget.read_mp_gadget(Keys("MP-Gadget", name, entries))
        if found & class_ini.SIGNS:
            return class_ini.read_class(Keys("CLASS", name, _entries(texts, "#")))
    raise InputError(
        f"{name} has no cosmological keys of CLASS, CAMB, monofonIC, MUSIC, MP-Gadget, Gadget-4 or "
        "the paper's fork, nor the 21 lines of values of MuFLR-HDM"
    )


def _paths(source: object) -> list[Path]:
    """Empty for an object."""
    names = source if isinstance(source, list | tuple) else [source]
    paths = [Path(each) for each in names if isinstance(each, str | os.PathLike)]
    return paths if len(paths) == len(names) else []


def _model_and_notes(source: object) -> tuple[Model, list[str]]:
    """The model states h, Omega_m and Omega_b, however the source did."""
    paths = _paths(source)
    imported = _read_files(paths) if paths else read_object(source)
    name = f"the model from {' + '.join(map(str, paths)) or type(source).__name__}"
    model = model_from_dict(imported.data, name)
    keys = Universe.of(model).cosmology.model_dump(exclude_none=True, exclude_defaults=True)
    if "alpha_s" not in keys and "k_pivot_Mpc" in keys:  # a power law is the same at any pivot
        shift = (0.05 / keys.pop("k_pivot_Mpc")) ** (keys["n_s"] - 1)
        if "A_s" in keys:
            keys["A_s"] *= shift
            imported.notes.append("A_s is moved to the pivot 0.05/Mpc.")
    return model_from_dict({**imported.data, "cosmology": keys}, name), imported.notes


def _is_model_file(path: Path) -> bool:
    """The files that a source draws in (tables, DEFAULT files, Config.sh) are thereby safe too."""
    text = path.read_bytes()[:1_000_000].replace(b"\0", b"")
    return not text.strip() or path.suffix == ".toml" or b"\nversion = " in text


def model_from(source: PathLike | Sequence[PathLike] | object) -> Model:
    """The model of another code's parameters, with a warning for what they lack or lose.

    Args:
        source: A dictionary or `Class` of classy, `CAMBparams` or `CAMBdata`, a `Cosmology` of
            CCL, or the files that `import_model` takes.
    """
    model, notes = _model_and_notes(source)
    for note in notes:
        if note.startswith("NOT"):
            warn(note)
    return model


def import_model(
    source: PathLike | Sequence[PathLike] | object, output: PathLike, force: bool = False
) -> list[str]:
    """Write a model file from another code's parameters, or refuse what a model cannot hold.

    Args:
        source: A file of CLASS, CAMB, monofonIC, MUSIC, MP-Gadget, Gadget-4, MuFLR-HDM or the
            paper's fork; a list of files that one code reads together; or an object that
            `model_from` takes.
        output: The model file.
        force: Replace that file, unless it is an input.

    Returns:
        Notes on what was lacking, changed or not needed. They head the file too.
    """
    paths = _paths(source)
    refuse_input(output, paths)
    refuse_existing(Path(output), force)
    if Path(output).is_file() and not _is_model_file(Path(output)):
        raise InputError(f"{output} is no model file, so it is not ours to replace")
    model, notes = _model_and_notes(source)
    origin = " and ".join(path.name for path in paths) or f"a {type(source).__name__}"
    save_model(model, output, force, comment="\n".join([f"Imported from {origin}.", *notes]))
    return notes
