/* The particles on the force mesh. They are visited band by band, through an index, so that the
 * mesh stays in the cache, and each sum has one order however the planes are shared out. */
#include "planes.h"

enum { BATCH = 32 };

/* Where some particles lie. Finding that apart from using it lets the processor overlap work. */
typedef struct {
  size_t count;
  int node[3][BATCH];     /* the node below */
  double upper[3][BATCH]; /* the weight of the node above */
} batch;

/* A coordinate in cells from the node -1. The sort and the loops that rely on it must round this
 * alike, so it is a sum and then a product, which no compiler fuses. */
INLINE double in_cells(const pse_box_frame *frame, double coordinate) {
  double scale = frame->cells / frame->box;
  return (coordinate + (frame->shift + 0.5) / scale) * scale;
}

INLINE int node_below(const pse_box_frame *frame, double u) {
  int node = (int)u - 1;
  node += node < 0 ? frame->cells : 0;
  return node - (node >= frame->cells ? frame->cells : 0);
}

/* The next batch of those from order[first] to before order[end]. */
INLINE void locate(const pse_box_frame *frame, const pse_box_body *body, size_t first, size_t end,
                   batch *found) {
  size_t count = found->count = end - first < BATCH ? end - first : BATCH;
  for (size_t i = 0; i < count; i++) {
    if (first + i + BATCH < body->count)
      prefetch_particle(body->position, body->order[first + i + BATCH]);
    for (size_t axis = 0; axis < 3; axis++)
      found->upper[axis][i] = body->position[3 * (size_t)body->order[first + i] + axis];
  }
  for (size_t axis = 0; axis < 3; axis++)
    for (size_t i = 0; i < count; i++) {
      double u = in_cells(frame, found->upper[axis][i]);
      found->node[axis][i] = node_below(frame, u);
      found->upper[axis][i] = u - (int)u;
    }
}

/* Where in `order` the band that starts at the row y of the plane x begins and ends. */
INLINE void find_band(const pse_box_body *body, int cells, size_t x, size_t y, size_t *first,
                      size_t *end) {
  const uint32_t *start = body->starts + x * plane_bins(cells) + y / BAND;
  *first = start[0];
  *end = start[y + BAND < (size_t)cells ? 1 : 2];
}

CLONED void pse_box_drift(const pse_box_frame *given, const pse_box_body *body, double factor,
                          uint32_t *bin, size_t first, size_t last) {
  const pse_box_frame frame = *given;
  const double box = frame.box;
  const int bins = (int)plane_bins(frame.cells);
  for (size_t start = first; start < last; start += 8 * BATCH) {
    size_t count = last - start < 8 * BATCH ? last - start : 8 * BATCH;
    double *position = body->position + 3 * start;
    const double *velocity = body->velocity + 3 * start;
    for (size_t i = 0; i < 3 * count; i++) {
      double x = position[i] + factor * velocity[i];
      x -= x >= 0 && x < box ? 0 : box * floor(x * (1 / box));
      position[i] = x >= 0 && x < box ? x : 0; /* rounding onto the edge; NaN stays off the mesh */
    }
    for (size_t i = 0; i < count; i++) {
      int x = node_below(&frame, in_cells(&frame, position[3 * i]));
      int y = node_below(&frame, in_cells(&frame, position[3 * i + 1]));
      bin[start + i] = (uint32_t)(x * bins + (y + 1 < frame.cells ? y / BAND : bins - 1));
    }
  }
}

void pse_box_sort(int cells, const pse_box_body *body, const uint32_t *bin) {
  size_t bins = pse_box_layout(cells).bins;
  uint32_t *starts = body->starts;
  memset(starts, 0, (bins + 1) * sizeof *starts);
  for (size_t p = 0; p < body->count; p++)
    starts[bin[p]]++;
  for (size_t b = 0; b < bins; b++)
    starts[b + 1] += starts[b];
  for (size_t p = body->count; p-- > 0;)
    body->order[--starts[bin[p]]] = (uint32_t)p;
}

