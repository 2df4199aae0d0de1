"""One command for a model, its reference and their paired phases."""

import subprocess

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.snapshots import Snapshot

from .mocks import write_binary, write_program

NAMES = ["model", "reference", "model-paired", "reference-paired"]


def test_suite_is_written_checked_and_submitted(run, tmp_path, command):
    root = tmp_path / "suite"
    box = run.simulation.replace(initial_conditions="zeldovich")
    pse.save_model(run.model.replace(simulation=box), tmp_path / "m.toml")
    status, printed, _ = command("make-suite", tmp_path / "m.toml", "-o", root, "--hours", 2)
    assert status == 0
    assert f"compile ../Gadget4-model-paired with {root}/model-paired/Config.sh" in printed
    runs = [pse.Run(root / name) for name in NAMES]
    assert [each.universe.Omega_cb < 0.31 for each in runs] == [True, False, True, False]
    assert {(each.record["A_s"], each.a_start) for each in runs} == {(2.1e-9, 1 / 16)}
    for each, name in [(runs[0], "Gadget4"), (runs[2], "Gadget4-model-paired")]:
        write_binary(each.path)
        (each.path / "Gadget4").rename(root / name)
    assert [pse.check(each) for each in runs] == [[]] * 4

    speeds = []
    for each in runs[1::2]:
        pse.make_ics(each)
        speeds.append(next(iter(Snapshot(each.path / "ics").sets()[0].chunks()))["Velocities"])
    assert np.allclose(speeds[0], -speeds[1]) and speeds[0].any()

    write_program(tmp_path / "bin/sbatch", 'basename "$PWD"')
    for verdict, submitted in [("true", NAMES), ("[ $2 != reference ]", [])]:
        write_program(tmp_path / "bin/pysupereasy", verdict)
        done = subprocess.run([root / "submit.sh"], capture_output=True, text=True)
        assert done.stdout.split() == submitted
    with pytest.raises(pse.InputError, match="exists"):
        pse.make_suite(run.model, root)


def test_failure_leaves_nothing(run, tmp_path):
    hybrid = run.model.replace(hybrid={"max_speed_km_s": 600.0, "particles": 16})
    lean = run.model.replace(simulation=run.simulation.replace(gadget_options=["LEAN"]))
    with pytest.raises(pse.InputError, match="LEAN cannot serve a hybrid run"):
        pse.make_suite(lean, tmp_path / "suite", reference=hybrid, paired=False)
    assert not (tmp_path / "suite").exists()
