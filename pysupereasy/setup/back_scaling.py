"""The linear spectrum and growth at the start of a run."""

import numpy as np

from ..linear.response import Response
from ..linear.smooth import SmoothSolution
from ..linear.table_file import Start
from ..support.arrays import Array
from ..transfer.power import LinearPower


def back_scale(response: Response, power: LinearPower, a: float) -> tuple[Start, dict[str, Array]]:
    """Carry P_cb back with the equations that the run itself solves."""
    solution = SmoothSolution(response, min(1 / a - 1, 999), power.k)
    nodes = solution.nodes
    # Second-order displacements matter on the smallest scales.
    second_order = response.growth(a, response.Omega_cb * nodes.g_tilde[0, -1])
    columns = {
        "k": power.k,
        "P_cb": power.P_cb,
        "P_m": power.P_m,
        "P_cb_start": power.P_cb * solution.at("growth_cb", power.k) ** 2,
        "growth_rate_start": solution.at("growth_rate_cb", power.k),
    }
    return Start(a, nodes.k, nodes.growth_rate_cb[0], second_order), columns


def format_ngenic_spectrum(columns: dict[str, Array], a: float, checksum: int) -> str:
    """NGENIC stops reading at the last line, which the adapter checks."""
    k = columns["k"]
    rows = np.log10([k, k**3 * columns["P_cb_start"] / (2 * np.pi**2)]).T
    text = "".join(f"{x:.10f} {y:.10f}\n" for x, y in rows)
    return f"{text}# pysupereasy-spectrum 1 a_start {a!r} table {checksum}\n"
