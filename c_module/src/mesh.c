/* The response on a PM mesh: measured power in, a table of g - 1 out. */
#include "internal.h"

double pse_piece_start(size_t piece) {
  return ldexp(1 + (double)(piece % 64) / 64, (int)(piece / 64));
}

/* Legendre: a number is a sum of three squares unless it has the form 4^a (8b + 7). */
static int is_shell(int n2) {
  while (n2 % 4 == 0)
    n2 /= 4;
  return n2 % 8 != 7;
}

/* The first n2 of a piece that some mode has, or 0. */
static int first_shell(size_t piece) {
  for (int n2 = (int)ceil(pse_piece_start(piece)); n2 < pse_piece_start(piece + 1); n2++)
    if (is_shell(n2))
      return n2;
  return 0;
}

/* Bins are equal in ln k, and those without a mode are dropped, so the lowest shells get one each
 * at exactly their k. Only bins below the Nyquist frequency of both mesh and particles are
 * measured: beyond it the particle lattice has power that does not grow. */
static void place_bins(pse_mesh *mesh, double *k) {
  double width = log(pse_piece_start(mesh->n_pieces)) / (mesh->response->k_bins - 1);
  int slot = -1, first = 1, was_measured = 1;
  for (size_t piece = 0; piece < mesh->n_pieces; piece++) {
    int n2 = first_shell(piece);
    mesh->bin_of_piece[piece] = -1;
    if (n2 == 0)
      continue;
    int measured = pse_piece_start(piece + 1) <= (mesh->reach + 1.0) * (mesh->reach + 1.0);
    int next = (int)(log(n2) / width);
    if (next != slot || measured != was_measured) {
      mesh->n_bins++;
      first = n2;
    }
    slot = next;
    was_measured = measured;
    size_t bin = mesh->n_bins - 1;
    k[bin] = 2 * PSE_PI / mesh->box * sqrt(sqrt((double)first * n2));
    mesh->ln_k[bin] = log(k[bin]);
    if (measured) {
      mesh->bin_of_piece[piece] = (int)bin;
      mesh->n_measured = mesh->n_bins;
    }
  }
}

static pse_status allocate_memory(pse_mesh *mesh, pse_error *error) {
  size_t most = (size_t)mesh->response->k_bins;
  mesh->bin_of_piece = (int *)calloc(mesh->n_pieces, sizeof(int));
  mesh->ln_k = (double *)calloc(5 * most, sizeof(double));
  if (!mesh->bin_of_piece || !mesh->ln_k)
    return pse_no_memory(error);
  mesh->power = mesh->ln_k + most;
  mesh->growth = mesh->power + most;
  mesh->fluid_growth = mesh->growth + most;
  mesh->correction = mesh->fluid_growth + most;
  double *k = mesh->growth; /* free until the first update */
  place_bins(mesh, k);
  return pse_linear_create(&mesh->mflr, mesh->response, mesh->n_bins, k, error);
}

pse_status pse_mesh_create(pse_mesh **mesh, const pse_response *response, double box_Mpc_h,
                           int cells, int particles, pse_error *error) {
  *mesh = NULL;
  PSE_TRY(pse_require("the box size in Mpc/h", box_Mpc_h, 1e-6, 1e9, error));
  PSE_TRY(pse_require("the mesh size", cells, 4, PSE_MAX_MESH, error));
  PSE_TRY(pse_require("the number of particles a side", particles, 4, 1e6, error));
  pse_mesh *m = (pse_mesh *)calloc(1, sizeof *m);
  if (!m)
    return pse_no_memory(error);
  int half = cells / 2, has_memory = response->method == PSE_MFLR && response->n_flows > 0;
  m->box = box_Mpc_h;
  m->cells = cells;
  m->reach = has_memory ? (particles < cells ? particles : cells) / 2 - 1 : 0;
  m->n_pieces = pse_mesh_piece(3.0 * half * half) + 1;
  m->table = (double *)calloc(2 * m->n_pieces, sizeof(double));
  pse_status status =
      m->table ? pse_response_copy(&m->response, response, error) : pse_no_memory(error);
  if (status == PSE_OK && has_memory)
    status = allocate_memory(m, error);
  if (status == PSE_OK)
    *mesh = m;
  else
    pse_mesh_free(m);
  return status;
}

void pse_mesh_free(pse_mesh *mesh) {
  if (!mesh)
    return;
  pse_response_free(mesh->response);
  pse_mflr_free(mesh->mflr);
  free(mesh->table);
  free(mesh->bin_of_piece);
  free(mesh->ln_k);
  free(mesh->schedule.rows);
  free(mesh);
}

pse_status pse_mesh_schedule(pse_mesh *mesh, size_t n_a, size_t n_k, const double *rows,
                             pse_error *error) {
  PSE_TRY(pse_schedule_copy(&mesh->schedule, n_a, n_k, rows, error));
  if (mesh->a > 0)
    pse_mesh_tabulate(mesh);
  return PSE_OK;
}

size_t pse_mesh_bin_count(const pse_mesh *mesh) { return mesh->n_measured; }
int pse_mesh_reach(const pse_mesh *mesh) { return mesh->reach; }
const double *pse_mesh_table(const pse_mesh *mesh) { return mesh->table; }
double pse_mesh_time(const pse_mesh *mesh) { return mesh->a; }

