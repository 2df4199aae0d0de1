"""The built-in box's snapshots in yt and pynbody."""

import h5py
import pytest

import pysupereasy as pse

from .checks import check_in_both

AT_Z_1 = {"output_redshifts": (1,)}


@pytest.mark.parametrize("hybrid", [None, {"scheme": "delta-f", "particles": 8}])
def test_box_mass_and_speed_are_right(make_run, hybrid):
    run = make_run(hybrid=hybrid, **AT_Z_1)
    path = pse.simulate(run, step=0.5) / "snapshot_000.hdf5"
    check_in_both(run, path)
    families = {each.name for each in pse.load_pynbody(path).families()}
    assert families == {"dm", *["marker"] * bool(hybrid)}


def test_initial_conditions_in_several_files(make_run):
    run = make_run()
    check_in_both(run, *pse.make_ics(run, files=2))


def test_hot_particles_are_neutrinos_and_no_stars(make_run):
    hybrid = {"scheme": "flows", "max_speed_km_s": 900.0, "particles": 8}
    cosmos = make_run().model.replace(hybrid=hybrid, response={"binning": "gauss-laguerre"})
    run = pse.make_params(cosmos, make_run().path, force=True)
    snapshot = pse.load_pynbody(*pse.make_ics(run))
    assert run.converted > 2
    assert (len(snapshot.dm), len(snapshot.neutrino)) == (16**3, run.converted * 8**3)
    share = snapshot.neutrino["mass"].sum() / snapshot.dm["mass"].sum()
    assert share == pytest.approx(run.table["Omega_converted"] / run.table["Omega_cb"])


def test_other_peoples_snapshots_keep_their_readers(make_run):
    import pynbody
    import yt

    (path,) = pse.make_ics(make_run("lcdm"))
    pse.load_pynbody(path)
    with h5py.File(other := path.with_name("other.hdf5"), "w") as file, h5py.File(path) as ours:
        for name in set(ours) - {"Supereasy"}:
            ours.copy(name, file)
    assert type(yt.load(other)).__name__ == "GadgetHDF5Dataset"
    assert type(pynbody.load(str(other))).__name__ == "GadgetHDFSnap"
