"""The files of a run folder."""

import platform
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from .. import __version__
from ..cosmology.model_file import save_model
from ..gadget.resources import Job
from ..gadget.run_files import Plan, gadget_files
from ..linear.marker_table import MarkerPlan
from ..linear.table_file import ResponseTable, format_table
from ..support.columns import format_csv
from ..transfer.power import LinearPower
from .back_scaling import back_scale, format_ngenic_spectrum
from .blueprint import Blueprint
from .replacing import written_digest
from .run import RUN_VERSION, digest_of, write_record


def write_folder(
    folder: Path, name: str, blueprint: Blueprint, power: LinearPower, job: Job
) -> None:
    """Fill an empty folder. `name` is that of its job."""
    model, universe, flows = blueprint.model, blueprint.universe, blueprint.flows
    converted = blueprint.slow * blueprint.converted
    markers = MarkerPlan.of(model, universe, lambda k: float(np.interp(k, power.k, power.P_cb)))
    start, columns = back_scale(blueprint.response, power, blueprint.a_start)
    if blueprint.origin.engine is None:  # a continued run has left its lattice
        start = replace(start, lattice_a=blueprint.origin.lattice_a)
    text = format_table(universe, model.response, flows, converted, start, markers)
    table = ResponseTable.parse(text.encode())

    box, hybrid = blueprint.simulation, blueprint.slow > 0
    plan = Plan(
        box, blueprint.outputs, blueprint.largest_id, blueprint.needs_ics, hybrid, bool(markers)
    )
    for_gadget, layout = gadget_files(plan, blueprint.particle_count, table, job, name)
    texts = {
        **for_gadget,
        "response.txt": text,
        "spectrum.txt": format_ngenic_spectrum(columns, start.a, table.checksum),
        "linear.csv": format_csv(columns),
    }
    for file, content in texts.items():
        (folder / file).write_text(content, encoding="utf-8")
    (folder / "job.sh").chmod(0o755)
    save_model(model, folder / "model.toml", comment="The model of this run. Do not edit it here.")

    fixed = [*folder.glob("model*"), folder / "linear.csv", folder / "response.txt"]
    editable = set(folder.iterdir()) - set(fixed)
    record = {
        "format": RUN_VERSION,
        "versions": {
            "pysupereasy": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in ("classy", "numpy", "scipy")},
        },
        "A_s": power.A_s,
        "Omega_cb": universe.Omega_cb,
        "Omega_hdm": universe.Omega_hdm,
        "N_eff": universe.N_eff,
        "ranks": layout.ranks,
        "memory_per_rank_MiB": layout.memory_MiB,
        "outputs": plan.outputs,
        "flows": [flows.speed_km_s.tolist(), flows.Omega.tolist()],
        "slow_flows": blueprint.slow,
        "converted_flows": converted,
        "origin": asdict(blueprint.origin),
        "sha256": {path.name: digest_of(path) for path in sorted(fixed)},
        "editable": {path.name: written_digest(path) for path in sorted(editable)},
    }
    write_record(folder, record)
