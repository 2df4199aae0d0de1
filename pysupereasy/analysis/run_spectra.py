"""Power spectra of a finished run, from either engine, with linear theory in the same bins."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..gadget.snapshots import Snapshot, list_snapshots
from ..matter.start import hot_matter
from ..measure.binning import Binning, Spectrum, rebin, spectrum_of
from ..measure.fine import LARGEST_MESH, FineSpectrum, composed, fine_spectrum
from ..measure.trust import Trust
from ..runs.provenance import BoxRecord, differences, frame_of, trust_of, warn_of_changed_engine
from ..runs.results import (
    FOLDERS,
    Engine,
    T,
    at_time,
    engine_with_results,
    output_at,
    redshift,
    warn_if_unfinished,
)
from ..runs.run import Run, as_run
from ..runs.spectrum_files import read_interlaced, read_spectrum
from ..runs.suite import Suite, is_suite
from ..setup.resolution import fitting_mesh
from ..support.arrays import Array, vector
from ..support.columns import stacked_by_redshift
from ..support.errors import InputError, warn
from ..support.files import PathLike
from ..support.progress import track

_RATIOS = ("P_cb", "P_m", "P_cb_linear", "P_m_linear")
# Cloud-in-cell errs by up to 0.12 (k × cell)² in the power of particles near a lattice.
_CLEAN_K_CELL = 0.35


class _Results:
    """One engine's outputs of one run."""

    def __init__(self, run: Run, engine: Engine | None, z: Sequence[float] = ()) -> None:
        self._z = z
        self.run, self.engine = run, engine_with_results(run, engine)
        self._folder = run.path / FOLDERS[self.engine]
        warn_of_changed_engine(run, self.engine)
        self.trust, self.hot = trust_of(run, self.engine), hot_matter(run)
        self._cubic = self.engine == "box" and BoxRecord.load(self._folder) is not None
        self._measured: dict[float, FineSpectrum | None] = {}
        simulation = run.simulation
        self._beats = fitting_mesh(simulation.particles, simulation.mesh) != simulation.mesh
        if self._beats and self.engine == "box" and not self._cubic:
            raise InputError(
                f"{self._folder} is wrong: its mesh of {simulation.mesh} beat against the "
                f"lattice of {simulation.particles} particles; run `pysupereasy simulate --force`"
            )

    @cached_property
    def _snapshots(self) -> list[Snapshot]:
        return list(list_snapshots(self._folder).values())

    def is_aliased(self, a: float) -> bool:
        """Whether the lattice's images spoil the engine's own spectrum: while it is in place."""
        simulation = self.run.simulation
        moved = self.run.clustering.displacement(a, 2 * np.pi / simulation.box_Mpc_h)
        scale = simulation.spacing_Mpc_h if self._beats else simulation.box_Mpc_h / simulation.mesh
        return not self._cubic and moved < 0.5 * scale

    @cached_property
    def _interlaced(self) -> list[FineSpectrum]:
        paths = self._folder.glob("powerspecs/interlaced_*.txt")
        return [read_interlaced(path, self.run.table.checksum) for path in paths]

    def _unaliased(self, source: FineSpectrum | Snapshot) -> FineSpectrum:
        if isinstance(source, FineSpectrum):
            return composed(self.hot, source)
        return fine_spectrum(self.hot, frame_of(self.run, source))

    def afresh(self, a: float, small: bool) -> FineSpectrum | None:
        """The output without aliasing, if it can be had. Only a `small` run's snapshot serves."""
        if (key := round(math.log(a), 6)) not in self._measured:
            stored = at_time(a, self._interlaced)
            self._measured[key] = stored and self._unaliased(stored)
            with suppress(InputError):
                if small and not stored and (snapshot := at_time(a, self._snapshots)):
                    self._measured[key] = self._unaliased(snapshot)
        return self._measured[key]

    def _refined(self, fine: FineSpectrum, everyone: list["_Results"]) -> FineSpectrum:
        """Free of cloud-in-cell's aliasing where that can be; else without the worst bins."""
        aliased = any(each.is_aliased(fine.a) for each in everyone)
        simulations = [each.run.simulation for each in everyone]
        small = (
            max(simulation.particles if aliased else simulation.mesh for simulation in simulations)
            <= LARGEST_MESH
        )
        found = all(each.afresh(fine.a, small) for each in everyone)
        if again := found and self.afresh(fine.a, small):
            folded = (fine.columns["folding"] > 1) & (not aliased)
            joined = {
                name: np.r_[values, fine.columns[name][folded]]
                for name, values in again.columns.items()
            }
            return replace(again, columns=joined)
        if aliased and self._beats:
            warn(f"the mesh of {self.run.path} does not fit its lattice, so some bins may be high")
        return replace(fine, reach=_CLEAN_K_CELL / (2 * np.pi)) if aliased else fine

    def _chosen(self, outputs: Sequence[T]) -> list[T]:
        """Those that were asked for, earliest first."""
        if not self._z:
            warn_if_unfinished(self.run, [each.a for each in outputs])
        found = [output_at(self.run, outputs, z, "output") for z in self._z] or outputs
        return sorted({id(each): each for each in found}.values(), key=lambda each: each.a)

    def measured(self, everyone: list["_Results"]) -> list[FineSpectrum]:
        """Both sides of a ratio get the same estimator, or its aliasing would not cancel."""
        if any(each.hot.has_own_density for each in everyone):
            measured: list[FineSpectrum | Snapshot] = [*self._interlaced]
            if len(measured) < len([*self._folder.glob("powerspecs/supereasy_*.txt")]):
                measured += [each for each in self._snapshots if not at_time(each.a, measured)]
            if not measured:
                raise InputError(
                    f"{self._folder} has no snapshots, which the spectra of hybrid runs need"
                )
            return [self._unaliased(each) for each in track(self._chosen(measured), "spectra")]
        fine = self._chosen([*map(read_spectrum, self._folder.glob("powerspecs/supereasy_*.txt"))])
        return fine if self._cubic else [self._refined(x, everyone) for x in track(fine, "spectra")]


