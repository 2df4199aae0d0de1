"""Runs ready Gadget-4 binaries on this machine."""

import os
import subprocess
import time
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.run_files import set_parameter
from pysupereasy.gadget.snapshots import list_snapshots
from pysupereasy.particles.density import Shells, density_modes
from pysupereasy.particles.fourier import FourierGrid

from ..models import model
from .binaries import MEDIUM, SETTINGS

# Open MPI: allow a container's root user and few cores, and stay off the network.
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}

# 16 cheap steps, of which z = 3 is half way, for tests that compare two ways to one result.
ROUGH = {"TypeOfOpeningCriterion": 0, "ErrTolTheta": 0.8}
BRIEF = {
    "max_step": 0.2,
    "softening_Mpc_h": 15.0,
    "start_redshift": 15.0,
    "output_redshifts": (3, 0),
    "gadget_parameters": ROUGH | {"ErrTolIntAccuracy": 0.1},
}
ONE_RANK = pse.Job(ranks=1)


class Gadget:
    def __init__(self, binaries, scratch):
        self.binaries, self.scratch, self._finished, self._count = binaries, scratch, {}, 0

    def new_path(self):
        self._count += 1
        return self.scratch / f"run{self._count}"

    def folder(self, binary, name="nu465", method="mflr", job=None, **keys):
        if not (self.binaries / binary).is_file():
            pytest.skip(f"there is no binary {binary} in {self.binaries}")
        usual = {"box_Mpc_h": 300.0, "max_step": 0.04, "exact_output_times": False}
        keys = {**usual, **SETTINGS.get(binary, MEDIUM), **keys}
        job = replace(job or pse.Job(), binary=str(self.binaries / binary))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pse.ModelWarning)  # of outputs moved onto steps
            return pse.make_params(
                name if isinstance(name, pse.Model) else model(name, method, **keys),
                self.new_path(),
                job=job,
            )

    def _link_tables(self, run):
        """Some builds spend minutes on an Ewald table unless they find it in their folder."""
        for table in [*self.binaries.glob("ewald*.dat"), *self.scratch.glob("*/ewald*.dat")]:
            if not (run.path / table.name).exists():
                (run.path / table.name).symlink_to(table)

    def start_job(self, run, prefix=(), environment=None):
        """job.sh, with no scheduler."""
        self._link_tables(run)
        command = [*prefix, "bash", run.path / "job.sh"]
        return subprocess.Popen(command, env=os.environ | MPI | (environment or {}))

    def job(self, run):
        assert self.start_job(run).wait(3600) == 0, pse.status(run)
        assert pse.status(run).state == "finished"
        return run

    def start(self, run, binary, *arguments, ranks=2):
        self._link_tables(run)
        command = [
            "mpirun",
            "-np",
            str(ranks),
            self.binaries / binary,
            "param.txt",
            *map(str, arguments),
        ]
        with (run.path / "log").open("w") as log, (run.path / "errors").open("w") as errors:
            return subprocess.Popen(
                command,
                cwd=run.path,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=errors,
                env=os.environ | MPI,
            )

    def run(self, run, binary, *arguments, ranks=2):
        status = self.start(run, binary, *arguments, ranks=ranks).wait(3600)
        log = (run.path / "log").read_text()
        assert status == 0, log[-2000:] + (run.path / "errors").read_text()
        assert "Final time" in log or arguments[:1] in [(3,), (4,)], log[-2000:]
        return run

    def interrupt(self, run, binary, ranks=2):
        """Run to the first snapshot, and stop there with restart files."""
        stop_after_first_output(run, self.start(run, binary, ranks=ranks))
        assert "Final time" not in (run.path / "log").read_text()
        return run

    def refusal(self, run, binary, *arguments):
        """The one line with which the run stops."""
        assert self.start(run, binary, *arguments).wait(600) != 0
        lines = [
            line for line in (run.path / "errors").read_text().splitlines() if "SUPEREASY" in line
        ]
        assert len(lines) == 1, (run.path / "log").read_text()[-2000:]
        return lines[0]

    def finished(self, binary, name="nu465", method="mflr", ranks=2, **keys):
        """A whole run of an unedited folder, shared among the tests that ask for it."""
        key = repr((binary, name, method, ranks, sorted(keys.items())))
        if key not in self._finished:
            self._finished[key] = self.run(
                self.folder(binary, name, method, **keys), binary, ranks=ranks
            )
        return self._finished[key]


def stop_after_first_output(run, process):
    while process.poll() is None and not (run.path / "output/snapshot_000.hdf5").exists():
        time.sleep(0.01)
    (run.path / "output/stop").touch()
    assert process.wait(3600) == 0


def edit(run, **parameters):
    text = (run.path / "param.txt").read_text()
    for key, value in parameters.items():
        text = set_parameter(text, key, value)
    (run.path / "param.txt").write_text(text)
    return run


def last_snapshot(run):
    """Every dataset's bytes."""
    with h5py.File(max((run.path / "output").glob("snapshot_*.hdf5"))) as file:
        groups = [name for name in file if name.startswith("PartType")]
        return {
            (group, name): data[:].tobytes()
            for group in groups
            for name, data in file[group].items()
        }


def measured(label, deviation):
    """The largest deviation in per cent. `pytest -s` shows it."""
    value = 100 * float(np.abs(deviation).max())
    print(f"\nMEASURED {label}: {value:.4f} %")
    return value


def power(run, shells=14, mirror=None):
    """From the last snapshot, as Gadget-4's own spectra carry the aliasing of a random shift.

    With a `mirror` of opposite phases, it is the power of the part of δ that changes sign.
    """
    lattice = FourierGrid(32, run.simulation.box_Mpc_h)

    def modes(of):
        return density_modes(lattice, [*list_snapshots(of.path / "output").values()][-1].sets())[0]

    delta = (modes(run) - modes(mirror)) / 2 if mirror else modes(run)
    return Shells(lattice).power(delta, delta)[:shells]
