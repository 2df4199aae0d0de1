/* The table file: lines of text in a fixed order, closed by a CRC-32. See docs/formats.md. */
#include <errno.h>
#include <stdio.h>

#include "internal.h"

enum {
  KEY_METHOD,
  KEY_ORDER,
  KEY_ANGULAR_NODES,
  KEY_K_BINS,
  KEY_H,
  KEY_OMEGA_B,
  KEY_OMEGA_CB,
  KEY_OMEGA_CONVERTED,
  KEY_OMEGA_RADIATION,
  KEY_W0,
  KEY_WA,
  KEY_A_START,
  KEY_CONTINUED,
  KEY_D2,
  KEY_F2,
  KEY_OMEGA_K, /* from here on, version 1 lacks the keys, and they are 0 */
  KEY_LATTICE_A,
  KEY_MARKERS, /* and from here on, version 2 */
  KEY_MARKER_CELLS,
  KEY_MARKER_SEED,
  KEY_MARKER_ID,
  KEY_SOUND, /* and version 3 */
  KEY_SATURATION,
  KEY_SCHEDULE_TIMES,
  KEY_COUNT
};
static const struct {
  const char *name;
  double low, high;
} table_keys[KEY_COUNT] = {
    {"method", 0, 3},
    {"order", 0, 2},
    {"angular_nodes", 2, 64},
    {"k_bins", 8, 4096},
    {"h", 0.01, 10},
    {"Omega_b", 0, 1},
    {"Omega_cb", 1e-6, 1},
    {"Omega_converted", 0, 1},
    {"Omega_radiation", 0, 0.1},
    {"w0", -5, 1},
    {"wa", -10, 5},
    {"a_start", PSE_A_FIRST, 1},
    {"continued", 0, 1},
    {"D2_over_D1_sq", -1, 0},
    {"f2", 0, 4},
    {"Omega_k", -1, 1},
    {"lattice_a", 0, 1},
    {"markers", 1, PSE_MAX_MESH},
    {"marker_cells", 4, PSE_MAX_MESH},
    {"marker_seed", 0, 4294967295.0},
    {"marker_first_id", 1, 1e15},
    {"sound_km_s", 0, PSE_LIGHT_KM_S},
    {"saturation_km_s", 0, PSE_LIGHT_KM_S},
    {"schedule_times", 0, 256},
};

typedef struct {
  size_t n;
  double *values;
} table_rows;

struct pse_table {
  double values[KEY_COUNT];
  pse_columns expansion, flows, rates; /* rates holds ln k and f */
  pse_columns markers[PSE_MARKER_BLOCKS];
  table_rows match, schedule;
  pse_response *response;
  uint32_t checksum;
};

typedef struct {
  const char *name, *at, *end;
  int number;
  char line[128];
  uint32_t checksum; /* of the lines read, each with one \n */
  pse_error *error;
} table_reader;

static pse_status bad_line(const table_reader *reader, const char *problem, const char *subject) {
  return pse_fail(reader->error, PSE_FILE, "%s, line %d: %s%s", reader->name, reader->number,
                  problem, subject);
}

static pse_status next_line(table_reader *reader) {
  reader->number++;
  if (reader->at == reader->end)
    return bad_line(reader, "the file is cut off", "");
  const char *stop = (const char *)memchr(reader->at, '\n', (size_t)(reader->end - reader->at));
  size_t length = (size_t)((stop ? stop : reader->end) - reader->at);
  if (length > 0 && reader->at[length - 1] == '\r')
    length--;
  if (length >= sizeof reader->line || memchr(reader->at, 0, length))
    return bad_line(reader, "not a line of a pysupereasy table", "");
  memcpy(reader->line, reader->at, length);
  reader->line[length] = '\n';
  reader->checksum = pse_crc32(reader->checksum, (const unsigned char *)reader->line, length + 1);
  reader->line[length] = 0;
  reader->at = stop ? stop + 1 : reader->end;
  return PSE_OK;
}

