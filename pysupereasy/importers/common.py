"""What the importers share."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cosmology.distributions import Distribution, format_rows
from ..cosmology.universe import Universe
from ..schema.messages import model_from_dict
from ..support.arrays import Array
from ..support.constants import BOLTZMANN_EV_K, CRITICAL_DENSITY_EV4, N_EFF_STANDARD
from ..support.errors import InputError
from ..support.text_input import parse_number


@dataclass
class Imported:
    """A model under construction. Tables made for it last as long as its `with` block."""

    data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _scratch: tempfile.TemporaryDirectory[str] = field(default_factory=tempfile.TemporaryDirectory)

    def table(self, q: Array, f: Array) -> Path:
        folder = Path(self._scratch.name)
        path = folder / f"table{len(list(folder.iterdir()))}.dat"
        path.write_text(format_rows(q, f))
        return path

    def __enter__(self) -> "Imported":
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()


def number(text: str, where: str) -> float:
    value = parse_number(text)
    if value is None:
        raise InputError(f"{where}: expected a number, but found {text[:40]!r}")
    return value


def positive(value: float, where: str) -> float:
    if not 1e-30 < value < 1e30:
        raise InputError(f"{where} must be positive and of a sensible size, but is {value:g}")
    return value


def find_file(name: str, beside: Path) -> Path:
    """These codes look in the working directory; people move the file with its parameters."""
    for path in (beside.parent / name, Path(name), beside.parent / Path(name).name):
        if path.is_file():
            return path.absolute()
    raise InputError(f"{beside}: the file {name} is neither beside it nor in the working directory")


def omega_of(
    distribution: Distribution, mass_eV: float, temperature_K: float, kinetic: bool
) -> float:
    """Ω h² in rest mass, or with the kinetic energy as CLASS counts it."""
    q, weight = distribution.quadrature()
    temperature = BOLTZMANN_EV_K * temperature_K
    energy = (mass_eV**2 + (kinetic * q * temperature) ** 2) ** 0.5
    return float(temperature**3 * (weight @ energy) / CRITICAL_DENSITY_EV4)


def set_massless_remainder(result: Imported, path: Path) -> None:
    """These files do not say how much radiation there is, so N_eff is brought up to 3.044."""
    cosmology = result.data["cosmology"]
    cosmology["N_ur"] = 0.0
    hot = Universe.of(model_from_dict(result.data, f"the model from {path}")).N_eff
    cosmology["N_ur"] = max(N_EFF_STANDARD - hot, 0.0)
    result.notes.append(
        f"NOT in the file: N_ur. It is set to {cosmology['N_ur']:.4f}, for N_eff = "
        f"{max(hot, N_EFF_STANDARD):.3f}; raise it if the hot matter comes on top of neutrinos."
    )
