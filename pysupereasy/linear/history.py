"""The response at every PM step, which Gadget-4's adapter and the built-in box record."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from ..support.arrays import Array, brief_repr, vector
from ..support.errors import InputError, blaming, warn
from .mesh import Mesh
from .native import call, lib, pointer

HISTORY = "supereasy.history"
_HEADER_BYTES = 56
_LONGEST_STEP = 0.5001  # in ln a, of either engine


def record_step(mesh: Mesh, folder: Path) -> None:
    call(lib.pse_history_append, mesh.handle, os.fsencode(folder / HISTORY))


@dataclass(frozen=True, eq=False)
class ResponseHistory:
    """The response that a run applied. In a hybrid run, read "all particles" for cb, and "the
    flows that are not particles" for hdm.

    Attributes:
        a: The scale factor of each PM step, rising.
        k: In h/Mpc.
        g_tilde: The factor on the cold matter's gravity, as [a, k].
        hdm_over_cb: δ_hdm/δ_cb, as [a, k].
    """

    a: Array
    k: Array
    g_tilde: Array
    hdm_over_cb: Array

    __repr__ = brief_repr

    def hdm_over_cb_at(self, a: float, k: ArrayLike) -> Array:
        """δ_hdm/δ_cb between the steps, as [k] with k in h/Mpc. It is constant past the nodes."""
        times, time = np.log(self.a), np.log(a)
        late = int(np.clip(np.searchsorted(times, time - 1e-6), 0, times.size - 1))
        early = max(late - 1, 0)
        if abs(times[late] - time) <= 1e-6:
            row = self.hdm_over_cb[late]
        elif times[early] < time < times[late] < times[early] + _LONGEST_STEP:
            share = (time - times[early]) / (times[late] - times[early])
            row = (1 - share) * self.hdm_over_cb[early] + share * self.hdm_over_cb[late]
        else:
            first, last, wanted = (round(1 / each - 1, 4) for each in (self.a[0], self.a[-1], a))
            raise InputError(
                f"{HISTORY} has steps from z = {first:g} to {last:g}, but none about z = "
                f"{wanted:g}; run that stretch with this release's patch"
            )
        ln_k = np.log(np.clip(vector(k, "k"), self.k[0], self.k[-1]))
        return np.asarray(PchipInterpolator(np.log(self.k), row)(ln_k))


def read_history(mesh: Mesh, folder: Path) -> ResponseHistory:
    """It must be of this mesh's model and box."""
    path, nodes = folder / HISTORY, lib.PSE_HISTORY_NODES
    if not path.is_file():
        raise InputError(
            f"{folder} has no {HISTORY}, which the first release's runs lack; run again with this "
            "release, and a Gadget-4 that it has patched"
        )
    data = path.read_bytes()
    with blaming(path):
        call(lib.pse_history_check, mesh.handle, data, len(data))
    width = 2 + 2 * nodes
    count = (len(data) - _HEADER_BYTES) // (8 * width)
    rows = np.frombuffer(data, "<f8", count * width, _HEADER_BYTES).reshape(count, width)
    whole = np.array([zlib.crc32(row[:-1].tobytes()) for row in rows]) == rows[:, -1]
    if not whole.any():
        raise InputError(f"{path} is damaged: it has no whole step")
    if not whole.all():
        warn(f"{path}: {np.sum(~whole)} of its {count} steps are damaged, and are left out")
    rows = rows[whole]
    # A resumed run goes back in time, and what it writes takes the place of what was there.
    next_earliest = np.r_[np.minimum.accumulate(rows[:0:-1, 0])[::-1], np.inf]
    rows = rows[rows[:, 0] < next_earliest * (1 - 1e-12)]
    k = np.empty(nodes)
    lib.pse_history_nodes(mesh.handle, pointer(k))
    return ResponseHistory(rows[:, 0], k, rows[:, 1 : 1 + nodes], rows[:, 1 + nodes : -1])
