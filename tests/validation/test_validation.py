"""The validation report, and that it can fail."""

import json
import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import pysupereasy as pse
from pysupereasy import validation
from pysupereasy.cosmology.universe import Universe
from pysupereasy.transfer.power import class_transfers
from pysupereasy.validation import Check, Report, Section
from pysupereasy.validation.advice import ADVICE
from pysupereasy.validation.cases import CONTROL, EMULATED
from pysupereasy.validation.diagnosis import diagnose
from pysupereasy.validation.emulator import emulated_ratio

from ..models import ROOT, model, with_hot


@pytest.mark.slow
def test_quick_validation_passes(command, tmp_path):
    status, output, _ = command("validate", "--quick", "-o", tmp_path / "report")
    assert status == 0, output
    assert "skipped E1, which needs its authors' table" in output
    sections = json.loads((tmp_path / "report/report.json").read_text())["sections"]
    page = (tmp_path / "report/index.html").read_text()
    for key in set(sections) - {"table", "emulator"}:
        assert sections[key]["checks"]
        assert f"{key}-1.png" in page
        assert (tmp_path / f"report/{key}-1.png").is_file()


@pytest.mark.slow
def test_wrong_kernel_fails_the_validation(tmp_path):
    """The package is built again with the linear term of G doubled."""
    for name in ("c_module", "pysupereasy"):
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so", "build")
        )
    kernel = tmp_path / "c_module/src/generalised.c"
    assert kernel.read_text().count("(1 + x_speed)") == 1
    kernel.write_text(kernel.read_text().replace("(1 + x_speed)", "(2 + x_speed)"))
    recipe = tmp_path / "c_module/build_cffi.py"
    recipe.write_text(recipe.read_text().replace('"-O3"', '"-O0", "-g0"'))  # to compile quickly
    build = "import runpy; runpy.run_path('c_module/build_cffi.py')['builder'].compile()"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    call = [sys.executable, "-m", "pysupereasy", "validate", "--quick", "-o", "report"]
    call += ["--only", "class"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(call, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert "FAILED  generalised SuperEasy: δ_hdm/δ_cb" in done.stdout
    assert "the compiled library" in " ".join(done.stdout.split())
    assert "FAILED" in (tmp_path / "report/index.html").read_text()


def test_own_model(tmp_path):
    report = pse.validate_model(model("nu465"), tmp_path / "report")
    assert report.passed
    limit = 600 / (299792.458 * 0.71611 * 2.7255 * 8.617333e-5 / 0.155)
    share = quad(lambda q: q**2 / (math.exp(q) + 1), 0, limit)[0] / 1.803085
    assert report.sections["slow"].checks[0].value == pytest.approx(100 * share, rel=1e-4)


def test_named_runs_replace_the_built_in_ones(make_run, tmp_path):
    runs = {
        "E4": make_run("e4", fixed_amplitudes=True),
        "LCDM": make_run("lcdm", fixed_amplitudes=True),
    }
    paths = {name: pse.simulate(run, step=0.2).parent for name, run in runs.items()}
    section = pse.validate(tmp_path / "report", runs=paths, only=["suppression"]).sections[
        "suppression"
    ]
    assert {check.name[:2] for check in section.checks} == {"E4"}
    assert "E3, for which no --run was named" in section.skipped
    with pytest.raises(pse.InputError, match="but E3 has"):
        pse.validate(tmp_path / "other", runs={"E3": paths["E4"]})


def test_emulated_boost_follows_the_reference():
    """A reference with a lower amplitude is less non-linear, which raises the ratio."""
    pytest.importorskip("euclidemu2")
    k, linear = np.array([0.01, 1.0]), np.array([1.0, 1.0])
    plain, control = (emulated_ratio(1.0, k, linear, each) for each in (EMULATED, CONTROL))
    assert [plain[0], control[0]] == pytest.approx([1, 1], abs=1e-3)
    assert plain[1] < 0.99 < 1 < control[1]


@pytest.mark.parametrize(
    ("value", "status"), [(1, "passed"), (2.5, "differs"), (4, "FAILED"), (float("nan"), "FAILED")]
)
def test_known_disagreement_has_a_bound_of_its_own(value, status):
    assert Check("x", value, "source", high=2, known=3).status == status


def test_text_in_the_page_stays_text(tmp_path):
    Report("title", {"a": Section("a", "", skipped=["<script>"])}).write(tmp_path)
    assert "&lt;script&gt;" in (tmp_path / "index.html").read_text()


def failed(report):
    return {check.name: check.advice for check in report.checks if check.status == "FAILED"}


def test_heavy_relics_pass(tmp_path):
    heavy = with_hot({"kind": "neutrinos", "masses_eV": [2.2] * 3})
    report = pse.validate_model(heavy, tmp_path / "report")
    assert not failed(report) and "3 passed" in repr(report)


def test_what_no_setting_cures_is_said_to_be_so():
    advice = diagnose(
        model("nu465"), "m_over_cb", 1e-6, class_transfers(Universe.of(model("nu465")), 1.0)
    )
    assert "No setting removes it" in advice


@pytest.mark.parametrize("settings", [{"flows": 1}, {"angular_nodes": 2}])
def test_advice_for_too_coarse_a_response_cures_it(settings):
    coarse = model("nu465").replace(response=settings)
    advice = failed(pse.validate_model(coarse))
    assert advice
    changes = {
        key: int(n) for text in advice.values() for key, n in re.findall(r"(\w+) = (\d+) ", text)
    }
    assert changes.keys() == settings.keys()
    assert pse.validate_model(coarse.replace(response=changes)).passed


def test_each_section_has_advice_for_its_failures():
    assert ADVICE.keys() == validation._SECTIONS.keys()
    checks = [Check("good", 1, "", high=2), Check("bad", 3, "", high=2)]
    assert [each.advice for each in Section("", "", checks).advise("do").checks] == ["", "do"]
