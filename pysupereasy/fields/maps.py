"""Maps of total matter and of lensing, from a light cone or from snapshots, and their files."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..runs.results import FOLDERS, Engine, engine_with_results
from ..runs.run import Run, as_run
from ..support.errors import InputError, reading, require_version
from ..support.files import PathLike
from ..support.folders import Clearance, new_folder, read_record
from .assignment import Grid
from .figures import plot_map
from .gadget_files import list_mass_maps
from .grids import COMPONENTS
from .lensing import Convergence, Kernel, Source, Sources
from .outputs import cosmology_of
from .planes import BoxRow, Plane
from .shells import LightCone, Shell, load_healpy

MAPS_VERSION = 1
_INDEX = "maps.json"
_KEYWORDS = {"Omega_cb": "OMEGA_CB", "Omega_hdm": "OMEGA_HD", "Omega_de": "OMEGA_DE", "h": "HUBBLE"}
Cards = list[tuple[str, Any, str]]


def _open(
    run: Run, engine: Engine | None, mesh: int | None, sources: Sequence[Source]
) -> LightCone | BoxRow:
    kernels = [Kernel(run, Sources.of(source)) for source in sources]
    engine = engine_with_results(run, engine)
    folder = run.path / FOLDERS[engine]
    if not (mass_maps := list_mass_maps(folder)):
        if any(folder.glob("maps_[0-9]*")) or any(folder.glob("mapsdir_*")):
            raise InputError(f"the mass maps in {folder} are not HDF5; they need SnapFormat 3")
        return BoxRow(run, engine, mesh, kernels)
    if mesh is not None:
        raise InputError(f"mesh is for planes, but {folder} has a light cone; leave it out")
    return LightCone(run, folder, mass_maps, kernels)


def _layers(matter: LightCone | BoxRow) -> Iterator[Shell] | Iterator[Plane]:
    return matter.shells() if isinstance(matter, LightCone) else matter.planes()


def matter_maps(
    run: Run | PathLike, *, mesh: int | None = None, engine: Engine | None = None
) -> Iterator[Shell] | Iterator[Plane]:
    """The shells of a run's light cone, nearest first; without one, a plane for each snapshot.

    `mesh` is the planes' number of pixels a side, and by default the run's mesh.
    """
    return _layers(_open(as_run(run), engine, mesh, []))


def convergence(
    run: Run | PathLike, source: Source, *, mesh: int | None = None, engine: Engine | None = None
) -> Convergence:
    """The Born convergence: on the whole sky from a light cone, and else on a square.

    `source` is a redshift, a file with the columns z and n(z), or those two as arrays.
    """
    matter = _open(as_run(run), engine, mesh, [source])
    matter.lens_only()
    return next(matter.convergences())


def _write_sphere(path: Path, columns: dict[str, Grid], cards: Cards) -> None:
    load_healpy().write_map(
        path,
        list(columns.values()),
        dtype=[np.float32] * len(columns),
        column_names=[name.upper() for name in columns],
        extra_header=cards,
    )


def _write_square(path: Path, images: dict[str, Grid], cards: Cards, axes: dict[str, Any]) -> None:
    """The first image is the primary one. FITS's first axis is the array's last."""
    from astropy.io import fits

    header = fits.Header(cards)
    header.update({f"{key}{axis}": value for axis in (1, 2) for key, value in axes.items()})
    units = fits.HDUList()
    for name, image in images.items():
        units.append((fits.ImageHDU if units else fits.PrimaryHDU)(image.T, header.copy()))
        units[-1].header["EXTNAME"] = name.upper()
    units.writeto(path)


def _write(product: Shell | Plane | Convergence, path: Path, cards: Cards) -> dict[str, Any]:
    """Returns the file's entry in the index."""
    if isinstance(product, Convergence):
        words = product.source.encode("unicode_escape").decode()[:60]
        cards = [*cards, ("ZSOURCE", product.mean_z, "mean redshift"), ("SOURCE", words, "")]
        if product.side_deg is None:
            _write_sphere(path, {"kappa": product.kappa}, cards)
        else:
            side = len(product.kappa)
            axes = {"CUNIT": "deg", "CRPIX": (side + 1) / 2, "CRVAL": 0.0}
            axes["CDELT"] = product.side_deg / side
            cards.append(("ANGLE", product.side_deg, "[deg] side of the square"))
            _write_square(path, {"kappa": product.kappa}, cards, axes)
        return {"file": path.name, "source": product.source, "mean_z": product.mean_z}

    parts = {name: getattr(product, name) for name in ("delta_m", *COMPONENTS[:2])}
    if isinstance(product, Plane):
        cell = product.box_Mpc_h / len(product.delta_m)
        axes = {"CNAME": "comoving Mpc/h", "CRPIX": 1.0, "CRVAL": 0.0, "CDELT": cell}
        _write_square(path, parts, [*cards, ("REDSHIFT", product.z, "")], axes)
        return {"file": path.name, "z": product.z}
    for end, z, chi in zip(("MIN", "MAX"), product.z, product.chi_Mpc_h, strict=True):
        cards = [*cards, (f"Z{end}", z, "redshift"), (f"CHI{end}", chi, "[Mpc/h] comoving")]
    _write_sphere(path, {name: each for name, each in parts.items() if each is not None}, cards)
    return {"file": path.name, "z": product.z, "chi_Mpc_h": product.chi_Mpc_h}


