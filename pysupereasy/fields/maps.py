"""Maps of total matter and of lensing, from a light cone or from snapshots, and their files."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..measure.grids import COMPONENTS, cosmology_of
from ..particles.fourier import Grid
from ..runs.results import FOLDERS, Engine, engine_with_results
from ..runs.run import Run, as_run
from ..support.errors import InputError, reading, require_version
from ..support.files import PathLike
from ..support.folders import Clearance, new_folder, read_record
from ..support.progress import forecast, track
from .figures import plot_map
from .gadget_files import list_mass_maps
from .lensing import Convergence, Kernel
from .planes import BoxRow, Plane
from .shells import LightCone, Shell
from .sources import Source, Sources, read_sources
from .sphere import load_healpy

MAPS_VERSION = 1
_INDEX = "maps.json"
_KEYWORDS = {"Omega_cb": "OMEGA_CB", "Omega_hdm": "OMEGA_HD", "Omega_de": "OMEGA_DE", "h": "HUBBLE"}
Cards = list[tuple[str, Any, str]]


def _bins(sources: Sequence[Source]) -> list[Sources]:
    if isinstance(sources, str | os.PathLike | Real):
        raise InputError(f"sources must be a list, such as [{sources!r}]")
    return [each for source in sources for each in read_sources(source)]


def _open(
    run: Run,
    engine: Engine | None,
    mesh: int | None,
    sources: Sequence[Sources] = (),
    field_deg: float | None = None,
) -> LightCone | BoxRow:
    kernels = [Kernel(run, each) for each in sources]
    engine = engine_with_results(run, engine)
    folder = run.path / FOLDERS[engine]
    if not (mass_maps := list_mass_maps(folder)):
        if any(folder.glob("maps_[0-9]*")) or any(folder.glob("mapsdir_*")):
            raise InputError(f"the mass maps in {folder} are not HDF5; they need SnapFormat 3")
        return BoxRow(run, engine, mesh, kernels, field_deg)
    if (mesh, field_deg) != (None, None):
        name = "the field" if mesh is None else "mesh"
        raise InputError(f"{name} is for planes, but {folder} has a light cone; leave it out")
    return LightCone(run, folder, mass_maps, kernels)


def matter_maps(
    run: Run | PathLike, *, mesh: int | None = None, engine: Engine | None = None
) -> Iterator[Shell] | Iterator[Plane]:
    """The shells of a run's light cone, nearest first; without one, a plane for each snapshot.

    `mesh` is the planes' number of pixels a side, and by default the run's mesh.
    """
    matter = _open(as_run(run), engine, mesh)
    if isinstance(matter, LightCone):
        return track(matter.shells(), "shells", matter.count)
    return track(matter.planes(), "snapshots", matter.count)


def _lensed(matter: LightCone | BoxRow) -> list[Convergence]:
    matter.lens_only()
    return list(matter.convergences())


def convergences(
    run: Run | PathLike,
    sources: Sequence[Source],
    *,
    mesh: int | None = None,
    engine: Engine | None = None,
    field_deg: float | None = None,
) -> list[Convergence]:
    """The Born convergence of each source and tomographic bin, all on the same pixels.

    They cover the whole sky if the run has a light cone, and else a square.

    Args:
        run: The folder.
        sources: Each is a redshift, a text or FITS file of n(z), or the arrays (z, n). There n is a
            density, as [z] or [bin, z], and z has a value for each n or else the edges of bins.
        mesh: The square's pixels a side; by default the run's mesh.
        engine: Whose results to use.
        field_deg: The square's side; by default that of the box at the farthest sources' median.
    """
    return _lensed(_open(as_run(run), engine, mesh, _bins(sources), field_deg))


def convergence(
    run: Run | PathLike,
    source: Source,
    *,
    mesh: int | None = None,
    engine: Engine | None = None,
    field_deg: float | None = None,
) -> Convergence:
    """`convergences` for one source. To compare the maps of several calls, state `field_deg`."""
    if len(bins := read_sources(source)) > 1:
        raise InputError(f"this n(z) has {len(bins)} bins; `convergences` gives a map of each")
    return _lensed(_open(as_run(run), engine, mesh, bins, field_deg))[0]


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
        cards = [*cards, ("ZSOURCE", product.mean_z, "mean redshift")]
        for key, words in [("SOURCE", product.source), ("READAS", product.read_as)]:
            text = words.encode("unicode_escape").decode()
            cards.append((key, text if len(text) <= 60 else f"{text[:27]}...{text[-30:]}", ""))
        if product.side_deg is None:
            _write_sphere(path, {"kappa": product.kappa}, cards)
        else:
            side = len(product.kappa)
            axes = {"CUNIT": "deg", "CRPIX": (side + 1) / 2, "CRVAL": 0.0}
            axes["CDELT"] = product.side_deg / side
            cards.append(("ANGLE", product.side_deg, "[deg] side of the square"))
            _write_square(path, {"kappa": product.kappa}, cards, axes)
        keys = ("source", "mean_z", "read_as", "side_deg")
        return {"file": path.name} | {key: getattr(product, key) for key in keys}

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


def _write_all(
    matter: LightCone | BoxRow, sources: int, folder: Path, cards: Cards
) -> list[dict[str, Any]]:
    """Returns the entries of the index."""
    layers: Iterable[Shell | Plane]
    if isinstance(matter, LightCone):  # the farthest is shown: the nearest has the fewest particles
        layers, stem, shown, lensing = matter.shells(), "shell", matter.count - 1, 1
    else:
        layers, stem, shown, lensing = matter.planes(), "plane", 0, 0
    entries = []
    # A shell takes two transforms, and a source on the whole sky one.
    with forecast("maps", 2 * matter.count + lensing * sources) as advance:
        for number, layer in enumerate(layers):
            assert isinstance(layer, Shell | Plane)
            entries.append(_write(layer, folder / f"{stem}_{number:03d}.fits", cards))
            advance(2)
            if number == shown:
                plot_map(layer, folder / f"{stem}_{number:03d}.png")
        for number, kappa in enumerate(matter.convergences()):
            entries.append(_write(kappa, folder / f"convergence_{number:03d}.fits", cards))
            plot_map(kappa, folder / f"convergence_{number:03d}.png")
            advance(lensing)
    return entries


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
    field_deg: float | None = None,
    force: bool = False,
) -> Path:
    """Write `matter_maps`, and the `convergences` of the sources, as FITS files with pictures.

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
        bins = _bins(sources)
        entries = _write_all(_open(run, engine, mesh, bins, field_deg), len(bins), folder, cards)
        index = {"format": MAPS_VERSION, "pysupereasy": __version__, "maps": entries}
        (folder / _INDEX).write_text(json.dumps(index, indent=1) + "\n")
    return target


def describe_maps(folder: Path) -> list[str]:
    """A line for each convergence map in a folder of `write_maps`."""
    return [
        f"{each['file']}: {each['source']}"
        + f", read as {each['read_as']}, with mean z = {each['mean_z']:.4g}" * bool(each["read_as"])
        + (f"; {each['side_deg']:.3g}° wide" if each["side_deg"] else "")
        for each in json.loads((folder / _INDEX).read_text())["maps"]
        if "source" in each
    ]
