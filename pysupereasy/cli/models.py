"""Commands on model files."""

import json
from pathlib import Path

import click

from . import options
from .options import PATH


@click.command()
@click.argument("model", type=PATH, default="model.toml")
@options.force
def init(model: Path, force: bool) -> None:
    """Write a commented starter model."""
    from ..cosmology.model_file import init_model

    init_model(model, force)
    click.echo(f"wrote {model}")


@click.command("import")
@click.argument("file", type=PATH)
@click.option(
    "-o", "--output", type=PATH, help="The model file; by default FILE's name with .toml, here."
)
@options.force
def import_(file: Path, output: Path | None, force: bool) -> None:
    """Make a model from a file of CLASS, MuFLR-HDM or the paper's fork."""
    from ..importers import import_model

    output = output or Path(f"{file.stem}.toml")
    for note in import_model(file, output, force):
        click.echo(note)
    click.echo(f"wrote {output}")


@click.command()
@click.argument("model", type=PATH)
@options.as_json
def info(model: Path, as_json: bool) -> None:
    """Show a model's densities, N_eff, species and flows."""
    from ..linear.summary import info as summarise

    facts = summarise(model)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return

    def cell(value: object) -> str:
        return f"{value:.7g}" if isinstance(value, float) else "-" if value is None else str(value)

    for name, value in facts.items():
        if not isinstance(value, list):
            click.echo(f"{name:<25}{cell(value)}")
        elif value:
            click.echo(f"\n{name}")
            for row in [value[0].keys(), *(each.values() for each in value)]:
                click.echo("".join(f"{cell(each):>15}" for each in row))


@click.command(cls=options.ListCommand)
@click.argument("model", type=PATH)
@options.method
@click.option("--z", type=float, multiple=True, default=[0.0], metavar="Z...", help="Redshifts.")
@click.option(
    "--k", type=float, multiple=True, metavar="K...", help="In h/Mpc; by default 0.001 to 10."
)
@options.table_output
@options.force
def table(
    model: Path,
    method: str | None,
    z: tuple[float, ...],
    k: tuple[float, ...],
    output: Path | None,
    force: bool,
) -> None:
    """Tabulate the linear response and growth."""
    from ..linear import tables

    columns = tables.table(model, z, k or [10 ** (n / 10) for n in range(-30, 11)], method)
    options.deliver(columns, output, force)


@click.command()
@click.argument("model", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The distribution file.")
@options.force
def effective(model: Path, output: Path, force: bool) -> None:
    """Write a mix of species as one distribution for CLASS."""
    from ..cosmology.effective import write_effective_distribution

    parameters = write_effective_distribution(model, output, force)
    click.echo(f"N_ncdm = 1\nuse_ncdm_psd_files = 1\nncdm_psd_filenames = {output}")
    for name, value in parameters.items():
        click.echo(f"{name} = {value:.10g}")


COMMANDS = [init, import_, info, table, effective]
