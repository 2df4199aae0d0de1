"""The C library's mesh interface: what a PM code calls once a step."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, integer, scalar, vector
from ..support.errors import InputError
from .native import call, create, ffi, lib, pointer, require_kind
from .response import Response


class Mesh:
    """The response on a periodic cube of `cells` a side, with about particles³ cold particles.

    Attributes:
        bin_count: The length of `power` in `update`; 0 for a method without memory.
    """

    def __init__(self, response: Response, box_Mpc_h: float, cells: int, particles: int) -> None:
        require_kind(response, Response, "response")
        self.response, self.box_Mpc_h = response, scalar(box_Mpc_h, "box_Mpc_h")
        self.cells, self.particles = integer(cells, "cells"), integer(particles, "particles")
        sizes = self.box_Mpc_h, self.cells, self.particles
        self.handle = create("mesh", lib.pse_mesh_create, response.handle, *sizes)
        self.bin_count: int = lib.pse_mesh_bin_count(self.handle)
        self._schedule: Array | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        a = lib.pse_mesh_time(self.handle)
        arguments = self.response, self.box_Mpc_h, self.cells, self.particles
        return type(self), arguments, (a, self.save(a) if a else b"", self._schedule)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0]:
            self.load(*state[:2])
        self.follow(*state[2:])

    def follow(self, schedule: Array | None = None) -> None:
        """Take a run's schedule, as [time, k, column]. `pse_mesh_schedule` names the columns."""
        if schedule is None:
            return
        require_kind(schedule, np.ndarray, "schedule")
        rows, sizes = vector(schedule.ravel(), "schedule"), (*schedule.shape, 0, 0)[:2]
        given = pointer(rows.reshape(schedule.shape), *sizes, lib.PSE_SCHEDULE_COLUMNS)
        call(lib.pse_mesh_schedule, self.handle, *sizes, given)
        self._schedule = schedule.copy()

    def __repr__(self) -> str:
        return (
            f"Mesh({self.response!r}, box_Mpc_h={self.box_Mpc_h:g}, cells={self.cells}, "
            f"particles={self.particles})"
        )

    def bin(self, n2: int) -> int:
        """The bin of the modes with nx² + ny² + nz² = n2, or -1 if they are not measured."""
        return int(lib.pse_mesh_bin(self.handle, integer(n2, "n2")))

    def update(self, a: float, power: ArrayLike = ()) -> None:
        """Move to `a`. `power` is the sum of |density|² in each bin, in any fixed unit."""
        sums = vector(power, "power")
        if sums.size != self.bin_count:
            raise InputError(f"power has {sums.size} bins, but the mesh has {self.bin_count}")
        call(lib.pse_mesh_update, self.handle, scalar(a, "a"), pointer(sums))

    def evaluate(self, a: float, k: ArrayLike) -> tuple[Array, Array]:
        """g̃ and δ_hdm/δ_cb as [k], with k in h/Mpc, at or shortly after the last update."""
        wavenumbers = vector(k, "k")
        g_tilde, ratio = np.empty((2, wavenumbers.size))
        arrays = map(pointer, [wavenumbers, g_tilde, ratio])
        call(lib.pse_mesh_evaluate, self.handle, scalar(a, "a"), wavenumbers.size, *arrays)
        return g_tilde, ratio

    def read_flows(self, k: ArrayLike) -> tuple[Array, Array, Array]:
        """Each MFLR flow's δ_i, −∇·v_i/aH and dδ_i/d ln a, over δ_cb, as [flow, k]; k in h/Mpc."""
        wavenumbers = vector(k, "k")
        count = lib.pse_response_flow_count(self.response.handle)
        density, velocity, rate = np.empty((3, count, wavenumbers.size))
        arrays = map(pointer, [wavenumbers, density, velocity, rate])
        call(lib.pse_mesh_read_flows, self.handle, wavenumbers.size, *arrays)
        return density, velocity, rate

    def inherit(self, before: "Mesh") -> None:
        """Take over the state of a mesh whose slowest flows have become particles."""
        require_kind(before, Mesh, "before")
        call(lib.pse_mesh_inherit, self.handle, before.handle)

    def save(self, a: float) -> bytes:
        """The state, portable and checksummed, to go with particles at the scale factor `a`."""
        state = bytearray(lib.pse_mesh_state_size(self.handle))
        room = ffi.from_buffer("unsigned char[]", state)
        call(lib.pse_mesh_save, self.handle, scalar(a, "a"), room, len(state))
        return bytes(state)

    def load(self, a: float, state: bytes) -> None:
        """Take the state that `save` gave. One of another time, model or mesh is refused."""
        require_kind(state, bytes, "state")
        call(lib.pse_mesh_load, self.handle, scalar(a, "a"), state, len(state))
