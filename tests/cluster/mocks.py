"""Stand-ins for Gadget-4, mpirun, SLURM and PBS."""

import os
import subprocess
from pathlib import Path


def write_program(path, text):
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)


def write_binary(folder):
    """It holds its options as a compiled one does."""
    options = sorted((folder / "Config.sh").read_text().splitlines()[1:])
    listed = "\n".join(f"    {option}" for option in options)
    write_program(folder / "Gadget4", f"\0memfd_create\0{listed}\0pysupereasy-restart 1\0")


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


# What Gadget-4 does in one job.
SAVE = "mkdir -p output/restartfiles; echo $RANDOM$RANDOM >> output/restartfiles/restart.0"
SNAPSHOT = "mkdir -p output; touch output/snapshot_000.hdf5"
PAUSE = f"{SNAPSHOT}; {SAVE}; echo 'reaching time-limit.'"
FINISH = f"{SAVE}; echo 'Final time=1'"
SIGNAL = "kill $PPID; exec sleep 9"
KILL = "kill -KILL $PPID"  # job.sh, as when its node goes down


class Queue:
    """Jobs are files, and run one at a time. `acts` is what each start of Gadget-4 does."""

    def __init__(self, run, scheduler, *acts):
        self.run, self.home = run, Path(os.environ["PATH"].split(":")[0])
        self._variables = {
            "slurm": ("SLURM_JOB_ID", "SLURM_SUBMIT_DIR"),
            "pbs": ("PBS_JOBID", "PBS_O_WORKDIR"),
        }[scheduler]
        (self.home / "jobs").mkdir()
        for number, act in enumerate(acts):
            (self.home / f"act{number}").write_text(act)
        programs = {
            "sbatch qsub": 'n=$(echo "$*" >> $H/asked; wc -l < $H/asked); echo $n | tee $H/jobs/$n',
            "scancel qdel": "rm $H/jobs/$1",
            "squeue": "[ $5 != %f ] || exec echo 'a&b'\n"
            "[ -e $H/jobs/$3 ] && echo RUNNING || { echo Invalid job id >&2; exit 1; }",
            "qstat": "[ -e $H/jobs/$2 ] && echo ' Resource_List.qos = long' ||"
            " { echo Unknown Job Id; exit 153; }",
            "mpirun": 'n=$(cat $H/flags 2> /dev/null | wc -l); echo "$5" >> $H/flags; . $H/act$n',
        }
        for names, text in programs.items():
            for name in names.split():
                write_program(self.home / name, f"H={self.home}\n{text}")

    def lines(self, name):
        return (self.home / name).read_text().splitlines() if (self.home / name).exists() else []

    @property
    def waiting(self):
        return sorted(int(path.name) for path in (self.home / "jobs").iterdir())

    def submit(self):
        return int(subprocess.check_output(["sbatch"]))

    def execute(self, job):
        """From a copy of the script, as schedulers do."""
        script = self.home / "spooled"
        script.write_bytes((self.run.path / "job.sh").read_bytes())
        variables = dict(zip(self._variables, [str(job), str(self.run.path)], strict=True))
        keys = {"stdout": subprocess.PIPE, "text": True, "timeout": 60, "cwd": self.home}
        with (self.home / "errors").open("a") as errors:  # a file, which the scheduler writes to
            done = subprocess.run(
                ["bash", script], env=os.environ | variables, stderr=errors, **keys
            )
        done.stderr = (self.home / "errors").read_text()
        (self.home / "jobs" / str(job)).unlink()
        return done

    def drain(self):
        for _ in range(10):
            if self.waiting:
                self.execute(self.waiting[0])
        assert not self.waiting
