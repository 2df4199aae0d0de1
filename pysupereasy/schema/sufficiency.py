"""Whether a set of keys fixes h and the densities, and fixes each only once."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

HUBBLE = ("h", "H0", "theta_s_100")
AMPLITUDES = ("A_s", "ln_1e10_A_s", "sigma8", "sigma8_cb", "S8")
# Whether a density counts baryons, cold dark matter and hot matter.
PARTS = {"b": (1, 0, 0), "cdm": (0, 1, 0), "cb": (1, 1, 0), "m": (1, 1, 1)}
DENSITIES = ("Omega_m", "omega_m", "Omega_cb", "Omega_cdm", "omega_cdm", "Omega_b", "omega_b")
BACKGROUND = (*HUBBLE, *DENSITIES)


def _gradient(key: str) -> tuple[int, int, int]:
    """In (ω_b, ω_cdm, h²) at (1, 5, 1). Hot matter is left out: it is too little to fix h by."""
    if key in HUBBLE:
        return 0, 0, 1
    baryons, cold, _ = PARTS[key.partition("_")[2]]
    return baryons, cold, -(baryons + 5 * cold) * key.startswith("O")


def independent(keys: Sequence[str]) -> bool:
    return bool(np.linalg.matrix_rank([_gradient(key) for key in keys]) == len(keys))


def listed(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def require_sufficient(keys: Sequence[str]) -> None:
    """`keys` are those of BACKGROUND that are given."""
    for size in (2, 3, 4):
        for group in combinations(keys, size):
            if not independent(group):
                raise ValueError(
                    f"too many keys: one of {listed(group)} follows from the "
                    f"other{'s' * (size > 2)}; leave one out"
                )
    if len(keys) < 3:
        wanted = [key for key in BACKGROUND if independent([*keys, key])]
        usual = [key for key in ("h", "Omega_b", "Omega_m") if key in wanted]
        raise ValueError(
            f"too few keys: h and the densities need {3 - len(keys)} more"
            f"{f' beside {listed(keys)}' if keys else ''}, such as "
            f"{listed(usual, 'and' if len(usual) == 3 - len(keys) else 'or')}; "
            f"you can add {listed(wanted, 'or')}"
        )