void pse_box_pattern(const pse_box_frame *frame, size_t n_bodies, const pse_box_body *bodies,
                     double *pattern) {
  memset(pattern, 0, 8 * sizeof *pattern);
  batch found;
  for (const pse_box_body *body = bodies; body < bodies + n_bodies; body++)
    for (size_t first = 0, end = body->starts[2 * plane_bins(frame->cells)]; first < end;
         first += BATCH) {
      locate(frame, body, first, end, &found);
      for (size_t i = 0; i < found.count; i++)
        for (int parity = 0; parity < 8; parity++) {
          double share = body->mass[body->order[first + i] * body->mass_stride];
          for (int axis = 0; axis < 3; axis++) {
            double upper = found.upper[axis][i];
            share *= (found.node[axis][i] + (parity >> (2 - axis))) % 2 ? upper : 1 - upper;
          }
          pattern[parity] += share * (4.0 / frame->cells / frame->cells);
        }
    }
}

/* Adds the particles from order[first] to before order[end] to the band that starts at `row`. */
CLONED static void deposit(const pse_box_frame *given, const pse_box_body *body, size_t first,
                           size_t end, int row, double (*near)[2][BAND + 1]) {
  const pse_box_frame frame = *given;
  batch found;
  for (; first < end; first += BATCH) {
    locate(&frame, body, first, end, &found);
    for (size_t i = 0; i < found.count; i++) {
      double mass = body->mass[body->order[first + i] * body->mass_stride];
      double wx = found.upper[0][i], wy = found.upper[1][i], wz = found.upper[2][i];
      int y = found.node[1][i] - row, z = found.node[2][i], next = z + 1 < frame.cells ? z + 1 : 0;
      two along_y = {mass - mass * wy, mass * wy}, low = along_y * (1 - wz), high = along_y * wz;
      *(two *)&near[z][0][y] += low * (1 - wx);
      *(two *)&near[z][1][y] += low * wx;
      *(two *)&near[next][0][y] += high * (1 - wx);
      *(two *)&near[next][1][y] += high * wx;
    }
  }
}

/* Closes the band at the row y: scale * (its masses - pattern[y % 2][z % 2]) go to work->line, and
 * its share of the next plane is carried. */
CLONED static void close_band(const workspace *work, size_t y, const double *pattern,
                              double scale) {
  size_t side = (size_t)work->cells;
  double factor[BAND], background[2][BAND];
  for (size_t l = 0; l < BAND; l++) {
    factor[l] = y + l < side ? scale : 0;
    background[0][l] = pattern[l % 2 * 2];
    background[1][l] = pattern[l % 2 * 2 + 1];
  }
  for (size_t z = 0; z < side; z++) {
    double *restrict here = work->near[z][0], *restrict next = work->near[z][1];
    double *restrict carried = work->carried[y / BAND * side + z];
    float *restrict values = (float *)(work->line + z);
    __builtin_prefetch(carried + 8 * BAND);
    __builtin_prefetch(carried + 8 * BAND + 8);
    _Pragma("GCC unroll 4") for (size_t l = 0; l < BAND; l++) {
      values[l] = (float)(factor[l] * (here[l] + carried[l] - background[z % 2][l]));
      carried[l] = next[l];
    }
  }
}

/* The row after the last band becomes the first of this one. */
INLINE void open_band(const workspace *work) {
  for (int z = 0; z < work->cells; z++)
    for (int plane = 0; plane < 2; plane++) {
      double *masses = work->near[z][plane];
      masses[0] = masses[BAND];
      for (int l = 1; l < BAND; l += 2)
        *(two *)(masses + l) = (two){0, 0};
    }
}

/* The plane before the first is there for what it carries into that one. */
void pse_box_transform_planes(const pse_box_frame *frame, size_t n_bodies,
                              const pse_box_body *bodies, const double *pattern, double scale,
                              float *mesh, float *scratch, int first, int last) {
  int cells = frame->cells;
  workspace work = pse_box_workspace(cells, scratch);
  for (int number = first - 1; number < last; number++) {
    size_t x = wrap(number, cells), row = row_floats(cells), from, end;
    float *plane = mesh + x * plane_floats(cells);
    memset(work.near, 0, (size_t)cells * sizeof *work.near);
    for (size_t b = 0; b < n_bodies; b++) { /* the last row reaches round into the first */
      const uint32_t *after = bodies[b].starts + (x + 1) * plane_bins(cells);
      deposit(frame, bodies + b, after[-1], after[0], cells - BAND, work.near);
    }
    for (size_t y = 0; y < (size_t)cells; y += BAND) {
      open_band(&work);
      for (size_t b = 0; b < n_bodies; b++) {
        find_band(bodies + b, cells, x, y, &from, &end);
        deposit(frame, bodies + b, from, end, (int)y, work.near);
      }
      close_band(&work, y, pattern + x % 2 * 4, scale / 2);
      if (number >= first)
        pse_box_transform_band(&work, plane + y * row);
    }
    if (number >= first)
      pse_box_transform_columns(&work, plane, row, 0);
  }
}

