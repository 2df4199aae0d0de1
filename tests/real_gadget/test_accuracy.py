"""Real Gadget-4 against CLASS and the built-in box."""

import numpy as np
import pytest

import pysupereasy as pse

from ..models import HOT, SHARED, needs_shared
from .binaries import MEDIUM
from .driver import measured

LINEAR = {"linear": True, "box_Mpc_h": 400.0, "output_redshifts": (3, 1, 0)}
# A lattice grows too slowly by order k² in each e-fold, so these runs have 64³ and start late.
PRECISE = {**LINEAR, "start_redshift": 15.0, "max_step": 0.044}
NONLINEAR = {
    "box_Mpc_h": 100.0,
    "output_redshifts": (1, 0),
    # Fewer small steps, which scales of k ≤ 1 h/Mpc do not need.
    "softening_Mpc_h": 0.2,
    "gadget_parameters": {"ErrTolIntAccuracy": 0.025, "ActivePartFracForNewDomainDecomp": 0.2},
}


@pytest.mark.parametrize(
    ("name", "method"),
    [("nu465", "none"), ("nu465", "original"), ("nu465", "generalised"), ("e3", "generalised")],
)
def test_linear_ratio_to_lcdm_is_that_of_class(gadget, name, method):
    """To a sixth of the particles' Nyquist frequency: a lattice's growth is off by order k²."""
    runs = [gadget.finished("medium", *case, **LINEAR) for case in [(name, method), ("lcdm",)]]
    today = pse.spectra(*runs)[-1]
    error = today["P_cb_ratio"] / today["P_cb_linear_ratio"] - 1
    print(100 * error[:8])
    assert measured(f"{name} {method}", error[:2]) < 0.1


@pytest.mark.parametrize("name", ["nu465", "e3"])
def test_linear_ratio_with_mflr_is_that_of_class(gadget, name):
    # Back-scaling aims at z = 0, so it is the earlier outputs that test MFLR itself.
    for each in pse.spectra(*(gadget.finished("large", one, **PRECISE) for one in (name, "lcdm"))):
        error = each["P_cb_ratio"] / each["P_cb_linear_ratio"] - 1
        print(100 * error[:8])
        assert measured(f"{name} mflr z = {each.z:.0f}", error[:4]) < 0.05


@pytest.mark.parametrize("name", ["nu465", "e3", "w0wa"])
def test_linear_spectrum_itself_is_that_of_class(gadget, name):
    run = gadget.finished("large", name, **PRECISE)
    outputs = pse.spectra(run)
    assert [round(each.z, 4) for each in outputs] == [3, 1, 0]
    for each in outputs:
        error = each["P_cb"] / each["P_cb_linear"] - 1
        print(100 * error[:4])
        assert measured(f"{name} z = {each.z:.0f}", error[:1]) < 0.2


@pytest.mark.parametrize("name", ["nu465", "e3", "w0wa"])
def test_linear_spectrum_from_the_usual_start_tends_to_that_of_class(gadget, name):
    for each in pse.spectra(gadget.finished("medium", name, **LINEAR)):
        error = each["P_cb"][:4] / each["P_cb_linear"][:4] - 1
        at_zero = np.polynomial.polynomial.polyfit(each["k"][:4] ** 2, np.log1p(error), 1)[0]
        assert measured(f"{name} z = {each.z:.0f}, k to 0", at_zero) < 0.2


def test_start_redshift_leaves_the_nonlinear_ratio_alone(gadget):
    """The lattice's own error depends on the start, so k = 1 h/Mpc is kept well below Nyquist."""
    ratios, keys = [], {**NONLINEAR, "box_Mpc_h": 32.0}
    for z in (99.0, 49.0):
        runs = [gadget.finished("medium", x, **keys, start_redshift=z) for x in ("e4", "lcdm")]
        today = pse.spectra(*runs, bins_per_decade=5)[-1]
        ratios.append(today["P_m_ratio"][today["k"] <= 1])
    print(100 * (ratios[0] / ratios[1] - 1))
    assert 0 < measured("z = 49 against 99", ratios[0] / ratios[1] - 1) < 0.1


@pytest.mark.parametrize("name", [pytest.param("e1", marks=needs_shared), "e2", "e3", "e4"])
def test_mflr_and_generalised_supereasy_agree(gadget, name):
    def finished(method):
        if name in HOT:
            return gadget.finished("medium", name, method, **NONLINEAR)
        base = pse.load_model(SHARED / "models/e1.toml")
        base = base.replace(
            response={"method": method}, simulation={**MEDIUM, **NONLINEAR, "max_step": 0.04}
        )
        return gadget.run(gadget.folder("medium", base), "medium")

    today = pse.spectra(finished("generalised"), finished("mflr"), bins_per_decade=5)[-1]
    for column in ("P_cb_ratio", "P_m_ratio"):
        assert measured(f"{name} {column}", today[column][today["k"] <= 1] - 1) < 0.12


def test_built_in_box_agrees_on_the_same_realisation(gadget):
    runs = [gadget.folder("medium", name, box_Mpc_h=300.0) for name in ("nu465", "lcdm")]
    for run in runs:
        pse.make_ics(run, files=2)
        pse.simulate(gadget.run(run, "medium"))
    tree, box = (pse.spectra(*runs, engine=engine)[-1] for engine in ("gadget", "box"))
    error = tree["P_m_ratio"][:4] / box["P_m_ratio"][:4] - 1  # to a quarter of Nyquist
    print(100 * error, tree["P_m"][:8] / box["P_m"][:8])
    assert measured("Gadget-4 against the box", error) < 0.2