/* Whether the text is exactly `count` finite numbers. */
static int parse_numbers(const char *text, int count, double *values) {
  for (int i = 0; i < count; i++) {
    char *rest;
    values[i] = strtod(text, &rest);
    if (rest == text || (*rest != ' ' && *rest != 0) || !pse_within(values[i], -1e300, 1e300))
      return 0;
    text = rest;
  }
  return *text == 0;
}

static pse_status read_key(table_reader *reader, const char *key, double low, double high,
                           double *value) {
  PSE_TRY(next_line(reader));
  size_t length = strlen(key);
  if (strncmp(reader->line, key, length) != 0 || reader->line[length] != ' ' ||
      !parse_numbers(reader->line + length, 1, value))
    return bad_line(reader, "expected a number after the key ", key);
  pse_error range;
  if (pse_require(key, *value, low, high, &range) != PSE_OK)
    return bad_line(reader, range.message, "");
  return PSE_OK;
}

static pse_status read_count(table_reader *reader, const char *key, int fewest, int most,
                             size_t *n) {
  double count = 0;
  PSE_TRY(read_key(reader, key, fewest, most, &count));
  if (count != floor(count))
    return bad_line(reader, "expected a whole number after the key ", key);
  *n = (size_t)count;
  return PSE_OK;
}

static pse_status read_rows(table_reader *reader, const char *key, int most, int width,
                            table_rows *rows) {
  PSE_TRY(read_count(reader, key, 0, most, &rows->n));
  rows->values = (double *)calloc((size_t)width * rows->n + 1, sizeof(double));
  if (!rows->values)
    return pse_no_memory(reader->error);
  for (size_t i = 0; i < rows->n; i++) {
    PSE_TRY(next_line(reader));
    if (!parse_numbers(reader->line, width, rows->values + (size_t)width * i))
      return bad_line(reader, "expected a row of the block ", key);
  }
  return PSE_OK;
}

static pse_status read_columns(table_reader *reader, const char *key, int fewest, int most,
                               pse_columns *columns) {
  double row[2];
  PSE_TRY(read_count(reader, key, fewest, most, &columns->n));
  columns->first = (double *)calloc(2 * columns->n + 1, sizeof(double));
  if (!columns->first)
    return pse_no_memory(reader->error);
  columns->second = columns->first + columns->n;
  for (size_t i = 0; i < columns->n; i++) {
    PSE_TRY(next_line(reader));
    if (!parse_numbers(reader->line, 2, row) || row[0] < 0 || row[1] <= 0)
      return bad_line(reader, "expected two positive numbers in the block ", key);
    columns->first[i] = row[0];
    columns->second[i] = row[1];
  }
  return PSE_OK;
}

static pse_status read_rates(table_reader *reader, pse_columns *rates) {
  PSE_TRY(read_columns(reader, "growth_rates", 2, 65536, rates));
  for (size_t i = 0; i < rates->n; i++) {
    int positive = rates->first[i] > 0;
    rates->first[i] = positive ? log(rates->first[i]) : 0;
    if (!positive || (i > 0 && rates->first[i] <= rates->first[i - 1])) {
      reader->number -= (int)(rates->n - 1 - i);
      return bad_line(reader, "k must be positive and rise", "");
    }
  }
  return PSE_OK;
}

