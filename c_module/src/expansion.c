/* The expansion history, and scale-free growth in it. */
#include "internal.h"

/* Places in pse_expansion. The hot nodes follow as pairs of Omega and p/m today in km/s. */
enum { AT_DARK_ENERGY, AT_COLD, AT_RADIATION, AT_W0, AT_WA, AT_COUNT, AT_NODES };
enum { AT_CURVATURE = AT_NODES + 2 * PSE_MAX_EXPANSION_NODES };

pse_status pse_expansion_init(pse_expansion *expansion, double Omega_cb, double Omega_radiation,
                              double w0, double wa, size_t n_hot, const double *Omega_hot,
                              const double *speed_km_s, pse_error *error) {
  PSE_TRY(pse_require("Omega_cb", Omega_cb, 1e-6, 1, error));
  PSE_TRY(pse_require("Omega_radiation", Omega_radiation, 0, 0.1, error));
  PSE_TRY(pse_require("w0", w0, -5, 1, error));
  PSE_TRY(pse_require("wa", wa, -10, 5, error));
  PSE_TRY(pse_require("w0 + wa", w0 + wa, -15, 0, error));
  PSE_TRY(pse_require("the number of hot nodes", (double)n_hot, 0, PSE_MAX_EXPANSION_NODES, error));

  pse_expansion result = {{0}};
  double *e = result.opaque, total = Omega_cb + Omega_radiation;
  for (size_t j = 0; j < n_hot; j++) {
    PSE_TRY(pse_require("a hot node's Omega", Omega_hot[j], 0, 1, error));
    PSE_TRY(pse_require("a hot node's speed", speed_km_s[j], 0, 1e30, error));
    e[AT_NODES + 2 * j] = Omega_hot[j];
    e[AT_NODES + 2 * j + 1] = speed_km_s[j];
    total += Omega_hot[j];
  }
  /* Omega_m = 1 with radiation on top is allowed: its dark energy is slightly negative. */
  PSE_TRY(pse_require("the density of matter and radiation", total, 0, 1.001, error));
  e[AT_DARK_ENERGY] = 1 - total;
  e[AT_COLD] = Omega_cb;
  e[AT_RADIATION] = Omega_radiation;
  e[AT_W0] = w0;
  e[AT_WA] = wa;
  e[AT_COUNT] = (double)n_hot;
  *expansion = result;
  return PSE_OK;
}

/* a^4 (H/H0)^2, and its derivative by ln a. A hot particle has the energy sqrt(a^2 + v^2) m/a. */
static double scaled_density(const double *e, double a, double *derivative) {
  double exponent = 1 - 3 * (e[AT_W0] + e[AT_WA]);
  double dark = e[AT_DARK_ENERGY] * exp(exponent * log(a) - 3 * e[AT_WA] * (1 - a));
  double density = e[AT_COLD] * a + e[AT_RADIATION] + dark;
  *derivative = e[AT_COLD] * a + dark * (exponent + 3 * e[AT_WA] * a);
  density += e[AT_CURVATURE] * a * a;
  *derivative += 2 * e[AT_CURVATURE] * a * a;
  for (int j = 0; j < (int)e[AT_COUNT]; j++) {
    double v = e[AT_NODES + 2 * j + 1] * (1 / PSE_LIGHT_KM_S), energy2 = a * a + v * v;
    double weight = e[AT_NODES + 2 * j] / sqrt(energy2 * (1 + v * v));
    density += weight * energy2;
    *derivative += weight * a * a;
  }
  return density;
}

pse_status pse_expansion_set_curvature(pse_expansion *expansion, double Omega_k, pse_error *error) {
  PSE_TRY(pse_require("Omega_k", Omega_k, -1, 1, error));
  pse_expansion result = *expansion;
  double *e = result.opaque, derivative;
  e[AT_DARK_ENERGY] += e[AT_CURVATURE] - Omega_k;
  e[AT_CURVATURE] = Omega_k;
  if (e[AT_DARK_ENERGY] < -0.001)
    return pse_fail(error, PSE_INVALID, "Omega_k = %.6g leaves dark energy the density %.6g",
                    Omega_k, e[AT_DARK_ENERGY]);
  for (int n = 1; Omega_k < 0 && n <= 500; n++)
    if (!(scaled_density(e, n / 500.0, &derivative) > 0))
      return pse_fail(error, PSE_INVALID, "with Omega_k = %.6g, H^2 is negative at a = %.3g",
                      Omega_k, n / 500.0);
  *expansion = result;
  return PSE_OK;
}

