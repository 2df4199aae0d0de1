"""Power spectra of a finished run, from either engine, with linear theory in the same bins."""

from dataclasses import dataclass

import numpy as np

from ..gadget.snapshots import list_snapshots
from ..linear.response import Response
from ..linear.smooth import SmoothSolution
from ..runs.results import FOLDERS, Engine, output_folder, redshift
from ..runs.run import Run, as_run
from ..runs.spectrum_files import FineSpectrum, read_spectrum
from ..support.arrays import Array
from ..support.errors import InputError, warn
from ..support.files import PathLike
from ..support.progress import track
from .snapshot_spectra import snapshot_spectrum

_RATIOS = ("P_cb", "P_m", "P_cb_linear", "P_m_linear")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectra at one output. `spectrum[name]` is a column.

    Attributes:
        z: Its redshift.
        columns: Arrays as [bin]: `k` in h/Mpc, `modes`, and in (Mpc/h)³ `P_cb`, `P_hdm`, `P_m`,
            each also with `_linear`, and `shot_noise`. A reference adds some with `_ratio`.
    """

    z: float
    columns: dict[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __repr__(self) -> str:
        return f"Spectrum(z={self.z:.4g}, bins={self['k'].size}, columns={list(self.columns)})"


def _linear_theory(run: Run, exact: Response, z: float, k: Array) -> dict[str, Array]:
    """CLASS's P_cb today, carried to z by MFLR. It is NaN past the run's table."""
    solution = SmoothSolution(exact, z, run.linear["k"])
    growth, hdm, matter = (
        solution.at(name, k) for name in ("growth_cb", "hdm_over_cb", "m_over_cb")
    )
    P_cb = run.linear_at("P_cb", k) * growth**2
    return {"P_cb_linear": P_cb, "P_hdm_linear": P_cb * hdm**2, "P_m_linear": P_cb * matter**2}


def _bin_edges(top: float, per_decade: float) -> Array:
    """In units of the fundamental mode: equal in ln k, but never narrower than one."""
    edges = [0.5]
    while edges[-1] < top:
        edges.append(edges[-1] + max(1, int(edges[-1] * (10 ** (1 / per_decade) - 1))))
    return np.array(edges)


def _rebin(
    run: Run, exact: Response, fine: FineSpectrum, per_decade: float, subtract: bool
) -> tuple[Spectrum, list[int]]:
    """Each folding serves up to half its Nyquist frequency, where aliasing is still small."""
    z = redshift(fine.a)
    columns = dict(fine.columns)
    folding = columns.pop("folding")
    n, folds = columns["k"] * fine.box_Mpc_h / (2 * np.pi), np.unique(folding)
    tops = folds * fine.mesh / 4
    edges = _bin_edges(tops[-1], per_decade)
    bins = np.searchsorted(edges, n) - 1
    server = np.searchsorted(tops + 0.5, edges[np.minimum(bins + 1, edges.size - 1)])
    used = (n < edges[-1]) & (server == np.searchsorted(folds, folding))
    columns = {name: values[used] for name, values in columns.items() if name != "g_tilde"}
    columns |= _linear_theory(run, exact, z, columns["k"])

    noise_share = np.divide(
        columns["shot_noise"], columns["P_cb"], out=np.ones(used.sum()), where=columns["P_cb"] > 0
    )
    if subtract:  # the response is in proportion to the particles, noise included
        for name in {"P_cb", "P_hdm", "P_m", "P_flows"} & set(columns):
            columns[name] = columns[name] * (1 - noise_share)
    labels, bins = np.unique(bins[used], return_inverse=True)
    weights = columns.pop("modes")
    modes = np.bincount(bins, weights).astype(float)
    binned = {name: np.bincount(bins, weights * values) / modes for name, values in columns.items()}
    binned = {"k": binned.pop("k"), "modes": modes, **binned}
    if "P_hot" in binned:  # the paper's sum, with the remaining flows in phase with the particles
        share = run.table["Omega_converted"] / run.universe.Omega_hdm
        hot, flows = (np.sqrt(np.maximum(binned[name], 0)) for name in ("P_hot", "P_flows"))
        binned["P_hdm"] = (share * hot + (1 - share) * flows) ** 2

    # Past the particles' Nyquist frequency, the spectrum ends where noise takes over.
    raw = binned["P_cb"] + subtract * binned["shot_noise"]
    noisy = (edges[labels] >= run.simulation.particles / 2) & (raw < 2 * binned["shot_noise"])
    keep = ~np.logical_or.accumulate(noisy)
    return Spectrum(z, {name: values[keep] for name, values in binned.items()}), labels[
        keep
    ].tolist()


def _read(
    run: Run, engine: Engine | None, per_decade: float, subtract: bool, hybrid: bool
) -> list[tuple[Spectrum, list[int]]]:
    folder = output_folder(run, engine)
    if hybrid:
        snapshots = list_snapshots(folder).values()
        if not snapshots:
            raise InputError(f"{folder} has no snapshots, which the spectra of hybrid runs need")
        fine = [snapshot_spectrum(run, each) for each in track(snapshots, "spectra")]
    else:
        fine = [read_spectrum(path) for path in folder.glob("powerspecs/supereasy_*.txt")]
    exact = Response.exact(run.universe)
    return [
        _rebin(run, exact, each, per_decade, subtract)
        for each in sorted(fine, key=lambda each: each.a)
    ]


def spectra(
    run: Run | PathLike,
    reference: Run | PathLike | None = None,
    *,
    engine: Engine | None = None,
    bins_per_decade: float = 20,
    subtract_shot_noise: bool = False,
) -> list[Spectrum]:
    """The run's spectra at each output, earliest first.

    With a `reference`, the outputs and bins that both runs have gain columns such as P_m_ratio.
    Cold particles start on a lattice, which has no Poisson noise, so by default none is subtracted.
    """
    run = as_run(run)
    if not 1 <= bins_per_decade <= 1000:
        raise InputError(f"bins per decade must be from 1 to 1000, but is {bins_per_decade}")
    reference = None if reference is None else as_run(reference)
    # Both sides of a ratio need the same estimator, or its aliasing would not cancel.
    hybrid = bool(run.converted or (reference and reference.converted))
    ours = _read(run, engine, bins_per_decade, subtract_shot_noise, hybrid)
    if reference is None:
        return [spectrum for spectrum, _ in ours]

    if run.simulation.box_Mpc_h != reference.simulation.box_Mpc_h:
        raise InputError(
            f"the run's box is {run.simulation.box_Mpc_h:g} Mpc/h and the reference's is "
            f"{reference.simulation.box_Mpc_h:g}, so they have no modes in common"
        )
    # The engines draw different phases, so both spectra must come from the same one.
    engine = "box" if output_folder(run, engine).name == FOLDERS["box"] else "gadget"
    theirs = _read(reference, engine, bins_per_decade, subtract_shot_noise, hybrid)
    keys = ("seed", "particles", "mesh", "fixed_amplitudes", "paired_phases")
    if different := [
        key for key in keys if getattr(run.simulation, key) != getattr(reference.simulation, key)
    ]:
        warn(f"the runs differ in {', '.join(different)}, so noise does not cancel in their ratio")
    result = []
    for spectrum, labels in ours:
        for other, other_labels in theirs:
            if abs((1 + other.z) / (1 + spectrum.z) - 1) < 1e-5:
                _, here, there = np.intersect1d(labels, other_labels, return_indices=True)
                columns = {name: values[here] for name, values in spectrum.columns.items()}
                names = [*_RATIOS, *(["P_hdm"] if (other["P_hdm"] > 0).all() else [])]
                columns |= {f"{name}_ratio": columns[name] / other[name][there] for name in names}
                result.append(Spectrum(spectrum.z, columns))
                break
    if not result:
        times = [", ".join(f"{each.z:.4g}" for each, _ in outputs) for outputs in (ours, theirs)]
        raise InputError(
            f"the run has outputs at z = {times[0]}, but the reference at z = {times[1]}"
        )
    return result


def spectra_columns(outputs: list[Spectrum]) -> dict[str, Array]:
    """All outputs as one table, with a column z."""
    shared = [name for name in outputs[0].columns if all(name in each.columns for each in outputs)]
    return {
        "z": np.concatenate([np.full_like(each["k"], each.z) for each in outputs]),
        **{name: np.concatenate([each[name] for each in outputs]) for name in shared},
    }
