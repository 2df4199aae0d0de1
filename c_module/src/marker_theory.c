/* What the markers would do in linear theory, and its saved state.
 *
 * Their flows obey MFLR's equation, but all start alike, and feel the source in the markers' own
 * kicks. So the markers' density less this one has no error of the start or the step. */
#include "internal.h"

#define MARKER_MAGIC "PSEMARKS"
enum { MARKER_FACTS = 5 }; /* version, cells, table checksum, box, time */

/* The markers' force is gone by their mesh's Nyquist frequency. The cold lattice has a peak there,
 * and slow markers would feel the images of long waves beside it. */
static double taper(const pse_markers *m, double n2) {
  double x2 = n2 / ((double)m->cells * m->cells);
  return x2 < 0.25 ? exp(-pow(x2 / (0.4 * 0.4), 6)) : 0;
}

/* Values of the bins are kept over generalised SuperEasy's ratio, so that they are smooth. */
static double between_bins(const pse_markers *m, const pse_mesh *mesh, const double *values,
                           double k) {
  return pse_response_ratio(mesh->response, k, m->a) *
         pse_interpolate(m->n_bins, mesh->ln_k, values, log(k));
}

static void table_entries(const pse_markers *m, const pse_mesh *mesh, double n2, double *entries) {
  double k = 2 * PSE_PI / m->box * sqrt(n2), g_tilde = 1;
  pse_mesh_evaluate(mesh, m->a, 1, &k, &g_tilde, NULL, NULL);
  entries[PSE_TAPER] = taper(m, n2);
  entries[PSE_LINEAR] = entries[PSE_TAPER] * between_bins(m, mesh, m->linear, k);
  entries[PSE_BULK] = entries[PSE_TAPER] * between_bins(m, mesh, m->rate, k);
  double left_out = 1 - pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_RESPONSE, m->a, k);
  entries[PSE_GRAVITY] = entries[PSE_TAPER] * (g_tilde - left_out * (g_tilde - 1));
  entries[PSE_FELT] =
      entries[PSE_TAPER] * pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_MARKERS, m->a, k);
}

static double *bin_state(const pse_markers *m, size_t bin) {
  return m->state + bin * (m->n_state / m->n_bins);
}

/* The density, and its rate of change. The latter gives the bulk velocity, and favours slow flows
 * as the markers' noise does. */
static void sum_flows(pse_markers *m, const pse_mesh *mesh, size_t bin) {
  const double *mode = bin_state(m, bin) + 1;
  double k = exp(mesh->ln_k[bin]), density = 0, rate = 0, favour = 0;
  for (size_t i = 0; i < m->n_flows; i++) {
    double slow = m->share[i] / m->speed[i], stream = k * m->speed[i];
    favour += slow;
    for (size_t j = 0; j < m->n_directions; j++, mode += 4) {
      const pse_direction *d = &mesh->mflr->directions[j];
      double rate_re = mode[2] - stream * (d->w_re * mode[0] - d->w_im * mode[1]);
      double rate_im = mode[3] - stream * (d->w_re * mode[1] + d->w_im * mode[0]);
      density += m->share[i] * (d->weight_re * mode[0] - d->weight_im * mode[1]);
      rate += slow * (d->weight_re * rate_re - d->weight_im * rate_im);
    }
  }
  double unit = pse_response_ratio(mesh->response, k, m->a);
  m->linear[bin] = density / unit;
  m->rate[bin] = rate / (favour * unit);
}

static void tabulate_theory(pse_markers *m, const pse_mesh *mesh) {
  for (size_t bin = 0; bin < m->n_bins; bin++)
    sum_flows(m, mesh, bin);
  double start = 1, values[PSE_MARKER_TABLES], next[PSE_MARKER_TABLES];
  table_entries(m, mesh, start, values);
  for (size_t piece = 0; piece < m->n_pieces; piece++) {
    double end = pse_piece_start(piece + 1);
    table_entries(m, mesh, end, next);
    for (size_t t = 0; t < PSE_MARKER_TABLES; t++) {
      double *line = m->tables + 2 * (t * m->n_pieces + piece);
      line[1] = (next[t] - values[t]) / (end - start);
      line[0] = values[t] - line[1] * start;
      values[t] = next[t];
    }
    start = end;
  }
}

