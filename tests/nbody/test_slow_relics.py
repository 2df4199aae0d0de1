"""Relics that are slow or plentiful: in the response, on the particles, or split between them."""

import json
import pickle
import tomllib

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from benchmarks.relics import class_power, in_box, over_class, relic
from calibration.cases import HOT_HELD_OUT, REDSHIFTS, against_many_markers, against_particles
from calibration.fit import measured, trust_of
from calibration.run import in_box as run_again
from calibration.run import stored
from pysupereasy.cosmology.universe import Universe
from pysupereasy.forces.choice import box_force
from pysupereasy.measure.description import describe
from pysupereasy.measure.trust import Trust
from pysupereasy.setup import plan, schedule
from pysupereasy.transfer.power import class_transfers

from ..models import NU465, model

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore:simulation.(mesh|box_Mpc_h)")
SPLIT, JOINED = (3, 0.3, 8.0, 16), (100, 0.3, 8.0, 16)
COLD = "cold dark matter and baryons"


@pytest.mark.parametrize(
    ("point", "keys", "holds"),
    [
        (SPLIT, {}, "km/s of hdm[1] (3 eV)"),
        (JOINED, {}, "baryons and all of hdm[1] (100 eV)"),
        (SPLIT, {"accuracy": "fast"}, "km/s of hdm[1]"),
        pytest.param((3, 0.3, 2.0, 16), {"start_redshift": 150.0}, "km/s of hdm[1]", marks=slow),
        pytest.param((10, 0.9, 8.0, 16), {}, "all of hdm[1]", marks=slow),
    ],
)
def test_linear_growth_is_that_of_class(point, keys, holds):
    spectra = in_box(cosmos := relic(*point, **keys))
    error = over_class(cosmos, spectra, 1.7)
    assert holds in spectra[0].cb
    assert np.abs(error[:, :4]).max() < 0.01 and np.abs(error[1]).max() < 0.005
    assert spectra[1]["trusted"][:4].all()
    assert spectra[1]["P_m"] / spectra[1]["P_m_linear"] == pytest.approx(1, abs=0.005)


def test_without_a_schedule_the_lattice_spoils_it_and_it_is_not_trusted(monkeypatch):
    """As in a folder of an earlier release."""
    monkeypatch.setattr(schedule, "needs_schedule", lambda *_: False)
    spectra = in_box(cosmos := relic(*SPLIT))
    error = np.abs(over_class(cosmos, spectra, 1.7))[1]
    assert error.max() > 0.01 > error[spectra[1]["trusted"] > 0].max()


@pytest.mark.parametrize("point", [SPLIT, pytest.param((10, 0.9, 8.0, 16), marks=slow)])
def test_flows_have_the_head_start_of_class(point):
    """CLASS is matched at z = 19 and 49, and on other k."""
    cosmos = relic(*point)
    theirs = class_transfers(Universe.of(cosmos), 1.0)
    inside = theirs.k > 0.01

    def error(**keys):
        ours = pse.Response.from_model(cosmos, **keys).solve(theirs.z[:3], theirs.k[inside])
        return np.abs(ours.m_over_cb / theirs.m_over_cb[:3, inside] - 1).max()

    assert error() < 2e-4 < error(head_start=False)


def test_every_result_says_what_cb_holds(tmp_path, command):
    pse.save_model(relic(*JOINED, 2.1e-9), tmp_path / "model.toml")
    run, said = tmp_path / "run", "cold dark matter, baryons and all of hdm[1] (100 eV)"
    assert said in command("make-params", tmp_path / "model.toml", "-o", run)[1]
    pse.simulate(run, step=0.3)
    for words in (["spectra"], ["halos"], ["fields", "-o", tmp_path / "grids.hdf5"]):
        assert f'"cb" holds {said}' in command(words[0], run, *words[1:])[2]
    with h5py.File(tmp_path / "grids.hdf5") as file:
        assert file.attrs["cb"] == pse.halos(run).cb == said
        assert file.attrs["Omega_cb"] == pytest.approx(0.311) and not file["delta_hdm"][:].any()
    assert json.loads((run / "run.json").read_text())["cb"] == said