int pse_mesh_bin(const pse_mesh *mesh, int n2) {
  if (n2 < 1 || n2 >= (mesh->reach + 1) * (mesh->reach + 1))
    return -1;
  return mesh->bin_of_piece[pse_mesh_piece(n2)];
}

/* Hot matter does not cluster more than cold, but for a head start that fades. A bin whose power is
 * noise could claim otherwise. */
static double mesh_ratio(const pse_mesh *mesh, double k, double a) {
  double ratio = pse_response_ratio(mesh->response, k, a);
  if (!mesh->mflr || k == 0)
    return ratio;
  ratio *= pse_interpolate(mesh->n_bins, mesh->ln_k, mesh->correction, log(k));
  double most = 1 + (mesh->response->n_match > 0 ? 3 * PSE_A_MATCH / a : 0);
  return ratio < 0 ? 0 : ratio > most ? most : ratio;
}

static double excess_at(const pse_mesh *mesh, double n2) {
  const pse_response *r = mesh->response;
  double k = 2 * PSE_PI / mesh->box * sqrt(n2), a = mesh->a;
  return r->f_hdm / r->f_cb * mesh_ratio(mesh, k, a) *
             pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_RESPONSE, a, k) +
         pse_response_pressure(r, k, a) *
             pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_PRESSURE, a, k);
}

void pse_mesh_tabulate(pse_mesh *mesh) {
  if (mesh->mflr) {
    pse_mflr_read(mesh->mflr, mesh->correction, NULL, NULL);
    for (size_t bin = 0; bin < mesh->n_bins; bin++)
      mesh->correction[bin] /= pse_response_ratio(mesh->response, exp(mesh->ln_k[bin]), mesh->a);
  }
  double start = 1, value = excess_at(mesh, start);
  for (size_t piece = 0; piece < mesh->n_pieces; piece++) {
    double end = pse_piece_start(piece + 1), next = excess_at(mesh, end);
    double slope = (next - value) / (end - start);
    mesh->table[2 * piece] = value - slope * start;
    mesh->table[2 * piece + 1] = slope;
    start = end;
    value = next;
  }
}

/* A bin with no measurement grows as the one below it. */
static pse_status advance_bins(pse_mesh *mesh, double a, const double *power, pse_error *error) {
  double growth = a / mesh->a, drift = 0;
  for (size_t bin = 0; bin < mesh->n_bins; bin++) {
    if (bin < mesh->n_measured && power[bin] > 0 && mesh->power[bin] > 0) {
      double k = exp(mesh->ln_k[bin]);
      growth = sqrt(power[bin] / mesh->power[bin]);
      drift = pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_DRIFT, a, k) -
              pse_schedule_at(&mesh->schedule, PSE_SCHEDULE_DRIFT, mesh->a, k);
    }
    mesh->growth[bin] = growth;
    mesh->fluid_growth[bin] = growth * exp(-drift);
  }
  return pse_mflr_advance(mesh->mflr, a, mesh->fluid_growth, error);
}

pse_status pse_mesh_update(pse_mesh *mesh, double a, const double *power, pse_error *error) {
  PSE_TRY(pse_require_time(a, error));
  int same_time = fabs(a - mesh->a) <= 1e-12 * a;
  if (same_time && !mesh->awaits_power)
    return PSE_OK;
  if (mesh->mflr) {
    if (mesh->awaits_power && !same_time)
      return pse_fail(error, PSE_INVALID,
                      "flows became particles at a = %.12g, but the next update is at %.12g",
                      mesh->a, a);
    if (a < mesh->a && !same_time)
      return pse_fail(error, PSE_INVALID, "time runs backwards, from a = %.12g to %.12g", mesh->a,
                      a);
    if (!power)
      return pse_fail(error, PSE_INVALID, "MFLR needs the measured power");
    for (size_t bin = 0; bin < mesh->n_measured; bin++)
      PSE_TRY(pse_require("the measured power", power[bin], 0, 1e300, error));
    if (mesh->a == 0)
      pse_linear_evolve(mesh->mflr, a);
    else if (!same_time)
      PSE_TRY(advance_bins(mesh, a, power, error));
    mesh->awaits_power = 0;
    memcpy(mesh->power, power, mesh->n_measured * sizeof(double));
  }
  if (!same_time) {
    mesh->a_before = mesh->a;
    mesh->a = a;
  }
  pse_mesh_tabulate(mesh);
  return PSE_OK;
}

pse_status pse_mesh_evaluate(const pse_mesh *mesh, double a, size_t n_k, const double *k,
                             double *g_tilde, double *hdm_over_cb, pse_error *error) {
  if (mesh->mflr && mesh->a == 0)
    return pse_fail(error, PSE_INVALID, "MFLR has no state before the first update");
  PSE_TRY(pse_require_time(a, error));
  PSE_TRY(pse_require_k(n_k, k, error));
  for (size_t j = 0; j < n_k; j++) {
    double ratio = mesh_ratio(mesh, k[j], a);
    if (g_tilde)
      g_tilde[j] = pse_response_g_tilde(mesh->response, ratio);
    if (hdm_over_cb)
      hdm_over_cb[j] = ratio;
  }
  return PSE_OK;
}
