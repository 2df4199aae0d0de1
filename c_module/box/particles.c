/* The particles on the force mesh. They are visited plane by plane, through an index, so that the
 * mesh stays in the cache, and each sum has one order however the planes are shared out. */
#include "planes.h"

enum { AHEAD = 16 }; /* how many particles ahead their memory is asked for */

/* A coordinate in cells from the node -1, which is half a cell before the origin. */
INLINE double in_cells(const pse_box_frame *frame, double coordinate) {
  return coordinate * (frame->cells / frame->box) + (frame->shift + 0.5);
}

/* The node below a coordinate, and the weight of the node above. */
INLINE size_t locate(const pse_box_frame *frame, double coordinate, double *upper) {
  double u = in_cells(frame, coordinate);
  *upper = u - (int)u;
  return wrap((int)u - 1, frame->cells);
}

/* The same weight, for a particle that was sorted to the node x, perhaps with another rounding. */
INLINE double above(const pse_box_frame *frame, double coordinate, size_t x) {
  double upper = in_cells(frame, coordinate) - (double)(x + 1);
  return upper > 2 ? upper - frame->cells : upper < -1 ? upper + frame->cells : upper;
}

INLINE size_t first_of(const pse_box_body *body, size_t x) {
  return body->starts[x * PSE_BOX_STRIPS];
}

INLINE size_t upcoming(const pse_box_body *body, size_t i) {
  return body->order[i + AHEAD < body->count ? i + AHEAD : i];
}

CLONED void pse_box_drift(const pse_box_frame *given, const pse_box_body *body, double factor,
                          uint32_t *strip, size_t first, size_t last) {
  const pse_box_frame frame = *given;
  double box = frame.box, per_strip = PSE_BOX_STRIPS / box * (1 - 1e-9), upper;
  for (size_t p = first; p < last; p++) {
    double *position = body->position + 3 * p;
    for (size_t axis = 0; axis < 3; axis++) {
      double x = position[axis] + factor * body->velocity[3 * p + axis];
      if (!(x >= 0 && x < box)) {
        x -= box * floor(x / box);
        if (!(x >= 0 && x < box)) /* rounding onto the edge; this also keeps NaN off the mesh */
          x = 0;
      }
      position[axis] = x;
    }
    strip[p] = (uint32_t)locate(&frame, position[0], &upper) * PSE_BOX_STRIPS +
               (uint32_t)(position[2] * per_strip);
  }
}

void pse_box_sort(int cells, const pse_box_body *body, const uint32_t *strip) {
  size_t strips = (size_t)cells * PSE_BOX_STRIPS;
  uint32_t *starts = body->starts;
  memset(starts, 0, (strips + 1) * sizeof *starts);
  for (size_t p = 0; p < body->count; p++)
    starts[strip[p]]++;
  for (size_t s = 0; s < strips; s++)
    starts[s + 1] += starts[s];
  for (size_t p = body->count; p-- > 0;)
    body->order[--starts[strip[p]]] = (uint32_t)p;
}

/* Adds the particles between the plane x and the next to those two. */
INLINE void deposit(const pse_box_frame *given, const pse_box_body *body, size_t x, double *low,
                    double *high) {
  const pse_box_frame frame = *given;
  size_t side = (size_t)frame.cells, row = row_floats(frame.cells);
  for (size_t i = first_of(body, x), end = first_of(body, x + 1); i < end; i++) {
    __builtin_prefetch(body->position + 3 * upcoming(body, i));
    __builtin_prefetch(body->position + 3 * upcoming(body, i) + 2);
    size_t p = body->order[i];
    const double *position = body->position + 3 * p;
    double mass = body->mass[p * body->mass_stride], wx = above(&frame, position[0], x), wy, wz;
    size_t y = locate(&frame, position[1], &wy), z = locate(&frame, position[2], &wz);
    size_t ys[2] = {y, y + 1 < side ? y + 1 : 0}, zs[2] = {z, z + 1 < side ? z + 1 : 0};
    for (int k = 0; k < 2; k++)
      for (int j = 0; j < 2; j++) {
        double share = mass * (k ? wz : 1 - wz) * (j ? wy : 1 - wy);
        low[zs[k] * row + ys[j]] += share * (1 - wx);
        high[zs[k] * row + ys[j]] += share * wx;
      }
  }
}

/* Moves on to the plane x, and returns its masses less the pattern. They are whole if the call
 * before was for x - 1. */
