/* From the particles' density to that of cold and of hot matter, and the file that asks for it. */
#include "internal.h"

static double number_in(const pse_table *table, const char *key) {
  double value = 0;
  pse_table_value(table, key, &value, NULL);
  return value;
}

void pse_table_hot_shares(const pse_table *table, const pse_markers *markers, size_t n_k,
                          const double *flows, const double *linear, double *from_cold,
                          double *from_own) {
  const pse_response *r = pse_table_response(table);
  const double own = number_in(table, "Omega_converted"), rest = r->Omega_m - r->Omega_cb;
  const double cold = number_in(table, "Omega_cb"), hot = own + rest > 0 ? own + rest : 1;
  for (size_t j = 0; j < n_k; j++) {
    double following = flows[j] * rest / r->Omega_cb;
    from_cold[j] = markers ? flows[j] - markers->Omega / hot * linear[j] : following * cold / hot;
    from_own[j] = markers ? 1 : (1 + following) * own / hot;
  }
}

/* Linear between nodes, and constant past the last. */
static double along_nodes(const double *values, size_t n, double place) {
  size_t low = (size_t)fmin(place, (double)n - 2);
  return values[low] + fmin(place - (double)low, 1) * (values[low + 1] - values[low]);
}

enum { NODES_PER_LN_N2 = 1024 };

pse_status pse_grids_mix(const pse_grids *grids, const pse_tile *tile, const pse_table *table,
                         const pse_mesh *mesh, const pse_markers *markers, double a, float *cold,
                         float *own, pse_error *error) {
  const int kept = tile->kept;
  const size_t n = (size_t)(NODES_PER_LN_N2 * log(0.75 * kept * kept)) + 2;
  double *k = (double *)calloc(5 * n, sizeof *k);
  if (!k)
    return pse_no_memory(error);
  double *flows = k + n, *linear = k + 2 * n, *from_cold = k + 3 * n, *from_own = k + 4 * n;
  for (size_t j = 0; j < n; j++)
    k[j] = 2 * PSE_PI / mesh->box * exp((double)j / (2 * NODES_PER_LN_N2));
  pse_status status = pse_mesh_evaluate(mesh, a, n, k, NULL, flows, error);
  if (status == PSE_OK && markers)
    status = pse_markers_linear(markers, mesh, n, k, linear, error);
  pse_table_hot_shares(table, markers, n, flows, linear, from_cold, from_own);

  const pse_span y = tile->modes[0], z = tile->modes[1];
  const double per_n = (PSE_EXCESS_NODES - 1) / (grids->particles / 2.0);
  for (int i = 0; status == PSE_OK && i < kept; i++)
    for (int j = y.first; j < y.first + y.count; j++) {
      const int nx = pse_mode_number(i, kept), ny = pse_mode_number(j, kept);
      for (int nz = z.first; nz < z.first + z.count; nz++, cold += 2, own += 2) {
        double n2 = fmax(nx * nx + ny * ny + nz * nz, 1), place = NODES_PER_LN_N2 * log(n2);
        double plain = 1 / sqrt(along_nodes(grids->excess, PSE_EXCESS_NODES, per_n * sqrt(n2)));
        double of_cold = along_nodes(from_cold, n, place), of_own = along_nodes(from_own, n, place);
        for (int c = 0; c < 2; c++) {
          own[c] = (float)(of_cold * plain * cold[c] + of_own * own[c]);
          cold[c] = (float)(plain * cold[c]);
        }
      }
    }
  free(k);
  return status;
}

/* Whether the next word is wholly a number in that range. */
static int next_number(const char **text, double low, double high, double *value) {
  char *rest;
  *value = strtod(*text, &rest);
  int found = rest != *text && *rest && strchr(" \t\r\n", *rest) && pse_within(*value, low, high);
  *text = rest;
  return found;
}

static int next_key(const char **text, const char *key, double low, double high, double *value) {
  *text += strspn(*text, " \t\r\n");
  if (strncmp(*text, key, strlen(key)) != 0)
    return 0;
  *text += strlen(key);
  return next_number(text, low, high, value);
}

pse_status pse_grids_parse(pse_grids *grids, const pse_table *table, const char *text, double a,
                           pse_error *error) {
  double version = 0, checksum, side, particles, ready_made, times, before = 0;
  if (next_key(&text, "pysupereasy-grids", 1, 1e9, &version) && version != PSE_GRIDS_VERSION)
    return pse_fail(error, PSE_FILE, "it has version %g, and is from a later release", version);
  int sound = version == PSE_GRIDS_VERSION && next_key(&text, "table", 0, PSE_TURN, &checksum) &&
              next_key(&text, "mesh", 4, PSE_MAX_MESH, &side) && fmod(side, 2) == 0 &&
              next_key(&text, "particles", 1, PSE_MAX_MESH, &particles) &&
              next_key(&text, "ReadyMadeICs", 0, 1, &ready_made) &&
              next_key(&text, "lattice_a", 0, 1, &grids->lattice_a) &&
              next_key(&text, "times", 0, 1e6, &times);
  for (int i = 0; i < PSE_EXCESS_NODES; i++)
    grids->excess[i] = 1;
  for (int row = 0; sound && row < times; row++) {
    double now, value;
    sound = next_number(&text, fmax(before * (1 + 1e-12), 1e-6), 1, &now);
    double share = !sound || row == 0 ? 1 : log(a / before) / log(now / before);
    for (int i = 0; sound && i < PSE_EXCESS_NODES; i++)
      if ((sound = next_number(&text, 1e-3, 1e3, &value)) && a < grids->lattice_a && share > 0)
        grids->excess[i] += fmin(share, 1) * (value - grids->excess[i]);
    before = now;
  }
  text += strspn(text, " \t\r\n");
  if (!sound || strncmp(text, "end", 3) != 0 || text[3 + strspn(text + 3, " \t\r\n")])
    return pse_fail(error, PSE_FILE, "it is cut off or damaged");
  if (checksum != pse_table_checksum(table))
    return pse_fail(error, PSE_FILE, "it was made for another run, with another response table");
  grids->side = (int)side;
  grids->particles = (int)particles;
  grids->ready_made_ics = (int)ready_made;
  return PSE_OK;
}
