"""The command line as users meet it."""

import csv
import json
import re
import subprocess
import sys

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.cli import cli

from ..conftest import SMALL_BOX
from ..models import ROOT, SHARED, model, needs_shared

E3 = ROOT / "examples/e3.toml"


@pytest.mark.parametrize("name", cli.commands)
def test_help(command, name):
    status, output, _ = command(name, "--help")
    assert status == 0
    assert output.startswith(f"Usage: pysupereasy {name}")


def test_help_has_each_command_under_one_task(command):
    tasks = command("--help")[1].partition("Describe a model:")[2]
    assert sorted(re.findall(r"(?m)^  ([a-z-]+)  ", tasks)) == sorted(cli.commands)


def test_figures_name_their_model_and_show_in_a_notebook(make_run, command, refused):
    runs = [make_run(x, output_redshifts=(3, 1, 0), accuracy="fast") for x in ("e3", "lcdm")]
    for run in runs:
        pse.simulate(run, step=0.5)
    every, chosen = pse.spectra(*runs), pse.spectra(*runs, z=[0, 3])
    assert [each["P_m_ratio"].tolist() for each in chosen] == [
        x["P_m_ratio"].tolist() for x in every[::2]
    ]
    rows = csv.DictReader(command("spectra", runs[0].path, "--z", 1, 0)[1].splitlines())
    assert {row["z"] for row in rows} == {"0", "1"}
    assert "no output at z = 2; choose from" in refused("spectra", runs[0].path, "--z", 2)
    name = "0.059 eV of neutrinos + a boson of 0.23 eV"
    for figure, rest in [
        (pse.plot_spectra(chosen), " over ΛCDM"),
        (pse.plot_slices(runs[0]), ": z = 0, 25 Mpc/h deep"),
        (pse.plot_grids(pse.density_grids(runs[0], 1)), ": z = 1, 25 Mpc/h deep"),
    ]:
        assert figure.get_suptitle() == name + rest
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("label", "title"),
    [
        ("a boson of 1 eV", "A boson of 1 eV"),
        ("n_s = 0.96", "n_s = 0.96"),
        ("alpha_s = 0.01", "alpha_s = 0.01"),
        ("w0waCDM", "w0waCDM"),
    ],
)
def test_a_title_gives_words_a_capital_and_leaves_symbols(label, title):
    lensing = pse.Convergence(np.eye(4), "z = 1", 1.0, 5.0, label=label)
    assert pse.plot_map(lensing).get_suptitle() == title


def test_table_has_the_columns_and_order_of_the_request(command, tmp_path):
    arguments = ["table", E3, "--method", "Generalized", "--z", 1, 0, "--k", "0.1,1e-2", 1]
    rows = list(csv.DictReader(command(*arguments)[1].splitlines()))
    assert ",".join(rows[0]) == "z,k,g_tilde,hdm_over_cb,m_over_cb,growth_cb,growth_rate_cb"
    assert [(row["z"], row["k"]) for row in rows] == [
        (z, k) for z in "10" for k in ("0.1", "0.01", "1")
    ]
    assert command(*arguments, "-o", tmp_path / "t.hdf5") == (0, "", "")
    with h5py.File(tmp_path / "t.hdf5") as file:
        assert file["g_tilde"][:] == pytest.approx([float(row["g_tilde"]) for row in rows])


