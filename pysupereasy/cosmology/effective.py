"""A mix of species as the one effective species of the paper."""

import numpy as np

from ..schema.model import Model
from ..support.errors import InputError
from ..support.files import PathLike, write_text
from .distributions import format_rows
from .model_file import as_model, files_of, refuse_input
from .universe import Universe


def write_effective_distribution(
    model: Model | PathLike, path: PathLike, force: bool = False
) -> dict[str, float]:
    """Write the mix's f0(q) as CLASS reads it.

    Returns:
        The CLASS parameters that go with it: `m_ncdm` in eV, `T_ncdm` over T_cmb, and `N_ur`.
    """
    refuse_input(path, files_of(model))
    universe = Universe.of(as_model(model))
    if not universe.species:
        raise InputError("hdm: the model has no massive species, so there is no distribution")
    top = universe.speeds()[0].max() / universe.effective_speed_km_s
    q = np.geomspace(1e-6, top, 6000)
    f = universe.effective_distribution(q)
    # CLASS extrapolates from the last two rows, which must be positive and falling.
    f += 1e-25 * (f * q**4).max() / top**4 * np.exp(-q / top)
    if f[-1] >= f[-2]:
        f[-1] = f[-2] / 1e6
    write_text(path, format_rows(q, f), force)
    return {
        "m_ncdm": universe.effective_mass_eV,
        "T_ncdm": universe.effective_temperature_K / universe.cosmology.T_cmb_K,
        "N_ur": universe.N_ur,
    }
