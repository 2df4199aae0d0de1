"""A user's Gadget-4 set-up, and the files of codes that we do not read."""

import warnings

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.options import parse_options
from pysupereasy.gadget.parameters import parameter_rows

from ..cluster.generator import growth
from ..transfer.test_own_spectrum import K, shape
from .formats import FORMATS, write

KEYS = FORMATS["Gadget-4"] | {"OmegaLambda": 0.7, "GridSize": 16, "BoxSize": 400000}
CONFIG = "PERIODIC SELFGRAVITY CREATE_GRID PMGRID=32 NGENIC=16"


def imported(folder, options="", **keys):
    file = write(folder, "Gadget-4", KEYS | keys)
    (folder / "Config.sh").write_text("\n".join(f"{CONFIG} {options}".split()))
    (folder / "out/model.toml").unlink(missing_ok=True)
    notes = pse.import_model(file, folder / "out/model.toml")
    return pse.load_model(folder / "out/model.toml"), "\n".join(notes)


def folder_of(model, path):
    with warnings.catch_warnings(action="ignore", category=pse.ModelWarning):
        pse.make_params(model, path)
    options = parse_options((path / "Config.sh").read_text().splitlines())
    return options, dict(parameter_rows((path / "param.txt").read_text()))


def test_options_and_their_parameters_reach_the_run_folder_in_its_units(tmp_path):
    np.savetxt(tmp_path / "TREECOOL", np.ones((3, 7)))
    options = "FOF FOF_LINKLENGTH=0.28 SUBFIND GENERATE_GAS_IN_ICS COOLING STARFORMATION"
    keys = {"ErrTolForceAcc": 0.001, "MaxSizeTimestep": 0.01, "DesLinkNgb": 24}
    keys |= {"TreecoolFile": "TREECOOL", "MaxSfrTimescale": 1.5, "CritPhysDensity": 2e-4}
    for n, (comoving, physical) in enumerate([(300, 100), (500, 500)]):
        keys |= {f"SofteningComovingClass{n}": comoving, f"SofteningMaxPhysClass{n}": physical}
        keys |= {f"SofteningClassOfPartType{n}": n}
    model, notes = imported(tmp_path, f"{options} DOUBLEPRECISION=1", **keys)
    assert "NOT" not in notes.replace("NOT in the file: the times of outputs", "")
    found, values = folder_of(model, tmp_path / "run")
    assert parse_options(f"{CONFIG} {options} DOUBLEPRECISION=1".split()).items() <= found.items()
    expected = {"ErrTolForceAcc": 0.001, "MaxSizeTimestep": 0.01, "DesLinkNgb": 24}
    expected |= {"MaxSfrTimescale": 1.5e-3, "CritPhysDensity": 2e5, "SofteningClassOfPartType1": 1}
    expected |= {"SofteningComovingClass0": 0.3, "SofteningMaxPhysClass0": 0.1}
    expected |= {"SofteningComovingClass1": 0.5, "SofteningMaxPhysClass1": 0.5}
    assert {key: float(values[key]) for key in expected} == pytest.approx(expected)
    assert imported(tmp_path)[0].simulation.precision == "single"


def test_all_that_is_left_behind_is_named(tmp_path):
    options = "GADGET2_HEADER SECOND_ORDER_LPT_ICS MY_FORK COOLING LONG_X_BITS=0"
    model, notes = imported(tmp_path, options, NSample=8, TimeMax=2, OutputListOn=1)
    lost = " ".join(line for line in notes.splitlines() if line.startswith("NOT"))
    for word in [*options.split()[:3], "TreecoolFile", "NSample", "after a = 1", "outputs.txt"]:
        assert word in lost
    assert model.simulation.gadget_options == ("COOLING",)


@pytest.mark.parametrize("option", ["LONG_Z_BITS=1", "GRAVITY_TALLBOX=2", "EXTERNALGRAVITY"])
def test_another_kind_of_box_is_refused(tmp_path, option):
    with pytest.raises(pse.InputError, match=f"has {option[:11]}.* cannot hold"):
        imported(tmp_path, option)


def test_the_old_header_is_dropped_from_a_model_with_a_note(make_run):
    with pytest.warns(pse.ModelWarning, match="leaves out GADGET2_HEADER"):
        run = make_run("lcdm", gadget_options=["GADGET2_HEADER", "FOF"])
    assert "GADGET2" not in (run.path / "Config.sh").read_text()


