"""Makes the two pictures of fields.md, in about a minute: python docs/fields_figures.py"""

import tempfile
from pathlib import Path

from PIL import Image

import pysupereasy as pse

DOCS = Path(__file__).parent / "images"
BOX = {"box_Mpc_h": 256.0, "output_redshifts": [0.8, 0.5, 0.2, 0]}

if __name__ == "__main__":
    model = pse.load_model(DOCS.parent / "examples/e4.toml")
    model = model.replace(simulation=model.simulation.replace(**BOX, fixed_amplitudes=False))
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        run = pse.make_params(model, scratch / "run")
        pse.simulate(run)
        pse.plot_grids(pse.density_grids(run, 0), scratch / "fields-slices.png")
        pse.plot_map(pse.convergence(run, 1.0), scratch / "fields-convergence.png")
        for path in scratch.glob("*.png"):
            Image.open(path).convert("RGB").quantize(64).save(DOCS / path.name, optimize=True)
