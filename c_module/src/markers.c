/* Markers' distribution, and how they are drawn from it. */
#include "internal.h"

static double speed_at(size_t piece) {
  return PSE_MARKER_SPEED_KM_S * sqrt(pse_piece_start(piece) - 1);
}

/* The integral of v^n d^3v over a piece. */
static double shell_moment(size_t piece, int n) {
  return 4 * PSE_PI * (pow(speed_at(piece + 1), n + 3) - pow(speed_at(piece), n + 3)) / (n + 3);
}

static double piece_mass(const pse_speeds *s, size_t piece) {
  return (s->intercept + s->slope) * shell_moment(piece, 0) +
         s->slope * shell_moment(piece, 2) / (PSE_MARKER_SPEED_KM_S * PSE_MARKER_SPEED_KM_S);
}

/* F is linear in v^2 on each piece, and g is constant. Both get the integral 1. */
static pse_status adopt_distribution(pse_markers *m, const pse_columns *rows, pse_error *error) {
  const double *F = rows->first, *g = rows->second;
  double mass = 0, drawn = 0;
  for (size_t j = 0; j < m->n_speeds; j++) {
    pse_speeds *s = &m->speeds[j];
    s->slope = (F[j + 1] - F[j]) / (pse_piece_start(j + 1) - pse_piece_start(j));
    s->intercept = F[j] - s->slope * pse_piece_start(j);
    s->below = drawn;
    mass += piece_mass(s, j);
    drawn += g[j] * shell_moment(j, 0);
  }
  if (!pse_within(mass, 1e-100, 1e100) || !pse_within(drawn, 1e-100, 1e100) || F[m->n_speeds] > 0)
    return pse_fail(error, PSE_INVALID, "the markers' distribution is empty, or does not end at 0");
  for (size_t j = 0; j < m->n_speeds; j++) {
    pse_speeds *s = &m->speeds[j];
    s->slope /= mass;
    s->intercept /= mass;
    s->below /= drawn;
    s->inverse_g = drawn / g[j];
    m->peak = fmax(m->peak, F[j] / mass);
  }
  m->speeds[m->n_speeds].below = 1; /* this piece stands for all faster speeds: F is 0 there */
  return PSE_OK;
}

static pse_status adopt_flows(pse_markers *m, const pse_columns *flows, const pse_response *r,
                              pse_error *error) {
  for (size_t i = 0; i < m->n_flows; i++)
    m->Omega += flows->first[i];
  PSE_TRY(pse_require("the markers' share of the hot matter", m->Omega / (r->Omega_m * r->f_hdm),
                      1e-12, 1.01, error));
  for (size_t i = 0; i < m->n_flows; i++) {
    m->share[i] = flows->first[i] / m->Omega;
    m->speed[i] = flows->second[i] / 100;
  }
  return PSE_OK;
}

static pse_status adopt_ceilings(pse_markers *m, const pse_columns *rows, pse_error *error) {
  for (size_t i = 0; i < m->n_ceilings; i++) {
    if (!(rows->first[i] > (i > 0 ? rows->first[i - 1] * (1 + 1e-9) : 0)))
      return pse_fail(error, PSE_INVALID, "the scale factors of the markers' ceilings must rise");
    m->ln_a[i] = log(rows->first[i]);
    m->ln_ceiling[i] = log(rows->second[i]);
  }
  return PSE_OK;
}

double pse_markers_ceiling(const pse_markers *m) {
  double ln_a = log(fmax(m->a, PSE_A_FIRST));
  return m->peak * exp(pse_interpolate(m->n_ceilings, m->ln_a, m->ln_ceiling, ln_a));
}

double pse_markers_background(const pse_markers *markers) {
  double ceiling = pse_markers_ceiling(markers), share = 0;
  for (size_t j = 0; j < markers->n_speeds; j++)
    share += fmin(piece_mass(&markers->speeds[j], j), ceiling * shell_moment(j, 0));
  return markers->Omega * share;
}