static pse_status read_lines(table_reader *reader, pse_table *table) {
  double version = 0, stated = 0;
  if (read_key(reader, "pysupereasy-table", 1, 1e9, &version) != PSE_OK)
    return bad_line(reader, "not a pysupereasy table", "");
  if (version != floor(version) || version > PSE_TABLE_VERSION)
    return pse_fail(reader->error, PSE_FILE,
                    "%s, line 1: the table has version %g, but this library reads up to %d",
                    reader->name, version, PSE_TABLE_VERSION);
  static const int keys[PSE_TABLE_VERSION] = {KEY_OMEGA_K, KEY_MARKERS, KEY_SOUND, KEY_COUNT};
  for (int i = 0; i < keys[(int)version - 1]; i++) {
    /* From version 4, the markers' keys are 0 in a run that has none. */
    int optional = version > 3 && i >= KEY_MARKERS && table->values[KEY_MARKERS] == 0;
    PSE_TRY(read_key(reader, table_keys[i].name, optional ? 0 : table_keys[i].low,
                     table_keys[i].high, &table->values[i]));
  }
  PSE_TRY(read_columns(reader, "expansion", 0, PSE_MAX_EXPANSION_NODES, &table->expansion));
  PSE_TRY(read_columns(reader, "flows", 0, PSE_MAX_FLOWS, &table->flows));
  PSE_TRY(read_rates(reader, &table->rates));
  if (table->values[KEY_MARKERS] > 0) {
    PSE_TRY(
        read_columns(reader, "marker_distribution", 2, 4096, &table->markers[PSE_DISTRIBUTION]));
    PSE_TRY(
        read_columns(reader, "marker_flows", 1, PSE_MAX_FLOWS, &table->markers[PSE_MARKER_FLOWS]));
    PSE_TRY(read_columns(reader, "marker_ceilings", 2, 256, &table->markers[PSE_CEILINGS]));
  }
  if (version > 3) {
    PSE_TRY(read_rows(reader, "match", PSE_MAX_MATCH_NODES, 3, &table->match));
    PSE_TRY(read_rows(reader, "schedule", 65536, PSE_SCHEDULE_COLUMNS, &table->schedule));
  }
  table->checksum = reader->checksum;
  PSE_TRY(read_key(reader, "crc32", 0, 4294967295.0, &stated));
  if (stated != table->checksum)
    return bad_line(reader, "the checksum fails: the table was edited or damaged", "");
  for (; reader->at < reader->end; reader->at++)
    if (*reader->at != '\n' && *reader->at != '\r')
      return bad_line(reader, "text follows the checksum", "");
  return PSE_OK;
}

static pse_status copy_schedule(const pse_table *table, pse_schedule *schedule, pse_error *error) {
  double times = table->values[KEY_SCHEDULE_TIMES];
  size_t n_a = (size_t)times, rows = table->schedule.n;
  if (times != floor(times) || (n_a ? rows % n_a : rows))
    return pse_fail(error, PSE_INVALID, "the schedule's rows do not fit schedule_times");
  return n_a ? pse_schedule_copy(schedule, n_a, rows / n_a, table->schedule.values, error) : PSE_OK;
}

pse_status pse_table_schedule(const pse_table *table, pse_mesh *mesh, pse_error *error) {
  PSE_TRY(copy_schedule(table, &mesh->schedule, error));
  if (mesh->a > 0)
    pse_mesh_tabulate(mesh);
  return PSE_OK;
}

static pse_status build_response(pse_table *table, pse_error *error) {
  const double *v = table->values;
  if (v[KEY_METHOD] != floor(v[KEY_METHOD]))
    return pse_fail(error, PSE_INVALID, "method must be a whole number");
  pse_expansion expansion;
  PSE_TRY(pse_expansion_init(&expansion, v[KEY_OMEGA_CB], v[KEY_OMEGA_RADIATION], v[KEY_W0],
                             v[KEY_WA], table->expansion.n, table->expansion.first,
                             table->expansion.second, error));
  PSE_TRY(pse_expansion_set_curvature(&expansion, v[KEY_OMEGA_K], error));
  PSE_TRY(pse_response_create(&table->response, &expansion, (pse_method)(int)v[KEY_METHOD],
                              v[KEY_OMEGA_CB] + v[KEY_OMEGA_CONVERTED], table->flows.n,
                              table->flows.first, table->flows.second, error));
  for (int i = KEY_ORDER; i <= KEY_K_BINS; i++)
    PSE_TRY(pse_response_set(table->response, table_keys[i].name, v[i], error));
  if (table->match.n > 0)
    PSE_TRY(pse_response_match(table->response, table->match.n, table->match.values, error));
  if (v[KEY_SOUND] > 0)
    PSE_TRY(pse_response_set_pressure(table->response, v[KEY_SOUND], v[KEY_SATURATION], error));
  pse_schedule trial = {0, 0, NULL};
  pse_status status = copy_schedule(table, &trial, error);
  free(trial.rows);
  return status;
}

