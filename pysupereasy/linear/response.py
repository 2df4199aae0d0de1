"""The C library's response on NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..cosmology.flows import (
    EXPANSION_NODES,
    Flows,
    energy_quadrature,
    fitted_flows,
    gauss_rule,
    response_flows,
)
from ..cosmology.model_file import as_model
from ..cosmology.universe import Universe
from ..schema.model import Model
from ..schema.settings import ResponseSettings
from ..support import limits
from ..support.arrays import Array, brief_repr, integer, scalar, vector
from ..support.errors import InputError, warn
from ..support.files import PathLike
from .chebyshev import interpolated
from .head_start import MATCHED_REDSHIFTS, fitted_match
from .native import call, create, ffi, lib, pointer, require_kind

NLR = {
    "none": lib.PSE_NONE,
    "original": lib.PSE_ORIGINAL,
    "mflr": lib.PSE_MFLR,
    "generalised": lib.PSE_GENERALISED,
}

# Where MFLR is interpolated in k. The flows' start leaves ripples that a few nodes would miss,
# which fade with time, and all errors but that of δ_hdm grow with the hot share.
_INTERPOLATED_Z, _INTERPOLATED_F_HDM = 10, 0.1
_TOLERANCE = np.array([[1e-5], [1e-5], [1e-4]])  # of the three series of `_from_few_k`
_FEW_EXPANSION_NODES = 10

# C objects are pickled as the call that makes them again.
Recipe = tuple[Callable[..., Any], tuple[Any, ...]]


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
    """Lagrangian growth that is the same on all scales.

    Attributes:
        D1: The first order, which is 1 deep in the radiation era.
        f1: d ln D1 / d ln a.
        D2_over_D1_sq: The second order over D1²: −3/7 in an Einstein-de Sitter universe.
        f2: d ln D2 / d ln a.
    """

    D1: float
    f1: float
    D2_over_D1_sq: float
    f2: float


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """The growing mode of cold and hot matter. All but k is dimensionless.

    Attributes:
        z: The redshifts, as they were asked for.
        k: In h/Mpc.
        g_tilde: The factor on the cold matter's gravity, as [z, k].
        hdm_over_cb: δ_hdm/δ_cb, as [z, k].
        m_over_cb: δ_m/δ_cb, as [z, k].
        growth_cb: δ_cb(z)/δ_cb(0), as [z, k].
        growth_rate_cb: d ln δ_cb / d ln a, as [z, k].
        flow_density: δ_i/δ_cb, as [z, flow, k], if flows were asked for.
        flow_velocity: −∇·v_i/(aH δ_cb), as [z, flow, k]; of MFLR only.
    """

    z: Array
    k: Array
    g_tilde: Array
    hdm_over_cb: Array
    m_over_cb: Array
    growth_cb: Array
    growth_rate_cb: Array
    flow_density: Array | None
    flow_velocity: Array | None

    __repr__ = brief_repr


class Response:
    """A method with its flows and expansion history. Make one with `Response.from_model`.

    Attributes:
        method: Its name; "none" if there is no hot matter.
        Omega_cb: The density that a simulation's particles carry.
        Omega_m: That and the flows.
        Omega_de: Dark energy today.
        match: For a slow relic, rows of k and the factors on the flows' densities and velocities.
        pressure: The speeds in km/s of `pse_response_set_pressure`, in a run.
    """

    match: Array | None = None
    pressure: tuple[float, float] = (0.0, 0.0)

    def __init__(self, handle: Any, owner: object = None) -> None:
        if not (isinstance(handle, ffi.CData) and handle):
            raise InputError("a Response is made by Response.from_model, or from_flows")
        self._first, self._owner = handle, owner
        self._refined: Callable[[], Response] | None = None
        self.method = next(name for name, n in NLR.items() if n == lib.pse_response_method(handle))
        self.Omega_cb: float = lib.pse_response_Omega_cb(handle)
        self.Omega_m: float = lib.pse_response_Omega_m(handle)
        self.Omega_de: float = lib.pse_expansion_dark_energy(lib.pse_response_expansion(handle))
        self._n_flows: int = lib.pse_response_flow_count(handle)
        self._modes_per_flow = 32
        self._interpolates = self.method == "mflr" and 1 - self.f_cb <= _INTERPOLATED_F_HDM
        self._recipe: Recipe | None = None

    @cached_property
    def handle(self) -> Any:
        """The C object."""
        return self._refined().handle if self._refined else self._first

    @property
    def _expansion(self) -> Any:
        return lib.pse_response_expansion(self.handle)

    def __reduce__(self) -> Recipe:
        if self._recipe is None:
            raise TypeError("a Response made from a bare C handle cannot be pickled")
        return self._recipe

    def __repr__(self) -> str:
        return (
            f"Response(method={self.method!r}, flows={self._n_flows}, "
            f"Omega_cb={self.Omega_cb:.6g}, Omega_m={self.Omega_m:.6g})"
        )

    @classmethod
    def from_model(
        cls,
        model: Model | PathLike,
        method: str | None = None,
        *,
        flows: Flows | None = None,
        step: float | None = None,
        head_start: bool = True,
    ) -> "Response":
        """The response of a model or its file. It needs CLASS only for relics of an eV and more.

        Args:
            model: The model.
            method: In place of the model's own.
            flows: In place of the model's own.
            step: The solver's longest step in ln a; 0.04 by default. If it is given, `solve`
                never interpolates in k.
            head_start: Whether MFLR takes from CLASS how such relics clustered before z = 999.
        """
        model = as_model(model, method)
        universe = Universe.of(model)
        if flows is None:
            flows = response_flows(model, universe)[0]
        response = cls.build(universe, model.response, flows)
        if head_start and response.method == "mflr" and universe.has_head_start:
            response = amended(response, matched(universe).match)
        return response if step is None else _with_step(response, step)

    @classmethod
    def exact(cls, universe: Universe, flows: int = 15) -> "Response":
        """Linear theory: MFLR for all of the hot matter, whatever a model's own settings."""
        if not 1 <= (count := integer(flows, "flows")) <= limits.FLOWS:
            raise InputError(f"flows must be from 1 to {limits.FLOWS}, but is {count}")
        return cls.build(universe, ResponseSettings(), fitted_flows(*universe.speeds(), count))

    @classmethod
    def build(cls, universe: Universe, settings: ResponseSettings, flows: Flows) -> "Response":
        """The response of these flows, in the expansion history of `universe`."""
        cosmology = universe.cosmology
        background = universe.Omega_cb, universe.Omega_radiation, cosmology.w0, cosmology.wa
        make = partial(
            cls.from_flows, _copied(flows), settings, *background, Omega_k=cosmology.Omega_k
        )
        return _in_two_stages(make, *energy_quadrature(universe))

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
        Omega_k: float = 0.0,
    ) -> "Response":
        """Without a model. `hot_energy` is the hot matter in H(a): by default, the flows."""

        def arrays(nodes: Flows) -> tuple[int, Any, Any]:
            return len(nodes), pointer(nodes.Omega), pointer(nodes.speed_km_s)

        require_kind(settings, ResponseSettings, "settings")
        given = {"Omega_cb": Omega_cb, "Omega_radiation": Omega_radiation, "w0": w0, "wa": wa}
        Omega_cb, Omega_radiation, w0, wa = map(scalar, given.values(), given)
        flows, nodes = _copied(flows), _copied(flows if hot_energy is None else hot_energy)
        expansion = ffi.new("pse_expansion *")
        call(lib.pse_expansion_init, expansion, Omega_cb, Omega_radiation, w0, wa, *arrays(nodes))
        call(lib.pse_expansion_set_curvature, expansion, scalar(Omega_k, "Omega_k"))
        method = NLR[settings.method if len(flows) else "none"]
        handle = create(
            "response", lib.pse_response_create, expansion, method, Omega_cb, *arrays(flows)
        )
        for option, value in c_options(settings).items():
            call(lib.pse_response_set, handle, option.encode(), value)
        response = cls(handle)
        response._modes_per_flow = settings.angular_nodes // 2
        arguments = flows, settings, Omega_cb, Omega_radiation, w0, wa, nodes, Omega_k
        response._recipe = cls.from_flows, arguments
        return response

    @property
    def f_cb(self) -> float:
        """Omega_cb over Omega_m."""
        return self.Omega_cb / self.Omega_m

    def expansion_rate(self, a: ArrayLike) -> Array:
        """H(a)/H0 at each scale factor, as a flat array."""
        times = vector(a, "a")
        if not (times > 0).all():
            raise InputError("a must be positive")
        rate = np.empty_like(times)
        lib.pse_expansion_rates(self._expansion, times.size, pointer(times), pointer(rate))
        return rate

    def growth(self, a: float, Omega_source: float) -> Growth:
        """Growth where matter of density `Omega_source` clusters on all scales."""
        result = ffi.new("pse_growth *")
        given = scalar(Omega_source, "Omega_source"), scalar(a, "a")
        call(lib.pse_expansion_growth, self._expansion, *given, result)
        return Growth(result.D1, result.f1, result.D2_over_D1_sq, result.f2)

    def solve(self, z: ArrayLike, k: ArrayLike, flows: bool = False) -> LinearSolution:
        """The growing mode of the coupled linear system.

        For z ≤ 10 and f_hdm ≤ 0.1, MFLR interpolates a long list of k from a few. That moves δ_hdm
        by under 5e-4 of itself, and all else by under 2e-5. With `flows`, or a response with its
        own `step`, every k is solved.

        Args:
            z: A redshift from 0 to 999, or a flat list in any order.
            k: A wave number in h/Mpc, or a flat list in any order.
            flows: Whether to give each flow too.
        """
        wavenumbers, wanted = vector(k, "k"), scale_factors(z)
        a, rows = np.unique(np.r_[wanted, 1.0], return_inverse=True)
        rows, n_flows = rows[:-1], self._n_flows
        values = max(a.size, rows.size) * wavenumbers.size * (max(n_flows, 1) if flows else 1)
        modes = wavenumbers.size * n_flows * self._modes_per_flow * (self.method == "mflr")
        if values > limits.SOLUTION_VALUES or modes > limits.SOLVER_MODES:
            raise InputError(
                f"{rows.size} redshifts, {wavenumbers.size} k and {n_flows} flows exceed the "
                "limit of one solution; ask for them in parts"
            )
        density = velocity = None
        if not flows and (smooth := self._from_few_k(a, wavenumbers)) is not None:
            delta, rate, ratio = np.exp(smooth[0]), smooth[1], np.exp(smooth[2])
            g_tilde = 1 + (self.Omega_m / self.Omega_cb - 1) * ratio
        else:
            outputs = delta, rate, g_tilde, ratio = np.empty((4, a.size, wavenumbers.size))
            per_flow = (a.size, n_flows, wavenumbers.size)
            density = np.empty(per_flow) if flows and n_flows else None
            velocity = np.empty(per_flow) if flows and self.method == "mflr" else None
            _run(lib.pse_response_solve, self.handle, a, wavenumbers, *outputs, density, velocity)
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

    def _from_few_k(self, a: Array, k: Array) -> Array | None:
        """ln growth_cb, growth_rate_cb and ln hdm_over_cb as [3, a, k], if a few k give them."""

        def at(nodes: Array) -> Array:
            outputs = np.empty((3, a.size, nodes.size))
            _run(lib.pse_response_solve_late, self._first, a, nodes, *outputs)
            outputs[0] /= outputs[0, -1].copy()
            with np.errstate(invalid="ignore", divide="ignore"):
                outputs[::2] = np.log(outputs[::2])
            return outputs

        late = a[0] >= 1 / (1 + _INTERPOLATED_Z)
        return interpolated(at, k, _TOLERANCE) if self._interpolates and late else None


