"""Commands that give a run's matter as grids, maps and haloes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH


def _require_free(
    runs: list[Any], force: bool, tables: Sequence[Path | None], plots: Sequence[Path | None]
) -> None:
    from ..fields.outputs import refuse_run_file

    for run in runs:
        for path in filter(None, [*tables, *plots]):
            refuse_run_file(path, run)
    options.require_outputs(force, *tables, plots=plots)


def _named_for(path: Path | None, z: float) -> Path | None:
    return path and path.parent / f"{path.stem}_z{z:g}{path.suffix}"


@click.command(cls=options.ListCommand)
@click.argument("run", type=PATH)
@options.redshifts("the last snapshot")
@click.option("-o", "--output", type=PATH, help="The .hdf5 file for the grids.")
@click.option(
    "--mesh", type=int, help="Cells a side; by default of Gadget-4's grids, or the run's."
)
@click.option("--plot", type=PATH, help="A .png, .pdf or .svg with a slice of each grid.")
@options.engine
@options.force
def fields(
    run: Path,
    z: tuple[float, ...],
    output: Path | None,
    plot: Path | None,
    force: bool,
    **settings: Any,
) -> None:
    """Write grids of cold, hot and total matter.

    With several redshifts, each file has its own in its name, as in fields_z0.5.hdf5.
    """
    from ..fields import grids
    from ..runs.results import output_at, output_folder
    from ..runs.run import Run

    if not (output or plot):
        raise click.UsageError("name the grids' file with -o, or a picture with --plot")
    if output:
        grids.require_hdf5_name(output)
    opened, outputs, plots = Run(run), [output], [plot]
    if z[1:]:
        outputs, plots = ([_named_for(path, each) for each in z] for path in (output, plot))
        found = grids.outputs_in(output_folder(opened, settings["engine"]))
        for each in z:  # before any file is written
            output_at(opened, found, each, "snapshot")
    _require_free([opened], force, outputs, plots)
    for number, (output, plot) in enumerate(zip(outputs, plots, strict=True)):
        made = grids.density_grids(opened, z[number] if z else None, **settings)
        if number == 0:
            options.tell_cb(made.cb)
        if output:
            grids.write_grids(made, output, force)
            click.echo(f"wrote {output}: z = {made.z:.6g}, mesh {len(made.delta_m)}")
        if plot:
            from ..fields.figures import plot_grids

            plot_grids(made, plot, force=force)
        del made  # there may be no memory for two


@click.command(cls=options.ListCommand)
@click.argument("run", type=PATH)
@click.option("-o", "--output", type=PATH, help="The folder; by default RUN/maps.")
@click.option("--source-z", type=float, multiple=True, metavar="Z...", help="Redshifts of sources.")
@click.option(
    "--source-table",
    "tables",
    type=PATH,
    multiple=True,
    help="A text or FITS file of n(z), with a map for each bin; repeatable.",
)
@click.option(
    "--field-deg",
    type=float,
    help="The side of flat lensing maps; by default the box's at the farthest sources.",
)
@click.option("--mesh", type=int, help="Pixels a side of planes; by default the run's mesh.")
@options.engine
@options.force
def maps(run: Path, source_z: tuple[float, ...], tables: tuple[Path, ...], **settings: Any) -> None:
    """Write shells or planes of total matter, and lensing maps."""
    from ..fields.maps import describe_maps, write_maps

    folder = write_maps(run, sources=[*source_z, *tables], **settings)
    click.echo("\n".join([f"wrote {folder}", *describe_maps(folder)]))


@click.command(cls=options.ListCommand)
@click.argument("run", type=PATH)
@options.redshifts("the last output")
@click.option("--reference", type=PATH, help="A run to divide by.")
@click.option(
    "--mass",
    type=click.Choice(["fof", "200m", "200c", "500c", "vir"], case_sensitive=False),
    default="fof",
    help="The halo's mass. The box has fof and 200m; in Gadget-4 all but fof need SUBFIND.",
)
@click.option("--bins-per-decade", default=5.0)
@options.table_output
@click.option("--plot", type=PATH, help="A .png, .pdf or .svg of the function and its ratio.")
@click.option("--catalogue", type=PATH, help="A .csv or .hdf5 file for the haloes themselves.")
@options.engine
@options.force
def halos(
    run: Path,
    z: tuple[float, ...],
    reference: Path | None,
    output: Path | None,
    plot: Path | None,
    catalogue: Path | None,
    force: bool,
    **settings: Any,
) -> None:
    """Give the halo mass function, and the haloes."""
    from ..fields import catalogues
    from ..fields.halos import mass_function
    from ..runs.run import Run
    from ..support.columns import stacked_by_redshift, write_table

    runs = [Run(path) for path in filter(None, [run, reference])]
    if (plot or catalogue) and z[1:]:
        raise click.UsageError("--plot and --catalogue take one redshift")
    _require_free(runs, force, [output, catalogue], [plot])
    redshifts = z or [None]
    if catalogue:
        found = catalogues.halos(runs[0], redshifts[0], engine=settings["engine"])
        write_table(found.columns(), catalogue, force)
    options.tell_cb(runs[0].matter.cb)
    functions = [mass_function(*runs, z=each, **settings) for each in redshifts]
    if plot:
        from ..fields.figures import plot_mass_function

        plot_mass_function(functions[0], plot, force)
    options.deliver(stacked_by_redshift(functions), output, force)


COMMANDS = [fields, maps, halos]
