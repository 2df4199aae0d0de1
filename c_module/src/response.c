/* A method with its flows and options. */
#include "internal.h"

/* The flows lie behind the struct, in the same allocation. */
static pse_response *allocate_response(const pse_response *header) {
  size_t n = header->n_flows;
  pse_response *response = (pse_response *)malloc(sizeof *response + 2 * n * sizeof(double));
  if (response) {
    *response = *header;
    response->share = (double *)(response + 1);
    response->speed = response->share + n;
  }
  return response;
}

pse_status pse_response_create(pse_response **response, const pse_expansion *expansion,
                               pse_method method, double Omega_cb, size_t n_flows,
                               const double *Omega_flow, const double *speed_km_s,
                               pse_error *error) {
  *response = NULL;
  PSE_TRY(pse_require("the method", method, PSE_NONE, PSE_GENERALISED, error));
  PSE_TRY(pse_require("Omega_cb", Omega_cb, 1e-6, 1, error));
  PSE_TRY(pse_require("the number of flows", (double)n_flows, 0, PSE_MAX_FLOWS, error));
  double Omega_hdm = 0;
  for (size_t i = 0; i < n_flows; i++) {
    PSE_TRY(pse_require("a flow's Omega", Omega_flow[i], 0, 1, error));
    PSE_TRY(pse_require("a flow's speed", speed_km_s[i], 1e-30, 1e30, error));
    Omega_hdm += Omega_flow[i];
  }
  PSE_TRY(pse_require("Omega_m", Omega_cb + Omega_hdm, 0, 1.001, error));
  if (n_flows > 0)
    PSE_TRY(pse_require("the flows' total Omega", Omega_hdm, 1e-200, 1, error));

  pse_response header;
  memset(&header, 0, sizeof header);
  header.n_flows = n_flows;
  pse_response *r = allocate_response(&header);
  if (!r)
    return pse_no_memory(error);
  r->expansion = *expansion;
  r->method = method;
  r->order = 1;
  r->angular_nodes = 6;
  r->k_bins = 64;
  r->step = 0.04;
  r->Omega_cb = Omega_cb;
  r->Omega_m = Omega_cb + Omega_hdm;
  r->f_cb = Omega_cb / r->Omega_m;
  r->f_hdm = Omega_hdm / r->Omega_m;
  double inverse_square = 0;
  for (size_t i = 0; i < n_flows; i++) {
    r->share[i] = Omega_flow[i] / Omega_hdm;
    r->speed[i] = speed_km_s[i] / 100;
    inverse_square += r->share[i] / (r->speed[i] * r->speed[i]);
  }
  r->effective_speed = n_flows > 0 ? 1 / sqrt(inverse_square) : 0;
  r->checksum = pse_crc32_numbers(pse_expansion_checksum(expansion), &Omega_cb, 1);
  r->checksum = pse_crc32_numbers(r->checksum, Omega_flow, n_flows);
  r->checksum = pse_crc32_numbers(r->checksum, speed_km_s, n_flows);
  *response = r;
  return PSE_OK;
}

pse_status pse_response_copy(pse_response **copy, const pse_response *response, pse_error *error) {
  *copy = allocate_response(response);
  if (!*copy)
    return pse_no_memory(error);
  memcpy((*copy)->share, response->share, 2 * response->n_flows * sizeof(double));
  return PSE_OK;
}

void pse_response_free(pse_response *response) { free(response); }

static pse_status set_whole(int *target, const char *option, double value, int low, int high,
                            int multiple, pse_error *error) {
  PSE_TRY(pse_require(option, value, low, high, error));
  if (fmod(value, multiple) != 0)
    return pse_fail(error, PSE_INVALID, "%s is %.9g, but must be %s number", option, value,
                    multiple == 2 ? "an even" : "a whole");
  *target = (int)value;
  return PSE_OK;
}

pse_status pse_response_set(pse_response *response, const char *option, double value,
                            pse_error *error) {
  if (strcmp(option, "order") == 0)
    return set_whole(&response->order, option, value, 0, 2, 1, error);
  if (strcmp(option, "angular_nodes") == 0)
    return set_whole(&response->angular_nodes, option, value, 2, 64, 2, error);
  if (strcmp(option, "k_bins") == 0)
    return set_whole(&response->k_bins, option, value, 8, 4096, 1, error);
  if (strcmp(option, "step") != 0)
    return pse_fail(error, PSE_INVALID, "there is no option '%s'", option);
  PSE_TRY(pse_require(option, value, 1e-4, 0.5, error));
  response->step = value;
  return PSE_OK;
}

