/* Markers under the sanitizers: against closed forms, in slabs, and from damaged input. */
#include "sample.h"

enum { CELLS = 8, SIDE = 6, COUNT = SIDE * SIDE * SIDE, NODES = 1000, AREA = CELLS * CELLS };

/* F falls from 1 to 0, linearly in v^2, and g is flat. */
static pse_status marker_table(pse_table **table, double last_F, const char *flow) {
  static char text[sizeof sample_table + 40 * NODES];
  const char *blocks = strstr(sample_table, "expansion");
  int size =
      sprintf(text,
              "pysupereasy-table 3%.*sOmega_k 0\nlattice_a 0\nmarkers %d\nmarker_cells %d\n"
              "marker_seed 7\nmarker_first_id 100\n%smarker_distribution %d\n",
              (int)(blocks - sample_table) - 19, sample_table + 19, SIDE, CELLS, blocks, NODES);
  for (size_t j = 0; j < NODES; j++)
    size += sprintf(text + size, "%.17g 1\n",
                    1 + last_F - (pse_piece_start(j) - 1) / (pse_piece_start(NODES - 1) - 1));
  size += sprintf(text + size, "marker_flows 1\n%s\nmarker_ceilings 2\n0.02 1\n0.03 0.5\n", flow);
  return parse_with_checksum(table, text, (size_t)size);
}

static double squared(const double *v) { return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]; }

/* With a flat g in a ball of radius V, a weight is 5/2 (|v - u|^2 - v0^2)/V^2 inside it. */
static void test_weights_in_a_uniform_flow(const pse_markers *markers, pse_marker *each) {
  const pse_slab slab = {0, CELLS, CELLS, {0, 0, 0}};
  const double V2 = 64 * (pse_piece_start(NODES - 1) - 1);
  float bulk[(CELLS + 2) * AREA];
  for (int i = 0; i < (CELLS + 2) * AREA; i++)
    bulk[i] = (float)(30 * (i / AREA));
  pse_markers_weigh(markers, &slab, bulk, COUNT, each);
  for (int i = 0; i < COUNT; i++) {
    double v[3] = {each[i].velocity[0] - 30, each[i].velocity[1], each[i].velocity[2]};
    double expected = 2.5 * (fmin(squared(v), V2) - squared(each[i].velocity)) / V2;
    CHECK(fabs(each[i].weight - expected) < 1e-6);
  }
}

static void test_slabs_add_up_to_the_whole(pse_markers *markers, const pse_marker *each) {
  pse_marker sorted[COUNT];
  size_t in_plane[CELLS], done = 0;
  float whole[(CELLS + 2) * AREA], pieces[(CELLS + 2) * AREA] = {0}, one[3 * AREA];
  pse_slab slab = {0, CELLS, CELLS, {0, 0, 0}};
  pse_markers_sort(markers, COUNT, each, sorted, in_plane);
  pse_markers_deposit(markers, &slab, COUNT, each, whole);
  for (slab.planes = 1; slab.first < CELLS; done += in_plane[slab.first++]) {
    pse_markers_deposit(markers, &slab, in_plane[slab.first], sorted + done, one);
    for (int i = 0; i < 3 * AREA; i++)
      pieces[slab.first * AREA + i] += one[i];
  }
  double total = 0;
  for (int i = 0; i < (CELLS + 2) * AREA; i++) {
    CHECK(fabs(pieces[i] - whole[i]) < 1e-6);
    total += whole[i];
  }
  for (int i = 0; i < COUNT; i++)
    total -= each[i].weight;
  CHECK(done == COUNT && fabs(total) < 1e-5);
}

static float *floats(size_t count) { return calloc(count + 1, sizeof(float)); }

