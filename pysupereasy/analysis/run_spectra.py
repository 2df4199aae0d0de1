"""Power spectra of a finished run, from either engine, with linear theory in the same bins."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..gadget.snapshots import Snapshot, list_snapshots
from ..linear.response import Response
from ..runs.provenance import BoxRecord, differences, origin_of, warn_of_changed_engine
from ..runs.resolution import fitting_mesh
from ..runs.results import FOLDERS, Engine, engine_with_results, redshift, warn_if_unfinished
from ..runs.run import Run, as_run
from ..runs.spectrum_files import FineSpectrum, read_spectrum
from ..runs.trust import Trust
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.files import PathLike
from ..support.progress import track
from .binning import Binning, rebin
from .snapshot_spectra import LARGEST_MESH, snapshot_spectrum

_RATIOS = ("P_cb", "P_m", "P_cb_linear", "P_m_linear")
_LAST = ("lattice_excess", "folding", "trusted")
# Cloud-in-cell errs by up to 0.12 (k × cell)² in the power of particles near a lattice.
_CLEAN_K_CELL = 0.35


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectra at one output. `spectrum[name]` is a column.

    Attributes:
        z: Its redshift.
        columns: Arrays as [bin]: `k` in h/Mpc, `modes`, and in (Mpc/h)³ `P_cb`, `P_hdm`, `P_m`,
            each also with `_linear`, and `shot_noise`. A reference adds some with `_ratio`.
            `trusted` is 1 where the resolution gives 1 %, and else 0. `lattice_excess` is the
            planned factor that was divided out of an output before `lattice_redshift`. `folding`
            is above 1 where Gadget-4 measured only some of the modes.
    """

    z: float
    columns: dict[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __repr__(self) -> str:
        return f"Spectrum(z={self.z:.4g}, bins={self['k'].size}, columns={list(self.columns)})"


class _Results:
    """One engine's outputs of one run."""

    def __init__(self, run: Run, engine: Engine | None) -> None:
        self.run, self.engine = run, engine_with_results(run, engine)
        self._folder = run.path / FOLDERS[self.engine]
        warn_of_changed_engine(run, self.engine)
        record = BoxRecord.load(self._folder) if self.engine == "box" else None
        self._trust = Trust(run, self.engine, origin_of(run, self.engine), record)
        self._cubic = record is not None
        self._measured: dict[float, FineSpectrum | None] = {}
        box = run.simulation
        self._beats = fitting_mesh(box.particles, box.mesh) != box.mesh
        if self._beats and self.engine == "box" and not self._cubic:
            raise InputError(
                f"{self._folder} is wrong: its mesh of {box.mesh} beat against the lattice of "
                f"{box.particles} particles; run `pysupereasy simulate --force`"
            )

    @cached_property
    def _snapshots(self) -> list[Snapshot]:
        return list(list_snapshots(self._folder).values())

    def is_aliased(self, a: float) -> bool:
        """Whether the lattice's images spoil the engine's own spectrum: while it is in place."""
        box = self.run.simulation
        moved = self._trust.clustering.displacement(a, 2 * np.pi / box.box_Mpc_h)
        scale = box.spacing_Mpc_h if self._beats else box.box_Mpc_h / box.mesh
        return not self._cubic and moved < 0.5 * scale

    def from_snapshot(self, a: float) -> FineSpectrum | None:
        """The output measured afresh, if its snapshot is there and whole."""
        if (key := round(math.log(a), 6)) not in self._measured:
            self._measured[key] = None
            with suppress(InputError):
                for snapshot in self._snapshots:
                    if abs(snapshot.a / a - 1) < 1e-6:
                        self._measured[key] = snapshot_spectrum(self.run, snapshot)
                        break
        return self._measured[key]

    def _refined(self, fine: FineSpectrum, everyone: list["_Results"]) -> FineSpectrum:
        """Free of cloud-in-cell's aliasing where snapshots allow; else without the worst bins."""
        aliased = any(each.is_aliased(fine.a) for each in everyone)
        boxes = [each.run.simulation for each in everyone]
        small = max(box.particles if aliased else box.mesh for box in boxes) <= LARGEST_MESH
        found = small and all(each.from_snapshot(fine.a) for each in everyone)
        if again := found and self.from_snapshot(fine.a):
            folded = (fine.columns["folding"] > 1) & (not aliased)
            joined = {
                name: np.r_[values, fine.columns[name][folded]]
                for name, values in again.columns.items()
            }
            return replace(again, columns=joined)
        if aliased and self._beats:
            warn(f"the mesh of {self.run.path} does not fit its lattice, so some bins may be high")
        return replace(fine, reach=_CLEAN_K_CELL / (2 * np.pi)) if aliased else fine

    def measured(self, everyone: list["_Results"]) -> list[FineSpectrum]:
        """Both sides of a ratio get the same estimator, or its aliasing would not cancel."""
        if any(each.run.converted or each.run.markers for each in everyone):
            snapshots = self._snapshots
            if not snapshots:
                raise InputError(
                    f"{self._folder} has no snapshots, which the spectra of hybrid runs need"
                )
            fine = [snapshot_spectrum(self.run, each) for each in track(snapshots, "spectra")]
        else:
            fine = [read_spectrum(path) for path in self._folder.glob("powerspecs/supereasy_*.txt")]
            if not self._cubic:
                fine = [self._refined(each, everyone) for each in track(fine, "spectra")]
        warn_if_unfinished(self.run, [each.a for each in fine])
        return sorted(fine, key=lambda each: each.a)

    @cached_property
    def _exact(self) -> Response:
        return Response.exact(self.run.universe)

    def binned(self, fine: FineSpectrum, binning: Binning) -> dict[str, Array]:
        return rebin(self.run, self._trust, self._exact, fine, binning)


def _finished(a: float, columns: dict[str, Array]) -> Spectrum:
    names = [name for name in columns if name not in ("bin", *_LAST)]
    return Spectrum(redshift(a), {name: columns[name] for name in (*names, *_LAST)})


def _ratio(both: list[_Results], pair: list[FineSpectrum], binning: Binning) -> Spectrum:
    """In the bins that hold the same modes in both runs."""
    binning = replace(binning, mesh=min(each.mesh for each in pair))
    ours, theirs = (run.binned(fine, binning) for run, fine in zip(both, pair, strict=True))
    _, here, there = np.intersect1d(ours["bin"], theirs["bin"], return_indices=True)
    same = ours["modes"][here] == theirs["modes"][there]
    same &= np.isclose(ours["folding"][here], theirs["folding"][there])
    if not same.all():
        warn("the ratio leaves out bins in which the runs' meshes have counted different modes")
    here, there = here[same], there[same]
    columns = {name: values[here] for name, values in ours.items()}
    names = [*_RATIOS, *(["P_hdm"] if (theirs["P_hdm"] > 0).all() else [])]
    columns |= {f"{name}_ratio": columns[name] / theirs[name][there] for name in names}
    columns["trusted"] = columns["trusted"] * theirs["trusted"][there]
    return _finished(pair[0].a, columns)


def spectra(
    run: Run | PathLike,
    reference: Run | PathLike | None = None,
    *,
    engine: Engine | None = None,
    bins_per_decade: float = 20,
    subtract_shot_noise: bool = False,
) -> list[Spectrum]:
    """The run's spectra at each output, earliest first.

    With a `reference`, the outputs and modes that both runs have gain columns such as P_m_ratio.
    Cold particles start on a lattice, which has no Poisson noise, so by default none is subtracted.
    """
    run = as_run(run)
    if not 1 <= bins_per_decade <= 1000:
        raise InputError(f"bins per decade must be from 1 to 1000, but is {bins_per_decade}")
    binning = Binning(bins_per_decade, subtract_shot_noise)
    results = _Results(run, engine)
    if reference is None:
        return [
            _finished(each.a, results.binned(each, binning)) for each in results.measured([results])
        ]

    reference = as_run(reference)
    if run.simulation.box_Mpc_h != reference.simulation.box_Mpc_h:
        raise InputError(
            f"the run's box is {run.simulation.box_Mpc_h:g} Mpc/h and the reference's is "
            f"{reference.simulation.box_Mpc_h:g}, so they have no modes in common"
        )
    # The engines' errors differ, so both spectra must come from the same one.
    both = [results, _Results(reference, results.engine)]
    ours, theirs = (each.measured(both) for each in both)
    if different := differences(run, reference, results.engine):
        warn(
            f"the runs differ in {', '.join(different)}, so noise and errors do not cancel in "
            "their ratio"
        )
    partners = [
        next((other for other in theirs if abs(other.a / each.a - 1) < 1e-5), None) for each in ours
    ]
    alone = ", ".join(f"{redshift(x.a):.4g}" for x, y in zip(ours, partners, strict=True) if not y)
    if not any(partners):
        times = ", ".join(f"{redshift(each.a):.4g}" for each in theirs)
        raise InputError(f"the run has outputs at z = {alone}, but the reference at z = {times}")
    if alone:
        warn(f"the reference has no output at z = {alone}, so the ratio leaves that out")
    return [_ratio(both, [x, y], binning) for x, y in zip(ours, partners, strict=True) if y]


def spectra_columns(outputs: list[Spectrum]) -> dict[str, Array]:
    """All outputs as one table, with a column z."""
    shared = [name for name in outputs[0].columns if all(name in each.columns for each in outputs)]
    return {
        "z": np.concatenate([np.full_like(each["k"], each.z) for each in outputs]),
        **{name: np.concatenate([each[name] for each in outputs]) for name in shared},
    }
