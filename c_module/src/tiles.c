/* How ranks share a mesh, and whatever lies on it. */
#include "internal.h"

pse_span pse_span_of(int length, int parts, int part) {
  if (part >= parts)
    return pse_span_from(length, 0);
  int first = (int)((int64_t)part * length / parts);
  return pse_span_from(first, (int)((int64_t)(part + 1) * length / parts) - first);
}

int pse_span_holder(int length, int parts, int index) {
  return (int)(((int64_t)(index + 1) * parts - 1) / length);
}

static int widest(int length, int parts) { return (length + parts - 1) / parts; }

/* Those that give the smallest tiles. A few ranks may be left without one. */
static void choose_parts(int kept, int ranks, int *parts) {
  int64_t least = INT64_MAX;
  for (int along_y = 1; along_y <= ranks && along_y <= kept / 2 + 1; along_y++) {
    int along_x = ranks / along_y < kept ? ranks / along_y : kept;
    int64_t area = (int64_t)(widest(kept, along_x) + 2) * (widest(kept / 2 + 1, along_y) + 1);
    if (area < least) {
      least = area;
      parts[0] = along_x;
      parts[1] = along_y;
    }
  }
}

static size_t largest(size_t a, size_t b, size_t c) { return a > b && a > c ? a : b > c ? b : c; }

void pse_tile_plan(pse_tile *tile, int cells, int kept, int margin, int ranks, int rank) {
  memset(tile, 0, sizeof *tile);
  tile->cells = cells;
  tile->kept = kept;
  tile->margin = margin;
  tile->rank = rank;
  choose_parts(kept, ranks, tile->parts);
  tile->buckets = (size_t)ranks;
  if (rank >= tile->parts[0] * tile->parts[1])
    return;
  const int place[2] = {rank / tile->parts[1], rank % tile->parts[1]};
  size_t own[2], all[2]; /* lines with their margins: this tile's, and those of all along an axis */
  for (int axis = 0; axis < 2; axis++) {
    tile->grid[axis] = pse_span_of(cells, tile->parts[axis], place[axis]);
    tile->modes[axis] = pse_span_of(axis ? kept / 2 + 1 : kept, tile->parts[axis], place[axis]);
    own[axis] = (size_t)(tile->grid[axis].count + 2 * margin);
    all[axis] = (size_t)(cells + 2 * margin * tile->parts[axis]);
  }
  const size_t y = (size_t)tile->modes[0].count, z = (size_t)tile->modes[1].count;
  tile->mode_floats = 2 * (size_t)kept * y * z;
  tile->grid_floats =
      largest(own[0] * own[1] * (size_t)cells, 2 * z * own[0] * all[1], 2 * y * z * all[0]);
  tile->spare_floats = largest((size_t)(kept + 2) * own[0] * own[1], 2 * (size_t)kept * z * own[0],
                               tile->mode_floats);
  tile->buckets += (size_t)tile->grid[0].count * (size_t)(tile->grid[1].count / PSE_BAND + 1);
}

/* Other ranks have one bucket each. Our own has one for each band of rows, for the cache's sake. */
static inline size_t bucket_in(const pse_tile *tile, size_t own, const void *position) {
  uint32_t place[2];
  memcpy(place, position, sizeof place);
  int node[2], rank = 0;
  for (int axis = 0; axis < 2; axis++) {
    node[axis] = (int)(pse_cell_place(place[axis], (size_t)tile->cells) >> 32);
    rank = rank * tile->parts[axis] + pse_span_holder(tile->cells, tile->parts[axis], node[axis]);
  }
  if (rank != tile->rank)
    return (size_t)rank + (rank > tile->rank ? own : 0);
  return (size_t)(rank + (node[0] - tile->grid[0].first) * (tile->grid[1].count / PSE_BAND + 1) +
                  (node[1] - tile->grid[1].first) / PSE_BAND);
}

void pse_tile_sort(const pse_tile *tile, size_t n, size_t item_bytes, size_t position_offset,
                   const void *items, void *sorted, size_t *counts) {
  const size_t own = (size_t)tile->grid[0].count * (size_t)(tile->grid[1].count / PSE_BAND + 1);
  const size_t rank = (size_t)tile->rank, ranks = tile->buckets - own;
  const char *from = (const char *)items;
  memset(counts, 0, tile->buckets * sizeof *counts);
  for (size_t i = 0; i < n; i++)
    counts[bucket_in(tile, own, from + i * item_bytes + position_offset)]++;
  for (size_t bucket = 0, start = 0; bucket < tile->buckets; bucket++) {
    start += counts[bucket];
    counts[bucket] = start - counts[bucket];
  }
  for (size_t i = 0; i < n; i++, from += item_bytes) {
    size_t place = counts[bucket_in(tile, own, from + position_offset)]++;
    memcpy((char *)sorted + place * item_bytes, from, item_bytes);
  }
  for (size_t each = 0, start = 0; each < ranks; each++) {
    size_t end = counts[each + (each >= rank ? own : 0)];
    counts[each] = end - start;
    start = end;
  }
}
