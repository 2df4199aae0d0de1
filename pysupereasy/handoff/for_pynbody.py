"""Snapshots in pynbody, which by itself takes types 2 to 5 for dark matter, stars and holes."""

import warnings
from pathlib import Path
from typing import Any

from ..gadget.options import GAS, ZOOM
from ..gadget.snapshots import Particles
from ..particles.sets import MARKER_TYPE
from ..support.errors import InputError
from ..support.files import PathLike


def _family(snapshot: Particles, kind: int) -> str:
    if kind == MARKER_TYPE and snapshot.background_Omega:
        return "marker"
    if kind == 0 or (kind == 4 and GAS in snapshot.options):
        return "star" if kind else "gas"
    is_zoom = ZOOM in snapshot.options or snapshot.mark.get("origin") == "import-ics"
    is_hot = kind > 1 and not is_zoom and not snapshot.header["MassTable"][kind]
    return "neutrino" if is_hot else "dm"


def load_pynbody(path: PathLike) -> Any:
    """A snapshot of either engine, or initial conditions, as pynbody's `SimSnap`.

    Its family `dm` is the cold matter alone, a zoom's boundary included. Hot particles are
    `neutrino`, and δf markers, whose masses have either sign, are `marker`.

    Args:
        path: The file, or any of a numbered set, all of which is read.
    """
    try:
        from pynbody.family import get_family
        from pynbody.snapshot.gadgethdf import ArepoHDFSnap, GadgetHDFSnap
    except ImportError:
        raise InputError("load_pynbody needs pynbody: pip install 'pynbody>=2.8'") from None
    snapshot = Particles(Path(path))
    groups: dict[Any, list[str]] = {}
    for kind in (kind for kind, count in enumerate(snapshot.counts) if count):
        family = get_family(_family(snapshot, kind), create=True)
        groups.setdefault(family, []).append(f"PartType{kind}")

    class SupereasySnap(GadgetHDFSnap):  # type: ignore[misc]
        _get_units_from_hdf_attr = ArepoHDFSnap._get_units_from_hdf_attr  # Gadget-4's are alike

        def _init_family_map(self) -> None:
            self._family_to_group_map = groups

        @classmethod
        def _can_load(cls, *args: Any, **kwargs: Any) -> bool:
            return False  # or `pynbody.load` would try it on other files

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Masses are either stored in the header")  # rightly read
        loaded = SupereasySnap(snapshot.files[0] if len(snapshot.files) == 1 else snapshot.base)
    if set(loaded.families()) != set(groups):
        raise InputError("this pynbody cannot be told the families: pip install 'pynbody>=2.8'")
    return loaded
