"""The public names: their types, docstrings, reprs and pickling."""

import copy
import inspect
import multiprocessing
import os
import pickle
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import pysupereasy as pse

from .models import ROOT, model

K = np.geomspace(0.01, 3, 7)
SCRIPT = """
import pysupereasy as pse
from typing import reveal_type

model = pse.Model(
    cosmology=pse.Cosmology(h=0.7, Omega_m=0.3, Omega_b=0.05, n_s=0.96, A_s=2e-9),
    hdm=[pse.Neutrinos(masses_eV=[0.1, 0.1])],
    simulation={"box_Mpc_h": 100.0, "particles": 16, "mesh": 32},
)
reveal_type(pse.Response.from_model(model).solve([0, 1], 0.1).g_tilde)
reveal_type(pse.spectra(pse.make_params(model, "run", job=pse.Job(hours=2)))[0])
reveal_type(pse.patch("tree").paths)
reveal_type(pse.single_momentum.interpolated_G(1.0))
pse.tabel(model, 0, 1)
pse.simulate("run", step="fine")
"""
# No type in the script comes from these packages, and they are slow to read.
UNREAD = """
[mypy]
[mypy-matplotlib.*,scipy.*,astropy.*,jinja2.*,click.*,filelock.*,pytest.*,_pytest.*,pynbody.*]
follow_imports = skip
follow_imports_for_stubs = true
"""


@pytest.mark.slow
def test_a_users_script_has_real_types(tmp_path):
    package = shutil.copytree(ROOT / "pysupereasy", tmp_path / "site/pysupereasy")
    shutil.copytree(ROOT / "gadget_patch", package / "gadget_patch")
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text(UNREAD)
    call = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    environment = os.environ | {"MYPYPATH": "site"}
    done = subprocess.run(call, cwd=tmp_path, env=environment, capture_output=True, text=True)
    types = re.findall(r'Revealed type is "(.*)"', done.stdout)
    for found, expected in zip(types, ["float64", "Spectrum", "list[", "float64"], strict=True):
        assert expected in found
    errors = re.findall(r"error: (.*)", done.stdout)
    assert len(errors) == 2, done.stdout
    assert 'no attribute "tabel"' in errors[0]
    assert '"step"' in errors[1]


@pytest.mark.parametrize("name", pse.__all__)
def test_public_name_and_its_methods_have_docstrings(name):
    thing = getattr(pse, name)
    members = vars(thing) if inspect.isclass(thing) else {}
    assert members.get("__doc__", thing.__doc__)
    assert not thing.__doc__.startswith(f"{name}(")  # what a dataclass makes up
    for key, member in members.items():
        if not key.startswith("_") and isinstance(member, property | classmethod | type(model)):
            assert getattr(thing, key).__doc__, key


def mesh_in_mid_run(response):
    mesh = pse.Mesh(response, 300.0, 32, 16)
    for a in (0.1, 0.11, 0.13):
        mesh.update(a, np.full(mesh.bin_count, a**1.9))
    return mesh


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_are_equal_and_independent(duplicate):
    assert duplicate(model("e3")) == model("e3")
    response = pse.Response.from_model(model("e3"), step=0.2)
    solution = response.solve(1, K, flows=True)
    assert np.array_equal(duplicate(response).solve(1, K).g_tilde, solution.g_tilde)
    assert np.array_equal(duplicate(solution).flow_density, solution.flow_density)
    assert duplicate(pse.Mesh(response, 300.0, 32, 16)).bin_count > 0

    mesh = mesh_in_mid_run(response)
    twin, before = duplicate(mesh), mesh.save(0.13)
    twin.update(0.15, np.full(mesh.bin_count, 0.03))
    assert mesh.save(0.13) == before
    mesh.update(0.15, np.full(mesh.bin_count, 0.03))
    assert twin.save(0.15) == mesh.save(0.15)


def test_responses_give_the_same_numbers_in_a_process_pool(make_run):
    run = make_run()
    responses = [pse.Response.from_model(model("e3")), run.table.response]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        solutions = list(pool.map(pse.Response.solve, responses, [3, 3], [K, K]))
        returned = pool.submit(copy.copy, run).result()
    for response, solution in zip(responses, solutions, strict=True):
        assert np.array_equal(solution.hdm_over_cb, response.solve(3, K).hdm_over_cb)
    assert returned.table.checksum == run.table.checksum


def test_reprs_are_short_and_say_what_matters():
    response = pse.Response.from_model(model("nu465"))
    assert repr(response).startswith("Response(method='mflr', flows=15, Omega_cb=0.3000")
    assert "cells=32" in repr(mesh_in_mid_run(response))
    assert "g_tilde=<2 × 7>" in repr(response.solve([0, 1], K))
    assert eval(repr(model("e3")), {name: getattr(pse, name) for name in pse.__all__}) == model(
        "e3"
    )
