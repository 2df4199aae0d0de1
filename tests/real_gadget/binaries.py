"""The Gadget-4 binaries that the tests ask for, by the [simulation] keys that they depend on.

`python -m tests.real_gadget.binaries DIR` writes the Config.sh of each into DIR/NAME/.
"""

import sys
import tempfile
from pathlib import Path

import pysupereasy as pse

from ..models import model

SMALL = {"particles": 16, "mesh": 32, "fixed_amplitudes": True}
MEDIUM = {"particles": 32, "mesh": 128, "fixed_amplitudes": True}
REVISIONS = ["724ac36", "1c01f71", "6134834"]  # each is SMALL; all others are 6e4f1128
SETTINGS = {
    "small": SMALL,
    "medium": MEDIUM,
    "large": {**MEDIUM, "particles": 64, "mesh": 256, "exact_output_times": True},
    "emulator": {
        **MEDIUM,
        "particles": 128,
        "mesh": 384,
        "exact_output_times": True,
        "gadget_options": ["RCUT=5.0"],
    },
    "column": {
        **SMALL,
        "gadget_options": [
            "FFT_COLUMN_BASED",
            "EVALPOTENTIAL",
            "OUTPUT_POTENTIAL",
            "FOF",
            "SUBFIND",
        ],
    },
    "single": {**SMALL, "precision": "single", "gadget_options": ["TREEPM_NOTIMESPLIT"]},
    "hierarchical": {
        **SMALL,
        "gadget_options": [
            "TREEPM_NOTIMESPLIT",
            "HIERARCHICAL_GRAVITY",
            "FMM",
            "MULTIPOLE_ORDER=3",
        ],
    },
    "fields": {**MEDIUM, "particles": 64, "gadget_options": ["LIGHTCONE", "LIGHTCONE_MASSMAPS"]},
    "groups": {**MEDIUM, "particles": 96, "mesh": 192, "gadget_options": ["FOF"]},
    "gas": {**SMALL, "gadget_options": ["GENERATE_GAS_IN_ICS"]},
    "helper": {**SMALL, "gadget_options": ["NUMBER_OF_MPI_LISTENERS_PER_NODE=2"]},
    "zeldovich": {**SMALL, "mesh": 64, "initial_conditions": "zeldovich", "paired_phases": True},
    **dict.fromkeys(REVISIONS, SMALL),
}
# MEDIUM without SUPEREASY, from an unpatched tree and from a patched one.
WITHOUT_OPTION = ["pristine", "off"]


def write_configs(target):
    with tempfile.TemporaryDirectory() as scratch:
        for name in [*SETTINGS, *WITHOUT_OPTION]:
            settings = SETTINGS.get(name, MEDIUM)
            run = pse.make_params(model("lcdm", box_Mpc_h=1000.0, **settings), Path(scratch) / name)
            text = (run.path / "Config.sh").read_text()
            (target / name).mkdir(parents=True, exist_ok=True)
            (target / name / "Config.sh").write_text(
                text if name in SETTINGS else text.replace("SUPEREASY\n", "")
            )


if __name__ == "__main__":
    write_configs(Path(sys.argv[1]))
