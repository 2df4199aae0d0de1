"""Independent answers: plain Fourier sums, and CAMB's linear theory."""

from functools import cache

import camb
import h5py
import numpy as np
import pytest
from camb.sources import GaussianSourceWindow
from scipy.signal.windows import tukey
from scipy.special import spherical_jn

from ..models import PLANCK


def direct_modes(path, types, n):
    """δ_k at the integer wave vectors `n`, summed particle by particle."""
    sums = total = 0
    with h5py.File(path) as file:
        header = file["Header"].attrs
        for kind in types:
            group = file[f"PartType{kind}"]
            x = group["Coordinates"][:].astype(float) / header["BoxSize"]
            mass = group["Masses"][:] if "Masses" in group else header["MassTable"][kind]
            mass = np.broadcast_to(mass, len(x))
            sums = sums + np.array([mass @ np.exp(-2j * np.pi * (x @ each)) for each in n])
            total += mass.sum()
    return sums / total


def modes_at(grid, n):
    return np.fft.fftn(grid.astype(float), norm="forward")[tuple(np.transpose(n))]


def against_spectra(grids, spectrum):
    """Each grid's power over that of `spectra`, less 1, in the bins below half the Nyquist
    frequency. The bins must be one fundamental mode wide. An engine's fine bins can straddle their
    edges, so each takes as many modes, in the order of k, as `spectra` says that it has."""
    side, box = len(grids.delta_m), grids.box_Mpc_h
    n = np.fft.fftfreq(side, 1 / side)
    n2 = (n[:, None, None] ** 2 + n[:, None] ** 2 + n**2).ravel()
    counts = spectrum["modes"][: side // 4 - 1].astype(int)
    order, ends = np.argsort(n2)[1:], np.cumsum(counts)
    assert (n2[order[ends - 1]] < n2[order[ends]]).all()  # whole shells
    assert np.sqrt(n2[order[ends]]) == pytest.approx(np.arange(1.5, side / 4), abs=0.4)
    deviations = {}
    for name in ("cb", "hdm", "m"):
        modes = np.fft.fftn(getattr(grids, f"delta_{name}").astype(float), norm="forward").ravel()
        sums = np.add.reduceat(abs(modes[order[: ends[-1]]]) ** 2, ends - counts)
        deviations[name] = box**3 * sums / counts / spectrum[f"P_{name}"][: counts.size] - 1
    return deviations


def camb_parameters(sum_mass_eV=0.465, Omega_k=0.0):
    h = PLANCK["h"]
    return camb.set_params(
        H0=100 * h,
        ombh2=PLANCK["Omega_b"] * h**2,
        omch2=(PLANCK["Omega_m"] - PLANCK["Omega_b"]) * h**2 - sum_mass_eV / 93.14,
        omk=Omega_k,
        mnu=sum_mass_eV,
        num_massive_neutrinos=3,
        As=PLANCK["A_s"],
        ns=PLANCK["n_s"],
    )


@cache
def camb_linear():
    """For 0.465 eV."""
    parameters = camb_parameters()
    parameters.set_matter_power(
        np.linspace(0.8, 0, 9), kmax=0.7, accurate_massive_neutrino_transfers=True
    )
    parameters.WantCls = False
    return camb.get_results(parameters)


def shell_power_ratio(chi_Mpc_h, multipoles):
    """C_l of all matter over that of cb, in a shell, without Limber's approximation."""
    results, (near, far) = camb_linear(), chi_Mpc_h
    chi = near + (far - near) * (np.arange(100) + 0.5) / 100
    z = results.redshift_at_comoving_radial_distance(chi / PLANCK["h"])
    k = np.r_[np.arange(1e-4, 0.2, 0.3 / max(far, 1000)), np.arange(0.2, 10, 1 / far + 1e-3)]
    amplitudes = [
        np.sqrt(results.get_matter_power_interpolator(False, name, name, extrap_kmax=20).P(z, k))
        for name in ("delta_tot", "delta_nonu")
    ]
    ratios, x = [], np.arange(0, k[-1] * far + 1, 0.2)
    for ell in multipoles:
        used = k < max(40 / (far - near), 4 * ell / far)
        table = x[x < k[used][-1] * far + 1]
        bessel = chi[:, None] ** 2 * np.interp(
            chi[:, None] * k[used], table, spherical_jn(ell, table)
        )
        total, cold = (
            np.trapezoid((k[used] * (bessel * each[:, used]).sum(axis=0)) ** 2, k[used])
            for each in amplitudes
        )
        ratios.append(total / cold)
    return np.array(ratios)


@cache
def limber_spectra(near, far):
    """The linear C_l of κ: the near sources', the cross-spectrum and the far sources'."""
    parameters = camb_parameters()
    parameters.set_for_lmax(800)
    parameters.Want_CMB, parameters.NonLinear = False, "NonLinear_none"
    parameters.SourceTerms.limber_windows, parameters.SourceTerms.limber_phi_lmin = True, 10
    parameters.SourceWindows = [
        GaussianSourceWindow(redshift=z, source_type="lensing", sigma=0.01) for z in (near, far)
    ]
    spectra = camb.get_results(parameters).get_source_cls_dict(raw_cl=True)
    return [spectra[name] for name in ("W1xW1", "W1xW2", "W2xW2")]


def correlations(near, far, edges):
    """Of two flat maps in bands of l: their coefficient, Limber's, and the sample scatter."""
    side = len(near.kappa)
    ell = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side, near.side_deg / side / 360)] * 2))
    taper = np.outer(*[tukey(side, 0.3)] * 2)  # as the maps are not periodic
    first, second = (np.fft.fft2((x.kappa - x.kappa.mean()) * taper) for x in (near, far))
    band = np.digitize(ell, edges).ravel()

    def coefficient(*spectra):
        a, cross, b = (np.bincount(band, each.real.ravel())[1:-1] for each in spectra)
        return cross / np.sqrt(a * b)

    theory = limber_spectra(near.mean_z, far.mean_z)
    expected = coefficient(*(np.interp(ell, np.arange(each.size), each) for each in theory))
    modes = np.bincount(band)[1:-1] * np.mean(taper**2) ** 2 / np.mean(taper**4)
    found = coefficient(abs(first) ** 2, first * second.conj(), abs(second) ** 2)
    return found, expected, (1 - expected**2) / np.sqrt(modes)