def _ratio(both: list[Trust], pair: list[FineSpectrum], binning: Binning) -> Spectrum:
    """In the bins that hold the same modes in both runs."""
    binning = replace(binning, mesh=min(each.mesh for each in pair))
    ours, theirs = (rebin(trust, fine, binning) for trust, fine in zip(both, pair, strict=True))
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
    label = " over ".join(each.setup.matter.whole.label for each in both)
    return replace(spectrum_of(both[0].setup, pair[0].a, columns), label=label)


def shared_outputs(
    run: Run, reference: Run, engine: Engine | None, z: Sequence[float] = ()
) -> tuple[list[Trust], list[list[FineSpectrum]]]:
    """Both runs' range of trust, and both spectra at each output that they share."""
    if run.simulation.box_Mpc_h != reference.simulation.box_Mpc_h:
        raise InputError(
            f"the run's box is {run.simulation.box_Mpc_h:g} Mpc/h and the reference's is "
            f"{reference.simulation.box_Mpc_h:g}, so they have no modes in common"
        )
    # The engines' errors differ, so both spectra must come from the same one.
    both = [results := _Results(run, engine, z), _Results(reference, results.engine, z)]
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
    return [x.trust for x in both], [[x, y] for x, y in zip(ours, partners, strict=True) if y]


def suite_engine(suite: Suite, engine: Engine | None) -> Engine:
    """One for all of its runs."""
    return engine_with_results(Run(suite.path / suite.names[0]), engine)


def _of_suite(
    suite: Suite, engine: Engine | None, z: list[float], binning: Binning
) -> list[Spectrum]:
    engine, outputs = suite_engine(suite, engine), []
    for number, member in enumerate(track(suite.members, "members")):
        twins = [shared_outputs(*pair, engine, z) for pair in suite.pairs(member)]
        for pairs in zip(*(each[1] for each in twins), strict=False):
            means = [_mean(each) for each in zip(*pairs, strict=True)]
            ratio = _ratio(twins[0][0], means, binning)
            labels = {"member": number, **member.values}
            first = {name: np.full_like(ratio["k"], value) for name, value in labels.items()}
            outputs.append(replace(ratio, columns=first | ratio.columns))
    return outputs


def _mean(twins: Sequence[FineSpectrum]) -> FineSpectrum:
    first = min(twins, key=lambda each: each.reach)
    shapes = {(round(math.log(each.a), 5), each.mesh, each.columns["k"].size) for each in twins}
    if len(shapes) > 1:
        raise InputError("a run and its twin have different outputs, or only one has snapshots")
    means = {
        name: np.mean([each.columns[name] for each in twins], axis=0) for name in first.columns
    }
    return replace(first, columns=means)


def spectra(
    run: Run | PathLike,
    reference: Run | PathLike | None = None,
    *,
    engine: Engine | None = None,
    bins_per_decade: float = 20,
    subtract_shot_noise: bool = False,
    z: ArrayLike = (),
) -> list[Spectrum]:
    """The run's spectra at each output, or at those of the redshifts `z`, earliest first.

    With a `reference`, the outputs and modes that both runs have gain columns such as P_m_ratio.
    Cold particles start on a lattice, which has no Poisson noise, so by default none is subtracted.

    A suite gives each member's ratios in turn, from the mean spectra of opposite phases. Their
    first columns are `member` and the keys that vary.
    """
    binning, redshifts = Binning(bins_per_decade, subtract_shot_noise), vector(z, "z").tolist()
    if not isinstance(run, Run) and is_suite(run):
        if reference is not None:
            raise InputError(f"{run} is a suite, which has its own references")
        return _of_suite(Suite(run), engine, redshifts, binning)
    run = as_run(run)
    if reference is None:
        results = _Results(run, engine, redshifts)
        return [
            spectrum_of(run, each.a, rebin(results.trust, each, binning))
            for each in results.measured([results])
        ]
    trusts, pairs = shared_outputs(run, as_run(reference), engine, redshifts)
    return [_ratio(trusts, pair, binning) for pair in pairs]


def spectra_columns(outputs: list[Spectrum]) -> dict[str, Array]:
    """All outputs as one table, with a column z."""
    return stacked_by_redshift(outputs)
