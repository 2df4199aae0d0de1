"""Commands for non-linear ratios: of one model, and over a suite."""

from pathlib import Path
from typing import Any

import click

from . import options
from .options import PATH


@click.command(cls=options.ListCommand)
@click.argument("model", type=PATH)
@options.redshifts(default=(0.0,))
@options.table_output
@click.option("--plot", type=PATH, help="A .png, .pdf or .svg of the ratios.")
@click.option("--reference", type=PATH, help="A model file; by default all matter is cold.")
@click.option("--tolerance", default=0.005, help="The relative error to reach.")
@click.option("--k-max", default=1.0, help="Simulate to this k in h/Mpc; HMcode-2020 goes on.")
@click.option("--seed", default=1, help="Another gives independent runs.")
@click.option("--first-look", is_flag=True, help="Make no runs: HMcode-2020 alone, in seconds.")
@options.force
def boost(
    model: Path,
    z: tuple[float, ...],
    output: Path | None,
    plot: Path | None,
    force: bool,
    **settings: Any,
) -> None:
    """Give a model's non-linear P(k) over ΛCDM's, with error bars."""
    import numpy as np

    from ..cosmology.model_file import files_of, refuse_input
    from ..predict import boosting, figures

    inputs = [x for each in filter(None, [model, settings["reference"]]) for x in files_of(each)]
    for path in filter(None, [output, plot]):
        refuse_input(path, inputs)
    options.require_outputs(force, output, plots=[plot])
    found = boosting.boost(model, z, **settings)
    options.deliver(found.columns, output, force)
    if plot:
        figures.plot_boost(found, plot, force)
    if settings["first_look"]:
        click.echo("This is HMcode-2020 alone, which can be a few per cent off.", err=True)
    else:
        worst = max(np.nanmax(found[f"{x}_error"] / found[x]) for x in ("P_cb_ratio", "P_m_ratio"))
        click.echo(
            f"The error is at most {worst:.2%} up to k = {settings['k_max']:g} h/Mpc.", err=True
        )


@click.command()
@click.argument("suite", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The .hdf5 file to write.")
@click.option("--plot", type=PATH, help="A .png, .pdf or .svg of the leave-one-out error.")
@options.engine
@options.force
def emulate(suite: Path, output: Path, plot: Path | None, engine: Any, force: bool) -> None:
    """Fit the boosts of a finished SUITE over its parameters."""
    import numpy as np

    from ..predict import figures, training

    options.require_outputs(force, output, plots=[plot])
    emulator = training.emulate(suite, engine=engine)
    emulator.save(output, force)
    if plot:
        figures.plot_emulator(emulator, plot, force)
    inside = emulator.k <= emulator.reach.k_high
    misses, others = emulator.leave_one_out[..., inside], emulator.errors[:, 0, 1][..., inside]
    click.echo(
        f"wrote {output}: {emulator!r}\n"
        f"Up to k = {emulator.reach.k_high:.3g} h/Mpc, the leave-one-out error of P_m's ratio is "
        f"{np.sqrt(np.mean(misses**2)):.3%} r.m.s., and at most {np.abs(misses).max():.3%}.\n"
        f"The runs' own sample variance and resolution add up to {others.max():.2%}."
    )


COMMANDS = [boost, emulate]
