/* Generalised SuperEasy: one interpolation for each flow. */
#include "internal.h"

/* G = delta_i/delta_m at k/k_FS,i = x_speed. */
double pse_generalised_flow(double x_speed) { return 1 / (1 + x_speed * (1 + x_speed)); }

/* With A = f_hdm <G>, delta_m/delta_cb is 1 + A - f_hdm at first order, 1 + (A - f_hdm)(1 + A) at
 * second, and f_cb/(1 - A) in all. Each is written here for delta_hdm/delta_cb, which then keeps
 * its precision where it is small. */
double pse_generalised_ratio(const pse_response *response, double x, int order) {
  double mean = 0;
  for (size_t i = 0; i < response->n_flows; i++)
    mean += response->share[i] * pse_generalised_flow(x * response->speed[i]);
  if (order == 1)
    return mean;
  double A = response->f_hdm * mean;
  return order == 2 ? mean * (response->f_cb + A) : mean * response->f_cb / (1 - A);
}