@pytest.mark.parametrize(
    ("keys", "redshifts"),
    [
        ({"TimeOfFirstSnapshot": 0.25, "TimeBetSnapshot": 2}, (3, 1, 0)),
        ({"TimeOfFirstSnapshot": 0.008, "TimeBetSnapshot": 5, "TimeMax": 0.5}, (24, 4, 1)),
        (
            {"TimeOfFirstSnapshot": 0.4999, "TimeBetSnapshot": 2, "MaxSizeTimestep": 0.01},
            (1.0004, 0),
        ),
        ({"OutputListOn": 1, "OutputListFilename": "/cluster/times"}, (4, 1, 0)),
    ],
)
def test_outputs_are_those_that_gadget_would_write(tmp_path, keys, redshifts):
    (tmp_path / "times").write_text("# a, and a flag\n0.01\n0.2 1\n0.5\n")
    assert imported(tmp_path, **keys)[0].simulation.output_redshifts == redshifts


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_ngenics_table_gives_the_spectrum_that_the_run_would_reach(tmp_path, unit):
    start = K**3 * shape(K) / (2 * np.pi**2) * growth(0.3, 0.02)[0] ** 2
    np.savetxt(tmp_path / "table", np.log10([K * unit, start]).T)
    keys = {"PowerSpectrumType": 2, "PowerSpectrumFile": "table", "PrimordialIndex": 1}
    keys |= {"InputSpectrum_UnitLength_in_cm": 3.085678e24 * unit}
    found = pse.linear_power(imported(tmp_path, **keys, ReNormalizeInputSpectrum=0)[0], 1)
    assert found.P_m[found.k > 1e-4] == pytest.approx(shape(found.k[found.k > 1e-4]), rel=1e-4)
    model, notes = imported(tmp_path, **keys, ReNormalizeInputSpectrum=1)
    assert (model.cosmology.sigma8, "and not table" in notes) == (0.8, True)


def test_monofonic_for_neutrinos(tmp_path):
    keys = FORMATS["monofonIC"] | {
        "transfer": "zwindstroom",
        "deg_nu1": 2,
        "N_ur": 0,
        "alpha_s": 0.01,
    }
    file = write(tmp_path, "monofonIC", {"[setup]": None, "WithNeutrinos": "yes"} | keys)
    model = pse.model_from(file)
    assert (sorted(model.hdm[0].masses_eV), model.cosmology.alpha_s) == ([0.01, 0.05, 0.05], 0.01)


@pytest.mark.parametrize(
    ("text", "code", "key"),
    [
        ("Nsample 8\nOmega 0.3\nTileFac 2", "N-GenIC", "Omega to Omega_m"),
        ("Nsample 8\nOmega 0.3\nGlassTileFac 2", "of 2LPTic", "Sigma8 to sigma8"),
        ("Omega0 0.3\nTreeAllocFactor 0.8", "Gadget-2", "Omega0 to Omega_m"),
        ("h = 0.7\nomega_b = 0.02\nIC generator = basic", "gevolution", "k_pivot to"),
        ("H0 = 70*km/(s*Mpc)\nΩb = 0.05", "CONCEPT", "Ωcdm to Omega_cdm"),
        ("Cosmology:\n  h: 0.7\n  a_begin: 0.01", "SWIFT", "M_nu_eV to masses_eV"),
        ("[cosmological_parameters]\nomega_m = 0.3", "CosmoSIS", "omega_m to Omega_m"),
        (" -log(Like) = 1.0\n  1  0.22E-01  omegabh2  b", "CosmoMC", "omegach2 to omega_cdm"),
        (" -log(Like) = 1.0\n  1  0.22E-01  ombh2  b", "Cobaya", "omch2 to omega_cdm"),
        ("#  weight  minuslogpost  H0\n1 2 70", "Cobaya", "logA to ln_1e10_A_s"),
        ("#  omega_b,  omega_cdm,  h\n0.022 0.12 0.7\n", "MontePython", "100 times"),
    ],
)
def test_a_file_that_we_do_not_read_is_named_with_the_keys_to_copy(tmp_path, text, code, key):
    (tmp_path / "input").write_text(text)
    with pytest.raises(pse.InputError, match=f"{code}.*{key}"):
        pse.model_from(tmp_path / "input")
