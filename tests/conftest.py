import os
from collections import Counter

import pytest
from hypothesis import settings

import pysupereasy as pse
from pysupereasy.cli import main

from .models import ROOT, model

os.environ.setdefault("PYSUPEREASY_CACHE", str(ROOT / "build/class-cache"))
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

SMALL_BOX = {"box_Mpc_h": 400.0, "particles": 16, "mesh": 32}


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, in place of one for each test."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"{count} skipped: {reason}")


@pytest.fixture
def make_run(tmp_path):
    """Run folders of the shared models, in a small box unless told otherwise."""

    def make(name="nu465", method="mflr", **keys):
        folder = tmp_path / f"run{len(list(tmp_path.glob('run*')))}"
        return pse.make_params(model(name, method, **{**SMALL_BOX, **keys}), folder)

    return make


@pytest.fixture
def command(capsys):
    """The command line, as (status, standard output, standard error)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
