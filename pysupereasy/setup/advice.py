"""Whether a box suits its model."""

import numpy as np

from ..linear.response import Response
from ..schema.settings import Simulation
from ..support.errors import warn


def warn_of_unfit_box(simulation: Simulation, response: Response) -> None:
    cells = simulation.mesh / simulation.particles
    if cells < 1 or cells > 4:
        warn(
            f"simulation.mesh is {cells:.3g} times the particles a side; 1 to 4 times keeps both "
            "the tree and the mesh affordable"
        )
    if response.method == "none":
        return
    k = np.pi / simulation.box_Mpc_h * np.array([2, simulation.mesh])
    largest, smallest = response.solve(0, k).hdm_over_cb[0]
    if largest < 0.05:
        warn(
            f"simulation.box_Mpc_h: hot matter streams freely across the whole box (δ_hdm/δ_cb "
            f"is {largest:.2g} on its largest scale), so its clustering is not sampled"
        )
    if smallest * (1 / response.f_cb - 1) > 0.005:
        warn(
            f"simulation.mesh: hot matter still adds {smallest * (1 / response.f_cb - 1):.1%} to "
            f"gravity at the mesh's Nyquist frequency, {k[1]:.3g} h/Mpc, and smaller scales miss "
            "that; use a finer mesh"
        )
