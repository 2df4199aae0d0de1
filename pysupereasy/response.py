"""The C library's response on NumPy arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import limits
from .errors import InputError
from .files import PathLike
from .flows import Flows, expansion_nodes, response_flows
from .model import Model, ResponseSettings
from .model_file import as_model
from .native import Array, call, create, ffi, lib, pointer, vector
from .universe import Universe

NLR = {
    "none": lib.PSE_NONE,
    "original": lib.PSE_ORIGINAL,
    "mflr": lib.PSE_MFLR,
    "generalised": lib.PSE_GENERALISED,
}


def scale_factors(z: ArrayLike) -> Array:
    redshifts = vector(z, "z")
    bad = ~((redshifts >= 0) & (redshifts <= lib.PSE_MAX_REDSHIFT))
    if bad.any():
        raise InputError(
            f"z is {redshifts[bad][0]:g}, but must be from 0 to {lib.PSE_MAX_REDSHIFT}"
        )
    return 1 / (1 + redshifts)


def c_options(settings: ResponseSettings) -> dict[str, int]:
    order = 0 if settings.order == "all" else settings.order
    return {"order": order, "angular_nodes": settings.angular_nodes, "k_bins": settings.k_bins}


class Growth(NamedTuple):
    """Scale-free Lagrangian growth; see pse_growth."""

    D1: float
    f1: float
    D2_over_D1_sq: float
    f2: float


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """Arrays are [z, k], and those of single flows [z, flow, k]. k is in h/Mpc."""

    z: Array
    k: Array
    g_tilde: Array
    hdm_over_cb: Array
    m_over_cb: Array
    growth_cb: Array  # δ_cb(z)/δ_cb(0)
    growth_rate_cb: Array  # d ln δ_cb / d ln a
    flow_density: Array | None  # δ_i/δ_cb
    flow_velocity: Array | None  # −∇·v_i/(aH δ_cb), MFLR only


class Response:
    """A method with its flows and expansion history. Make one with `Response.from_model`."""

    def __init__(self, handle: Any, owner: object = None) -> None:
        self.handle, self._owner = handle, owner
        self.method = next(name for name, n in NLR.items() if n == lib.pse_response_method(handle))
        self.Omega_cb: float = lib.pse_response_Omega_cb(handle)
        self.Omega_m: float = lib.pse_response_Omega_m(handle)
        self._expansion = lib.pse_response_expansion(handle)
        self.Omega_de: float = lib.pse_expansion_dark_energy(self._expansion)
        self._modes_per_flow = 32

    @classmethod
    def from_model(
        cls,
        model: Model | PathLike,
        method: str | None = None,
        *,
        flows: Flows | None = None,
        step: float | None = None,
    ) -> "Response":
        """`flows` replaces the model's own; `step` is the solver's longest step in ln a."""
        model = as_model(model, method)
        universe = Universe.of(model)
        if flows is None:
            flows = response_flows(model, universe)[0]
        response = cls.build(universe, model.response, flows)
        if step is not None:
            call(lib.pse_response_set, response.handle, b"step", step)
        return response

    @classmethod
    def build(cls, universe: Universe, settings: ResponseSettings, flows: Flows) -> "Response":
        cosmology = universe.cosmology
        background = universe.Omega_radiation, cosmology.w0, cosmology.wa, expansion_nodes(universe)
        return cls.from_flows(flows, settings, universe.Omega_cb, *background)

    @classmethod
    def from_flows(
        cls,
        flows: Flows,
        settings: ResponseSettings,
        Omega_cb: float,
        Omega_radiation: float = 0.0,
        w0: float = -1.0,
        wa: float = 0.0,
        hot_energy: Flows | None = None,
    ) -> "Response":
        """Without a model. `hot_energy` is the hot matter in H(a): by default, the flows."""

        def arrays(nodes: Flows) -> tuple[int, Any, Any]:
            Omega, speed = vector(nodes.Omega), vector(nodes.speed_km_s)
            if Omega.size != speed.size:
                raise InputError(f"the flows have {speed.size} speeds but {Omega.size} densities")
            return Omega.size, pointer(Omega), pointer(speed)

        expansion = ffi.new("pse_expansion *")
        nodes = flows if hot_energy is None else hot_energy
        call(lib.pse_expansion_init, expansion, Omega_cb, Omega_radiation, w0, wa, *arrays(nodes))
        method = NLR[settings.method if len(flows) else "none"]
        handle = create(
            "response", lib.pse_response_create, expansion, method, Omega_cb, *arrays(flows)
        )
        for option, value in c_options(settings).items():
            call(lib.pse_response_set, handle, option.encode(), value)
        response = cls(handle)
        response._modes_per_flow = settings.angular_nodes // 2
        return response

    @property
    def f_cb(self) -> float:
        return self.Omega_cb / self.Omega_m

    def expansion_rate(self, a: ArrayLike) -> Array:
        """H(a)/H0."""
        times = vector(a, "a")
        if not (times > 0).all():
            raise InputError("a must be positive")
        rate = np.empty_like(times)
        lib.pse_expansion_rates(self._expansion, times.size, pointer(times), pointer(rate))
        return rate

    def growth(self, a: float, Omega_source: float) -> Growth:
        """Growth where matter of density `Omega_source` clusters on all scales."""
        result = ffi.new("pse_growth *")
        call(lib.pse_expansion_growth, self._expansion, Omega_source, a, result)
        return Growth(result.D1, result.f1, result.D2_over_D1_sq, result.f2)

    def solve(self, z: ArrayLike, k: ArrayLike, flows: bool = False) -> LinearSolution:
        """The growing mode of the coupled linear system, at redshifts in any order."""
        wavenumbers, wanted = vector(k, "k"), scale_factors(z)
        a, rows = np.unique(np.r_[wanted, 1.0], return_inverse=True)
        rows, n_flows = rows[:-1], lib.pse_response_flow_count(self.handle)
        values = max(a.size, rows.size) * wavenumbers.size * (max(n_flows, 1) if flows else 1)
        modes = wavenumbers.size * n_flows * self._modes_per_flow * (self.method == "mflr")
        if values > limits.SOLUTION_VALUES or modes > limits.SOLVER_MODES:
            raise InputError(
                f"{rows.size} redshifts, {wavenumbers.size} k and {n_flows} flows exceed the "
                "limit of one solution; ask for them in parts"
            )
        outputs = delta, rate, g_tilde, ratio = np.empty((4, a.size, wavenumbers.size))
        per_flow = (a.size, n_flows, wavenumbers.size)
        density = np.empty(per_flow) if flows and n_flows else None
        velocity = np.empty(per_flow) if flows and self.method == "mflr" else None
        call(
            lib.pse_response_solve,
            self.handle,
            *(wavenumbers.size, pointer(wavenumbers), a.size, pointer(a)),
            *map(pointer, [*outputs, density, velocity]),
        )
        return LinearSolution(
            z=vector(z),
            k=wavenumbers,
            g_tilde=g_tilde[rows],
            hdm_over_cb=ratio[rows],
            m_over_cb=self.f_cb * g_tilde[rows],
            growth_cb=delta[rows] / delta[-1],
            growth_rate_cb=rate[rows],
            flow_density=None if density is None else density[rows],
            flow_velocity=None if velocity is None else velocity[rows],
        )


class DrivenFlows:
    """MFLR flows that follow a given history of δ_cb, from the linear solution at `a`."""

    def __init__(self, response: Response, k: ArrayLike, a: float) -> None:
        self.k = vector(k, "k")
        self._count = lib.pse_response_flow_count(response.handle)
        self._handle = create(
            "mflr", lib.pse_mflr_create, response.handle, self.k.size, pointer(self.k), a
        )

    def advance(self, a: float, growth: ArrayLike) -> None:
        """Move to `a`, where δ_cb has grown by the factor `growth` since the last call."""
        factors = vector(np.broadcast_to(np.asarray(growth, dtype=float), self.k.shape))
        call(lib.pse_mflr_advance, self._handle, a, pointer(factors))

    def read(self) -> tuple[Array, Array, Array]:
        """δ_hdm/δ_cb, and each flow's δ_i/δ_cb and −∇·v_i/(aH δ_cb)."""
        ratio = np.empty_like(self.k)
        density, velocity = np.empty((2, self._count, self.k.size))
        lib.pse_mflr_read(self._handle, pointer(ratio), pointer(density), pointer(velocity))
        return ratio, density, velocity