double pse_expansion_curvature(const pse_expansion *expansion) {
  return expansion->opaque[AT_CURVATURE];
}

double pse_expansion_rate(const pse_expansion *expansion, double a) {
  double derivative;
  return sqrt(scaled_density(expansion->opaque, a, &derivative)) / (a * a);
}

void pse_expansion_rates(const pse_expansion *expansion, size_t n, const double *a, double *rate) {
  for (size_t i = 0; i < n; i++)
    rate[i] = pse_expansion_rate(expansion, a[i]);
}

double pse_expansion_slope(const pse_expansion *expansion, double a) {
  double derivative, density = scaled_density(expansion->opaque, a, &derivative);
  return 0.5 * derivative / density - 2;
}

double pse_expansion_dark_energy(const pse_expansion *expansion) {
  return expansion->opaque[AT_DARK_ENERGY];
}

uint32_t pse_expansion_checksum(const pse_expansion *expansion) {
  size_t end = AT_NODES + 2 * (size_t)expansion->opaque[AT_COUNT];
  uint32_t crc = pse_crc32_numbers(0, expansion->opaque + AT_COLD, end - AT_COLD);
  /* Saved state of a flat universe has a checksum without the curvature. */
  const double *curvature = expansion->opaque + AT_CURVATURE;
  return *curvature == 0 ? crc : pse_crc32_numbers(crc, curvature, 1);
}

/* Superconformal time, the integral of d ln a/(a^2 H), over a short step: three Gauss points. */
double pse_expansion_interval(const pse_expansion *expansion, double a0, double a1) {
  double width = log(a1 / a0), sum = 0;
  for (int i = -1; i <= 1; i++) {
    double a = a0 * exp(width * (0.5 + i * sqrt(0.15)));
    sum += (i == 0 ? 8 : 5) / (a * a * pse_expansion_rate(expansion, a));
  }
  return sum * width / 18;
}

/* y = (D1, D1', D2, D2') with ' = d/ds:  D1'' = c D1,  D2'' = c (D2 - D1^2). */
static void growth_slopes(const pse_expansion *expansion, double Omega_source, double ln_a,
                          const double *y, double *slope) {
  double a = exp(ln_a), ds = 1 / (a * a * pse_expansion_rate(expansion, a));
  double c = 1.5 * Omega_source * a;
  slope[0] = ds * y[1];
  slope[1] = ds * c * y[0];
  slope[2] = ds * y[3];
  slope[3] = ds * c * (y[2] - y[0] * y[0]);
}

pse_status pse_expansion_growth(const pse_expansion *expansion, double Omega_source, double a,
                                pse_growth *growth, pse_error *error) {
  PSE_TRY(pse_require("Omega_source", Omega_source, 1e-6, 1.001, error));
  PSE_TRY(pse_require("the scale factor", a, 1e-7, PSE_A_LAST, error));

  /* So early a start leaves only the growing mode. D2 begins at zero, as the source does. */
  const double first = log(1e-10);
  int steps = (int)ceil((log(a) - first) / 0.05);
  double h = (log(a) - first) / steps, y[4] = {1, 0, 0, 0};
  for (int n = 0; n < steps; n++) { /* classical Runge-Kutta */
    double slope[4] = {0, 0, 0, 0}, sum[4] = {0, 0, 0, 0}, trial[4];
    for (int stage = 0; stage < 4; stage++) {
      double offset = stage == 0 ? 0 : stage == 3 ? h : h / 2;
      for (int i = 0; i < 4; i++)
        trial[i] = y[i] + offset * slope[i];
      growth_slopes(expansion, Omega_source, first + n * h + offset, trial, slope);
      for (int i = 0; i < 4; i++)
        sum[i] += (stage == 0 || stage == 3 ? 1 : 2) * slope[i];
    }
    for (int i = 0; i < 4; i++)
      y[i] += h / 6 * sum[i];
  }
  double clock = a * a * pse_expansion_rate(expansion, a);
  growth->D1 = y[0];
  growth->f1 = y[1] / (clock * y[0]);
  growth->D2_over_D1_sq = y[2] / (y[0] * y[0]);
  growth->f2 = y[3] / (clock * y[2]);
  return PSE_OK;
}
