"""Commands for the login node."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH
from .runs import summary

JSON_VERSION = 1


@click.command()
@click.argument("run", type=PATH)
@click.option("--binary", type=PATH, help="A compiled Gadget-4, in place of that of job.sh.")
@click.option("--start", is_flag=True, help="Also try a start-up with mpirun, in a scratch folder.")
@options.as_json
def check(run: Path, binary: Path | None, start: bool, as_json: bool) -> int:
    """Find what would stop or spoil RUN or a suite, before you submit it."""
    from ..cluster import checking

    findings = checking.check(run, binary, start)
    errors = sum(finding.level == "error" for finding in findings)
    if as_json:
        listed = [asdict(finding) for finding in findings]
        click.echo(json.dumps({"format": JSON_VERSION, "findings": listed}, indent=1))
    else:
        for finding in findings:
            click.echo(f"{finding.level}: {finding.message}")
        click.echo(f"{run} has {errors} error{'s' * (errors > 1)}" if errors else f"{run} is ready")
    return int(errors > 0)


def _duration(hours: float) -> str:
    if hours < 1 / 30:
        return f"{3600 * hours:.0f} s"
    return f"{60 * hours:.0f} min" if hours < 2 else f"{hours:.1f} h"


@click.command()
@click.argument("run", type=PATH)
@options.engine
@options.as_json
def status(run: Path, engine: Any, as_json: bool) -> None:
    """Tell how far RUN or a suite has come, and why it stopped."""
    from ..cluster import following

    now = following.status(run, engine)
    if as_json:
        click.echo(json.dumps({"format": JSON_VERSION, **asdict(now)}, indent=1))
        return
    click.echo(f"{now.state}: {now.reason}")
    for name, each in now.runs.items():
        if each.state not in ("new", "finished"):
            click.echo(f"  {name} is {each.state}: {each.reason}")
    if now.redshift is not None:
        click.echo(f"redshift: {now.redshift:.4g}, to end at {now.final_redshift:.4g}")
    listed = ", ".join(f"{z:.4g}" for z in now.outputs[-8:])
    listed = f", at z = {'…, ' * (len(now.outputs) > 8)}{listed}" if listed else ""
    click.echo(f"outputs: {len(now.outputs)} of {now.outputs_planned}{listed}")
    if now.hours_used is not None:
        left = f", {_duration(now.hours_left)} left at the recent pace" if now.hours_left else ""
        click.echo(f"time: {_duration(now.hours_used)} used{left}")


@click.command("make-suite", context_settings={"default_map": {"binary": "../Gadget4"}})
@click.argument("model", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="A new folder, to hold the runs.")
@click.option("--reference", type=PATH, help="A model file; by default all matter is cold.")
@click.option("--paired/--no-paired", default=True, help="Add twins with opposite phases.")
@click.option(
    "--vary",
    type=(str, float, float),
    multiple=True,
    metavar="KEY LOW HIGH",
    help="A key of the model and its range, such as: mass_eV 0.1 0.5. May be repeated.",
)
@click.option("--members", type=int, help="Of the design; by default 8 a key. More extend a suite.")
@options.job
@click.option("--force", is_flag=True, help="Update a suite. No result is deleted.")
def make_suite(
    model: Path, output: Path, vary: list[tuple[str, float, float]], **keys: Any
) -> None:
    """Write the run folders of a model or a design, with references."""
    from ..cluster import suites
    from ..cluster.capacity import disk_needed, gigabytes
    from ..cluster.folder import Folder
    from ..gadget.resources import Job

    settings = {name: keys.pop(name) for name in ("reference", "paired", "members", "force")}
    if len(ranges := {key: ends for key, *ends in vary}) < len(vary):
        raise click.UsageError("--vary names one key twice")
    runs = suites.make_suite(model, output, job=Job(**keys), vary=ranges, **settings)
    click.echo(
        f"wrote {f'{len(runs)} runs' if vary else ', '.join(runs)} and submit.sh in {output}"
    )
    name, run = next(iter(runs.items()))
    click.echo(f"{name} has {summary(run)}")
    folders = [Folder(run) for run in runs.values()]
    click.echo(f"All runs together take {gigabytes(sum(map(disk_needed, folders)))} of disk.")
    for binary in dict.fromkeys(folder.request.binary for folder in folders):
        first = next(folder for folder in folders if folder.request.binary == binary)
        place = os.path.normpath(first.path / binary) if binary and "/" in binary else binary
        click.echo(f"compile {place} with {first.path / 'Config.sh'}")
    for folder in folders:
        if folder.from_file:
            click.echo(f"{folder.path} needs its initial conditions first")


@click.command("export-ics")
@click.argument("run", type=PATH)
@click.option(
    "--generator", type=click.Choice(["music", "monofonic"], case_sensitive=False), default="music"
)
@click.option("--levels", default=0, help="For a zoom: how often the particle spacing is halved.")
@click.option("--centre", type=float, nargs=3, metavar="X Y Z", help="Of the zoom, in Mpc/h.")
@click.option("--width", default=0.0, help="The side of the zoom's region, in Mpc/h.")
@options.force
def export_ics(
    run: Path, generator: Any, levels: int, centre: list[float] | None, width: float, force: bool
) -> None:
    """Write what MUSIC or monofonIC needs to make RUN's initial conditions."""
    from ..ics import generators

    config = generators.export_ics(
        run, generator, levels=levels, centre_Mpc_h=centre or (), width_Mpc_h=width, force=force
    )
    click.echo(f"wrote {config}; run the generator in that folder, and then import-ics")


@click.command("import-ics")
@click.argument("run", type=PATH)
@click.argument("file", type=PATH)
@options.files
@options.force
def import_ics(run: Path, file: Path, files: int, force: bool) -> None:
    """Check another program's initial conditions, and start RUN from them."""
    from ..ics import importing

    click.echo(f"wrote {', '.join(map(str, importing.import_ics(run, file, files, force)))}")


@click.command("make-analysis", cls=options.ListCommand)
@click.argument("run", type=PATH)
@click.option("--grids", type=int, metavar="CELLS", help="Also ask for grids of so many a side.")
@options.redshifts("all snapshots")
@options.force
def make_analysis(run: Path, **settings: Any) -> None:
    """Write a job in which Gadget-4 measures spectra and grids."""
    from ..cluster import analysing

    script = analysing.make_analysis(run, **settings)
    click.echo(f"wrote {script}; submit it from that folder, for snapshots that are there")
    if settings["grids"]:
        request = script.with_name(analysing.REQUEST)
        click.echo(f"wrote {request}; while it is there, each new output has its grids")


COMMANDS = [check, status, make_suite, make_analysis, export_ics, import_ics]