pse_status pse_table_parse(pse_table **table, const char *name, const char *text, size_t size,
                           pse_error *error) {
  *table = NULL;
  if (size > PSE_MAX_TABLE_BYTES)
    return pse_fail(error, PSE_FILE, "%s: too large for a pysupereasy table", name);
  pse_table *t = (pse_table *)calloc(1, sizeof *t);
  if (!t)
    return pse_no_memory(error);
  table_reader reader = {name, text, text + size, 0, {0}, 0, error};
  pse_error cause;
  pse_status status = read_lines(&reader, t);
  if (status == PSE_OK && (status = build_response(t, &cause)) != PSE_OK)
    status =
        pse_fail(error, status == PSE_MEMORY ? status : PSE_FILE, "%s: %s", name, cause.message);
  if (status == PSE_OK)
    *table = t;
  else
    pse_table_free(t);
  return status;
}

pse_status pse_table_read(pse_table **table, const char *path, pse_error *error) {
  *table = NULL;
  FILE *file = fopen(path, "rb");
  if (!file)
    return pse_fail(error, PSE_FILE, "%s: %s", path, strerror(errno));
  char *text = (char *)malloc(PSE_MAX_TABLE_BYTES + 1);
  size_t size = text ? fread(text, 1, PSE_MAX_TABLE_BYTES + 1, file) : 0;
  pse_status status = !text          ? pse_no_memory(error)
                      : ferror(file) ? pse_fail(error, PSE_FILE, "%s: %s", path, strerror(errno))
                                     : pse_table_parse(table, path, text, size, error);
  free(text);
  fclose(file);
  return status;
}

void pse_table_free(pse_table *table) {
  if (!table)
    return;
  pse_response_free(table->response);
  free(table->expansion.first);
  free(table->flows.first);
  free(table->rates.first);
  free(table->match.values);
  free(table->schedule.values);
  for (int i = 0; i < PSE_MARKER_BLOCKS; i++)
    free(table->markers[i].first);
  free(table);
}

const pse_response *pse_table_response(const pse_table *table) { return table->response; }
uint32_t pse_table_checksum(const pse_table *table) { return table->checksum; }

const pse_columns *pse_table_marker_blocks(const pse_table *table) { return table->markers; }

pse_status pse_table_value(const pse_table *table, const char *key, double *value,
                           pse_error *error) {
  for (int i = 0; i < KEY_COUNT; i++)
    if (strcmp(key, table_keys[i].name) == 0) {
      *value = table->values[i];
      return PSE_OK;
    }
  if (strcmp(key, "k_min") == 0)
    *value = exp(table->rates.first[0]);
  else if (strcmp(key, "k_max") == 0)
    *value = exp(table->rates.first[table->rates.n - 1]);
  else
    return pse_fail(error, PSE_INVALID, "the table has no key '%s'", key);
  return PSE_OK;
}

double pse_table_growth_rate(const pse_table *table, double k) {
  const pse_columns *rates = &table->rates;
  return k > 0 ? pse_interpolate(rates->n, rates->first, rates->second, log(k)) : rates->second[0];
}

void pse_table_growth_rates(const pse_table *table, size_t n_k, const double *k, double *rate) {
  for (size_t j = 0; j < n_k; j++)
    rate[j] = pse_table_growth_rate(table, k[j]);
}

void pse_table_start_row(const pse_table *table, const pse_lattice *lattice, const int *first,
                         int along, int count, int axis, double *shift, double *speed) {
  int n[3] = {first[0], first[1], first[2]}, side = lattice->particles;
  for (int i = 0; i < count; i++, n[along]++) {
    for (int c = 0; c < 3; c++)
      n[c] -= 2 * n[c] > side ? side : 0;
    double length = sqrt((double)n[0] * n[0] + (double)n[1] * n[1] + (double)n[2] * n[2]);
    pse_lattice_mode mode;
    pse_lattice_solve(lattice, n, NULL, &mode);
    shift[i] = mode.weight[axis];
    speed[i] =
        shift[i] * mode.rate * pse_table_growth_rate(table, 2 * PSE_PI / lattice->box * length);
  }
}
