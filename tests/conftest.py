import itertools
import os
import shutil
import warnings
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

import pysupereasy as pse
from pysupereasy.cli import main
from pysupereasy.support import progress

from . import stored_class
from .models import ROOT, model

os.environ.setdefault("PYSUPEREASY_CACHE", str(ROOT / "build/class-cache"))
if "PYTEST_XDIST_WORKER" in os.environ:  # each core has its process already
    os.environ.setdefault("OMP_NUM_THREADS", "1")
stored_class.fill(Path(os.environ["PYSUPEREASY_CACHE"]))
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

SMALL_BOX = {"box_Mpc_h": 400.0, "particles": 16, "mesh": 32}


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("CI"):
        pytest.skip("they are slow, and run with CI=true")


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, in place of one for each test."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"{count} skipped: {reason}")


@pytest.fixture(scope="session")
def made_folders(tmp_path_factory):
    """Each model's folder is made once, with the warnings that this gives."""
    root, found = tmp_path_factory.mktemp("folders"), {}

    def folder_of(cosmos):
        if (key := repr(cosmos)) not in found:
            with warnings.catch_warnings(record=True, action="always") as seen:
                found[key] = pse.make_params(cosmos, root / f"{len(found)}/run").path, seen
        for each in found[key][1]:
            warnings.warn(each.message, stacklevel=1)
        return found[key][0]

    return folder_of


@pytest.fixture
def make_run(tmp_path, made_folders):
    """Run folders of the shared models, in a small box unless told otherwise."""

    def make(name="nu465", method="mflr", **keys):
        folder = tmp_path / f"run{len(list(tmp_path.glob('run*')))}"
        return pse.Run(
            shutil.copytree(made_folders(model(name, method, **SMALL_BOX | keys)), folder)
        )

    return make


@pytest.fixture
def use_cores(monkeypatch):
    """Sets how many cores the process seems to have."""

    def use(count):
        monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(count), raising=False)

    return use


@pytest.fixture
def slow_clock(monkeypatch):
    """Each step that a forecast is told of seems to take 10 minutes."""
    monkeypatch.setattr(progress, "monotonic", itertools.count(0, 600).__next__)


@pytest.fixture
def command(capsys):
    """The command line, as (status, standard output, standard error)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def refused(command):
    """The one line with which a command fails."""

    def run(*arguments):
        status, _, errors = command(*arguments)
        assert status != 0
        (line,) = errors.splitlines()
        return line

    return run
