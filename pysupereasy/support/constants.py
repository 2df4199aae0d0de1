"""Physical constants (CODATA 2018) and the conventions shared with CLASS and Gadget-4."""

import math

LIGHT_KM_S = 299_792.458
BOLTZMANN_EV_K = 8.617333262e-5
MPC_M = 3.085677581491367e22

_EV_J = 1.602176634e-19
_HBAR_C_EV_M = 1.973269804e-7
_CRITICAL_J_M3 = 3 * (1e5 / MPC_M * LIGHT_KM_S * 1e3) ** 2 / (8 * math.pi * 6.67430e-11)
CRITICAL_DENSITY_EV4 = _CRITICAL_J_M3 / _EV_J * _HBAR_C_EV_M**3  # for h = 1

PHASE_SPACE = (2 * math.pi) ** 3  # CLASS's f0 is the occupation times dof over this
N_EFF_STANDARD = 3.044
T_NEUTRINO_OVER_T_CMB = 0.71611
NEUTRINO_EV_PER_OMEGA = 93.14  # Σm/ω at that temperature
NEUTRINO_OVER_PHOTONS = 7 / 8 * (4 / 11) ** (4 / 3)  # the energy of one unit of N_eff

# Squared mass splittings in eV², as the paper takes them from global fits.
SOLAR_SPLITTING = 7.5e-5
ATMOSPHERIC_SPLITTING = {"normal": 2.5e-3, "inverted": -2.45e-3}

# Linear response holds for flows faster than this.
SLOW_KM_S = 600.0

# Gadget-4's units here: Mpc/h, 1e10 M_sun/h and km/s. Masses must follow its own value of G.
UNIT_LENGTH_CM = 3.085678e24
UNIT_MASS_G = 1.989e43
UNIT_VELOCITY_CM_S = 1e5
_GADGET_G = 6.6738e-8 * UNIT_MASS_G / (UNIT_LENGTH_CM * UNIT_VELOCITY_CM_S**2)
GADGET_CRITICAL_DENSITY = 3 * 100.0**2 / (8 * math.pi * _GADGET_G)

BOX_STEP = 0.06  # the built-in box's default, in ln a
COLD_MATTER = "cold dark matter and baryons"  # "cb", unless a relic has joined them