pse_status pse_response_match(pse_response *response, size_t n_k, const double *rows,
                              pse_error *error) {
  PSE_TRY(pse_require("the number of matched k", (double)n_k, 2, PSE_MAX_MATCH_NODES, error));
  for (size_t j = 0; j < n_k; j++) {
    double least = j > 0 ? rows[3 * j - 3] * (1 + 1e-9) : 1e-12;
    PSE_TRY(pse_require("the next matched k", rows[3 * j], least, PSE_MAX_K, error));
    for (size_t c = 1; c < 3; c++)
      PSE_TRY(pse_require("a factor on the flows", rows[3 * j + c], 0, 4, error));
  }
  for (size_t i = 0; i < 3 * n_k; i++)
    response->match[i % 3][i / 3] = i % 3 ? rows[i] : log(rows[i]);
  response->n_match = n_k;
  response->checksum = pse_crc32_numbers(response->checksum, rows, 3 * n_k);
  return PSE_OK;
}

pse_status pse_response_set_pressure(pse_response *response, double sound_km_s,
                                     double saturation_km_s, pse_error *error) {
  PSE_TRY(pse_require("the saturation's speed", saturation_km_s, 0, PSE_LIGHT_KM_S, error));
  PSE_TRY(pse_require("the speed of sound", sound_km_s, 0, saturation_km_s, error));
  const double speeds[2] = {sound_km_s, saturation_km_s};
  response->sound = sound_km_s / 100;
  response->saturation = saturation_km_s / 100;
  response->checksum = pse_crc32_numbers(response->checksum, speeds, 2);
  return PSE_OK;
}

double pse_response_pressure(const pse_response *response, double k, double a) {
  double sound = k * response->sound, saturation = k * response->saturation;
  return -sound * sound / (1.5 * response->Omega_cb * a + saturation * saturation);
}

const pse_expansion *pse_response_expansion(const pse_response *response) {
  return &response->expansion;
}
pse_method pse_response_method(const pse_response *response) { return response->method; }
size_t pse_response_flow_count(const pse_response *response) { return response->n_flows; }
double pse_response_Omega_cb(const pse_response *response) { return response->Omega_cb; }
double pse_response_Omega_m(const pse_response *response) { return response->Omega_m; }

/* k_FS of a flow of 100 km/s. */
double pse_response_free_streaming(const pse_response *response, double a) {
  return sqrt(1.5 * response->Omega_m * a);
}

/* delta_hdm/delta_cb without memory. For MFLR it is the smooth shape that its bins correct. */
double pse_response_ratio(const pse_response *response, double k, double a) {
  if (response->method == PSE_NONE || response->n_flows == 0)
    return 0;
  double x = k / pse_response_free_streaming(response, a);
  if (response->method == PSE_ORIGINAL)
    return pse_original_ratio(response, x);
  return pse_generalised_ratio(response, x, response->method == PSE_MFLR ? 0 : response->order);
}

double pse_response_g_tilde(const pse_response *response, double hdm_over_cb) {
  return 1 + response->f_hdm / response->f_cb * hdm_over_cb;
}

pse_status pse_response_evaluate(const pse_response *response, double a, size_t n_k,
                                 const double *k, double *g_tilde, double *hdm_over_cb,
                                 pse_error *error) {
  if (response->method == PSE_MFLR)
    return pse_fail(error, PSE_INVALID, "MFLR has memory: solve the linear system, or use a mesh");
  PSE_TRY(pse_require_time(a, error));
  PSE_TRY(pse_require_k(n_k, k, error));
  for (size_t j = 0; j < n_k; j++) {
    double ratio = pse_response_ratio(response, k[j], a);
    if (g_tilde)
      g_tilde[j] = pse_response_g_tilde(response, ratio);
    if (hdm_over_cb)
      hdm_over_cb[j] = ratio;
  }
  return PSE_OK;
}
