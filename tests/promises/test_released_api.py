"""A program written against an earlier release keeps working."""

import json
import subprocess
import sys

import pytest

import pysupereasy as pse
from pysupereasy.linear.native import lib

from ..models import ROOT
from . import surface

RELEASES = {
    name: json.loads((ROOT / f"tests/data/surface_{name}.json").read_text())
    for name in ("dccf8c2", "a380986")
}


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def require_compatible(old, new):
    """Positions, names and defaults stay, and additions are optional."""
    positional = [[each[0] for each in side if each[1] != "KEYWORD_ONLY"] for side in (old, new)]
    assert positional[1][: len(positional[0])] == positional[0]
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        assert defaults.pop(name) == default or default is None, name
    assert None not in defaults.values()


def test_names_keep_their_module_paths_members_and_arguments(released):
    assert set(released["top_level"]) <= set(pse.__all__)
    for path, members in released["names"].items():
        now, name = surface.describe(surface.find(path)), path.partition(":")[2]
        for member, arguments in members.items():
            require_compatible(arguments, now[member])
        assert name not in released["top_level"] or getattr(pse, name) is surface.find(path)


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_a_break_would_be_noticed(new):
    with pytest.raises(AssertionError):
        require_compatible([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)


def test_commands_keep_their_flags(released):
    now = surface.commands()
    for name, flags in released["commands"].items():
        assert set(flags) <= set(now[name])
        assert all(flags.get(flag) for flag, required in now[name].items() if required)


def test_c_keeps_its_declarations(released):
    assert set(released["c"]) <= set(surface.c_declarations(ROOT))
    assert len(released["c"]) > 45
    assert (lib.PSE_MAX_REDSHIFT, lib.PSE_MAX_EXPANSION_NODES) == (999, 64)


def test_old_paths_import_in_every_form():
    paths = {path for each in RELEASES.values() for path in each["modules"]}
    script = f"""
import importlib, pysupereasy as pse
assert pse.errors.InputError is pse.InputError
from pysupereasy.model import *
assert Model is pse.Model and Thermal is pse.Thermal
from pysupereasy import single_momentum
import pysupereasy.single_momentum as same
assert same is single_momentum is pse.single_momentum
import pysupereasy.run_folder
assert pysupereasy.run_folder.make_params is pse.make_params
for name in {sorted(paths)}:
    importlib.import_module(name)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
