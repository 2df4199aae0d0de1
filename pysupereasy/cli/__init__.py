"""The command line. Each command is a thin layer over a public function.

It may import anything, but does so inside each command, so that `--help` is quick.
"""

import atexit
import gc
import os
import signal
import sys
import warnings
from typing import Any

import click

from .. import __version__
from ..support.errors import InputError, ModelWarning
from . import analysis, cluster, fields, models, predict, runs

TASKS = {
    "Describe a model": "init import info preview table effective match validate",
    "Predict its non-linear spectrum": "boost make-suite emulate",
    "Prepare a run": "make-params patch make-ics export-ics import-ics convert",
    "Run it": "simulate check status",
    "Measure it": "spectra halos fields maps make-analysis",
}


class _ByTask(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [
                        (x.ljust(width), self.commands[x].get_short_help_str(80))
                        for x in names.split()
                    ]
                )


@click.group(
    cls=_ByTask, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__)
def cli() -> None:
    """Massive neutrinos and other hot relics in Gadget-4, by linear response."""


for _module in (models, runs, cluster, analysis, fields, predict):
    for _command in _module.COMMANDS:
        cli.add_command(_command)


def _fail(message: str, status: int = 1) -> None:
    click.echo("error: " + " ".join(message.split()), err=True)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is ours, and its last collection would take 0.2 s
        atexit.register(gc.freeze)
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            click.echo(f"warning: {message}", err=True)

    # A scheduler's SIGTERM unwinds like Ctrl-C, so that partial files are cleared away.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = show
            sys.exit(cli.main(arguments, "pysupereasy", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        _fail(f"{error.filename}: {cause}" if error.filename else cause)
    except MemoryError:
        _fail("out of memory")
    finally:
        signal.signal(signal.SIGTERM, earlier)
