"""The module paths of earlier releases, which programs written against them import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = "pysupereasy."
_MOVED = {
    "support": "constants errors files limits progress templating text_input fields.memory",
    "cosmology": "class_species distributions effective flows model_file tabulated universe",
    "linear": "mesh response single_momentum table_file",
    "transfer": "summary",
    "setup": "runs.advice runs.back_scaling runs.resolution",
    "matter": "particles.cold",
    "measure": "analysis.binning",
    "gadget": "resources snapshots",
    "runs": "spectrum_files",
    "particles": "density",
    "ics": "conversion initial_files particles.conversion particles.initial_files "
    "cluster.foreign_files cluster.generators cluster.importing",
    "analysis": "matching plots run_spectra",
}
_RENAMED = {
    "boltzmann": "transfer.power",
    "box particles.box particles.box_start": "runs.simulating",
    "class_runs transfer.class_runs": "cosmology.class_runs",
    "class_worker": "class_io.worker",
    "cold_particles": "matter.cold",
    "fields.assignment": "particles.density",
    "gadget_files": "gadget.run_files",
    "hot_particles particles.hot": "matter.hot_particles",
    "model": "schema.section schema.parameters schema.relics schema.settings schema.model",
    "native": "support.arrays linear.native",
    "particle_mesh particles.particle_mesh": "nbody.stepper",
    "particles.force_mesh": "forces.mesh_loops",
    "particles.lattice": "particles.fourier",
    "run_folder": "runs.creation runs.run",
    "runs.blueprint": "setup.plan",
    "runs.trust": "measure.trust measure.description",
    "runs.writing": "runs.creation",
    "snapshot_spectra analysis.snapshot_spectra": "measure.fine",
    "tables": "support.columns linear.tables",
    "validation.simulations": "validation.suppression validation.methods validation.hybrid "
    "validation.emulator",
}
# The modules that now hold each old module's names.
HOMES = {
    name: [f"{package}.{name.rpartition('.')[2]}"]
    for package, names in _MOVED.items()
    for name in names.split()
} | {name: homes.split() for names, homes in _RENAMED.items() for name in names.split()}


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