/* Twelve times the four-point derivative, between the middle two of six nodes. */
#define SLOPE(at, upper)                                                                           \
  ((1 - (upper)) * (8 * (at[3] - at[1]) - (at[4] - at[0])) +                                       \
   (upper) * (8 * (at[4] - at[2]) - (at[5] - at[1])))

INLINE four between(const float *low, const float *high, float upper) {
  return *(const four *)low + upper * (*(const four *)high - *(const four *)low);
}

/* Twelve times the gradient at a particle, from 6 x 6 x 6 nodes that start at `at` in each plane.
 * The vectors run along z. */
INLINE four gradient(const float *const *plane, size_t at, size_t row, float wx, float wy,
                     float wz) {
  size_t below = at + 2, low = below + 2 * row, high = low + row;
  four along_x[6], along_y[6];
  for (size_t j = 0; j < 6; j++) {
    along_x[j] = between(plane[j] + low, plane[j] + high, wy);
    along_y[j] = between(plane[2] + below + j * row, plane[3] + below + j * row, wx);
  }
  four z0123 = (1 - wx) * between(plane[2] + low - 2, plane[2] + high - 2, wy) +
               wx * between(plane[3] + low - 2, plane[3] + high - 2, wy);
  four z2345 = (1 - wx) * along_x[2] + wx * along_x[3];
  four z1234 = SHUFFLE4(z0123, z2345, 1, 4, 5, 6);
  four gz = 8 * (SHUFFLE4(z1234, z1234, 2, 3, 2, 3) - z1234) -
            (SHUFFLE4(z2345, z2345, 2, 3, 2, 3) - z0123);
  four gxy = SHUFFLE4(SLOPE(along_x, wx), SLOPE(along_y, wy), 0, 1, 4, 5);
  return (1 - wz) * SHUFFLE4(gxy, gz, 0, 2, 4, 6) + wz * SHUFFLE4(gxy, gz, 1, 3, 5, 7);
}

INLINE void kick_band(const pse_box_frame *frame, const pse_box_body *body, double keep,
                      double factor, const float *mesh, int x, size_t y) {
  int cells = frame->cells;
  size_t row = row_floats(cells), first, end;
  const float *plane[7];
  for (int j = 0; j < 7; j++)
    plane[j] = mesh + wrap(x - 2 + j, cells) * plane_floats(cells);
  /* Each particle asks for a line of the cache that the band of the next plane will need. */
  size_t wanted = (y ? y - 2 : 0) * row, enough = (y + BAND + 3) * row;
  batch found;
  four slope[BATCH];
  const float to_slope = (float)(12 * cells / frame->box);
  for (find_band(body, cells, (size_t)x, y, &first, &end); first < end; first += BATCH) {
    locate(frame, body, first, end, &found);
    for (size_t i = 0; i < found.count; i++) {
      prefetch_particle(body->velocity, body->order[first + i]);
      if (body->pull)
        __builtin_prefetch(body->pull + body->order[first + i]);
      __builtin_prefetch(plane[6] + wanted);
      wanted += wanted < enough ? BAND : 0;
      size_t at = wrap(found.node[1][i] - 2, cells) * row + wrap(found.node[2][i] - 2, cells);
      slope[i] = gradient(plane, at, row, (float)found.upper[0][i], (float)found.upper[1][i],
                          (float)found.upper[2][i]);
    }
    for (size_t i = 0; i < found.count; i++) {
      double *velocity = body->velocity + 3 * (size_t)body->order[first + i];
      if (body->pull)
        slope[i] -= to_slope * *(const four *)body->pull[body->order[first + i]];
      for (int axis = 0; axis < 3; axis++)
        velocity[axis] = keep * velocity[axis] - factor / 12 * slope[i][axis];
    }
  }
}

CLONED void pse_box_kick(const pse_box_frame *given, const pse_box_body *body, double keep,
                         double factor, const float *mesh, int first, int last) {
  const pse_box_frame frame = *given;
  for (size_t y = 0; y < (size_t)frame.cells; y += BAND)
    for (int x = first; x < last; x++)
      kick_band(&frame, body, keep, factor, mesh, x, y);
}
