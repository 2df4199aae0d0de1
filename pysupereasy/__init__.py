"""Linear response of massive neutrinos and other hot relics, for Gadget-4.

The names below are the public interface. They load on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "errors": ["InputError", "ModelWarning"],
    "model": [
        "Cosmology",
        "Function",
        "Hybrid",
        "Model",
        "Neutrinos",
        "ResponseSettings",
        "Simulation",
        "Table",
        "Thermal",
    ],
    "model_file": ["init_model", "load_model", "save_model"],
    "flows": ["Flows"],
    "resources": ["Job"],
    "summary": ["info"],
    "response": ["DrivenFlows", "LinearSolution", "Response"],
    "mesh": ["Mesh"],
    "tables": ["table", "write_table"],
    "boltzmann": ["linear_power"],
    "run_folder": ["Run", "make_params"],
    "initial_files": ["make_ics"],
    "conversion": ["convert"],
    "box": ["simulate"],
    "run_spectra": ["Spectrum", "spectra", "spectra_columns"],
    "plots": ["plot_slices", "plot_spectra"],
    "matching": ["Match", "match"],
    "effective": ["write_effective_distribution"],
    "importers": ["import_model"],
    "validation": ["validate", "validate_model"],
    "gadget_patch": ["patch"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