def _run(solver: Any, handle: Any, a: Array, k: Array, *outputs: Array | None) -> None:
    call(solver, handle, k.size, pointer(k), a.size, pointer(a), *map(pointer, outputs))


def _copied(flows: Flows) -> Flows:
    require_kind(flows, Flows, "flows")
    Omega, speed = vector(flows.Omega, "Omega"), vector(flows.speed_km_s, "speed_km_s")
    if Omega.size != speed.size:
        raise InputError(f"the flows have {speed.size} speeds but {Omega.size} densities")
    return Flows(speed.copy(), Omega.copy())


def _in_two_stages(make: Callable[[Flows], Response], speed: Array, energy: Array) -> Response:
    """To find all the nodes of H(a) takes as long as an interpolated solution, which needs few.

    So that solution always uses a first C object with few, and `handle` is made on its first use.
    """
    response = make(gauss_rule(speed, energy, _FEW_EXPANSION_NODES))
    response._refined = lambda: make(gauss_rule(speed, energy, EXPANSION_NODES))
    response._recipe = _in_two_stages, (make, speed, energy)
    return response


def matched(universe: Universe, k_max: float = 0.0) -> Response:
    """Linear theory with many flows, and with a slow relic's head start from CLASS."""
    exact = Response.exact(universe, 24)
    if not universe.has_head_start:
        return exact
    from ..cosmology.class_runs import contrasts  # most calls should not wait for it to load

    try:
        found = contrasts(universe, k_max).living()
    except InputError as error:
        warn(f"δ_hdm lacks the relic's head start, up to 0.5 % × (1 + z), as {error}")
        return exact
    wanted = (found.hdm / found.cb)[np.isin(found.z, MATCHED_REDSHIFTS)]
    return amended(exact, match_for(exact, found.k, wanted))


