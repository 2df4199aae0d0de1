"""MuFLR-HDM's parameter file: one value a line, in a fixed order."""

from pathlib import Path

from ..cosmology.tabulated import load_distribution
from ..support.text_input import parse_number
from .common import Imported, find_file, omega_of, set_massless_remainder
from .keys import number, positive

_COSMOLOGY = ["n_s", "sigma8", "h", "Omega_m", "Omega_b", "Omega_hdm", "T_cmb_K", "w0", "wa"]
_VALUES = 21


def _values(text: str) -> list[tuple[int, str]]:
    return [
        (n, words[0])
        for n, line in enumerate(text.split("\n"), start=1)
        if (words := line.partition("#")[0].split())
    ]


def is_muflr(text: str) -> bool:
    """Its number of lines, most of them numbers, and the last the name of a file."""
    numeric = [parse_number(word) is not None for _, word in _values(text)]
    return len(numeric) == _VALUES and sum(numeric) > _VALUES / 2 and not numeric[-1]


def read_muflr(path: Path, text: str) -> Imported:
    lines = _values(text)

    def value(index: int) -> float:
        return number(lines[index][1], f"{path}, line {lines[index][0]}")

    result = Imported()
    cosmology = {name: value(index) for index, name in enumerate(_COSMOLOGY)}
    Omega_hdm = cosmology.pop("Omega_hdm")
    result.data = {"cosmology": cosmology}
    if Omega_hdm:
        T, mass = (positive(value(index), f"{path}, line {lines[index][0]}") for index in (-3, -2))
        file = find_file(lines[-1][1], path)
        distribution = load_distribution(file, 1.0)
        scale = Omega_hdm * cosmology["h"] ** 2 / omega_of(distribution, mass, T, kinetic=False)
        result.data["hdm"] = [
            {"kind": "table", "file": file, "mass_eV": mass, "temperature_K": T, "scale": scale}
        ]
        result.notes.append(f"The distribution is rescaled by {scale:.6g} to give Omega_hdm.")
        set_massless_remainder(result, path)
    result.notes.append(
        "Not carried over: the switches, the output redshifts and the transfer function file."
    )
    return result