def test_a_split_run_resumes_bit_for_bit_and_opens_without_class(tmp_path, monkeypatch):
    cosmos = relic(*SPLIT, 2.1e-9)
    whole, broken = (pse.make_params(cosmos, tmp_path / name) for name in ("whole", "broken"))
    monkeypatch.setattr("pysupereasy.cosmology.class_runs.ask_class", None)
    pse.simulate(whole.path, step=0.3)
    pse.simulate(broken.path, step=0.3, stop_after=1)
    pse.simulate(broken.path, step=0.3, resume=True)
    first, second = (pse.spectra(each.path)[-1] for each in (whole, broken))
    assert np.array_equal(first["P_m"], second["P_m"]) and first["P_hdm"].all()
    again = pickle.loads(pickle.dumps(whole.response))
    assert again.solve(3, 0.2).growth_cb == whole.response.solve(3, 0.2).growth_cb
    k = np.array([0.2])
    share = whole.hot_errors.share(0.5, k)
    assert pickle.loads(pickle.dumps(whole.hot_errors)).share(0.5, k) == share


def test_p_m_is_the_same_whatever_joins():
    plain = relic(*SPLIT).replace(response={"binning": "gauss-laguerre", "flows": 40})
    split, unsplit = map(plan.set_up, [relic(*SPLIT), plain])
    assert unsplit.matter.cb == COLD != split.matter.cb
    assert np.array_equal(split.linear["P_m"], unsplit.linear["P_m"])
    assert split.table.response.Omega_m == pytest.approx(unsplit.table.response.Omega_m, rel=1e-9)
    assert split.table["Omega_cb"] > unsplit.table["Omega_cb"] + 0.02


def test_neutrinos_never_join_and_keep_their_table(make_run):
    run = make_run("nu465", box_Mpc_h=300.0)
    assert (run.matter.cb, run.table.text.split()[1]) == (COLD, b"2")


@slow
def test_a_warm_relic_joins_beside_neutrinos_that_do_not():
    cosmos = relic(1e3, 0.5, 8.0, 16)
    today = in_box(cosmos.replace(hdm=[NU465, *cosmos.hdm]))[1]
    assert today.cb.endswith("baryons and all of hdm[2] (1000 eV)")
    for name in ("P_m", "P_hdm"):
        assert today[name][:2] == pytest.approx(today[f"{name}_linear"][:2], rel=0.02)


@slow
def test_warm_dark_matter_starts_on_class_and_is_described():
    cosmos = relic(300, 1.0, 1.0, 16, 2.1e-9)
    setup, half_mode = plan.set_up(cosmos), pse.info(cosmos, full=True)["half_mode_h_Mpc"]
    # The fit of Viel et al. (2005), which is good to about 5 %.
    alpha = 0.049 * 0.3**-1.11 * (0.262 / 0.25) ** 0.11 * (0.6766 / 0.7) ** 1.22
    assert half_mode == pytest.approx((2 ** (1.12 / 5) - 1) ** (1 / 2.24) / alpha, rel=0.08)
    z, k = 1 / setup.a_start - 1, np.geomspace(0.05, half_mode, 50)
    wanted = class_power(cosmos, 5.0, (z,))(z, k)
    assert setup.linear_at("P_cb_start", k) == pytest.approx(wanted, rel=0.005)
    text = describe(setup)
    assert f"The half-mode scale is {half_mode:.3g} h/Mpc" in text
    peak = k[(k**3 * wanted).argmax()]
    mass = float(text.split("Below ")[1].split()[0])
    assert mass == pytest.approx(10.1 * 2.775e11 * 0.311 / peak**2, rel=0.15)