/* Each tile's deposit, pull and modes are its part of those of the whole mesh. */
static void test_tiles_are_parts_of_the_whole(pse_markers *markers, const pse_marker *each) {
  enum { RANKS = 7, DEPTH = CELLS / 2 + 1, MODES = 2 * AREA * DEPTH };
  const pse_slab slab = {0, CELLS, CELLS, {0.1, 0.2, 0.3}};
  float whole[(CELLS + 2) * AREA], left[CELLS * AREA] = {0}, given[MODES], cold[MODES], hot[MODES];
  pse_marker sorted[COUNT];
  pse_tile tile;
  pse_markers_deposit(markers, &slab, COUNT, each, whole);
  for (int i = 0; i < (CELLS + 2) * AREA; i++)
    left[(i + (CELLS - 1) * AREA) % (CELLS * AREA)] += whole[i];
  for (int i = 0; i < MODES; i++)
    given[i] = cold[i] = hot[i] = sinf((float)i);
  pse_markers_solve(markers, &slab, cold, hot);

  size_t held = 0, modes = 0;
  for (int rank = 0; rank < RANKS; rank++) {
    pse_tile_plan(&tile, CELLS, CELLS, 1, RANKS, rank);
    CHECK(tile.parts[1] > 1 && pse_markers_use_tile(markers, &tile, NULL) == PSE_OK);
    size_t *counts = malloc(tile.buckets * sizeof *counts), at = 0;
    float *grid = floats(tile.grid_floats),
          *own[2] = {floats(tile.mode_floats), floats(tile.mode_floats)};
    pse_tile_sort(&tile, COUNT, sizeof *each, offsetof(pse_marker, position), each, sorted, counts);
    pse_markers_deposit(markers, &slab, counts[rank], sorted + held, grid);
    pse_markers_kick(markers, &slab, grid, counts[rank], sorted + held);
    held += counts[rank];
    for (int x = -1; tile.grid_floats && x <= tile.grid[0].count; x++)
      for (int y = -1; y <= tile.grid[1].count; y++)
        for (int z = 0; z < CELLS; z++)
          left[(tile.grid[0].first + x + CELLS) % CELLS * AREA +
               (tile.grid[1].first + y + CELLS) % CELLS * CELLS + z] -= grid[at++];
    for (int solved = 0; solved < 2; solved++) {
      for (at = 0; at < tile.mode_floats; at++) {
        int row = (int)at / 2 / tile.modes[1].count, z = (int)at / 2 % tile.modes[1].count;
        int y = tile.modes[0].first + row % tile.modes[0].count, x = row / tile.modes[0].count;
        int there = 2 * ((x * CELLS + y) * DEPTH + tile.modes[1].first + z) + (int)at % 2;
        if (solved)
          CHECK(own[0][at] == cold[there] && own[1][at] == hot[there]);
        own[0][at] = own[1][at] = given[there];
      }
      pse_markers_solve(markers, &slab, own[0], own[1]);
    }
    modes += tile.mode_floats;
    free(counts), free(grid), free(own[0]), free(own[1]);
  }
  CHECK(held == COUNT && modes == MODES);
  for (int i = 0; i < CELLS * AREA; i++)
    CHECK(fabs(left[i]) < 1e-6);
  pse_tile_plan(&tile, CELLS, CELLS, 2, 1, 0);
  CHECK(pse_markers_use_tile(markers, &tile, NULL) == PSE_INVALID);
}

static void step(pse_markers *markers, pse_mesh *mesh, double a, pse_marker *each) {
  const pse_slab slab = {0, CELLS, CELLS, {0.1, 0.2, 0.3}};
  double power[8];
  float cold[AREA * (CELLS + 2)], modes[AREA * (CELLS + 2)];
  for (int i = 0; i < AREA * (CELLS + 2); i++)
    cold[i] = 1e-3f, power[i % 8] = 1e4 * a * a;
  CHECK(pse_mesh_update(mesh, a, power, NULL) == PSE_OK);
  CHECK(pse_markers_follow(markers, mesh, NULL) == PSE_OK);
  pse_markers_move(markers, COUNT, each);
  pse_markers_align(markers, &slab, cold);
  pse_markers_bulk(markers, &slab, cold, modes);
  pse_markers_solve(markers, &slab, cold, modes);
  for (int i = 0; i < AREA * (CELLS + 2); i++)
    CHECK(isfinite(cold[i]) && isfinite(modes[i]));
}

