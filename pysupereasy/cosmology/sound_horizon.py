"""The sound horizon's angle θ_s, from CLASS's thermal history."""

from collections.abc import Mapping, Sequence

from ..schema.parameters import Cosmology
from .species import Species


def hubble_and_angle(
    cosmology: Cosmology,
    massive: Sequence[Species],
    N_ur: float,
    densities: Mapping[str, Sequence[float]],
    h: float,
) -> tuple[float, float]:
    """h and 100 θ_s. If the cosmology states θ_s, `h` is where the search starts.

    `densities` has omega_b and omega_cdm, each as c0 and c1 of c0 + c1 h².
    """
    # Most models need no θ_s, and `info` should not wait for these to load.
    from ..class_io.process import ask_class
    from .class_input import background_input

    start = {"h": h, "T_cmb": cosmology.T_cmb_K, "N_ur": N_ur}
    source = background_input(start, cosmology, massive)
    request = {
        "parameters": source.parameters,
        "densities": densities,
        "theta_s_100": cosmology.theta_s_100,
    }
    found = ask_class(request, source.files, ("h", "theta_s_100"))
    return float(found["h"]), float(found["theta_s_100"])
