"""Commands that prepare and make runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..support.constants import BOX_STEP
from . import options
from .options import PATH

if TYPE_CHECKING:
    from ..runs.run import Run

_folder = click.option("-o", "--output", type=PATH, required=True, help="The run folder to write.")


_METHODS = ("no response", "original SuperEasy", "MFLR", "generalised SuperEasy")  # by NLR


def summary(run: "Run") -> str:
    """What was chosen for it, what it takes, and how far it can be trusted."""
    from ..cluster.capacity import disk_needed, gigabytes
    from ..cluster.folder import Folder
    from ..measure.description import describe

    record, number = run.record, int(run.table["method"])
    first = (
        f"{_METHODS[number]} (NLR {number}), {record['ranks']} ranks of "
        f"{record['memory_per_rank_MiB']} MiB, and {gigabytes(disk_needed(Folder(run)))} of disk"
    )
    return "\n".join(filter(None, [first, record["advice"], describe(run)]))


@click.command("make-params")
@click.argument("model", type=PATH)
@_folder
@options.method
@options.job
@click.option("--force", is_flag=True, help="Update a run folder. No result is deleted.")
def make_params(model: Path, output: Path, method: str | None, force: bool, **job: Any) -> None:
    """Write a run folder for Gadget-4 and the built-in box."""
    from ..gadget import resources
    from ..runs import creation

    run = creation.make_params(model, output, method=method, job=resources.Job(**job), force=force)
    click.echo(f"wrote {output}: {summary(run)}")
    if run.needs_ics:
        click.echo("Gadget-4 needs `pysupereasy make-ics` on this folder first.")


@click.command("make-ics")
@click.argument("run", type=PATH)
@options.files
@options.force
def make_ics(run: Path, files: int, force: bool) -> None:
    """Write RUN/ics.hdf5, and set the folder up to start from it."""
    from ..ics import initial_files

    click.echo(f"wrote {', '.join(map(str, initial_files.make_ics(run, files, force)))}")


@click.command()
@click.argument("run", type=PATH)
@_folder
@options.engine
@options.files
@options.job
@options.force
def convert(run: Path, output: Path, engine: Any, files: int, force: bool, **job: Any) -> None:
    """Continue RUN with its slow flows as particles."""
    from ..gadget import resources
    from ..ics import conversion

    after = conversion.convert(
        run, output, engine=engine, files=files, job=resources.Job(**job), force=force
    )
    click.echo(f"wrote {output}, which starts at z = {1 / after.a_start - 1:.4g}")
    if after.origin.engine == "box" and after.origin.lattice_a > after.a_start:
        click.echo("Go on with `simulate`: its lattice correction does not suit Gadget-4's force.")


@click.command()
@click.argument("run", type=PATH)
@click.option("--step", default=BOX_STEP, help="The longest step in ln a.")
@click.option(
    "--snapshots/--no-snapshots", default=True, help="Write particles with each spectrum."
)
@click.option("--stop-after", type=int, metavar="N", help="Stop after N more outputs.")
@click.option("--resume", is_flag=True, help="Go on from the last whole output.")
@click.option("--force", is_flag=True, help="Start again; earlier results move to box.earlier-N.")
def simulate(run: Path, **settings: Any) -> None:
    """Run a folder or a suite in the built-in box."""
    from ..runs import simulating

    click.echo(f"wrote {simulating.simulate(run, **settings)}")


@click.command()
@click.argument("gadget_dir", type=PATH)
@click.option("--check", is_flag=True, help="Only tell whether the patch fits.")
@click.option("--diff", is_flag=True, help="Only print the changes.")
@click.option("--revert", is_flag=True, help="Take the patch out again.")
@click.option("--force", is_flag=True, help="Discard edits made inside the patch's own lines.")
def patch(gadget_dir: Path, check: bool, diff: bool, revert: bool, force: bool) -> None:
    """Add the response to your Gadget-4 source tree."""
    from ..gadget_patch import patch as change

    if check + diff + revert > 1:
        raise click.UsageError("give only one of --check, --diff and --revert")
    changes = change(
        gadget_dir, "check" if check or diff else "revert" if revert else "apply", force
    )
    count = len(changes.paths)
    if diff:
        click.echo(changes.diff, nl=False)
    elif not count:
        click.echo(
            f"{gadget_dir} is {'not patched' if revert else 'already patched'}; nothing to change"
        )
    elif check:
        click.echo(f"the patch fits {gadget_dir}, and would change {count} files")
    else:
        click.echo(f"{'reverted' if revert else 'patched'} {count} files in {gadget_dir}")


COMMANDS = [make_params, make_ics, convert, simulate, patch]
