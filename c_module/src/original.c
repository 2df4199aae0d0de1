/* Original SuperEasy: one free-streaming scale for the whole distribution. */
#include "internal.h"

/* delta_hdm = delta_m k_FS^2/(k + k_FS)^2, solved for delta_hdm/delta_cb. */
double pse_original_ratio(const pse_response *response, double x) {
  double y = x * response->effective_speed;
  return response->f_cb / (response->f_cb + y * (2 + y));
}
