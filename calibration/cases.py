"""Pairs of runs with the same phases: one whose error is wanted, and a better one."""

from dataclasses import dataclass, field, replace
from typing import Any

import pysupereasy as pse

REDSHIFTS = (3, 1, 0)
_PLANCK = {"h": 0.6766, "Omega_m": 0.311, "Omega_b": 0.049, "n_s": 0.966, "A_s": 2.1e-9}
_OTHER = {"h": 0.67, "Omega_m": 0.319, "Omega_b": 0.049, "n_s": 0.9619, "A_s": 2.215e-9}
_BOSON = {"kind": "bose-einstein", "mass_eV": 0.23, "temperature_K": 1.86, "dof": 1}
_RELICS = [(5.5, 0.3), (2.5, 0.3), (1.5, 0.15), (3, 0.46), (100, 0.3)]  # mass, share of dark matter
_OTHER_RELICS = [(5, 0.1), (4, 0.15), (1.2, 0.1), (2.5, 0.46)]


def _neutrinos(total: float) -> dict[str, Any]:
    return {"kind": "neutrinos", "sum_mass_eV": total, "ordering": "degenerate"}


def _relic(mass_eV: float, share: float) -> list[dict[str, Any]]:
    return [{"kind": "fermi-dirac", "mass_eV": mass_eV, "dark_matter_share": share, "dof": 2}]


MODELS: dict[str, tuple[dict[str, float], list[dict[str, Any]]]] = {
    "lcdm": (_PLANCK, []),
    "linear": (_PLANCK | {"A_s": 2.1e-15}, []),
    "nu465": (_PLANCK, [_neutrinos(0.465)]),
    "e3": (_PLANCK, [{"kind": "neutrinos", "masses_eV": [0.0, 0.009, 0.05]}, _BOSON]),
    "slow": (_PLANCK, [{"kind": "fermi-dirac", "mass_eV": 5.0, "temperature_K": 0.8, "dof": 2}]),
    **{f"{m:g}eV{s:.0%}": (_PLANCK, _relic(m, s)) for m, s in _RELICS},
    **{f"other{m:g}eV{s:.0%}": (_OTHER, _relic(m, s)) for m, s in _OTHER_RELICS},
    "other0": (_OTHER, []),  # all that are "other", and the seeds above 10, are in no fit
    "other600": (_OTHER, [_neutrinos(0.6)]),
}


@dataclass(frozen=True)
class Case:
    """One run, by "gadget", or by the box with its "mesh" alone or with "pairs".

    `keys` go into [simulation], and `constants` stand in for those in use. `hot` is the side of
    the lattice on which all hot matter becomes plain particles, and the redshift at which it does.
    """

    engine: str
    name: str
    seed: int
    box_Mpc_h: float
    particles: int
    step: float = 0.06
    keys: dict[str, Any] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    markers: int = 0
    hot: tuple[int, float] | None = None

    def __str__(self) -> str:
        more: dict[str, Any] = {"step": self.step} if self.engine != "gadget" else {}
        more |= self.keys | self.constants | ({"markers": self.markers} if self.markers else {})
        more |= {"hot": "{}@{:g}".format(*self.hot)} if self.hot else {}
        words = [self.engine, self.name, f"seed{self.seed}", f"{self.box_Mpc_h:g}", self.particles]
        return "-".join(map(str, [*words, *(f"{key}={value}" for key, value in more.items())]))

    def having(self, **keys: Any) -> "Case":
        return replace(self, keys=self.keys | keys)

    def model(self) -> pse.Model:
        simulation = {"box_Mpc_h": self.box_Mpc_h, "particles": self.particles, "seed": self.seed}
        simulation |= {"fixed_amplitudes": True, "exact_output_times": True}
        more: dict[str, Any] = {"gadget_options": ["FOF"]} if self.engine == "gadget" else {}
        more |= {"accuracy": "fast"} if self.engine == "mesh" else {}
        cosmology, hdm = MODELS[self.name]
        hybrid = {"scheme": "delta-f", "particles": self.markers} if self.markers else None
        if self.hot:
            hybrid = {"max_speed_km_s": 2000.0, "particles": self.hot[0], "redshift": self.hot[1]}
        return pse.Model(
            cosmology=cosmology,
            hdm=hdm,
            simulation={"output_redshifts": REDSHIFTS, **simulation, **more, **self.keys},
            hybrid=hybrid,
        )


Pairs = list[tuple[Case, Case]]
_NEWTON = [
    (Case("gadget", name, seed, side, 16), Case("mesh", name, seed, side, 64))
    for name, seed in [("lcdm", 2), ("lcdm", 3), ("e3", 4)]
    for side in (32, 64, 128)
]
# These references are the finer runs of tests/real_gadget/test_lattice.py, which checks them.
_MESH = [
    (Case("mesh", "nu465", 1, x, 32), Case("gadget", "nu465", 1, x, 64)) for x in (64, 128, 256)
]
_FINE_MESH = [(replace(ours, particles=64), theirs) for ours, theirs in _MESH[:1]]
_PLAIN = [(ours.having(lattice_correction=False), theirs) for ours, theirs in _MESH + _FINE_MESH]
_STEPS = [
    (Case("mesh", "e3", 5, side, 32, step), Case("mesh", "e3", 5, side, 32, 0.015))
    for side in (32, 64, 256)
    for step in (0.06, 0.12, 0.25)
]
_PAIR_STEPS = [
    (Case("pairs", "e3", 5, side, 32, step), Case("pairs", "e3", 5, side, 32, 0.025))
    for side in (32, 64, 256)
    for step in (0.06, 0.12, 0.25)
]
_UNRESOLVED = [
    (Case("mesh", "lcdm", seed, side, 32), Case("pairs", "lcdm", seed, side, 32))
    for seed in (7, 8)
    for side in (16, 32)
]
_UNCORRECTED = [
    Case("mesh", "lcdm", 6, side, 32).having(lattice_redshift=7.0) for side in (128, 256)
]
_TODAY = {"lattice_redshift": 0.0}
_LINEAR = Case("gadget", "linear", 1, 400, 16).having(**_TODAY)


