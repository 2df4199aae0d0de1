"""Set-ups that must stop Gadget-4, with a line that names both values."""

import shutil

import h5py
import pytest

import pysupereasy as pse

from .driver import edit

quick = pytest.mark.quick


def folder(gadget, name="nu465", start_redshift=99.0):
    return gadget.folder("small", name, start_redshift=start_redshift)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        pytest.param(
            {"NLR": 3}, "NLR is 3 in the parameter file, but response.txt needs 2", marks=quick
        ),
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
        pytest.param({"NoSuchTag": 1}, "parameter file was rejected", marks=quick),
    ],
)
def test_edited_parameters(gadget, parameters, words):
    assert words in gadget.refusal(edit(folder(gadget), **parameters), "small")


def test_damaged_table_names_its_line(gadget):
    run = folder(gadget)
    table = run.path / "response.txt"
    table.write_text(table.read_text().replace("w0 -1", "w0 nan"))
    assert "response.txt, line 11: expected a number after the key w0" in gadget.refusal(
        run, "small"
    )


def test_table_of_another_model(gadget):
    run, other = folder(gadget), folder(gadget, "e4")
    shutil.copy(other.path / "response.txt", run.path)
    message = gadget.refusal(run, "small")
    assert str(run.table.checksum) in message
    assert str(other.table.checksum) in message


def test_spectrum_for_another_start(gadget):
    run = folder(gadget)
    shutil.copy(folder(gadget, start_redshift=49.0).path / "spectrum.txt", run.path)
    assert "holds at a = 0.02, but TimeBegin is 0.01" in gadget.refusal(run, "small")


def test_particles_that_carry_omega_m_even_for_the_lightest_neutrinos(gadget):
    run = folder(gadget, "minimal")
    with h5py.File(pse.make_ics(run)[0], "r+") as file:
        file["Header"].attrs["MassTable"] = (
            file["Header"].attrs["MassTable"] / run.table.response.f_cb
        )
    assert "carry Omega = 0.311, but must carry Omega_cb = 0.3096" in gadget.refusal(run, "small")


@quick
def test_initial_conditions_for_another_start(gadget):
    run = folder(gadget)
    shutil.copy(pse.make_ics(folder(gadget, start_redshift=49.0))[0], run.path)
    assert "are for a = 0.02, but TimeBegin is 0.01" in gadget.refusal(
        edit(run, ReadyMadeICs=1), "small"
    )


def test_ewald_steps_without_the_response(gadget):
    run = edit(gadget.folder("single"), ActivePartFracForPMinsteadOfEwald=0.05)
    assert "Ewald steps would lack the response" in gadget.refusal(run, "single")


@quick
def test_observer_who_is_not_at_redshift_zero(gadget):
    run = edit(gadget.folder("haloes"), TimeMax=0.5)
    assert "TimeMax is 0.5, but must be 1 with LIGHTCONE" in gadget.refusal(run, "haloes")
