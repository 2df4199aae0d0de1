"""Every constant that is fitted to runs. `python -m calibration.fit` fits them again.

σ is the linear density's r.m.s. in the modes below the particles' Nyquist frequency, and x is k
over that frequency. Code reads each as `calibration.NAME`, so that the fit can try other values.
"""

# Best fits.
LEAVING_SIGMA = 0.6  # when particles leave their lattice
DISSOLVED_SIGMA = 1.3  # when half of the mesh force's smoothing is undone

# Errors of P_cb from above, over x². With a lattice correction, it is the first and one of the next
# two, which grow in proportion to σ until REMAINDER_RISE × σ is 1.
REMAINDER_EARLY = 0.009
REMAINDER_NEWTON = 0.07
REMAINDER_MESH = 0.11
REMAINDER_RISE = 1.25
UNCORRECTED_MESH = 0.8
COARSE_MESH = 4.0  # times (particles/mesh)², on a mesh that divides the lattice
HALOES_SHARPENED = 0.11 / 2.0**4  # times σ⁴, for the haloes that a mesh does not resolve
HALOES_PLAIN = 0.11 / 1.7**4

# The same over Δ², with k in h/Mpc and steps s in ln a.
NEXT_ORDER = 1.7  # of LPT, times (σ at the start/σ)^order
SOFTENING = 1.0  # times (k ε)²
BOX_STEP_EARLY = 2.0  # times (k s)²
BOX_STEP_HALOES = 0.35  # times (k s)² σ³
PAIRS_STEP = 11.0  # times (k s)², in place of those two with the short-range force
GADGET_STEP = 0.17  # times s² for each e-fold, at any amplitude

# Errors of δ_m from above.
HOT_MISSED = 0.5  # of the response's part, over (k × displacement)²: its non-linear clustering
PRESSURE_MISSED = 0.3  # over the pressure of what has joined the particles, beside gravity
HOT_LATTICE = 0.15  # of the hot particles' part, while they stay on their own lattice
NOISE_FELT = 1.0  # over the r.m.s. of the shot noise in the force

# By today, gravity has changed p/m by this much along each axis, in km/s and beside the bulk flow,
# for this share of the markers. Only the noise depends on it, while no larger change is common.
KICKS = {80.0: 0.8, 200.0: 0.19, 500.0: 0.01, 1500.0: 3e-5}
START_CONTRAST = 0.02  # the r.m.s. of the markers' δ at the start, between fast and slow relics'
USUAL_POWER = 5000.0  # P_cb today at 0.1 h/Mpc, for which those two hold
P_M_PER_SLOW_SHARE = 0.2  # what linear response misses, over the slow matter's share of all
