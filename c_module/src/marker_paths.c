/* The loops over markers. They meet their mesh through quadratic splines, and a field's gradient
 * is that of its spline. Any such kick keeps volumes in phase space, and so F along each path. */
#include "internal.h"

/* Three nodes along each axis. */
typedef struct {
  size_t offset[3][3];
  float weight[3][3], slope[3][3];
} marker_cloud;

/* The part of the mesh that a grid holds. A slab has all rows, and no margin to them. */
typedef struct {
  size_t cells, planes, rows;
  size_t first[2];
  int tiled;
} grid_part;

static grid_part part_of(const pse_markers *m, const pse_slab *slab) {
  const pse_span *own = m->tile.grid;
  const size_t cells = (size_t)m->cells;
  const grid_part whole_rows = {
      cells, (size_t)slab->planes + 2, cells, {(size_t)slab->first, 0}, 0};
  const grid_part tile = {cells,
                          (size_t)own[0].count + 2,
                          (size_t)own[1].count + 2,
                          {(size_t)own[0].first, (size_t)own[1].first},
                          1};
  return m->tile.cells ? tile : whole_rows;
}

static inline void place_cloud(const pse_marker *marker, const grid_part *part,
                               marker_cloud *cloud) {
  const size_t cells = part->cells;
  size_t node[3];
  for (int axis = 0; axis < 3; axis++) {
    uint64_t place = pse_cell_place(marker->position[axis], cells);
    float up = (float)(int)((uint32_t)place >> 8) / 16777216.0f, down = 1 - up;
    node[axis] = (size_t)(place >> 32);
    cloud->weight[axis][0] = down * down / 2;
    cloud->weight[axis][1] = 0.5f + up * down;
    cloud->weight[axis][2] = up * up / 2;
    cloud->slope[axis][0] = -down;
    cloud->slope[axis][1] = down - up;
    cloud->slope[axis][2] = up;
  }
  for (size_t i = 0; i < 3; i++) {
    cloud->offset[0][i] = (node[0] - part->first[0] + i) * part->rows * cells;
    cloud->offset[1][i] = (node[1] - part->first[1] + i) * cells;
  }
  for (int axis = 1 + part->tiled; axis < 3; axis++) {
    size_t stride = axis == 1 ? cells : 1;
    cloud->offset[axis][0] = ((node[axis] ? node[axis] : cells) - 1) * stride;
    cloud->offset[axis][1] = node[axis] * stride;
    cloud->offset[axis][2] = (node[axis] + 1 < cells ? node[axis] + 1 : 0) * stride;
  }
}

static inline void read_gradient(const pse_marker *marker, const grid_part *part, const float *grid,
                                 float *gradient) {
  marker_cloud c;
  place_cloud(marker, part, &c);
  float x = 0, y = 0, z = 0;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const float *line = grid + c.offset[0][i] + c.offset[1][j];
      float middle = line[c.offset[2][1]];
      float low = line[c.offset[2][0]] - middle, high = line[c.offset[2][2]] - middle;
      float value = middle + c.weight[2][0] * low + c.weight[2][2] * high;
      x += c.slope[0][i] * c.weight[1][j] * value;
      y += c.weight[0][i] * c.slope[1][j] * value;
      z += c.weight[0][i] * c.weight[1][j] * (c.slope[2][0] * low + c.slope[2][2] * high);
    }
  gradient[0] = x;
  gradient[1] = y;
  gradient[2] = z;
}

static float read_laplacian(const pse_marker *marker, const grid_part *part, const float *grid) {
  const float bend[3] = {1, -2, 1};
  marker_cloud c;
  place_cloud(marker, part, &c);
  double sum = 0;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      for (int k = 0; k < 3; k++) {
        double x = c.weight[0][i], y = c.weight[1][j], z = c.weight[2][k];
        sum += (bend[i] * y * z + x * bend[j] * z + x * y * bend[k]) *
               grid[c.offset[0][i] + c.offset[1][j] + c.offset[2][k]];
      }
  return (float)sum;
}

void pse_markers_move(const pse_markers *markers, size_t n, pse_marker *each) {
  const double kick = markers->interval / 2;
  const double drift = markers->interval / (100 * markers->box) * PSE_TURN;
  for (size_t i = 0; i < n; i++)
    for (int axis = 0; axis < 3; axis++) {
      each[i].velocity[axis] += kick * each[i].pull[axis];
      double step = drift * each[i].velocity[axis];
      if (fabs(step) < 9e18) /* whole turns drop out in the cast */
        each[i].position[axis] += (uint32_t)(int64_t)(step + copysign(0.5, step));
    }
}

