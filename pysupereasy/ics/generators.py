"""What MUSIC and monofonIC need to make a run's initial conditions.

Neither follows scale-dependent growth. So each is told of a plain ΛCDM universe with Ω_m = Ω_cb,
and is given the spectrum that its own growth carries back to ours. `import_ics` mends the speeds.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.special import hyp2f1

from ..gadget.options import ZOOM, chosen_options
from ..runs.run import Run, as_run
from ..setup.back_scaling import back_scale
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike, refuse_existing, write_text
from ..support.templating import TEMPLATES
from ..transfer.power import sigma

Generator = Literal["music", "monofonic"]
WIDEST_REGION = 1 / 8  # of the box; Gadget-4's limit, at any time of the run


def plain_growth(Omega_m: float, a: float) -> tuple[float, float]:
    """In flat ΛCDM without radiation: D(a)/D(1), and dD/dt over D in units of H0."""
    ratio = (1 - Omega_m) / Omega_m
    now, then = (hyp2f1(1 / 3, 1, 11 / 6, -ratio * each**3) for each in (1, a))
    rate = 1 - 6 / 11 * ratio * a**3 * hyp2f1(4 / 3, 2, 17 / 6, -ratio * a**3) / then
    return float(a * then / now), float(rate * math.sqrt(Omega_m / a**3 + 1 - Omega_m))


def require_foreign_start(run: Run) -> None:
    if run.slow:
        raise InputError(f"{run.path} is a hybrid run, whose hot particles need make-ics's phases")
    if "GENERATE_GAS_IN_ICS" in run.simulation.gadget_options:
        raise InputError(f"{run.path} has gas, which needs NGENIC's initial conditions")
    if run.table["lattice_a"]:
        raise InputError(
            f"{run.path} has a lattice correction, which other programs do not make; set "
            "lattice_correction = false"
        )


def _require_region(
    run: Run, generator: Generator, levels: int, centre: Sequence[float], width: float
) -> None:
    simulation, zoom = run.simulation, ZOOM in chosen_options(run.simulation)
    if generator not in ("music", "monofonic"):
        raise InputError(f"generator must be music or monofonic, but is {generator!r}")
    if generator == "music" and simulation.particles & (simulation.particles - 1):
        raise InputError(
            f"MUSIC needs a power of two for particles, but it is {simulation.particles}"
        )
    if not zoom:
        if levels or len(centre) or width:
            raise InputError(f'a zoom needs "{ZOOM}=2" in simulation.gadget_options')
        return
    if generator != "music":
        raise InputError("monofonIC makes no zooms; use MUSIC")
    if not 1 <= levels <= 10:
        raise InputError(f"a zoom needs levels from 1 to 10, but has {levels}")
    if len(centre) != 3 or not all(0 <= x <= simulation.box_Mpc_h for x in centre):
        raise InputError(
            f"a zoom needs a centre of three numbers from 0 to {simulation.box_Mpc_h:g} Mpc/h"
        )
    if not 0 < width < WIDEST_REGION * simulation.box_Mpc_h:
        raise InputError(
            f"a zoom needs a width above 0 and below an eighth of the box, "
            f"{WIDEST_REGION * simulation.box_Mpc_h:g} Mpc/h, but has {width:g}"
        )


def _start_spectrum(run: Run, k_max: float) -> tuple[Array, Array]:
    columns = run.linear
    if columns["k"][-1] < k_max:
        columns = back_scale(run.response, run.matter.power(k_max), run.a_start)[1]
    return columns["k"], columns["P_cb_start"]


def _sigma8(k: Array, power: Array) -> float:
    """As both programs normalise: over the table without its two ends, and not beyond."""
    ln_k = np.linspace(math.log(k[1]), math.log(k[-2]), 50_000)
    return float(sigma(np.exp(ln_k), np.exp(np.interp(ln_k, np.log(k), np.log(power))), 8))


def export_ics(
    run: Run | PathLike,
    generator: Generator = "music",
    *,
    levels: int = 0,
    centre_Mpc_h: Sequence[float] = (),
    width_Mpc_h: float = 0.0,
    force: bool = False,
) -> Path:
    """Write a configuration and back-scaled transfer functions into RUN/music or RUN/monofonic.

    Args:
        run: The folder. Its `particles` are those of the coarsest lattice.
        generator: music or monofonic.
        levels: For a zoom, how many times the particle spacing is halved.
        centre_Mpc_h: For a zoom, the three coordinates of its region at the start.
        width_Mpc_h: The side of that region.
        force: Replace earlier files, which are kept under other names if they differ.

    Returns:
        The configuration. Run the generator beside it, and give its ics.hdf5 to `import_ics`.
    """
    run = as_run(run)
    require_foreign_start(run)
    _require_region(run, generator, levels, centre_Mpc_h, width_Mpc_h)
    simulation, Omega_cb = run.simulation, run.table["Omega_cb"]
    config = run.path / generator / f"{generator}.conf"
    refuse_existing(config, force)
    k, power = _start_spectrum(run, 1.8 * np.pi * 2**levels / simulation.spacing_Mpc_h)
    power = power / plain_growth(Omega_cb, run.a_start)[0] ** 2
    # CAMB's thirteen columns, with the tilt in them. All matter and velocities have that of cb.
    rows = [
        f"{wave:.10e}{f' {value:.10e}' * 11} 0\n"
        for wave, value in zip(k, np.sqrt(power / k), strict=True)
    ]
    write_text(config.with_name("transfer.txt"), "".join(rows), force)
    text = TEMPLATES.get_template(config.name).render(
        box=simulation,
        table=run.table,
        sigma8=_sigma8(k, power),
        base=simulation.particles.bit_length() - 1,
        levels=levels,
        centre=[float(x) / simulation.box_Mpc_h for x in centre_Mpc_h],
        width=width_Mpc_h / simulation.box_Mpc_h,
    )
    write_text(config, text, force)
    return config
