"""Commands for the login node."""

import click

COMMANDS: list[click.Command] = []