static inline size_t bucket_of(const pse_marker *marker, size_t cells) {
  size_t plane = (size_t)(pse_cell_place(marker->position[0], cells) >> 32);
  return plane * PSE_BUCKETS + (size_t)((uint64_t)marker->position[1] * PSE_BUCKETS >> 32);
}

void pse_markers_sort(pse_markers *markers, size_t n, const pse_marker *each, pse_marker *sorted,
                      size_t *in_plane) {
  const size_t cells = (size_t)markers->cells;
  size_t *next = markers->buckets;
  memset(next, 0, PSE_BUCKETS * cells * sizeof *next);
  memset(in_plane, 0, cells * sizeof *in_plane);
  for (size_t i = 0; i < n; i++)
    next[bucket_of(each + i, cells)]++;
  for (size_t bucket = 0, start = 0; bucket < PSE_BUCKETS * cells; bucket++) {
    size_t count = next[bucket];
    in_plane[bucket / PSE_BUCKETS] += count;
    next[bucket] = start;
    start += count;
  }
  for (size_t i = 0; i < n; i++)
    sorted[next[bucket_of(each + i, cells)]++] = each[i];
}

/* F at a squared speed, and the piece that holds it. */
static inline double distribution_at(const pse_markers *m, double square,
                                     const pse_speeds **piece) {
  double y = 1 + square / (PSE_MARKER_SPEED_KM_S * PSE_MARKER_SPEED_KM_S);
  size_t index = pse_mesh_piece(y);
  *piece = m->speeds + (index < m->n_speeds ? index : m->n_speeds);
  return (*piece)->intercept + (*piece)->slope * y;
}

void pse_markers_weigh(const pse_markers *markers, const pse_slab *slab, const float *bulk,
                       size_t n, pse_marker *each) {
  const grid_part part = part_of(markers, slab);
  const double ceiling = pse_markers_ceiling(markers);
  for (size_t i = 0; i < n; i++) {
    float u[3];
    read_gradient(each + i, &part, bulk, u);
    if (markers->launch > 0) { /* on the growing mode, whose density is -div u/(d ln a/ds) */
      double divergence = read_laplacian(each + i, &part, bulk);
      each[i].first_contrast =
          (float)(-divergence * markers->cells / (100 * markers->box * markers->launch));
      for (int axis = 0; axis < 3; axis++)
        each[i].velocity[axis] += u[axis];
    }
    double square = 0, speed = each[i].first_speed;
    for (int axis = 0; axis < 3; axis++)
      square += (each[i].velocity[axis] - u[axis]) * (each[i].velocity[axis] - u[axis]);
    const pse_speeds *first, *now;
    double change =
        (1.0 + each[i].first_contrast) * distribution_at(markers, speed * speed, &first);
    double background = distribution_at(markers, square, &now);
    change -= background < ceiling ? background : ceiling;
    each[i].weight = (float)(change * first->inverse_g);
  }
}

void pse_markers_deposit(const pse_markers *markers, const pse_slab *slab, size_t n,
                         const pse_marker *each, float *grid) {
  const grid_part part = part_of(markers, slab);
  if (!part.tiled || markers->tile.grid_floats > 0)
    memset(grid, 0, part.planes * part.rows * part.cells * sizeof *grid);
  for (size_t p = 0; p < n; p++) {
    marker_cloud c;
    place_cloud(each + p, &part, &c);
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++) {
        float *line = grid + c.offset[0][i] + c.offset[1][j];
        float share = each[p].weight * c.weight[0][i] * c.weight[1][j];
        for (int k = 0; k < 3; k++)
          line[c.offset[2][k]] += share * c.weight[2][k];
      }
  }
}

void pse_markers_kick(const pse_markers *markers, const pse_slab *slab, const float *potential,
                      size_t n, pse_marker *each) {
  const grid_part part = part_of(markers, slab);
  for (size_t i = 0; i < n; i++) {
    read_gradient(each + i, &part, potential, each[i].pull);
    for (int axis = 0; axis < 3; axis++)
      each[i].velocity[axis] += markers->interval / 2 * each[i].pull[axis];
  }
}
