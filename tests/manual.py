"""A reader of the manual, who types its commands into a scratch folder at a tiny size."""

import argparse
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from unittest.mock import patch

import pytest

import pysupereasy as pse
from benchmarks.relics import relic
from pysupereasy.cli import cli
from pysupereasy.cluster.folder import Folder

from .cluster.generator import cube, generate, write_music
from .cluster.mocks import write_binary, write_program
from .models import ROOT
from .toy_tree import write_tree

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# What is not run as it stands, by a pattern for the line. Each is still parsed if it is ours.
LEFT_OUT = {
    r"make (demo|test|site)": ".ci/run runs it",
    r"pip install": "ci/installs.sh installs the package, without extras",
    r"python -m benchmarks\.": "ci/benchmarks.sh runs each at a tiny size",
    r"python -m calibration\.fit": "tests/test_calibration.py runs it",
    r"pysupereasy validate .*--e1-table": "it needs the table of the paper's authors",
    r"mpirun|.*pytest .*tests/real_gadget": "it needs Gadget-4",
}
NEEDS_GADGET = {"--start"}  # flags that are dropped

# The last value of a flag counts.
SMALLER = {
    r"boost ": "--k-max 0.125 --tolerance 0.1",
    r"make-suite .*--vary": "--members 4 --no-paired",
    r"validate .*--quick": "--only momentum",  # tests/validation runs all sections
    r"validate .*--run": "--only suppression",
}
MEASURING = {"spectra", "halos", "fields", "maps", "convert", "validate"}


def _run_of(example, change=lambda model: model):
    return lambda path: pse.make_params(change(pse.load_model(f"examples/{example}.toml")), path)


def _with_haloes(model):
    return model.with_keys({"particles": 32})


def _converted_later(model):
    return model.replace(hybrid=model.hybrid.replace(redshift=9.0))


# The files and folders that pages take for granted, each made when a command first names it.
GIVEN = {
    "model.toml": pse.init_model,
    "mine.toml": pse.init_model,
    "warm.toml": lambda path: pse.save_model(relic(300, 1.0, 1.0, 16, 2.1e-9), path),
    "base.ini": lambda path: path.write_text(
        "h = 0.67\nomega_b = 0.022\nomega_cdm = 0.12\nA_s = 2.1e-9\nn_s = 0.96\n"
    ),
    "precision.pre": lambda path: path.write_text("l_max_ncdm = 30\n"),
    "GADGET_DIR": write_tree,
    "run": _run_of("e4"),
    "runs/e4": _run_of("e4", _with_haloes),
    "runs/lcdm": _run_of("lcdm", _with_haloes),
    "runs/first": _run_of("e3_hybrid", _converted_later),
}


def blocks(page):
    """Each as its language and its text."""
    return re.findall(r"(?ms)^ *```(\w*)\n(.*?)^ *```", page.read_text())


def lines_of(block):
    joined = block.replace("\\\n", " ").splitlines()
    return [line for each in joined if (line := re.sub(r"(^|\s+)# .*", "", each).strip())]


def left_out(line):
    """The reason, or None."""
    return next((why for pattern, why in LEFT_OUT.items() if re.match(pattern, line)), None)


def shrink(folder):
    for path in [] if (folder / "run.json").exists() else folder.glob("*.toml"):
        text = re.sub(r"particles = \d+", "particles = 16", path.read_text())
        path.write_text(re.sub(r"mesh = \d+", "mesh = 32", text))


def parse(line):
    """The arguments of a command or of a benchmark."""
    words = shlex.split(line)
    if words[0] == "pysupereasy":
        cli.commands[words[1]].make_context(words[1], words[2:])
    elif line.startswith("python -m benchmarks."):
        parse_args = argparse.ArgumentParser.parse_args

        def and_stop(parser):
            parse_args(parser, words[3:])
            raise StopIteration

        with (
            patch.object(argparse.ArgumentParser, "parse_args", and_stop),
            warnings.catch_warnings(action="ignore"),  # that the module is imported already
            pytest.raises(StopIteration),
        ):
            runpy.run_module(words[2], run_name="__main__")


class Terminal:
    """Schedulers, MUSIC and Gadget-4's binary are stand-ins, and the box makes Gadget-4's results.

    Any other program that a page names is really run, unless it is in `LEFT_OUT`.
    """

    def __init__(self, home, command, monkeypatch):
        self._home, self._command = home, command
        (programs := home / "bin").mkdir()
        for name in ("sbatch", "qsub"):
            write_program(programs / name, 'bash -n "${@: -1}" && echo 1')
        for name in ("sinfo", "squeue", "scontrol", "scancel", "qstat", "qdel"):
            write_program(programs / name, "exit 1")
        monkeypatch.setenv("PATH", f"{programs}:{Path(sys.executable).parent}", prepend=":")

    def type(self, line, given):
        """With `given`, what the line takes for granted is made first."""
        if left_out(line):
            return
        here, inner = Path.cwd(), re.fullmatch(r"\((.*)\)", line)
        for part in (inner[1] if inner else line).split(" && "):
            words = shlex.split(part)
            if given:
                self._provide(words)
            shrink(Path.cwd())
            self._run(part, words)
        if inner:
            os.chdir(here)

    def _run(self, line, words):
        if words[0] == "pysupereasy":
            self._ours([word for word in words[1:] if word not in NEEDS_GADGET])
        elif words[0] == "cd":
            os.chdir(words[1])
        elif words[0] == "MUSIC":
            _music(Path(words[1]).absolute())
        elif words[:2] == ["python", "examples/lensing_chain.py"]:
            _short_chain(words[1:])
        else:
            if "c_module" in words:  # so that nothing is built in the clone
                shutil.copytree(ROOT / "c_module", "c_module", ignore=lambda *_: ["build"])
            ours = {"HOME": str(self._home), "PYTHONPATH": str(ROOT), "CFLAGS": "-O0"}
            subprocess.run(["bash", "-c", line], check=True, env=os.environ | ours)

    def _ours(self, words):
        more = [x for pattern, x in SMALLER.items() if re.match(pattern, " ".join(words))]
        status, output, errors = self._command(*words, *" ".join(more).split())
        assert status == 0, (words, output, errors)

    def _provide(self, words):
        for before, word in zip(["", *words], words, strict=False):
            path = Path(name := word.rpartition("=")[2].removesuffix("/response.txt"))
            if name in GIVEN and before not in ("-o", "init") and not path.exists():
                GIVEN[name](path)
            if MEASURING & {*words[1:2]} and (path / "run.json").exists():
                pse.simulate(path, step=0.25, resume=True)
        if "check" in words or words[0].endswith("submit.sh"):
            for record in self._home.rglob("run.json"):
                _compile(record.parent)


def _compile(folder):
    write_binary(folder)
    (folder / "Gadget4").rename(folder / Folder(pse.Run(folder)).request.binary)


def _music(config):
    """One finer level, about the box's corner."""
    run = pse.Run(config.parents[1])
    side = run.simulation.particles
    write_music(config.with_name("ics.hdf5"), run, *generate(config, 2 * side), cube(side, 1))


def _short_chain(arguments):
    import cobaya

    def run(given, whole=cobaya.run):
        given["sampler"]["mcmc"] |= {"max_samples": 6, "measure_speeds": False}
        return whole(given)

    with patch.object(cobaya, "run", run), patch.object(sys, "argv", arguments):
        runpy.run_path(arguments[0], run_name="__main__")