def match_for(response: Response, k: Array, hdm_over_cb: Array) -> Array:
    """The `match` that gives these, as [z, k] at `MATCHED_REDSHIFTS`."""

    def trial(match: Array) -> Array:
        found = amended(response, match).solve([*MATCHED_REDSHIFTS, lib.PSE_MAX_REDSHIFT], k)
        cold = found.growth_cb[:-1] / found.growth_cb[-1]
        return np.array([cold, cold * found.hdm_over_cb[:-1]])

    return fitted_match(trial, k, hdm_over_cb)


def amended(
    response: Response, match: Array | None, pressure: tuple[float, float] = (0.0, 0.0)
) -> Response:
    """A copy with a `match` or a `pressure`, where it has none yet."""
    plain = match is None and not pressure[0]
    return response if plain else _amended(response.__reduce__(), match, pressure)


def _amended(recipe: Recipe, match: Array | None, pressure: tuple[float, float]) -> Response:
    response: Response = recipe[0](*recipe[1])
    if match is not None:
        rows = pointer(np.ascontiguousarray(match), len(match), 3)
        call(lib.pse_response_match, response.handle, len(match), rows)
        response.match = match
    if pressure[0]:
        call(lib.pse_response_set_pressure, response.handle, *pressure)
        response.pressure = pressure
    response._interpolates = False
    response._recipe = _amended, (recipe, match, pressure)
    return response


