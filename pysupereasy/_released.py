"""The module paths of release 0.1.0, which programs written against it import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = "pysupereasy."
_MOVED = {
    "support": "constants errors files limits progress templating text_input",
    "cosmology": "class_species distributions effective flows model_file tabulated universe",
    "linear": "mesh response single_momentum table_file",
    "transfer": "class_runs summary",
    "gadget": "resources snapshots",
    "runs": "spectrum_files",
    "particles": "box conversion density initial_files particle_mesh",
    "analysis": "matching plots run_spectra snapshot_spectra",
}
# The modules that now hold each old module's names.
HOMES = {
    name: [f"{package}.{name}"] for package, names in _MOVED.items() for name in names.split()
} | {
    "boltzmann": ["transfer.power"],
    "class_worker": ["class_io.worker"],
    "cold_particles": ["particles.cold"],
    "fields": ["particles.lattice"],
    "gadget_files": ["gadget.run_files"],
    "hot_particles": ["particles.hot"],
    "model": [
        f"schema.{name}" for name in ("section", "parameters", "relics", "settings", "model")
    ],
    "native": ["support.arrays", "linear.native"],
    "run_folder": ["runs.blueprint", "runs.creation", "runs.run"],
    "tables": ["support.columns", "linear.tables"],
    "validation.simulations": [
        f"validation.{name}" for name in ("suppression", "methods", "hybrid", "emulator")
    ],
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        known = fullname.startswith(_PACKAGE) and fullname.removeprefix(_PACKAGE) in HOMES
        return ModuleSpec(fullname, self) if known else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [load(name) for name in HOMES[module.__name__.removeprefix(_PACKAGE)]]
        if len(homes) == 1:  # the same object, so that what a program sets there takes effect
            sys.modules[module.__name__] = homes[0]
            return
        for home in homes:
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("_")})


def load(name: str) -> ModuleType:
    return import_module(_PACKAGE + name)


def install() -> None:
    sys.meta_path.append(_OldPaths())
