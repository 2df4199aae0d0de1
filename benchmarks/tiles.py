"""How evenly ranks share the markers and their mesh, at sizes that no test can run.

The sizes are those that the adapter allocates, from the same call of the C library.
"""

import argparse

import numpy as np

from pysupereasy.gadget.memory import MARKER_BYTES, MIB, marker_step_bytes, markers_on, tile_of


def shares(particles: int, markers: int, ranks: int) -> str:
    cells, rows = 2 * particles, []
    for rank in range(ranks):
        tile = tile_of(cells, cells, 1, ranks, rank)
        held = markers_on(tile, markers**3)
        x, y = ((span.count + 2) * bool(span.count) for span in tile.grid)
        lines = x * y + 2 * tile.modes[1].count * (x + tile.modes[0].count)  # of real numbers
        rows.append([MARKER_BYTES * held + marker_step_bytes(tile, markers**3), held, lines])
    memory, held, lines = np.max(rows, axis=0) / np.mean(rows, axis=0)
    return (
        f"{particles}³ with {markers}³ markers on {ranks} ranks: at most "
        f"{np.max(rows, axis=0)[0] / MIB:.0f} MiB. Over the mean: memory {memory:.3f}, markers "
        f"{held:.3f}, transforms {lines:.3f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", type=int, nargs="+", default=[2048, 4096])
    for side in parser.parse_args().particles:
        # From the fewest that could hold the run to several times that, with awkward factors.
        for count in (1880, 4099, 8339, 20011):
            print(shares(side, side, count * side**3 // 2048**3 + (side > 2048)), flush=True)
