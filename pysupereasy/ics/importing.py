"""Taking another program's initial conditions into a run folder."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates

from ..forces.threads import in_pieces, thread_count
from ..gadget.jobs import refuse_active_job
from ..gadget.options import ZOOM, Options, largest_id_of, parse_options
from ..gadget.parameters import set_parameter
from ..gadget.snapshots import file_names, ics_files, write_particles
from ..matter.cold import velocity_unit
from ..particles.density import in_cells
from ..particles.sets import ParticleSet, id_type
from ..runs.run import RECORD, Run, opened_to_write, write_record
from ..support import limits
from ..support.arrays import Array, Chunk
from ..support.constants import GADGET_CRITICAL_DENSITY
from ..support.errors import InputError, warn
from ..support.files import PathLike, refuse_existing
from ..support.folders import Clearance, changed_folder
from ..support.progress import forecast
from ..support.text_input import read_text
from .foreign_files import ForeignFile
from .generators import WIDEST_REGION, plain_growth, require_foreign_start
from .initial_files import require_file_count
from .survey import Survey, survey_of, window

IMPORT_ICS = "import-ics"
_LAST_TYPE = 5


def _options(run: Run) -> Options:
    return parse_options(read_text(run.path / "Config.sh").splitlines())


def _require_cosmology(run: Run, source: ForeignFile) -> None:
    """A generator may be told of the run's own universe, or of the plain one of `export_ics`."""
    table, response = run.table, run.table.response
    for key, choices in {
        "HubbleParam": [table["h"]],
        "Omega0": [response.Omega_m, table["Omega_cb"]],
        "OmegaLambda": [response.Omega_de, 1 - table["Omega_cb"]],
    }.items():
        stated = source.cosmology.get(key, choices[0])
        if not any(math.isclose(stated, each, rel_tol=1e-3, abs_tol=2e-4) for each in choices):
            raise InputError(
                f"{source.path} was made for {key} = {stated:.6g}, but the run has {choices[0]:.6g}"
            )


def _mass_factor(run: Run, source: ForeignFile, masses: Counter[float]) -> float:
    """Programs differ in the fourth digit of the critical density."""
    simulation, Omega_cb = run.simulation, run.table["Omega_cb"]
    total = sum(mass * count for mass, count in masses.items())
    Omega = total / GADGET_CRITICAL_DENSITY / simulation.box_Mpc_h**3
    if abs(Omega / Omega_cb - 1) > 1e-3:
        raise InputError(
            f"{source.path} carries Omega = {Omega:.6g}, but must carry Omega_cb = {Omega_cb:.6g}"
        )
    if abs((side := (total / max(masses)) ** (1 / 3)) - simulation.particles) > 0.01:
        raise InputError(
            f"{source.path}: its coarsest lattice has {side:.6g} particles a side, but "
            f"simulation.particles is {simulation.particles}"
        )
    return float(Omega_cb / Omega)


