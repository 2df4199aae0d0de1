"""Published cosmologies by name. Model files rely on these values, so they never change."""

from typing import NamedTuple


class Preset(NamedTuple):
    source: str
    sum_mass_eV: float  # what the fit assumed; a preset adds no species
    keys: dict[str, float]


def _keys(
    H0: float, omega_b: float, omega_cdm: float, n_s: float, **amplitude: float
) -> dict[str, float]:
    """In the order in which they are kept beside a user's own."""
    return {"H0": H0, "omega_b": omega_b, "omega_cdm": omega_cdm, "n_s": n_s, **amplitude}


PRESETS = {
    "planck2018": Preset(
        "Planck 2018 VI, arXiv:1807.06209, table 2, TT,TE,EE+lowE+lensing",
        0.06,
        _keys(67.36, 0.02237, 0.1200, 0.9649, ln_1e10_A_s=3.044),
    ),
    "planck2018-bao": Preset(
        "Planck 2018 VI, arXiv:1807.06209, table 2, TT,TE,EE+lowE+lensing+BAO",
        0.06,
        _keys(67.66, 0.02242, 0.11933, 0.9665, ln_1e10_A_s=3.047),
    ),
    "planck2015": Preset(
        "Planck 2015 XIII, arXiv:1502.01589, table 4, TT,TE,EE+lowP+lensing+ext",
        0.06,
        _keys(67.74, 0.02230, 0.1188, 0.9667, ln_1e10_A_s=3.064),
    ),
    "wmap9": Preset(
        "Hinshaw et al. 2013, arXiv:1212.5226, table 4, WMAP+eCMB+BAO+H0",
        0.0,
        _keys(69.32, 0.02223, 0.1153, 0.9608, sigma8=0.820),
    ),
}