static uint64_t whole_value(const pse_table *table, const char *key) {
  double value = 0;
  pse_table_value(table, key, &value, NULL);
  return (uint64_t)value;
}

static pse_status allocate_arrays(pse_markers *m, pse_error *error) {
  size_t cells = (size_t)m->cells, tables = 2 * PSE_MARKER_TABLES * m->n_pieces;
  m->speeds = (pse_speeds *)calloc(m->n_speeds + 1, sizeof(pse_speeds));
  m->buckets = (size_t *)calloc(PSE_BUCKETS * cells, sizeof(size_t));
  m->state = (double *)calloc(m->n_state + 2 * (m->n_flows + m->n_bins + m->n_ceilings) + tables +
                                  6 * cells,
                              sizeof(double));
  if (!m->speeds || !m->buckets || !m->state)
    return pse_no_memory(error);
  m->share = m->state + m->n_state;
  m->speed = m->share + m->n_flows;
  m->linear = m->speed + m->n_flows;
  m->rate = m->linear + m->n_bins;
  m->ln_a = m->rate + m->n_bins;
  m->ln_ceiling = m->ln_a + m->n_ceilings;
  m->tables = m->ln_ceiling + m->n_ceilings;
  m->factors = m->tables + tables;
  return PSE_OK;
}

pse_status pse_markers_create(pse_markers **markers, const pse_table *table, const pse_mesh *mesh,
                              int cells, pse_error *error) {
  *markers = NULL;
  const pse_columns *blocks = pse_table_marker_blocks(table);
  if (blocks[PSE_DISTRIBUTION].n == 0)
    return pse_fail(error, PSE_INVALID, "the table has no markers");
  if (!mesh->mflr || mesh->response->checksum != pse_table_response(table)->checksum)
    return pse_fail(error, PSE_INVALID, "markers need an MFLR mesh of their table's response");
  if (cells < 4 || cells % 2 || cells > mesh->cells)
    return pse_fail(error, PSE_INVALID, "the markers' mesh is %d, but must be even, from 4 to %d",
                    cells, mesh->cells);
  pse_markers *m = (pse_markers *)calloc(1, sizeof *m);
  if (!m)
    return pse_no_memory(error);
  m->side = (int)whole_value(table, "markers");
  m->cells = cells;
  m->key = pse_random_key(whole_value(table, "marker_seed"), 0xF);
  m->first_id = whole_value(table, "marker_first_id");
  m->checksum = pse_table_checksum(table);
  m->box = mesh->box;
  m->Omega_cb = mesh->response->Omega_cb;
  m->n_speeds = blocks[PSE_DISTRIBUTION].n - 1;
  m->n_ceilings = blocks[PSE_CEILINGS].n;
  m->n_flows = blocks[PSE_MARKER_FLOWS].n;
  m->n_bins = mesh->n_bins;
  m->n_directions = mesh->mflr->n_directions;
  m->n_pieces = pse_mesh_piece(0.25 * cells * cells) + 1;
  m->n_state = m->n_bins * (1 + 4 * m->n_flows * m->n_directions);
  pse_status status = allocate_arrays(m, error);
  if (status == PSE_OK)
    status = adopt_distribution(m, &blocks[PSE_DISTRIBUTION], error);
  if (status == PSE_OK)
    status = adopt_ceilings(m, &blocks[PSE_CEILINGS], error);
  if (status == PSE_OK)
    status = adopt_flows(m, &blocks[PSE_MARKER_FLOWS], mesh->response, error);
  if (status == PSE_OK)
    *markers = m;
  else
    pse_markers_free(m);
  return status;
}

void pse_markers_free(pse_markers *markers) {
  if (!markers)
    return;
  free(markers->speeds);
  free(markers->buckets);
  free(markers->state);
  free(markers);
}

pse_status pse_markers_use_tile(pse_markers *markers, const pse_tile *tile, pse_error *error) {
  if (tile->cells != markers->cells || tile->kept != tile->cells || tile->margin != 1)
    return pse_fail(error, PSE_INVALID, "the tile must keep all of %d cells, with a margin of 1",
                    markers->cells);
  markers->tile = *tile;
  return PSE_OK;
}

