"""Runs ready Gadget-4 binaries on this machine."""

import os
import subprocess
import time
import warnings

import h5py
import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.gadget.run_files import set_parameter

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


class Gadget:
    def __init__(self, binaries, scratch):
        self.binaries, self.scratch, self._finished, self._count = binaries, scratch, {}, 0

    def new_path(self):
        self._count += 1
        return self.scratch / f"run{self._count}"

    def folder(self, binary, name="nu465", method="mflr", **keys):
        if not (self.binaries / binary).is_file():
            pytest.skip(f"there is no binary {binary} in {self.binaries}")
        keys = {"box_Mpc_h": 300.0, "max_step": 0.04, **SETTINGS.get(binary, MEDIUM), **keys}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pse.ModelWarning)  # of outputs moved onto steps
            return pse.make_params(
                name if isinstance(name, pse.Model) else model(name, method, **keys),
                self.new_path(),
            )

    def start(self, run, binary, *arguments, ranks=2):
        # Some builds spend minutes on an Ewald table unless they find it in the working directory.
        for table in [*self.binaries.glob("ewald*.dat"), *self.scratch.glob("*/ewald*.dat")]:
            if not (run.path / table.name).exists():
                (run.path / table.name).symlink_to(table)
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
        assert "Final time" in log or arguments[:1] == (4,), log[-2000:]
        return run

    def interrupt(self, run, binary, ranks=2):
        """Run to the first snapshot, and stop there with restart files."""
        process = self.start(run, binary, ranks=ranks)
        while process.poll() is None and not (run.path / "output/snapshot_000.hdf5").exists():
            time.sleep(0.01)
        (run.path / "output/stop").touch()
        assert process.wait(3600) == 0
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