def test_info_and_table_load_nothing_slow():
    script = (
        "import sys, pysupereasy as p, pysupereasy.cli;"
        f"p.info({str(E3)!r}), p.table({str(E3)!r}, 0, 1);"
        "sys.exit(len({'classy', 'scipy', 'matplotlib', 'h5py'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_starter_model_works_and_is_not_overwritten(command, tmp_path):
    path = tmp_path / "model.toml"
    assert command("init", path)[0] == 0
    assert json.loads(command("info", path, "--json")[1])["N_eff"] == pytest.approx(3.044)
    assert "speed_km_s" in command("info", path)[1]
    path.write_text("mine")
    assert "--force" in command("init", path)[2]
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["info", "absent.toml"], "absent.toml: No such file"),
        (["info", "."], "Is a directory"),
        (["table", E3, "--k", "-1"], "k is -1"),
        (["table", E3, "--z", "nan"], "z is nan"),
        (["table", E3, "--z", "2000"], "from 0 to 999"),
        (["table", E3, "--method", "exact"], "response.method"),
        (["table", E3, "--method", "original"], "free-streaming scale"),
        (["table", E3, "--z"], "--z"),
        (["table", E3, "--k", "one"], "--k"),
        (["make-params", E3], "--output"),
        (["make-params", E3, "-o", "run", "--hours", "nan"], "hours"),
        (["simulate", "."], "not a run folder"),
        (["spectra", "absent"], "not a run folder"),
        (["patch", "."], "not a Gadget-4 source tree"),
        (["patch", ".", "--check", "--revert"], "only one"),
        (["validate"], "-o"),
        (["validate", "-o", "report", "--only", "x"], "no section 'x'"),
        (["validate", "-o", "report", "--run", "E9=x"], "a name is one of"),
        (["effective", ROOT / "examples/lcdm.toml", "-o", "f.dat"], "no massive species"),
        (["simulte"], "No such command"),
    ],
)
def test_bad_call_gives_one_line_and_leaves_nothing(
    command, tmp_path, monkeypatch, arguments, words
):
    monkeypatch.chdir(tmp_path)
    status, output, errors = command(*arguments)
    assert status != 0
    assert (output, errors.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert words in errors


def test_batch_log_stays_quiet(tmp_path):
    pse.save_model(model("lcdm", **SMALL_BOX), tmp_path / "m.toml")
    for arguments, lines in (
        (["make-params", "m.toml", "-o", "run"], 5),  # four give the range of trust
        (["simulate", "run", "--step", "0.005"], 1),
    ):
        call = [sys.executable, "-m", "pysupereasy", *arguments]
        done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert (done.stderr, done.stdout.count("\n")) == ("", lines)


@pytest.mark.parametrize(
    ("path", "paper"),
    [(E3, 0.315), pytest.param(SHARED / "models/e1.toml", 0.161, marks=needs_shared)],
)
@pytest.mark.slow
def test_match_finds_the_papers_masses(command, tmp_path, path, paper):
    found = json.loads(command("match", path, "--json", "-o", tmp_path / "m.toml")[1])
    print(found)
    assert found["sum_mass_eV"] == pytest.approx(paper, rel=0.05)
    assert pse.load_model(tmp_path / "m.toml").hdm[0].sum_mass_eV == found["sum_mass_eV"]
    assert abs(found["mismatch"][0][-2]) < 1e-3 < abs(found["mismatch"][-1][-2])


def test_effective_distribution_is_the_mix_in_class(command, tmp_path, monkeypatch):
    from classy import Class

    monkeypatch.chdir(tmp_path)
    lines = command("effective", E3, "-o", "f.dat")[1].splitlines()
    cosmos = Class()
    cosmos.set({"h": 0.6766, **dict(line.split(" = ") for line in lines)})
    cosmos.compute(["background"])
    facts = pse.info(E3)
    assert cosmos.Omega_nu == pytest.approx(facts["Omega_hdm"], rel=1e-3)
    single = {"kind": "table", "file": "f.dat", "mass_eV": facts["effective_mass_eV"]}
    single["temperature_K"] = facts["effective_temperature_K"]
    found = pse.table(
        model("e3").replace(
            hdm=[single], cosmology=model("e3").cosmology.replace(N_ur=facts["N_ur"])
        ),
        1,
        [0.01, 1],
    )
    assert found["hdm_over_cb"] == pytest.approx(
        pse.table(E3, 1, [0.01, 1])["hdm_over_cb"], rel=1e-4
    )