double pse_markers_time(const pse_markers *markers) { return markers->a; }
double pse_markers_Omega(const pse_markers *markers) { return markers->Omega; }

/* In (0, 1). */
static double marker_random(const pse_markers *m, uint64_t number, unsigned stream) {
  return pse_random(m->key, 4 * number + stream);
}

static float drawn_speed(const pse_markers *m, uint64_t number) {
  double quantile = marker_random(m, number, 0);
  size_t low = 0, high = m->n_speeds;
  while (high - low > 1) {
    size_t middle = (low + high) / 2;
    *(m->speeds[middle].below <= quantile ? &low : &high) = middle;
  }
  double part = (quantile - m->speeds[low].below) / (m->speeds[high].below - m->speeds[low].below);
  double inner = speed_at(low), outer = speed_at(high);
  return (float)cbrt((1 - part) * inner * inner * inner + part * outer * outer * outer);
}

void pse_markers_draw(const pse_markers *markers, uint64_t first, size_t n, pse_marker *each) {
  const uint64_t side = (uint64_t)markers->side;
  memset(each, 0, n * sizeof *each);
  for (uint64_t number = first; number < first + n; number++, each++) {
    const uint64_t site[3] = {number / side / side, number / side % side, number % side};
    for (int axis = 0; axis < 3; axis++)
      each->position[axis] = (uint32_t)(((2 * site[axis] + 1) << 31) / side);
    each->id = markers->first_id + number;
    each->first_speed = drawn_speed(markers, number);
    double height = 2 * marker_random(markers, number, 1) - 1;
    double angle = 2 * PSE_PI * marker_random(markers, number, 2);
    double across = each->first_speed * sqrt(1 - height * height);
    each->velocity[0] = across * cos(angle);
    each->velocity[1] = across * sin(angle);
    each->velocity[2] = each->first_speed * height;
  }
}

void pse_markers_export(const double *units, size_t n, const pse_marker *each, uint64_t *id,
                        double *position, double *velocity, double *mass, double *contrast) {
  for (size_t i = 0; i < n; i++) {
    for (size_t axis = 0; axis < 3; axis++) {
      position[3 * i + axis] = each[i].position[axis] * (units[0] / PSE_TURN);
      velocity[3 * i + axis] = each[i].velocity[axis] * units[1];
    }
    id[i] = each[i].id;
    contrast[i] = each[i].first_contrast;
    mass[i] = each[i].weight * units[2];
  }
}

pse_status pse_markers_import(const pse_markers *markers, const double *units, size_t n,
                              const uint64_t *id, const double *position, const double *velocity,
                              const double *mass, const double *contrast, pse_marker *each,
                              pse_error *error) {
  const uint64_t side = (uint64_t)markers->side;
  memset(each, 0, n * sizeof *each);
  for (size_t i = 0; i < n; i++) {
    double weight = mass[i] / units[2];
    int sound = id[i] - markers->first_id < side * side * side && pse_within(weight, -1e30, 1e30) &&
                pse_within(contrast[i], -1e3, 1e3);
    for (size_t axis = 0; sound && axis < 3; axis++) {
      double place = position[3 * i + axis] / units[0], v = velocity[3 * i + axis] / units[1];
      sound = pse_within(place, 0, 1 + 1e-6) && pse_within(v, -1e12, 1e12);
      each[i].position[axis] = sound ? (uint32_t)(uint64_t)(place * PSE_TURN + 0.5) : 0;
      each[i].velocity[axis] = v;
    }
    if (!sound)
      return pse_fail(error, PSE_FILE, "the marker with ID %.0f is damaged, or is not this run's",
                      (double)id[i]);
    each[i].id = id[i];
    each[i].first_speed = drawn_speed(markers, id[i] - markers->first_id);
    each[i].first_contrast = (float)contrast[i];
    each[i].weight = (float)weight;
  }
  return PSE_OK;
}