def _with_step(response: Response, step: float) -> Response:
    call(lib.pse_response_set, response.handle, b"step", scalar(step, "step"))
    response._interpolates = False
    response._recipe = _remake_with_step, (response.__reduce__(), step)
    return response


def _remake_with_step(recipe: Recipe, step: float) -> Response:
    return _with_step(recipe[0](*recipe[1]), step)


class DrivenFlows:
    """MFLR flows that follow a given history of δ_cb, from the linear solution at `a`.

    `k` is a flat list in h/Mpc.
    """

    def __init__(self, response: Response, k: ArrayLike, a: float) -> None:
        require_kind(response, Response, "response")
        self.k = vector(k, "k").copy()
        self._count, self._size = lib.pse_response_flow_count(response.handle), self.k.size
        given = self._size, pointer(self.k), scalar(a, "a")
        self._handle = create("mflr", lib.pse_mflr_create, response.handle, *given)

    def __repr__(self) -> str:
        return f"DrivenFlows(flows={self._count}, k={self.k.size})"

    def advance(self, a: float, growth: ArrayLike) -> None:
        """Move to `a`, where δ_cb has grown by the factor `growth` since the last call."""
        factors = vector(growth, "growth")
        if factors.size not in (1, self._size):
            raise InputError(f"growth has {factors.size} values, but there are {self._size} k")
        call(
            lib.pse_mflr_advance,
            self._handle,
            scalar(a, "a"),
            pointer(np.resize(factors, self._size)),
        )

    def read(self) -> tuple[Array, Array, Array]:
        """δ_hdm/δ_cb as [k], and each flow's δ_i/δ_cb and −∇·v_i/(aH δ_cb) as [flow, k]."""
        ratio = np.empty(self._size)
        density, velocity = np.empty((2, self._count, self._size))
        lib.pse_mflr_read(self._handle, pointer(ratio), pointer(density), pointer(velocity))
        return ratio, density, velocity