/* Only with modes that both lattices hold. */
static void launch_flows(pse_markers *m, const pse_mesh *mesh, size_t bin) {
  double k = exp(mesh->ln_k[bin]), ratio = 0, *state = bin_state(m, bin);
  if (bin < mesh->n_measured && k * m->box < PSE_PI * m->side)
    pse_mesh_evaluate(mesh, m->a, 1, &k, NULL, &ratio, NULL);
  for (size_t mode = 0; mode < m->n_flows * m->n_directions; mode++) {
    state[1 + 4 * mode] = ratio;
    state[1 + 4 * mode + 2] = ratio * m->launch;
  }
}

static void kick_flows(pse_markers *m, size_t bin) {
  double *state = bin_state(m, bin);
  for (size_t mode = 0; mode < m->n_flows * m->n_directions; mode++)
    state[1 + 4 * mode + 2] += m->interval / 2 * state[0];
}

static void drift_flows(pse_markers *m, const pse_mesh *mesh, size_t bin) {
  double *mode = bin_state(m, bin) + 1, k = exp(mesh->ln_k[bin]);
  for (size_t i = 0; i < m->n_flows; i++)
    for (size_t j = 0; j < m->n_directions; j++, mode += 4) {
      const pse_direction *d = &mesh->mflr->directions[j];
      double x = k * m->speed[i] * m->interval, size = exp(-x * d->w_re) / mesh->growth[bin];
      double re = size * cos(x * d->w_im), im = -size * sin(x * d->w_im);
      mode[0] += m->interval * mode[2];
      mode[1] += m->interval * mode[3];
      for (double *pair = mode; pair < mode + 4; pair += 2) {
        double real = pair[0] * re - pair[1] * im;
        pair[1] = pair[0] * im + pair[1] * re;
        pair[0] = real;
      }
    }
}

static pse_status require_own_mesh(const pse_markers *m, const pse_mesh *mesh, pse_error *error) {
  if (!mesh->mflr || mesh->n_bins != m->n_bins || mesh->mflr->n_directions != m->n_directions ||
      mesh->box != m->box || mesh->a == 0)
    return pse_fail(error, PSE_INVALID, "markers need their own mesh, after an update");
  return PSE_OK;
}

pse_status pse_markers_follow(pse_markers *markers, const pse_mesh *mesh, pse_error *error) {
  pse_markers *m = markers;
  PSE_TRY(require_own_mesh(m, mesh, error));
  int steps = m->a > 0 && m->a != mesh->a;
  if (steps && m->a != mesh->a_before)
    return pse_fail(error, PSE_INVALID, "the markers are at a = %.12g, and have missed a step",
                    m->a);
  m->interval = steps ? pse_expansion_interval(&mesh->response->expansion, m->a, mesh->a) : 0;
  m->launch =
      m->a > 0 ? 0 : pow(mesh->a, 2) * pse_expansion_rate(&mesh->response->expansion, mesh->a);
  m->a = mesh->a;
  for (size_t bin = 0; m->launch > 0 && bin < m->n_bins; bin++)
    launch_flows(m, mesh, bin);
  for (size_t bin = 0; steps && bin < m->n_bins; bin++) {
    kick_flows(m, bin);
    drift_flows(m, mesh, bin);
  }
  tabulate_theory(m, mesh); /* markers too are weighed before their kick */
  for (size_t bin = 0; bin < m->n_bins; bin++) {
    double k = exp(mesh->ln_k[bin]), g_tilde = 1;
    PSE_TRY(pse_mesh_evaluate(mesh, m->a, 1, &k, &g_tilde, NULL, error));
    bin_state(m, bin)[0] = 1.5 * m->Omega_cb * m->a * g_tilde;
    kick_flows(m, bin);
  }
  return PSE_OK;
}

