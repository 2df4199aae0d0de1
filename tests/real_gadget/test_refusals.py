"""Set-ups that must stop Gadget-4, with a line that names both values."""

import shutil

import h5py
import pytest

import pysupereasy as pse

from .driver import edit


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"NLR": 3}, "NLR is 3 in the parameter file, but response.txt needs 2"),
        ({"Omega0": 0.3001}, "is 0.3001 in the parameter file, but response.txt needs 0.311"),
        ({"HubbleParam": 0.7}, "HubbleParam is 0.7"),
        ({"OmegaLambda": 0.689}, "OmegaLambda is 0.689 "),
        (
            {"UnitLength_in_cm": 3.085678e21},
            "Hubble is 100 in the parameter file, but response.txt needs 0.1",
        ),
        (
            {"TimeBegin": 0.02},
            "TimeBegin is 0.02 in the parameter file, but response.txt needs 0.01",
        ),
        ({"ReNormalizeInputSpectrum": 1}, "ReNormalizeInputSpectrum is 1"),  # scaled back twice
        ({"PrimordialIndex": 0.966}, "PrimordialIndex is 0.966"),  # tilted twice
        ({"BoxSize": 10}, "but the tables cover"),
        ({"SupereasyTable": "absent.txt"}, "cannot read the SupereasyTable absent.txt"),
        ({"NoSuchTag": 1}, "parameter file was rejected"),
    ],
)
def test_edited_parameters(gadget, parameters, words):
    assert words in gadget.refusal(edit(gadget.folder("small"), **parameters), "small")


def test_damaged_table_names_its_line(gadget):
    run = gadget.folder("small")
    table = run.path / "response.txt"
    table.write_text(table.read_text().replace("w0 -1", "w0 nan"))
    assert "response.txt, line 11: expected a number after the key w0" in gadget.refusal(
        run, "small"
    )


def test_table_of_another_model(gadget):
    run, other = gadget.folder("small"), gadget.folder("small", "e4")
    shutil.copy(other.path / "response.txt", run.path)
    message = gadget.refusal(run, "small")
    assert str(run.table.checksum) in message
    assert str(other.table.checksum) in message


def test_spectrum_for_another_start(gadget):
    run = gadget.folder("small")
    shutil.copy(gadget.folder("small", start_redshift=49.0).path / "spectrum.txt", run.path)
    assert "holds at a = 0.02, but TimeBegin is 0.01" in gadget.refusal(run, "small")


def test_particles_that_carry_omega_m_even_for_the_lightest_neutrinos(gadget):
    run = gadget.folder("small", "minimal")
    with h5py.File(pse.make_ics(run)[0], "r+") as file:
        file["Header"].attrs["MassTable"] = (
            file["Header"].attrs["MassTable"] / run.table.response.f_cb
        )
    assert "carry Omega = 0.311, but must carry Omega_cb = 0.3096" in gadget.refusal(run, "small")


def test_initial_conditions_for_another_start(gadget):
    run = gadget.folder("small")
    shutil.copy(pse.make_ics(gadget.folder("small", start_redshift=49.0))[0], run.path)
    assert "are for a = 0.02, but TimeBegin is 0.01" in gadget.refusal(
        edit(run, ReadyMadeICs=1), "small"
    )


def test_ewald_steps_without_the_response(gadget):
    run = edit(gadget.folder("single"), ActivePartFracForPMinsteadOfEwald=0.05)
    assert "Ewald steps would lack the response" in gadget.refusal(run, "single")
