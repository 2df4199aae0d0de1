"""Particles in Gadget-4's HDF5 format, read and written in chunks."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from ..linear.table_file import ResponseTable
from ..particles.sets import MARKER_TYPE, STATE, Frame, ParticleSet, spans
from ..setup.plan import Setup
from ..support import constants as c
from ..support.arrays import Chunk
from ..support.errors import InputError, require_version
from ..support.files import whole_file
from ..support.hdf5 import writing_hdf5
from .hdf5_output import MARK, Output, dataset, one
from .hdf5_output import file_names as file_names

TYPES = 6
MARK_VERSION = 1
_BACKGROUND = "BackgroundOmega"  # the attribute by which markers are known


def state_path(base: Path, ending: str = STATE) -> Path:
    return base.with_name(base.name + ending)


def write_particles(
    base: Path,
    sets: Iterable[ParticleSet],
    a: float,
    box_Mpc_h: float,
    table: ResponseTable,
    files: int = 1,
    origin: str = "",
    marks: Mapping[str, int | str] | None = None,
) -> None:
    """Each set is dropped before the next is asked for, and is shared evenly among the files.

    `origin` names the command that made the particles, and `marks` tell whose they are.
    """
    counts, masses = np.zeros((files, TYPES), dtype=np.uint64), np.zeros(TYPES)
    with ExitStack() as stack:
        partials = [stack.enter_context(whole_file(name)) for name in file_names(base, files)]
        handles = [stack.enter_context(writing_hdf5(name)) for name in partials]
        for particles in sets:
            bounds = [particles.count * number // files for number in range(files + 1)]
            counts[:, particles.type], masses[particles.type] = np.diff(bounds), particles.mass
            done = 0
            for chunk in particles.chunks():
                size = len(chunk["ParticleIDs"])
                for handle, low, high in zip(handles, bounds, bounds[1:], strict=False):
                    first, last = max(low, done), min(high, done + size)
                    for name, values in chunk.items() if first < last else ():
                        shape = (high - low, *values.shape[1:])
                        column = handle.require_dataset(
                            f"PartType{particles.type}/{name}", shape, values.dtype
                        )
                        column[first - low : last - low] = values[first - done : last - done]
                done += size
            for handle in handles if particles.background_Omega else ():
                group = handle.require_group(f"PartType{particles.type}")
                group.attrs[_BACKGROUND] = particles.background_Omega
            del particles

        cosmology = {
            "Omega0": table.response.Omega_m,
            "OmegaLambda": table.response.Omega_de,
            "OmegaBaryon": table["Omega_b"],
            "HubbleParam": table["h"],
        }
        for handle, here in zip(handles, counts, strict=True):
            handle.create_group("Header").attrs.update(
                NumPart_ThisFile=here,
                NumPart_Total=counts.sum(axis=0),
                MassTable=masses,
                Time=a,
                Redshift=1 / a - 1,
                BoxSize=box_Mpc_h,
                NumFilesPerSnapshot=np.int32(files),
                **cosmology,
            )
            handle.create_group("Parameters").attrs.update(
                ComovingIntegrationOn=np.int32(1),
                Hubble=100.0,
                BoxSize=box_Mpc_h,
                UnitLength_in_cm=c.UNIT_LENGTH_CM,
                UnitMass_in_g=c.UNIT_MASS_G,
                UnitVelocity_in_cm_per_s=c.UNIT_VELOCITY_CM_S,
                **cosmology,
            )
            handle.create_group("Config").attrs.update(PERIODIC=np.bytes_(""), NTYPES=float(TYPES))
            handle.create_group(MARK).attrs.update(
                marks or {}, format_version=MARK_VERSION, origin=origin, table=table.checksum
            )
            _describe_units(handle)


# Exponents of a, h, length, mass and velocity, which Gadget-4 stores with each dataset.
_SCALINGS = {
    "Coordinates": (1, -1, 1, 0, 0),
    "Velocities": (0.5, 0, 0, 0, 1),
    "Masses": (0, -1, 0, 1, 0),
}


def _describe_units(handle: h5py.File) -> None:
    units = np.array([1, 1, c.UNIT_LENGTH_CM, c.UNIT_MASS_G, c.UNIT_VELOCITY_CM_S])
    keys = [f"{name}_scaling" for name in ("a", "h", "length", "mass", "velocity")]
    for kind in range(TYPES):
        for name, powers in _SCALINGS.items():
            if f"PartType{kind}/{name}" in handle:
                attributes = dict(zip(keys, map(float, powers), strict=True))
                handle[f"PartType{kind}/{name}"].attrs.update(
                    attributes, to_cgs=np.prod(units**powers)
                )


class Particles(Output):
    """An output of particles, of which `counts` has the numbers by type."""

    _FILES = "NumFilesPerSnapshot"
    _UNREADABLE = "is not a readable Gadget-4 snapshot"

    def _describe(self, file: h5py.File) -> None:
        low, self._masses = (
            self.header["NumPart_Total"],
            np.asarray(self.header["MassTable"], float),
        )
        high = self.header.get("NumPart_Total_HighWord", [0] * len(low))
        self.counts = [int(n) + (int(h) << 32) for n, h in zip(low, high, strict=True)]
        if self._masses.shape != (len(low),) or min(self.counts) < 0:
            raise ValueError("MassTable and NumPart_Total do not fit")
        kind = file.get(f"PartType{MARKER_TYPE}")
        self.background_Omega = one(kind.attrs.get(_BACKGROUND, 0)) if kind is not None else 0.0

    def require_box(self, box_Mpc_h: float) -> None:
        if abs(self.box_Mpc_h / box_Mpc_h - 1) > 1e-6:
            raise InputError(
                f"{self.base} has a box of {self.box_Mpc_h:g} Mpc/h, but the run has {box_Mpc_h:g}"
            )

    def _chunks_in(self, file: h5py.File, kind: int) -> Iterator[Chunk]:
        group, units = f"PartType{kind}", self.units
        if not file.get(group):
            return
        count = file[f"{group}/ParticleIDs"].size
        ids = dataset(file, f"{group}/ParticleIDs", (count,), "iu")
        wanted = {"Coordinates": units["length"], "Velocities": units["speed"]}
        wanted |= {"Masses": units["mass"]} if self._masses[kind] == 0 else {}
        wanted |= {"StartContrast": 1} if kind == MARKER_TYPE and self.background_Omega else {}
        shapes = {"Coordinates": (count, 3), "Velocities": (count, 3)}
        stored = {
            name: dataset(file, f"{group}/{name}", shapes.get(name, (count,))) for name in wanted
        }
        for part in spans(count):
            chunk = {name: stored[name][part].astype(float) * unit for name, unit in wanted.items()}
            if not all(np.isfinite(values).all() for values in chunk.values()):
                raise InputError(f"{file.filename} holds particles with values that are not finite")
            yield chunk | {"ParticleIDs": ids[part]}

    def _chunks(self, kind: int) -> Iterator[Chunk]:
        found = 0
        for path in self.files:
            with self.part(path) as file:
                for chunk in self._chunks_in(file, kind):
                    found += len(chunk["ParticleIDs"])
                    yield chunk
        if found != self.counts[kind]:
            raise InputError(
                f"{self.base} has {found} of its {self.counts[kind]} particles of type {kind}"
            )

    def _set(self, kind: int, background: float = 0.0) -> ParticleSet:
        mass, count = float(self._masses[kind]) * self.units["mass"], self.counts[kind]
        return ParticleSet(kind, count, mass, lambda: self._chunks(kind), background)

    def sets(self) -> list[ParticleSet]:
        """All that are particles, and so no markers."""
        kinds = np.flatnonzero(self.counts).tolist()
        return [self._set(n) for n in kinds if n != MARKER_TYPE or not self.background_Omega]


class Snapshot(Particles):
    """A run's snapshot or initial conditions. `base` has no ending.

    `origin` is the command of ours that wrote it, if one did, and `table` the checksum of that
    run's response table.
    """

    def __init__(self, base: Path) -> None:
        first = next((path for n in (1, 2) if (path := file_names(base, n)[0]).exists()), None)
        if first is None:
            raise InputError(f"there is no snapshot {base}.hdf5")
        super().__init__(first)
        require_version(first, self.mark.get("format_version", 1), MARK_VERSION)
        self.origin, self.table = str(self.mark.get("origin", "")), int(self.mark.get("table", 0))

    def state(self, ending: str = STATE) -> bytes:
        path, whose = state_path(self.base, ending), "response's" if ending == STATE else "markers'"
        try:
            state = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}, the {whose} state: {error.strerror}") from None
        if self.mark.get(f"adler32{ending}") not in (None, zlib.adler32(state)):
            raise InputError(f"{path} is cut off or damaged, or belongs to another snapshot")
        return state

    def frame(self, endings: Iterable[str] = ()) -> Frame:
        """With those files of state."""
        background, states = self.background_Omega, {each: self.state(each) for each in endings}
        markers = self._set(MARKER_TYPE, background) if background else None
        return Frame(self.a, self.sets(), states, markers, str(self.base))


def write_frame(
    base: Path, frame: Frame, setup: Setup, origin: str, files: int = 1, **marks: int | str
) -> None:
    """The particles come last, and name their states, whose own checks know nothing of the seed."""
    for ending, state in frame.states.items():
        marks[f"adler32{ending}"] = zlib.adler32(state)
        with whole_file(state_path(base, ending)) as partial:
            partial.write_bytes(state)
    sets, side = [*frame.sets, *filter(None, [frame.markers])], setup.simulation.box_Mpc_h
    write_particles(base, sets, frame.a, side, setup.table, files, origin, marks)


def ics_files(folder: Path) -> list[Path]:
    """A run folder's initial conditions, with the state beside them."""
    patterns = ("ics.hdf5", "ics.[0-9]*.hdf5", "ics.supereasy")
    return sorted(path for pattern in patterns for path in folder.glob(pattern))


def list_snapshots(folder: Path) -> dict[int, Snapshot]:
    """By number."""
    paths = [*folder.glob("snapshot_*.hdf5"), *folder.glob("snapdir_*/snapshot_*.0.hdf5")]
    bases = {path.with_name(path.name.partition(".")[0]) for path in paths}
    numbers = {base: base.name.removeprefix("snapshot_") for base in bases}
    return dict(sorted((int(n), Snapshot(base)) for base, n in numbers.items() if n.isdigit()))
