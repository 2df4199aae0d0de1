"""Options that several commands share."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from ..support.constants import COLD_MATTER

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)

force = click.option("--force", is_flag=True, help="Replace what an earlier call wrote.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
method = click.option(
    "--method", metavar="NAME", help="mflr, generalised, original or none, in place of the model's."
)
engine = click.option(
    "--engine",
    type=click.Choice(["gadget", "box"]),
    help="Whose results to read; Gadget-4's if there are any.",
)
table_output = click.option(
    "-o", "--output", type=PATH, help="A .csv or .hdf5 file, in place of standard output."
)
files = click.option(
    "--files", default=1, help="Share the particles among this many files, or more."
)


def redshifts(without: str = "", default: tuple[float, ...] = ()) -> Callable[[F], F]:
    """For a `ListCommand`."""
    text = "One or more redshifts" + f"; by default {without}" * bool(without) + "."
    return click.option(
        "--z", type=float, multiple=True, default=default, metavar="Z...", help=text
    )


def require_outputs(force: bool, *paths: Path | None, plots: Iterable[Path | None] = ()) -> None:
    """Before the work, which may be long."""
    from ..support.files import figure_kind, refuse_existing

    figures = [path for path in plots if path and figure_kind(path)]
    named = [*filter(None, paths), *figures]
    if len({path.resolve() for path in named}) < len(named):
        raise click.UsageError("two outputs name the same file")
    for path in named:
        refuse_existing(path, force)


def _gibibytes(text: str) -> float:
    if not (found := re.fullmatch(r"(\d+\.?\d*) ?([MGT])(?:I?B)?", text.upper(), re.ASCII)):
        raise ValueError(f"{text!r} is no size with a unit, such as 256G or 192000M")
    return float(found[1]) * 1024.0 ** ("MGT".index(found[2]) - 1)


def job(command: F) -> F:
    """The fields of Job."""
    options = [
        click.option(
            "--scheduler",
            type=click.Choice(["slurm", "pbs"], case_sensitive=False),
            default="slurm",
        ),
        click.option("--binary", default="./Gadget4", help="The Gadget-4 that job.sh runs."),
        click.option("--ranks", type=int, help="MPI ranks; by default as few as memory allows."),
        click.option("--ranks-per-node", default=32, help="The cores of one node."),
        click.option(
            "--nodes", type=int, help="Fit the run to so many, with its fastest settings."
        ),
        click.option(
            "--memory-per-node",
            "memory_per_node_GiB",
            type=_gibibytes,
            metavar="SIZE",
            help="Such as 256G; by default 2G for each core.",
        ),
        click.option("--hours", default=24.0, help="The job's time limit."),
        click.option("--account", help="The account to charge."),
        click.option("--queue", help="The partition or queue."),
        click.option("--qos", help="The quality of service."),
        click.option("--reservation", help="A reservation to run in."),
        click.option("--constraint", help="The nodes' features."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def deliver(columns: Mapping[str, Any], output: Path | None, force: bool) -> None:
    """Write a table to the file of `table_output`, or else print it."""
    from ..support.columns import format_csv, write_table

    if output:
        write_table(columns, output, force)
    else:
        click.echo(format_csv(columns), nl=False)


class ListCommand(click.Command):
    """Lets a repeatable number option take a list: --z 0 1 3, or --z 0,1,3."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {
            name
            for p in self.params
            if isinstance(p, click.Option) and p.multiple and p.type is click.FLOAT
            for name in p.opts
        }
        spread: list[str] = []
        words = [part for word in args for part in _split_option(word, lists)]
        while words:
            word = words.pop(0)
            if word not in lists:
                spread.append(word)
            elif not (words and _numbers(words[0])):
                raise click.UsageError(f"{word} needs one or more numbers")
            while word in lists and words and _numbers(words[0]):
                spread += [f"{word}={number}" for number in _numbers(words.pop(0))]
        return super().parse_args(ctx, spread)


def _split_option(word: str, names: set[str]) -> list[str]:
    return word.split("=", 1) if word.partition("=")[0] in names else [word]


def _numbers(word: str) -> list[float]:
    """Empty if the word is anything else."""
    try:
        return [float(part) for part in word.split(",") if part]
    except ValueError:
        return []


def tell_cb(holds: str) -> None:
    """Beside the table, which may be on standard output."""
    if holds != COLD_MATTER:
        click.echo(f'"cb" holds {holds}.', err=True)
