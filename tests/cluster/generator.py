"""A small generator of initial conditions that reads what MUSIC does, and writes as it does."""

import configparser

import h5py
import numpy as np
from scipy.integrate import quad

from pysupereasy.particles.fourier import FourierGrid


def growth(Omega, a):
    """D and dD/dt in ΛCDM, by Heath's integral."""

    def D(a):
        return rate(a) * quad(lambda x: (x * rate(x)) ** -3, 0, a, epsabs=0)[0]

    def rate(a):
        return np.sqrt(Omega / a**3 + 1 - Omega)

    return D(a) / D(1), (D(1.0001 * a) - D(0.9999 * a)) / 2e-4 * rate(a) / D(1)


def generate(config, side):
    """Zel'dovich positions and velocities with fixed amplitudes, as [side, side, side, 3]."""
    keys = configparser.ConfigParser()
    keys.read(config)
    box, a = keys.getfloat("setup", "boxlength"), 1 / (1 + keys.getfloat("setup", "zstart"))
    Omega, sigma8, n_s = (keys.getfloat("cosmology", key) for key in ("Omega_m", "sigma_8", "n_s"))
    k, transfer = np.loadtxt(config.with_name(keys["cosmology"]["transfer_file"]))[:, [0, 6]].T
    power, x = k**n_s * transfer**2, 8 * k
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    power *= sigma8**2 / np.trapezoid((k * window) ** 2 * power / (2 * np.pi**2), k)
    lattice = FourierGrid(side, box)
    amplitude = lattice.shells(lambda q: np.sqrt(np.interp(q, k, power) / box**3), side // 2)
    delta, inverse = (
        lattice.random_modes(5, amplitude, True, False),
        lattice.shells(lambda q: q**-2, side // 2),
    )
    shift = np.stack([lattice.field(delta, inverse, axis) for axis in range(3)], axis=-1)
    sites = np.moveaxis(np.mgrid[:side, :side, :side], 0, -1) * box / side
    D, rate = growth(Omega, a)
    return sites + D * shift, 100 * np.sqrt(a) * rate * shift


def merged(values):
    """The mean of each eight neighbours."""
    half = len(values) // 2
    return values.reshape(half, 2, half, 2, half, 2, 3).mean(axis=(1, 3, 5))


def refined(coarse_cells):
    return coarse_cells.repeat(2, 0).repeat(2, 1).repeat(2, 2)


def write_music(path, run, position, velocity, region=None):
    """In kpc/h. Outside `region`, a mask of the coarser cells, eight particles become one."""
    Omega, box = run.table["Omega_cb"], run.simulation.box_Mpc_h
    mass = Omega * 27.7519737 * box**3 / len(position) ** 3
    fine = np.ones(position.shape[:3], bool) if region is None else refined(region)
    types = {1: (position[fine], velocity[fine])}
    if region is not None:
        types[2] = (merged(position)[~region], merged(velocity)[~region])
    counts = [len(types[kind][0]) if kind in types else 0 for kind in range(6)]
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs.update(
            Time=run.a_start,
            BoxSize=1000 * box,
            Omega0=Omega,
            OmegaLambda=1 - Omega,
            MassTable=[0, mass, 0, 0, 0, 0],
            NumPart_Total=counts,
            NumFilesPerSnapshot=1,
            Music_levelmin=0,
        )
        for kind, (x, v) in types.items():
            group = file.create_group(f"PartType{kind}")
            group["Coordinates"], group["Velocities"] = 1000 * (x % box), v
            group["ParticleIDs"] = 1 + sum(counts[:kind]) + np.arange(len(x))
        if region is not None:
            file["PartType2/Masses"] = np.full(counts[2], 8 * mass)
    return path


def cube(side, width):
    """A region about the box's corner, and so across its faces."""
    inside = (np.arange(side) + width // 2) % side < width
    return inside[:, None, None] & inside[:, None] & inside