pse_status pse_markers_linear(const pse_markers *markers, const pse_mesh *mesh, size_t n_k,
                              const double *k, double *ratio, pse_error *error) {
  PSE_TRY(require_own_mesh(markers, mesh, error));
  PSE_TRY(pse_require_time(markers->a, error));
  PSE_TRY(pse_require_k(n_k, k, error));
  for (size_t j = 0; j < n_k; j++) {
    double n = k[j] * markers->box / (2 * PSE_PI);
    ratio[j] =
        n > 0 ? taper(markers, n * n) * between_bins(markers, mesh, markers->linear, k[j]) : 0;
  }
  return PSE_OK;
}

size_t pse_markers_state_size(const pse_markers *markers) {
  return 8 * (1 + MARKER_FACTS + markers->n_state + 1);
}

void pse_markers_save(const pse_markers *markers, unsigned char *bytes) {
  const double facts[MARKER_FACTS] = {PSE_MARKER_STATE_VERSION, (double)markers->cells,
                                      (double)markers->checksum, markers->box, markers->a};
  memcpy(bytes, MARKER_MAGIC, 8);
  unsigned char *at = bytes + 8;
  for (size_t i = 0; i < MARKER_FACTS + markers->n_state; i++, at += 8)
    pse_encode(i < MARKER_FACTS ? facts[i] : markers->state[i - MARKER_FACTS], at);
  pse_encode(pse_crc32(0, bytes, (size_t)(at - bytes)), at);
}

int pse_markers_saved_cells(const unsigned char *bytes, size_t size) {
  if (size < 8 * (MARKER_FACTS + 2) || memcmp(bytes, MARKER_MAGIC, 8) != 0 ||
      pse_decode(bytes + size - 8) != pse_crc32(0, bytes, size - 8))
    return 0;
  double cells = pse_decode(bytes + 16);
  return pse_within(cells, 4, PSE_MAX_MESH) ? (int)cells : 0;
}

pse_status pse_markers_load(pse_markers *markers, const pse_mesh *mesh, const unsigned char *bytes,
                            size_t size, pse_error *error) {
  PSE_TRY(require_own_mesh(markers, mesh, error));
  if (!pse_markers_saved_cells(bytes, size))
    return pse_fail(error, PSE_FILE, "the markers' saved state is cut off or damaged");
  static const char *const names[MARKER_FACTS] = {"version", "mesh size", "table checksum",
                                                  "box size in Mpc/h", "scale factor"};
  const double facts[MARKER_FACTS] = {PSE_MARKER_STATE_VERSION, (double)markers->cells,
                                      (double)markers->checksum, markers->box, mesh->a};
  const unsigned char *at = bytes + 8;
  for (size_t i = 0; i < MARKER_FACTS; i++, at += 8)
    if (!pse_within(pse_decode(at) / facts[i], 1 - 1e-12, 1 + 1e-12))
      return pse_fail(error, PSE_FILE, "the markers' saved state has %s %.12g, but this run %.12g",
                      names[i], pse_decode(at), facts[i]);
  if (size != pse_markers_state_size(markers))
    return pse_fail(error, PSE_FILE, "the markers' saved state has %zu bytes in place of %zu", size,
                    pse_markers_state_size(markers));
  for (size_t i = 0; i < markers->n_state; i++)
    if (!pse_within(pse_decode(at + 8 * i), -1e150, 1e150))
      return pse_fail(error, PSE_FILE, "the markers' saved state has an impossible number");
  for (size_t i = 0; i < markers->n_state; i++)
    markers->state[i] = pse_decode(at + 8 * i);
  markers->a = mesh->a;
  markers->interval = markers->launch = 0;
  tabulate_theory(markers, mesh);
  return PSE_OK;
}