def _require_modes(run: Run, source: ForeignFile, survey: Survey) -> None:
    """On the largest scales, where neither the lattice nor a zoom's edges matter."""
    grid = survey.grid
    low = (grid.n2 > 0) & (grid.n2 <= max(grid.side // 8, 2) ** 2)
    k = grid.k_fundamental * np.sqrt(grid.n2[low])
    unit = np.sqrt(run.linear_at("P_cb_start", k) / grid.box_Mpc_h**3)
    delta = survey.delta[low] / unit
    power = float(np.mean(np.abs(delta) ** 2))
    if not abs(math.log(max(power, 1e-300))) < 0.03 + 5 / math.sqrt(low.sum()):
        raise InputError(
            f"{source.path} has {power:.3g} times the run's spectrum at the start; export-ics "
            "writes the transfer functions that fit"
        )
    # Continuity gives the rate at which δ grows.
    flux = sum(n * each for n, each in zip(grid.n, survey.momentum, strict=True))
    growth = -1j * grid.k_fundamental * np.asarray(flux)[low] / velocity_unit(run, run.a_start)
    rate = (
        np.vdot(delta, growth / unit / run.table.growth_rate(k)).real / np.vdot(delta, delta).real
    )
    if not abs(rate - 1) < 0.15:
        raise InputError(
            f"{source.path} has {rate:.3g} times the growing mode's velocities in km/s over √a"
        )


class _Speeds:
    """From the growth rate of the universe that `export_ics` states to the run's, at each k."""

    def __init__(self, run: Run, survey: Survey) -> None:
        a, self._grid = run.a_start, survey.grid
        grid, theirs = survey.grid, plain_growth(run.table["Omega_cb"], a)[1]

        def ratio(k: Array) -> Array:
            return (
                run.table.growth_rate(k) * float(run.table.response.expansion_rate(a)[0]) / theirs
            )

        # Hot matter does not cluster on smaller scales, so one factor serves them all.
        self._factor = float(ratio(np.array([np.pi / run.simulation.spacing_Mpc_h]))[0])
        excess = grid.shells(lambda k: ratio(k) - self._factor, grid.side // 2)[grid.n2]
        excess *= window(grid, -2)  # of the interpolation
        # The survey's nodes are at the cells' centres, and the interpolation's at their corners.
        excess = excess * math.prod(np.exp(-1j * np.pi * n / grid.side) for n in grid.n)
        shape, cores = (grid.side,) * 3, thread_count()
        fields = (
            scipy.fft.irfftn(each * excess, shape, norm="forward", workers=cores)
            for each in survey.momentum
        )
        self._fields = [np.pad(each, (0, 1), "wrap") for each in fields]  # quicker than wrapping

    def correct(self, chunk: Chunk) -> None:
        def within(piece: slice) -> None:
            cells = in_cells(chunk["Coordinates"][piece], self._grid.side, self._grid.box_Mpc_h).T
            speed = chunk["Velocities"][piece]
            speed *= self._factor
            for along, field in zip(speed.T, self._fields, strict=True):
                along += map_coordinates(field, cells, order=1, mode="nearest")

        in_pieces(len(chunk["Velocities"]), within)


def _speeds(run: Run, source: ForeignFile, survey: Survey) -> _Speeds | None:
    Omega_cb = run.table["Omega_cb"]
    exported = source.generator and (run.path / source.generator / "transfer.txt").exists()
    stated = [source.cosmology.get(key, 0) for key in ("Omega0", "OmegaLambda")]
    if exported and np.allclose(stated, [Omega_cb, 1 - Omega_cb], rtol=0, atol=1e-6):
        return _Speeds(run, survey)
    warn(
        f"{source.path} is not from this folder's export-ics, so its velocities stay as they are; "
        "they must follow growth_rate_start of linear.csv"
    )
    return None


def _require_region(run: Run, source: ForeignFile, survey: Survey) -> None:
    zoom, finest = ZOOM in _options(run), min(survey.masses)
    if zoom != (max(survey.masses) > 2 * finest):
        advice = f'add "{ZOOM}=2" to' if not zoom else f"take {ZOOM} out of"
        raise InputError(
            f"{source.path} is {'no' if zoom else 'a'} zoom; {advice} simulation.gadget_options"
        )
    if not zoom:
        return
    width = survey.width(2 * finest)
    text = f"{source.path}: the finest particles span {width:.3f} of the box"
    if width >= WIDEST_REGION:
        raise InputError(f"{text}, but Gadget-4 takes less than an eighth")
    if width > 0.8 * WIDEST_REGION:
        warn(f"{text}, and Gadget-4 stops if they spread over an eighth")


def _sets(
    source: ForeignFile,
    survey: Survey,
    factor: float,
    speeds: _Speeds | None,
    advance: Callable[[int], None],
) -> Iterator[ParticleSet]:
    """Each doubling of the spacing is one more type, whose softening param.txt doubles."""
    finest = min(survey.masses)

    def types(masses: Array) -> Array:
        return np.asarray(np.minimum(1 + np.rint(np.log2(masses / finest) / 3), _LAST_TYPE))

    def of(kind: int) -> ParticleSet:
        own = {m: n for m, n in survey.masses.items() if types(np.array(m)) == kind}

        def chunks() -> Iterator[Chunk]:
            for particles in source.sets():
                held = survey.masses_of_type[particles.type]
                for chunk in source.chunks(particles) if held & own.keys() else ():
                    if not held <= own.keys():
                        chosen = np.isin(chunk["Masses"], list(own))
                        chunk = {name: values[chosen] for name, values in chunk.items()}
                    chunk["ParticleIDs"] = chunk["ParticleIDs"].astype(id_type(survey.largest_id))
                    if speeds:
                        speeds.correct(chunk)
                    masses = chunk.pop("Masses")
                    yield chunk | ({"Masses": factor * masses} if len(own) > 1 else {})
                    advance(len(masses))

        mass = factor * min(own) if len(own) == 1 else 0.0
        return ParticleSet(kind, int(sum(own.values())), mass, chunks)

    return (of(int(kind)) for kind in np.unique(types(np.array(list(survey.masses)))))


def import_ics(
    run: Run | PathLike, file: PathLike, files: int = 1, force: bool = False
) -> list[Path]:
    """Check the HDF5 file of MUSIC, monofonIC or another program, and start the run from it.

    Its time, cosmology, box, mass, lattice, spectrum and velocities must be the run's. If it was
    made from `export_ics`, the velocities are given the run's scale-dependent growth rate.

    Args:
        run: The folder.
        file: The file, or any of a numbered set. It is only read.
        files: How many files to share the particles among. There are more if Gadget-4 needs it.
        force: Replace the folder's initial conditions, which move to earlier-N in it.

    Returns:
        The files that were written: in Mpc/h, 1e10 M_sun/h, and km/s over √a.
    """
    with opened_to_write(run) as run, ExitStack() as stack:
        refuse_active_job(run.path)
        require_foreign_start(run)
        require_file_count(files)
        earlier = {path.name for path in ics_files(run.path)}
        for name in earlier:
            refuse_existing(run.path / name, force)
        box_Mpc_h = run.simulation.box_Mpc_h
        source = ForeignFile(Path(file), box_Mpc_h)
        if not math.isclose(source.a, run.a_start, rel_tol=1e-6):
            raise InputError(
                f"{file} is for a = {source.a:g}, but the run starts at {run.a_start:g}"
            )
        _require_cosmology(run, source)
        # Each particle is surveyed, and then written.
        advance = stack.enter_context(forecast(IMPORT_ICS, 2 * sum(source.counts)))
        zoom = ZOOM in _options(run)
        survey = survey_of(source, run.simulation.particles, box_Mpc_h, zoom, advance)
        factor = _mass_factor(run, source, survey.masses)
        if survey.largest_id > largest_id_of(_options(run)):
            raise InputError(f"{file}: IDs reach {survey.largest_id}, which needs IDS_64BIT")
        if repeated := source.repeated_ids(survey.largest_id):
            raise InputError(f"{file}: {repeated} particles have the ID of another")
        _require_region(run, source, survey)
        _require_modes(run, source, survey)
        sets = _sets(source, survey, factor, _speeds(run, source, survey), advance)
        files = max(files, math.ceil(max(source.counts) / (limits.FILE_PARTICLES // 2)))
        text = set_parameter(read_text(run.path / "param.txt"), "ReadyMadeICs", 1)
        clearance = Clearance({"param.txt", RECORD}, earlier, "were the initial conditions")
        with changed_folder(run.path, lambda *_: clearance) as folder:
            write_particles(
                folder / "ics", sets, run.a_start, box_Mpc_h, run.table, files, IMPORT_ICS
            )
            (folder / "param.txt").write_text(set_parameter(text, "InitCondFile", "ics"), "utf-8")
            write_record(folder, {key: run.record[key] for key in run.record if key != "ics"})
    return file_names(run.path / "ics", files)
