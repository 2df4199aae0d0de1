"""The manual's code blocks and examples. Blocks marked `console` take longer, and run in CI."""

import json
import os
import re
import shutil
from argparse import Namespace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pytest

import pysupereasy as pse
from benchmarks import boost as benchmark
from pysupereasy.predict import boosting, halo_model, realisations, sampling
from pysupereasy.validation.emulator import euclid_model

from .manual import LEFT_OUT, PAGES, Terminal, blocks, left_out, lines_of, parse, shrink
from .models import ROOT, SHARED

SLOW = ("analysis", "boosts", "fields", "tutorial")  # pages that run in CI alone, and whole
SHORT, LONG = {"sh", "python", "toml"}, {"console", "yaml"}
NOT_HERE = {"text", "py"}  # output, and the recipe that tests/fields/test_maps.py runs
LINES = [
    (page, line)
    for page in PAGES
    for kind, block in blocks(page)
    if kind in ("sh", "console")
    for line in lines_of(block)
]


def readings():
    for page in PAGES:
        parts = {"all": SHORT | LONG} if page.stem in SLOW else {"short": SHORT, "long": LONG}
        for name, kinds in parts.items():
            if any(kind in kinds for kind, _ in blocks(page)):
                marks = [pytest.mark.slow] * (name != "short")
                yield pytest.param(page, kinds, id=f"{page.name}-{name}", marks=marks)


@pytest.fixture
def small_examples(tmp_path, monkeypatch):
    """In a folder of its own, so that `../Gadget4` is the test's too."""
    shrink(shutil.copytree(ROOT / "examples", tmp_path / "clone/examples"))
    monkeypatch.chdir(tmp_path / "clone")
    return tmp_path / "clone"


@pytest.fixture
def terminal(small_examples, command, monkeypatch, tmp_path_factory):
    """Boosts take three seeds of 8³ and 12³ particles, in this process and with no earlier runs.

    HMcode would take a third of the time, and tests/predict checks it, so here it adds nothing.
    """
    monkeypatch.setattr(halo_model, "_factor", lambda *_: 1.0)
    monkeypatch.setattr(boosting, "FEWEST", 3)
    monkeypatch.setattr(realisations, "cache_folder", tmp_path_factory.getbasetemp)
    monkeypatch.setattr(sampling, "_LEAST_SIDE", 8)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    return Terminal(small_examples.parent, command, monkeypatch)


def in_cobaya(block):
    from cobaya import get_model
    from cobaya.yaml import yaml_load

    from examples.lensing_chain import REFERENCE, TRUTH, Shear

    given = yaml_load(block)
    given |= {"params": REFERENCE | given["params"], "likelihood": {"shear": Shear}}
    assert get_model(given).loglike(TRUTH)[0] == 0  # without data


@pytest.mark.parametrize(("page", "kinds"), list(readings()))
def test_blocks_run(page, kinds, terminal, small_examples):
    names = {}
    for kind, block in blocks(page):
        if kind not in kinds:
            continue
        os.chdir(small_examples)
        if kind == "python":
            exec(block, names)
        elif kind == "yaml":
            in_cobaya(block)
        elif kind == "toml":
            start = "" if "[cosmology]" in block else Path("examples/e3.toml").read_text()
            Path("block.toml").write_text(start + block)
            assert pse.info("block.toml")["Omega_hdm"] > 0
        else:
            for line in lines_of(block):
                terminal.type(line, given=kind == "console")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link
    assert {kind for kind, _ in blocks(page)} <= SHORT | LONG | NOT_HERE
    for line in (line for where, line in LINES if where == page):
        parse(line)


@pytest.mark.parametrize("pattern", LEFT_OUT)
def test_left_out(pattern):
    """Each is named among the reasons to skip, at the end of pytest's report."""
    lines = [line for _, line in LINES if re.match(pattern, line)]
    assert lines, "no page has it any more"
    names = sorted({" ".join(line.split()[:3]) for line in lines})
    pytest.skip(f"the manual's {', '.join(names)}: {left_out(lines[0])}")


@pytest.mark.slow
def test_the_benchmark_against_euclid(terminal, monkeypatch, capsys):
    """On scales this large, linear theory stands in for Euclid's table."""
    monkeypatch.setattr(pse, "boost", partial(pse.boost, k_max=0.125, tolerance=0.1))
    linear = pse.boost(euclid_model(0.15), [0, 1], reference=euclid_model(0), first_look=True)
    rows = [f"0.15,{z},0.04,{linear.at(z, 0.04, 'P_cb_linear_ratio').item()}" for z in (0, 1)]
    Path("table.csv").write_text("\n".join(["sum_mass_eV,z,k,P_cb_ratio", *rows]))
    benchmark.euclid(Namespace(table=Path("table.csv")))
    gaps = re.findall(r"z = \d: (\S+)% ±", capsys.readouterr().out)
    assert [float(each) for each in gaps] == pytest.approx([0, 0], abs=0.2)


@pytest.mark.slow
def test_the_benchmark_of_an_emulator(terminal, small_examples, monkeypatch, capsys):
    monkeypatch.setattr(benchmark, "EXAMPLES", small_examples / "examples")
    monkeypatch.setattr(benchmark, "RANGES", {"mass_eV": (0.2, 0.3)})
    monkeypatch.setattr(benchmark, "_UNSEEN", 1)
    with patch.dict(os.environ):  # as it ends with an empty cache
        benchmark.emulator(Namespace(work=small_examples))
    assert float(re.search(r"(\S+)% from its runs' boost", capsys.readouterr().out)[1]) < 0.2


@pytest.mark.slow
def test_the_notebook(small_examples, monkeypatch):
    monkeypatch.chdir("examples")
    cells, names = json.loads(Path("first_look.ipynb").read_text())["cells"], {}
    for *lines, last in (cell["source"] for cell in cells if cell["cell_type"] == "code"):
        exec("".join(lines), names)
        assert eval(last, names)._repr_png_().startswith(b"\x89PNG")


def test_only_the_upgrade_notes_and_formats_name_a_release():
    pattern = r"dccf8c2|a380986|first release|0\.1\.0"
    assert {page.stem for page in PAGES if re.search(pattern, page.read_text())} <= {
        "upgrading",
        "formats",
    }


def test_every_model_key_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    sections = (
        pse.Cosmology,
        pse.Neutrinos,
        pse.Thermal,
        pse.Sterile,
        pse.Table,
        pse.ResponseSettings,
        pse.Simulation,
        pse.Hybrid,
    )
    assert [key for each in sections for key in each.model_fields if f"`{key}`" not in text] == []


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "examples").glob("*.toml")))
def test_example(name, small_examples):
    if name == "e1.toml":
        if not SHARED.is_dir():
            pytest.skip("E1 needs its authors' table, and ../shared is absent")
        shutil.copy(SHARED / "distributions/f_e1.dat", "examples")
    expected = {"e1": 0.00246, "e2": 0.00377, "e3": 0.00450, "e4": 0.00739, "lc": 0, "bo": 0.00450}[
        name[:2]
    ]
    assert pse.info(f"examples/{name}")["Omega_hdm"] == pytest.approx(expected, abs=1e-5)
