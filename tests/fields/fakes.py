"""Mass maps and catalogues with known contents, laid out as Gadget-4's manual describes them."""

import shutil

import h5py
import numpy as np

from pysupereasy.support import constants as c


def _write(run, subfolder, name, number, header, datasets, keys, files, kpc=False):
    """`keys` name the header's counts, for this file and for all."""
    folder = run.path / "output" / (f"{subfolder}_{number:03d}" if files > 1 else "")
    folder.mkdir(parents=True, exist_ok=True)
    count = len(next(iter(datasets.values())))
    for index, part in enumerate(np.array_split(np.arange(count), files)):
        ending = f".{index}" * (files > 1)
        with h5py.File(folder / f"{name}_{number:03d}{ending}.hdf5", "w") as file:
            counts = dict(zip(keys, (part.size, count), strict=True))
            file.create_group("Header").attrs.update(header | counts, NumFiles=files)
            file.create_group("Parameters").attrs.update(
                BoxSize=run.simulation.box_Mpc_h * 1000**kpc,
                UnitLength_in_cm=c.UNIT_LENGTH_CM / 1000**kpc,
                UnitMass_in_g=c.UNIT_MASS_G,
            )
            for key, values in datasets.items() if part.size else ():
                file[key] = values[part]


def distance_table(run):
    """Scale factors, falling, and their distances."""
    a = np.linspace(1, 0.2, 20001)
    slope = 2997.92458 / (a**2 * run.table.response.expansion_rate(a))
    return a, np.r_[0, np.cumsum((slope[1:] + slope[:-1]) / 2 * -np.diff(a))]


def light_cone(run, edges, contrasts, files=1, kpc=False):
    """Turns the box's results into Gadget-4's, with a mass map for each shell."""
    shutil.copytree(run.path / "box", run.path / "output", dirs_exist_ok=True)
    a, chi = distance_table(run)
    times, density = (
        np.interp(edges, chi, a),
        c.GADGET_CRITICAL_DENSITY * run.table.response.Omega_cb,
    )
    for index, delta in enumerate(contrasts):
        near, far = edges[index : index + 2]
        header = {
            "Nside": round(np.sqrt(delta.size / 12)),
            "AscaleEnd": times[index],
            "AscaleStart": times[index + 1],
            "ComDistEnd": near * 1000**kpc,
            "ComDistStart": far * 1000**kpc,
        }
        mass = {
            "Maps/Mass": (1 + delta) * density * 4 / 3 * np.pi * (far**3 - near**3) / delta.size
        }
        number, keys = len(contrasts) - 1 - index, ("NpixLocal", "NpixTotal")
        _write(run, "mapsdir", "maps", number, header, mass, keys, files, kpc)


def particle_mass(run):
    """In M_sun/h."""
    return (
        1e10 * c.GADGET_CRITICAL_DENSITY * run.table["Omega_cb"] * run.simulation.spacing_Mpc_h**3
    )


def catalogue(run, mass, place, *, a=1.0, number=0, files=1, spheres=None, hot=0.0):
    """Masses are in M_sun/h, and are rounded to whole particles. Places are from 0 to 1."""
    lengths = np.zeros((mass.size, 6), dtype=int)
    lengths[:, 1] = np.rint(mass / particle_mass(run))
    masses = lengths * particle_mass(run) / 1e10
    masses[:, 2] = hot * masses[:, 1]
    datasets = {
        "Group/GroupLenType": lengths,
        "Group/GroupMassType": masses,
        "Group/GroupPos": place * run.simulation.box_Mpc_h,
        "Group/GroupVel": 100 * a * place,
        **{f"Group/Group_M_{name}": each / 1e10 for name, each in (spheres or {}).items()},
    }
    name, keys = "fof_subhalo_tab" if spheres else "fof_tab", ("Ngroups_ThisFile", "Ngroups_Total")
    _write(run, "groups", name, number, {"Time": a}, datasets, keys, files)