def _earlier_maps(folder: Path, _: Path) -> Clearance:
    """All of them go, or one from other sources could be taken for a new one."""
    index = read_record(folder / _INDEX, "maps") or {"maps": []}
    with reading(folder / _INDEX):
        require_version(folder / _INDEX, index.get("format", 1), MAPS_VERSION)
        stems = [Path(entry["file"]).stem for entry in index["maps"]]
    return Clearance({_INDEX, *(stem + ending for stem in stems for ending in (".fits", ".png"))})


def write_maps(
    run: Run | PathLike,
    output: PathLike | None = None,
    *,
    sources: Sequence[Source] = (),
    mesh: int | None = None,
    engine: Engine | None = None,
    force: bool = False,
) -> Path:
    """Write `matter_maps`, and the `convergence` of each source, as FITS files with pictures.

    Returns:
        The folder, which is RUN/maps by default.
    """
    run = as_run(run)
    load_healpy()
    target = run.path / "maps" if output is None else Path(output)
    cards: Cards = [
        ("CREATOR", f"pysupereasy {__version__}", ""),
        ("FORMAT", MAPS_VERSION, "of pysupereasy's maps"),
        ("BOXSIZE", run.simulation.box_Mpc_h, "[Mpc/h]"),
        *(
            (_KEYWORDS.get(key, key.upper()), value, key)
            for key, value in cosmology_of(run).items()
        ),
    ]
    with new_folder(target, _INDEX, force, ("maps",), _earlier_maps) as folder:
        matter, entries = _open(run, engine, mesh, sources), []
        for number, layer in enumerate(_layers(matter)):
            assert isinstance(layer, Shell | Plane)
            name = f"{type(layer).__name__.lower()}_{number:03d}"
            entries.append(_write(layer, folder / f"{name}.fits", cards))
            if number == 0 and isinstance(layer, Plane):
                plot_map(layer, folder / f"{name}.png")
        if isinstance(layer, Shell):  # the farthest: the nearest holds the fewest particles
            plot_map(layer, folder / f"{name}.png")
        for number, kappa in enumerate(matter.convergences()):
            entries.append(_write(kappa, folder / f"convergence_{number:03d}.fits", cards))
            plot_map(kappa, folder / f"convergence_{number:03d}.png")
        index = {"format": MAPS_VERSION, "pysupereasy": __version__, "maps": entries}
        (folder / _INDEX).write_text(json.dumps(index, indent=1) + "\n")
    return target