CLONED static const double *next_plane(const pse_box_frame *frame, size_t n_bodies,
                                       const pse_box_body *bodies, const double *pattern, int x,
                                       workspace *work) {
  size_t side = (size_t)frame->cells, row = row_floats(frame->cells);
  double *low = work->masses[1], *high = work->masses[0];
  work->masses[0] = low;
  work->masses[1] = high;
  for (size_t z = 0; z < side; z++) {
    const double *pair = pattern + 4 * (wrap(x + 1, frame->cells) % 2) + z % 2;
    double even = -pair[0], odd = -pair[2], *nodes = high + z * row;
    for (size_t y = 0; y < side; y += 2) {
      nodes[y] = even;
      nodes[y + 1] = odd;
    }
    nodes[side] = 0;
  }
  for (size_t b = 0; b < n_bodies; b++)
    deposit(frame, bodies + b, wrap(x, frame->cells), low, high);
  return low;
}

void pse_box_pattern(const pse_box_frame *frame, size_t n_bodies, const pse_box_body *bodies,
                     double *pattern, float *scratch) {
  workspace work = pse_box_workspace(frame->cells, scratch);
  size_t side = (size_t)frame->cells, row = row_floats(frame->cells);
  const double none[8] = {0};
  memset(pattern, 0, sizeof none);
  next_plane(frame, n_bodies, bodies, none, -1, &work);
  for (size_t x = 0; x < 2; x++) {
    const double *masses = next_plane(frame, n_bodies, bodies, none, (int)x, &work);
    for (size_t z = 0; z < side; z++)
      for (size_t y = 0; y < side; y++)
        pattern[4 * x + 2 * (y % 2) + z % 2] += masses[z * row + y] * (4.0 / (double)(side * side));
  }
}

void pse_box_transform_planes(const pse_box_frame *frame, size_t n_bodies,
                              const pse_box_body *bodies, const double *pattern, double scale,
                              float *mesh, float *scratch, int first, int last) {
  workspace work = pse_box_workspace(frame->cells, scratch);
  next_plane(frame, n_bodies, bodies, pattern, first - 1, &work);
  for (int x = first; x < last; x++)
    pse_box_transform_plane(&work, next_plane(frame, n_bodies, bodies, pattern, x, &work), scale,
                            mesh + (size_t)x * plane_floats(frame->cells));
}

/* Twelve times the four-point derivative, between the middle two of six nodes. */
#define SLOPE(at, upper)                                                                           \
  ((1 - (upper)) * (8 * (at[3] - at[1]) - (at[4] - at[0])) +                                       \
   (upper) * (8 * (at[4] - at[2]) - (at[5] - at[1])))

INLINE four between(const float *low, const float *high, float upper) {
  return *(const four *)low + upper * (*(const four *)high - *(const four *)low);
}

/* The vectors run along y, from the node below the particle. */
CLONED void pse_box_kick(const pse_box_frame *given, const pse_box_body *body, double keep,
                         double factor, const float *mesh, int first, int last) {
  const pse_box_frame frame = *given;
  size_t row = row_floats(frame.cells);
  for (size_t x = (size_t)first; x < (size_t)last; x++) {
    const float *plane[6];
    for (int j = 0; j < 6; j++)
      plane[j] = mesh + wrap((int)x - 2 + j, frame.cells) * plane_floats(frame.cells) + MARGIN;
    for (size_t i = first_of(body, x), end = first_of(body, x + 1); i < end; i++) {
      size_t p = body->order[i], next = upcoming(body, i);
      for (size_t axis = 0; axis < 3; axis += 2) {
        __builtin_prefetch(body->position + 3 * next + axis);
        __builtin_prefetch(body->velocity + 3 * next + axis);
      }
      const double *position = body->position + 3 * p;
      double up_y, up_z;
      size_t at = locate(&frame, position[1], &up_y) + row * locate(&frame, position[2], &up_z);
      float wx = (float)above(&frame, position[0], x), wy = (float)up_y, wz = (float)up_z;
      size_t low = at + 2 * row, high = low + row;
      four along_x[6], along_z[6];
      for (size_t j = 0; j < 6; j++) {
        along_x[j] = between(plane[j] + low, plane[j] + high, wz);
        along_z[j] = between(plane[2] + at + j * row, plane[3] + at + j * row, wx);
      }
      four before = (1 - wx) * between(plane[2] + low - 2, plane[2] + high - 2, wz) +
                    wx * between(plane[3] + low - 2, plane[3] + high - 2, wz);
      four after = (1 - wx) * along_x[2] + wx * along_x[3];
      float along_y[6] = {before[0], before[1], after[0], after[1], after[2], after[3]};
      four gx = SLOPE(along_x, wx), gz = SLOPE(along_z, wz);
      float slope[3] = {gx[0] + wy * (gx[1] - gx[0]), SLOPE(along_y, wy),
                        gz[0] + wy * (gz[1] - gz[0])};
      for (size_t axis = 0; axis < 3; axis++)
        body->velocity[3 * p + axis] =
            keep * body->velocity[3 * p + axis] - factor / 12 * slope[axis];
    }
  }
}
