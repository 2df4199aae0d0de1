"""Asking the patched Gadget-4 for spectra and grids, which it measures on all its ranks."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..gadget.memory import grids_MiB
from ..gadget.options import ZOOM
from ..gadget.snapshots import ics_files, list_snapshots
from ..linear.native import call, ffi, lib
from ..measure.grids import even_side
from ..runs.provenance import trust_of
from ..runs.results import FOLDERS, output_at
from ..runs.run import Run, as_run
from ..support.arrays import vector
from ..support.errors import InputError, blaming
from ..support.files import PathLike, new_file, refuse_existing, whole_file
from ..support.templating import TEMPLATES
from .capacity import load_of, working_ranks
from .folder import Finding, Folder, error

REQUEST, SCRIPT = "grids.txt", "analysis.sh"
_STEP = 0.04  # in ln a, between the times of the excess for outputs that Gadget-4 moves
_END_OF_HEAD = "# The rest needs no edits."


def _request(folder: Folder, side: int) -> str:
    """With the power that the lattice correction has added to outputs before its target."""
    run, trust = folder.run, trust_of(folder.run, "gadget")
    if folder.from_file and not (ics_files(run.path) or (run.path / FOLDERS["gadget"]).exists()):
        raise InputError(f"{run.path} needs its initial conditions first, as the grids follow them")
    first, until = max(run.outputs[0] / math.exp(run.simulation.max_step), run.a_start), trust.until
    between = np.exp(np.arange(math.log(first), 0, _STEP))
    wanted = np.unique(np.round([*between, *run.outputs, until - 1e-9], 10)).tolist()
    times = [a for a in wanted if first - 1e-9 <= a < until]
    k = np.linspace(0, trust.k_nyquist, lib.PSE_EXCESS_NODES)
    keys = {
        "pysupereasy-grids": lib.PSE_GRIDS_VERSION,
        "table": run.table.checksum,
        "mesh": side,
        "particles": run.simulation.particles,
        "ReadyMadeICs": int(folder.from_file),
        "lattice_a": until,
        "times": len(times),
    }
    rows = [" ".join([repr(a), *(f"{x:.7g}" for x in trust.excess(a, k))]) for a in times]
    return "\n".join([*(f"{key} {value}" for key, value in keys.items()), *rows, "end", ""])


def _require_room(folder: Folder, side: int) -> None:
    try:
        given, working = folder.number("MaxMemSize"), working_ranks(folder)
    except KeyError:  # Gadget-4 will tell
        return
    load = load_of(folder)
    if (needed := grids_MiB(folder.options, load, working, side)) > given:
        sizes = range(side, 3, -2)
        fits = next((n for n in sizes if grids_MiB(folder.options, load, working, n) <= given), 0)
        raise InputError(
            f"grids of {side} need a MaxMemSize of {needed}, but param.txt has {given:g}; raise it"
            + f", or choose {fits} or less" * bool(fits)
        )


def of_request(folder: Folder) -> Iterator[Finding]:
    """For `check`."""
    if not (folder.path / REQUEST).exists():
        return
    grids, run = ffi.new("pse_grids *"), folder.run
    text = folder.text(REQUEST).encode()
    with blaming(REQUEST):
        call(lib.pse_grids_parse, grids, run.table.handle, text, 1.0)
        _require_room(folder, grids.side)
    if (grids.ready_made_ics, grids.lattice_a) != (folder.from_file, trust_of(run, "gadget").until):
        yield error(f"{REQUEST} was made for other initial conditions; run make-analysis again")


def _head(folder: Folder) -> str:
    """All of job.sh that its user may have edited."""
    head, found, _ = folder.text("job.sh").partition(_END_OF_HEAD)
    if not found:
        raise InputError(
            f"{folder.path / 'job.sh'} lacks the line '{_END_OF_HEAD}', up to which {SCRIPT} "
            "copies it; make-params --force writes a new one"
        )
    return re.sub(r"(?m)^# (Submit this once|`pysupereasy status`).*\n", "", head).rstrip() + "\n"


def make_analysis(
    run: Run | PathLike, *, grids: int | None = None, z: ArrayLike = (), force: bool = False
) -> Path:
    """Write a job in which Gadget-4 measures the run's snapshots, and return its path.

    Args:
        run: The folder.
        grids: Cells a side of δ_cb, δ_hdm and δ_m, beside the spectra. Gadget-4 then also writes
            them at each output that is still to come, until you delete grids.txt.
        z: The snapshots' redshifts; by default all that the job finds.
        force: Replace an earlier job. If it differs, it is kept under another name.
    """
    folder = Folder(as_run(run))
    if ZOOM in folder.options:
        raise InputError(f"{folder.path} is a zoom, which Gadget-4 does not measure on one mesh")
    refuse_existing(folder.path / SCRIPT, force)
    snapshots, numbers = list_snapshots(folder.path / FOLDERS["gadget"]), []
    for each in vector(z, "z").tolist():
        if not snapshots:
            raise InputError(f"{folder.path} has no snapshots of Gadget-4 yet, so leave out z")
        chosen = output_at(folder.run, list(snapshots.values()), each, "snapshot")
        numbers += [number for number, snapshot in snapshots.items() if snapshot is chosen]
    script = TEMPLATES.get_template(SCRIPT).render(
        head=_head(folder), numbers=sorted(set(numbers)), request=REQUEST
    )
    if grids is not None:
        _require_room(folder, side := even_side(grids, "grids"))
        request = _request(folder, side)
        with whole_file(folder.path / REQUEST) as partial:
            partial.write_text(request, encoding="utf-8")
    with new_file(folder.path / SCRIPT, force) as partial:
        partial.write_text(script, encoding="utf-8")
        partial.chmod(0o755)
    return folder.path / SCRIPT
