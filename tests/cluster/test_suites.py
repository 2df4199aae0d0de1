"""One command for a model, its reference and their paired phases."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.cluster.capacity import disk_needed
from pysupereasy.cluster.designs import design, member_of, parameters_of
from pysupereasy.cluster.folder import Folder
from pysupereasy.gadget.job_request import parse_job
from pysupereasy.gadget.snapshots import Snapshot

from ..models import ROOT, model
from .mocks import write_binary, write_program

NAMES = ["model", "reference", "model-paired", "reference-paired"]


def test_suite_is_written_checked_and_submitted(run, tmp_path, command):
    root = tmp_path / "suite"
    box = run.simulation.replace(initial_conditions="zeldovich")
    pse.save_model(run.model.replace(simulation=box), tmp_path / "m.toml")
    status, printed, _ = command("make-suite", tmp_path / "m.toml", "-o", root, "--hours", 2)
    assert status == 0
    assert f"compile {root}/Gadget4-model-paired with {root}/model-paired/Config.sh" in printed
    assert "model has MFLR (NLR 2), 2 ranks" in printed and "to 1 % up to these k" in printed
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
    for verdict, submitted in [("true", NAMES), ("[ $2 != . ]", [])]:
        write_program(tmp_path / "bin/pysupereasy", verdict)
        done = subprocess.run([root / "submit.sh"], capture_output=True, text=True)
        assert done.stdout.split() == submitted
    with pytest.raises(pse.InputError, match="exists"):
        pse.make_suite(run.model, root)


def test_runs_that_fit_the_disk_one_by_one_must_fit_it_together(run, tmp_path, monkeypatch):
    runs = pse.make_suite(run.model, tmp_path / "suite", paired=False)
    # 16³ particles: two snapshots of 28 bytes for each, and two sets of restart files.
    each = disk_needed(Folder(runs["model"]))
    assert 2 * 28 + 2 * 60 < each / run.particle_count < 2 * 28 + 2 * 200
    usage = shutil.disk_usage(tmp_path)._replace(free=1.5 * each)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)

    def of_disk():
        return [x.message for x in pse.check(tmp_path / "suite") if "disk" in x.message]

    assert ["of 2 runs need" in message for message in of_disk()] == [True]
    (runs["model"].path / "output/powerspecs").mkdir(parents=True)
    for number in range(2):
        (runs["model"].path / f"output/powerspecs/supereasy_00{number}.txt").touch()
    assert of_disk() == []


def test_failure_leaves_nothing(run, tmp_path):
    hybrid = run.model.replace(hybrid={"max_speed_km_s": 600.0, "particles": 16})
    lean = run.model.replace(simulation=run.simulation.replace(gadget_options=["LEAN"]))
    with pytest.raises(pse.InputError, match="LEAN cannot serve a hybrid run"):
        pse.make_suite(lean, tmp_path / "suite", reference=hybrid, paired=False)
    assert not (tmp_path / "suite").exists()


def test_a_design_covers_its_ranges_and_keeps_its_points_when_it_grows():
    base = model("e3")
    parameters = parameters_of(base, {"hdm[2].mass_eV": (0.01, 1), "masses_eV.3": (0.05, 0.06)})
    few, many = (design(base, parameters, count) for count in (5, 16))
    assert many[:5] == few
    assert np.sort(np.log10([x["mass_eV"] for x in many])) == pytest.approx(np.arange(16) / 8 - 2)
    assert np.sort([x["masses_eV_3"] for x in many]) == pytest.approx(0.05 + np.arange(16) / 1600)
    member = member_of(base, parameters, many[3])
    assert (member.hdm[1].mass_eV, member.hdm[0].masses_eV[2]) == tuple(many[3].values())
    assert member.hdm[1].temperature_K == 1.86


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "mass", 1, 2], "no key mass; it has hdm[1].masses_eV, hdm[1].sum_mass_eV"),
        (["--vary", "particles", 8, 16], "same bins"),
        (["--vary", "ordering", 1, 2], "is no number"),
        (["--vary", "n_s", 1, 0.9], "its least value and then a greater"),
        (["--vary", "n_s", 1, 3], "the member with n_s = 2.5: n_s: should be less than"),
        (["--vary", "n_s", 0.9, 1, "--vary", "cosmology.n_s", 0.9, 1], "varied twice"),
        (["--members", 4], "needs keys to vary"),
    ],
)
def test_a_bad_design_is_refused_and_leaves_nothing(refused, tmp_path, arguments, words):
    assert words in refused(
        "make-suite", ROOT / "examples/e4.toml", "-o", tmp_path / "s", *arguments
    )
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("scheduler", "asked", "variables"),
    [
        ("slurm", "--array=0,2 array.sh", ("SLURM_SUBMIT_DIR", "SLURM_ARRAY_TASK_ID")),
        ("pbs", "-J 0-2 array.sh", ("PBS_O_WORKDIR", "PBS_ARRAY_INDEX")),
    ],
)
def test_a_design_is_one_job_array(run, tmp_path, scheduler, asked, variables):
    root, job = tmp_path / "suite", pse.Job(scheduler, hours=3)
    keys = {"vary": {"A_s": (2e-9, 2.2e-9)}, "members": 2, "paired": False}
    runs = pse.make_suite(run.model, root, reference=model("lcdm"), job=job, **keys)
    assert list(runs) == ["model-000", "reference-000", "model-001"]
    assert parse_job((root / "array.sh").read_text()).seconds == 3 * 3600
    assert {each.message.partition(":")[0] for each in pse.check(root)} == set(runs)
    shellcheck = Path(sys.executable).with_name("shellcheck")
    subprocess.run([shellcheck, root / "array.sh", root / "submit.sh"], check=True)
    for name in ("sbatch", "qsub"):
        write_program(tmp_path / "bin" / name, 'echo "$@"')
    write_program(tmp_path / "bin/pysupereasy", '[[ $4 != ref* ]] || echo "finished: at last"')
    assert subprocess.check_output([root / "submit.sh"], text=True).strip() == asked
    write_program(root / "model-001/job.sh", 'echo "$0"')
    for task, printed in [("2", "model-001/job.sh\n"), ("3", "")]:
        environment = os.environ | dict(zip(variables, [str(root), task], strict=True))
        assert subprocess.check_output([root / "array.sh"], env=environment, text=True) == printed


def test_more_members_leave_the_others_alone_and_force_loses_no_result(run, tmp_path):
    root, keys = tmp_path / "suite", {"vary": {"A_s": (2e-9, 2.2e-9)}, "paired": False}
    pse.make_suite(run.model, root, members=2, **keys)
    (root / "model-000/box").mkdir()
    for name in ("array.sh", "model-000/job.sh", "model-000/box/result"):
        (root / name).write_text("mine")
    runs = pse.make_suite(run.model, root, members=3, **keys)
    assert (root / "runs.txt").read_text().split() == list(runs) == pse.Suite(root).names
    amplitudes = [each.record["A_s"] for each in runs.values()]
    assert amplitudes == pytest.approx(np.repeat([2e-9, 2.1e-9, 2.15e-9], 2), abs=1e-20)
    other = run.model.with_keys({"seed": 2})
    with pytest.raises(pse.InputError, match="cannot extend it"):
        pse.make_suite(other, root, members=4, **keys)
    with pytest.warns(pse.ModelWarning, match="earlier"):
        pse.make_suite(other, root, members=2, force=True, **keys)
    kept = ["array.earlier-1.sh", "model-000/earlier-1/job.sh", "model-000/earlier-1/box/result"]
    assert [(root / name).read_text() for name in kept] == ["mine"] * 3
    with pytest.raises(pse.InputError, match="is no suite"):
        pse.make_suite(other, run.path, force=True)


def test_a_suite_of_an_earlier_release_opens(run, tmp_path):
    pse.make_suite(run.model, root := tmp_path / "suite", paired=False)
    (root / "suite.json").unlink()
    assert pse.status(root).reason == "of 2 runs, 2 new"
    (root / "suite.json").write_text('{"format": 2}')
    with pytest.raises(pse.InputError, match="has version 2"):
        pse.status(root)


def test_a_suite_whose_runs_do_not_belong_together_is_refused(run, tmp_path):
    root, keys = (
        tmp_path / "suite",
        {"vary": {"A_s": (2e-9, 2.2e-9)}, "members": 2, "paired": False},
    )
    pse.make_suite(run.model, root, **keys)
    pse.make_params(run.model, root / "model-000", force=True)
    with pytest.raises(pse.InputError, match=r"A_s = 2\.1e-09, but the suite lists 2e-09"):
        (suite := pse.Suite(root)).pairs(suite.members[0])

    def update_beside_a_job_in(name):
        (root / name / "job.lock").write_text("elsewhere:1")
        with pytest.raises(pse.InputError, match="runs in"):
            pse.make_suite(run.model.with_keys({"seed": 2}), root, force=True, **keys)
        (root / name / "job.lock").unlink()

    update_beside_a_job_in("model-000")
    assert pse.status(root).state == "new"
    update_beside_a_job_in("model-001")
    with pytest.raises(pse.InputError, match="was stopped while it changed"):
        pse.status(root)
    pse.make_suite(run.model, root, force=True, **keys)
    assert pse.status(root).state == "new"
