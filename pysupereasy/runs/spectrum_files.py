"""The spectrum files that Gadget-4's adapter and the built-in box write with each output."""

import io
from pathlib import Path

import numpy as np

from ..linear.mesh import Mesh
from ..measure.fine import FineSpectrum
from ..support.arrays import Array
from ..support.errors import InputError, reading, require_version
from ..support.text_input import read_text

SPECTRUM_VERSION = 1
_COLUMNS = "k P_cb P_hdm P_m g_tilde modes shot_noise folding"
_HYBRID_COLUMNS = _COLUMNS.replace("P_cb P_hdm", "P_particles P_flows")
_INTERLACED = "k modes P_cb P_own P_own_cb own_noise shot_noise g_tilde flows from_cold"


def spectrum_path(folder: Path, number: int) -> Path:
    return folder / "powerspecs" / f"supereasy_{number:03d}.txt"


def format_spectrum(
    mesh: Mesh,
    a: float,
    cells: int,
    k: Array,
    power: Array,
    modes: Array,
    shot_noise: float,
    hybrid: bool,
) -> str:
    g_tilde, ratio = mesh.evaluate(a, k)
    spectra = [power, ratio**2 * power, (mesh.response.f_cb * g_tilde) ** 2 * power]
    rows = np.column_stack(np.broadcast_arrays(k, *spectra, g_tilde, modes, shot_noise, 1))
    sizes = f"box_Mpc_h {mesh.box_Mpc_h!r} mesh {cells}"
    header = f"pysupereasy-spectra {SPECTRUM_VERSION} a {a!r} {sizes}"
    text = io.StringIO()
    np.savetxt(
        text,
        rows,
        fmt="%.10g",
        header=f"{header}\n{_HYBRID_COLUMNS if hybrid else _COLUMNS}",
        footer="end",
    )
    return text.getvalue()


def _read(path: Path, kind: str, *known: str) -> tuple[FineSpectrum, dict[str, float]]:
    lines = read_text(path).strip().splitlines()
    with reading(path):
        words, names = lines[0].split()[1:], lines[1].split()[1:]
        header = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        require_version(path, header[f"pysupereasy-{kind}"], SPECTRUM_VERSION)
        if lines[-1] != "# end" or len(lines) < 4 or " ".join(names) not in known:
            raise ValueError("it is cut off, or has other columns")
        columns = dict(zip(names, np.loadtxt(lines, ndmin=2).T, strict=True))
        return FineSpectrum(header["a"], header["box_Mpc_h"], int(header["mesh"]), columns), header


def read_spectrum(path: Path) -> FineSpectrum:
    return _read(path, "spectra", _COLUMNS, _HYBRID_COLUMNS)[0]


def read_interlaced(path: Path, checksum: int) -> FineSpectrum:
    """What Gadget-4's adapter measured, in a run whose response table has that checksum."""
    raw, header = _read(path, "interlaced", _INTERLACED)
    if header.get("table") != checksum:
        raise InputError(f"{path} was made for another run, with another response table")
    if not np.isfinite([raw.a, *np.ravel([*raw.columns.values()])]).all():
        raise InputError(f"{path} is damaged: it holds values that are not finite")
    return raw