@slow
def test_hot_dark_matter_alone_is_refused_with_the_cause():
    with pytest.raises(pse.InputError, match="nearly all the dark matter streams freely"):
        plan.set_up(relic(5, 1.0, 8.0, 16).replace(response={"binning": "gauss-laguerre"}))


@slow
@pytest.mark.parametrize(("ours", "theirs"), HOT_HELD_OUT, ids=str)
def test_trusted_shells_agree_with_particles_or_many_markers(ours, theirs):
    trust, count = trust_of(ours), 0
    for z in REDSHIFTS:
        for name in ("P_m", "P_cb") if ours.markers else ("P_m",):
            k, error = measured(ours, theirs, z, name)
            trusted = k <= trust.reach(1 / (1 + z))
            assert error[trusted] == pytest.approx(0, abs=0.01)
            count += trusted.sum()
        if ours.markers:  # their noise is out of the force, in shells that are not trusted too
            assert measured(ours, theirs, z)[1][:8] == pytest.approx(0, abs=0.015)
    assert count >= (2 if ours.markers else 5)


@slow
def test_the_stored_runs_are_those_of_this_code():
    cases = (
        against_particles("other4eV15%", 14)[0],
        against_many_markers("other2.5eV46%", 14, 16)[0][0],
    )
    for case in cases:
        found, kept = (np.array(x["P_m"])[:, :6] for x in (run_again(case), stored()[str(case)]))
        assert found == pytest.approx(kept, rel=2e-3)


@pytest.mark.slow
def test_a_few_markers_leave_the_force_alone_and_are_told_so():
    plain = relic(3, 0.3, 16.0, 16, 2.1e-9, accuracy="fast")
    plain = plain.replace(response={"binning": "gauss-laguerre", "flows": 30})  # so that none joins
    noisy = plain.replace(hybrid={"scheme": "delta-f", "particles": 8})
    ours, theirs = (in_box(each)[1] for each in (noisy, plain))
    assert ours["P_cb"] == pytest.approx(theirs["P_cb"], rel=0.01)
    assert ours["P_m"] == pytest.approx(theirs["P_m"], rel=0.02) and not ours["trusted"].any()
    assert ours["P_hdm_noisy"][3:].all()
    setup = plan.set_up(noisy)
    needed = int(describe(setup).rstrip(".").split()[-1])
    enough = plan.set_up(noisy.replace(hybrid={"scheme": "delta-f", "particles": needed}))
    few, many = (Trust(box_force(each)) for each in (setup, enough))
    assert needed > 16 and many.reach(1) > few.reach(1) and many.cause(1) == "the resolution"


@slow
def test_the_markers_that_a_run_is_told_to_add_give_it_its_whole_range():
    plain = relic(3, 0.3, 1.0, 16, 2.1e-9, accuracy="standard", output_redshifts=[0])
    text = describe(plan.set_up(plain))
    assert "warning: at z = 0, no wave in its box is good to 1 %" in text
    mended = plan.set_up(plain.replace(**tomllib.loads(text.split("model file:")[1])))
    assert Trust(box_force(mended)).cause(1) == "the resolution"
    assert "model file:" not in describe(mended)
    unresolved = describe(plan.set_up(plain.with_keys({"accuracy": "fast"})))
    assert 16 < int(unresolved.split()[-1]) <= mended.table["markers"]
    assert "need method = 'mflr'" in describe(plan.set_up(plain.with_keys({"method": "original"})))


def test_slow_particles_on_their_lattice_are_not_trusted():
    cosmos = relic(*JOINED, 2.1e-9).replace(hybrid={"max_speed_km_s": 100.0, "particles": 16})
    trust = Trust(box_force(plan.set_up(cosmos)))
    assert trust.reach(1) == 0 and "too slow to leave it" in trust.cause(1)
    assert "captured by the cold ones" in describe(trust.setup)
    fast = model(
        "nu465", box_Mpc_h=200.0, particles=16, hybrid=cosmos.hybrid.replace(max_speed_km_s=600)
    )
    assert "captured" not in describe(plan.set_up(fast))