static void test_state_is_checked(pse_markers *markers, pse_mesh *mesh, pse_marker *each) {
  const double power[8] = {9, 9, 9, 9, 9, 9, 9, 9};
  size_t size = pse_markers_state_size(markers);
  unsigned char *state = malloc(size);
  pse_markers_save(markers, state);
  for (size_t at = 0; at < size; at++) {
    unsigned char *cut = memcpy(malloc(at + 1), state, at + 1);
    CHECK(pse_markers_load(markers, mesh, cut, at, NULL) == PSE_FILE);
    free(cut);
    state[at] ^= 4;
    CHECK(pse_markers_load(markers, mesh, state, size, NULL) == PSE_FILE);
    state[at] ^= 4;
  }
  CHECK(pse_markers_load(markers, mesh, state, size, NULL) == PSE_OK);
  step(markers, mesh, 0.025, each);
  pse_error error;
  CHECK(pse_markers_load(markers, mesh, state, size, &error) == PSE_FILE);
  CHECK(strstr(error.message, "scale factor"));
  step(markers, mesh, 0.03, each); /* under half its peak, this F keeps 1 - 2^-2.5 of its mass */
  CHECK(fabs(pse_markers_background(markers) / 0.01 - 1 + pow(2, -2.5)) < 1e-4);
  CHECK(pse_mesh_update(mesh, 0.035, power, NULL) == PSE_OK);
  CHECK(pse_mesh_update(mesh, 0.04, power, NULL) == PSE_OK);
  CHECK(pse_markers_follow(markers, mesh, &error) == PSE_INVALID &&
        strstr(error.message, "missed"));
  free(state);
}

static void test_columns_return_or_are_refused(const pse_markers *markers, const pse_marker *each) {
  const double units[3] = {100, 8, 0.5};
  uint64_t id[COUNT];
  double x[3 * COUNT], v[3 * COUNT], mass[COUNT], first[COUNT];
  pse_marker again[COUNT];
  pse_markers_export(units, COUNT, each, id, x, v, mass, first);
  CHECK(pse_markers_import(markers, units, COUNT, id, x, v, mass, first, again, NULL) == PSE_OK);
  CHECK(memcmp(again, each, sizeof again) == 0);
  double *spoilt[] = {x, v, mass, first};
  for (int i = 0; i < 4; i++) {
    double kept = *spoilt[i];
    *spoilt[i] = NAN;
    CHECK(pse_markers_import(markers, units, COUNT, id, x, v, mass, first, again, NULL) ==
          PSE_FILE);
    *spoilt[i] = kept;
  }
  id[0] = 99;
  CHECK(pse_markers_import(markers, units, COUNT, id, x, v, mass, first, again, NULL) == PSE_FILE);
}

static pse_status try_table(const pse_mesh *mesh, double last_F, const char *flow, int cells) {
  pse_table *table;
  pse_markers *markers;
  CHECK(marker_table(&table, last_F, flow) == PSE_OK);
  pse_status status = pse_markers_create(&markers, table, mesh, cells, NULL);
  pse_markers_free(markers);
  pse_table_free(table);
  return status;
}

int main(void) {
  pse_table *table;
  pse_markers *markers;
  pse_marker each[COUNT], later[2];
  pse_mesh *mesh = sample_mesh();
  CHECK(try_table(mesh, 0.1, "0.01 900", CELLS) == PSE_INVALID);
  CHECK(try_table(mesh, 0, "0.02 900", CELLS) == PSE_INVALID);
  CHECK(try_table(mesh, 0, "0.01 900", CELLS + 2) == PSE_INVALID);
  CHECK(marker_table(&table, 0, "0.01 900") == PSE_OK);
  CHECK(pse_markers_create(&markers, table, mesh, CELLS, NULL) == PSE_OK);
  pse_table_free(table);

  pse_markers_draw(markers, 0, COUNT, each);
  pse_markers_draw(markers, 50, 2, later);
  CHECK(memcmp(later, each + 50, sizeof later) == 0);
  step(markers, mesh, 0.01, each);
  step(markers, mesh, 0.02, each);
  test_weights_in_a_uniform_flow(markers, each);
  test_slabs_add_up_to_the_whole(markers, each);
  test_columns_return_or_are_refused(markers, each);
  test_state_is_checked(markers, mesh, each);
  test_tiles_are_parts_of_the_whole(markers, each);
  pse_markers_free(markers);
  pse_mesh_free(mesh);
  puts("test_markers passed");
  return 0;
}