def _scan(pairs: Pairs, name: str, *values: float) -> Pairs:
    return [(replace(ours, constants={name: x}), theirs) for x in values for ours, theirs in pairs]


# Each is the value with the least error.
BEST: dict[str, Pairs] = {
    "LEAVING_SIGMA": _scan(_NEWTON, "LEAVING_SIGMA", 0.45, 0.6, 0.8),
    "DISSOLVED_SIGMA": _scan(_MESH, "DISSOLVED_SIGMA", 1.0, 1.3, 1.7),
}
_AS_USED = _scan(_NEWTON, "LEAVING_SIGMA", 0.6), _scan(_MESH, "DISSOLVED_SIGMA", 1.3)
# Each is the least that bounds the errors, at these redshifts.
BOUNDS: dict[str, tuple[Pairs, tuple[int, ...]]] = {
    "NEXT_ORDER": (
        [
            (each.having(start_redshift=z, initial_conditions=kind), each.having(start_redshift=63))
            for each in _UNCORRECTED
            for z, kind in [(7, "2lpt"), (15, "2lpt"), (31, "zeldovich")]
        ],
        REDSHIFTS,
    ),
    "BOX_STEP_EARLY": (_STEPS, (3,)),
    "BOX_STEP_HALOES": (_STEPS, (1, 0)),
    "PAIRS_STEP": (_PAIR_STEPS, REDSHIFTS),
    "GADGET_STEP": ([(_LINEAR.having(max_step=x), _LINEAR) for x in (0.12, 0.25)], REDSHIFTS),
    "SOFTENING": (
        [(x.having(softening_Mpc_h=x.box_Mpc_h / 64), x) for x, _ in _AS_USED[0][:3]],
        REDSHIFTS,
    ),
    "REMAINDER_EARLY": ([(_LINEAR, Case("mesh", "linear", 1, 400, 32).having(**_TODAY))], (0,)),
    "REMAINDER_RISE": (_AS_USED[0], (3,)),
    "REMAINDER_NEWTON": (_AS_USED[0], REDSHIFTS),
    "REMAINDER_MESH": (_AS_USED[1], (1,)),
    "HALOES_SHARPENED": (_AS_USED[1] + _FINE_MESH + _UNRESOLVED, (1, 0)),
    "UNCORRECTED_MESH": (_PLAIN[1:3], (1, 0)),
    "HALOES_PLAIN": (
        _PLAIN + [(x.having(lattice_correction=False), y) for x, y in _UNRESOLVED],
        (1, 0),
    ),
    "COARSE_MESH": ([(ours.having(mesh=32), theirs) for ours, theirs in _PLAIN[:3]], (1, 0)),
}


def against_particles(name: str, seed: int) -> tuple[Case, Case]:
    """They start late, so that their noise has little time to grow."""
    case = Case("pairs", name, seed, 128, 32)
    return case, replace(case, hot=(64, 12.0))


def against_many_markers(name: str, seed: int, *sides: int) -> Pairs:
    many = Case("mesh", name, seed, 128, 32, markers=128)
    return [(replace(many, markers=side), many) for side in sides]


_EARLY = [
    Case(engine, name, 9, 512, 16).having(start_redshift=z)
    for engine, name, z in [("pairs", "5.5eV30%", 15), ("mesh", "100eV30%", 63)]
]
# The same for the hot matter.
HOT_BOUNDS: dict[str, Pairs] = {
    "HOT_MISSED": [against_particles(name, 9) for name in ("2.5eV30%", "1.5eV15%")],
    "PRESSURE_MISSED": [against_particles("5.5eV30%", 9)],
    "NOISE_FELT": against_many_markers("3eV46%", 9, 32, 64),
    "HOT_LATTICE": [(replace(x, hot=(32, x.keys["start_redshift"])), x) for x in _EARLY],
}
HOT_HELD_OUT = [
    *(against_particles(name, 14) for name in ("other5eV10%", "other4eV15%", "other1.2eV10%")),
    *against_many_markers("other2.5eV46%", 14, 8, 16, 32, 64),
]
MARKED = Case("mesh", "nu465", 1, 200, 64, markers=64)
MARKED_SLOW = Case("mesh", "slow", 1, 100, 32, markers=32)  # whose markers start most perturbed

HELD_OUT = [
    Case("gadget", name, seed, side, particles)
    for seed, side, particles in [
        (11, 32, 32),
        (11, 64, 32),
        (11, 128, 32),
        (13, 64, 64),
        (12, 128, 64),
    ]
    for name in ("other0", "other600")
] + [Case("gadget", "other0", 11, 16, 32)]
