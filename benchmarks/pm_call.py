"""What the response adds to a PM call: in the library, and in ready Gadget-4 binaries.

The binaries have 32³ particles and mesh 128, as "medium" and "pristine" of the tests.
So few particles leave the mesh nearly all of the call, which shows the response at its dearest.
"""

import argparse
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pysupereasy as pse
from pysupereasy.gadget.run_files import set_parameter
from pysupereasy.support.constants import LIGHT_KM_S

from .common import best_time, example

_BOX = {
    "box_Mpc_h": 256.0,
    "particles": 32,
    "mesh": 128,
    "start_redshift": 99.0,
    "exact_output_times": False,
}


def library_costs() -> None:
    response = pse.Response.from_model(example("e4"))
    for cells in (128, 1024, 4096):
        mesh = pse.Mesh(response, 256.0, cells, cells // 2)
        times = iter(np.geomspace(0.01, 1, 257).tolist())

        def update(mesh: pse.Mesh = mesh, times: Iterator[float] = times) -> None:
            a = next(times)
            mesh.update(a, np.full(mesh.bin_count, a**2))

        print(
            f"mesh {cells}: {1e3 * best_time(update, 257):.3f} ms a step, state "
            f"{len(mesh.save(1.0)) / 1024:.0f} KiB, one slab {8 * cells**2 / 1024:.0f} KiB"
        )


def _folder(path: Path, kind: str, method: str) -> Path:
    """Sixteen steps of E4, for our binary, for upstream's or for the fork's."""
    model = example("e4", **_BOX, output_redshifts=(49,), max_step=0.05, softening_Mpc_h=4.0)
    run = pse.make_params(model, path, method=method)
    text = (path / "param.txt").read_text()
    if kind != "patched":
        text = re.sub(r"(?m)^(NLR|SupereasyTable|ReadyMadeICs) .*\n", "", text)
        text = set_parameter(text, "OmegaLambda", 0.689)
    if kind == "fork":
        universe = run.universe
        np.savetxt(
            path / "tau_table.txt", run.flows.speed_km_s / LIGHT_KM_S * universe.effective_mass_eV
        )
        np.savetxt(path / "omega_table.txt", run.flows.Omega)
        np.savetxt(path / "rates.txt", np.c_[run.linear["k"], run.linear["growth_rate_start"]])
        values = {"Omega0": universe.Omega_cb, "OmegaNuLin": universe.Omega_hdm, "OmegaNuPart": 0}
        values |= {
            "NumHDM": 3,
            "MassHDM": universe.effective_mass_eV,
            "NLR": int(run.table["method"]),
        }
        for key, value in (values | {"GrowthRateFile": "rates.txt"}).items():
            text = set_parameter(text, key, value)
    (path / "param.txt").write_text(text)
    return path


def _instructions(binary: Path, folder: Path) -> float:
    """Of one PM call on one rank, by callgrind: the second, as the first sets things up."""
    scope = "pm_periodic::pmforce_periodic*"
    command = ["mpirun", "-np", "1", "valgrind", "--tool=callgrind", "--collect-atstart=no"]
    command += [
        f"--toggle-collect={scope}",
        "--dump-after=pm_periodic::pmforce_periodic(int, int*)",
    ]
    command += ["--callgrind-out-file=calls", str(binary.absolute()), "param.txt"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None and not (folder / "calls.2").exists():
            time.sleep(1)
        process.terminate()
    path = folder / "calls.2"
    if not (found := path.exists() and re.search(r"summary: (\d+)", path.read_text())):
        raise SystemExit(f"{binary} made too few PM calls under callgrind")
    return float(found[1])


def count_instructions(binaries: dict[str, Path]) -> None:
    counts = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind, method in [("pristine", "none"), ("patched", "generalised"), ("patched", "mflr")]:
            folder = _folder(Path(scratch) / method, kind, method)
            # The tree is not counted, and under callgrind it would take far longer than the mesh.
            text = set_parameter((folder / "param.txt").read_text(), "TypeOfOpeningCriterion", 0)
            (folder / "param.txt").write_text(set_parameter(text, "ErrTolTheta", 1.0))
            counts.append(_instructions(binaries[kind], folder))
            print(
                f"{kind:<9}{method:<12} {counts[-1]:.4g} instructions, {counts[-1] / counts[0]:.3f}"
            )


def _run(binary: Path, folder: Path, ranks: int) -> tuple[float, list[float]]:
    """Seconds until the first PM call has ended, and those of each later call."""
    command = ["mpirun", "-np", str(ranks), str(binary.absolute()), "param.txt"]
    start, ends, calls = time.perf_counter(), [], []
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            if found := re.search(r"PM-PERIODIC: done.*took (\S+) sec", line):
                ends.append(time.perf_counter() - start)
                calls.append(float(found[1]))
            if len(calls) == (8 if folder.name.startswith("fork") else 16):
                process.terminate()
                break
    if len(calls) < 5:
        raise SystemExit(f"{binary} stopped after {len(calls)} PM calls in {folder.name}")
    return ends[0], calls[2:]


def gadget_costs(binaries: dict[str, Path], rounds: int, ranks: int) -> None:
    cases = [
        ("pristine", "none"),
        *(("patched", m) for m in ("generalised", "mflr")),
    ]
    cases += [("fork", m) for m in ("generalised", "mflr") if "fork" in binaries]
    with tempfile.TemporaryDirectory() as scratch:
        folders = {case: _folder(Path(scratch) / "-".join(case), *case) for case in cases}
        results: dict[tuple[str, str], list[tuple[float, list[float]]]] = {
            case: [] for case in cases
        }
        for number in range(rounds):  # in turns, so that the machine's drift falls on all alike
            for case in cases:
                if case[0] != "fork" or number == 0:
                    results[case].append(_run(binaries[case[0]], folders[case], ranks))
    starts = {case: min(start for start, _ in runs) for case, runs in results.items()}
    medians = {
        case: np.array([np.median(calls) for _, calls in runs]) for case, runs in results.items()
    }
    for case in cases:
        excess = 100 * (medians[case] / medians[cases[0]][: len(medians[case])] - 1)
        print(
            f"{case[0]:<9}{case[1]:<12} {1e3 * np.median(medians[case]):7.1f} ms a call, "
            f"{np.median(excess):+7.1f} % (rounds {excess.min():+.1f} to {excess.max():+.1f}); "
            f"start-up {starts[case] - starts[cases[0]]:+.2f} s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("pristine", "patched", "fork"):
        parser.add_argument(f"--{name}", type=Path, metavar="BINARY")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--count", action="store_true", help="instructions, with valgrind")
    options = vars(parser.parse_args())
    library_costs()
    given = {name: path for name, path in options.items() if isinstance(path, Path)}
    if {"pristine", "patched"} <= set(given) and options["count"]:
        count_instructions(given)
    elif {"pristine", "patched"} <= set(given):
        gadget_costs(given, options["rounds"], options["ranks"])
    else:
        print("Gadget-4: skipped, as --pristine and --patched name no binaries")
