/* The loops over the modes of the markers' mesh. Only those within its Nyquist sphere are used. */
#include "internal.h"

/* For each axis, exp(2 pi i n turn shift) over the window of splines of that order. */
static void set_factors(pse_markers *m, int cells, int order, const double *shift, int turn) {
  double *factor = m->factors;
  for (int axis = 0; axis < 3; axis++)
    for (int i = 0; i < m->cells; i++, factor += 2) {
      double n = pse_mode_number(i, m->cells), x = PSE_PI * n / cells;
      double size = n == 0 ? 1 : pow(x / sin(x), order),
             angle = 2 * PSE_PI * n * turn * shift[axis];
      factor[0] = size * cos(angle);
      factor[1] = size * sin(angle);
    }
}

/* The modes that an array holds, along each axis. */
typedef struct {
  pse_span axis[3];
  size_t rows, length; /* the latter in floats */
} mode_part;

static mode_part modes_of(const pse_markers *m, const pse_slab *slab) {
  mode_part part = {{{slab->first, slab->planes}, {0, m->cells}, {0, m->cells / 2 + 1}}, 0, 0};
  if (m->tile.cells) {
    part.axis[0] = part.axis[1];
    memcpy(part.axis + 1, m->tile.modes, sizeof m->tile.modes);
  }
  part.rows = (size_t)part.axis[0].count * (size_t)part.axis[1].count;
  part.length = 2 * (size_t)part.axis[2].count;
  return part;
}

/* A row of modes along the last axis. */
typedef struct {
  int across;       /* the part of n2 that the row shares */
  int first;        /* the wave number of its first mode */
  int begin, end;   /* of its modes that are used */
  double factor[2]; /* of the other two axes */
  const double *along;
} mode_row;

/* Describes the row, and clears its unused modes. */
static mode_row open_row(const pse_markers *m, const mode_part *part, size_t index, float *modes) {
  const int cells = m->cells, half = cells / 2;
  const pse_span z = part->axis[2];
  int i = part->axis[0].first + (int)(index / (size_t)part->axis[1].count);
  int j = part->axis[1].first + (int)(index % (size_t)part->axis[1].count);
  const double *p = m->factors + 2 * i, *q = m->factors + 2 * (cells + j);
  i = pse_mode_number(i, cells);
  j = pse_mode_number(j, cells);
  mode_row row = {i * i + j * j,
                  z.first,
                  i == 0 && j == 0 && z.first == 0,
                  0,
                  {p[0] * q[0] - p[1] * q[1], p[0] * q[1] + p[1] * q[0]},
                  m->factors + 4 * cells + 2 * z.first};
  int inside = row.across < half * half ? (int)sqrt(half * half - 1 - row.across) + 1 : 0;
  row.end = inside < z.first ? 0 : inside - z.first < z.count ? inside - z.first : z.count;
  memset(modes, 0, 2 * (size_t)row.begin * sizeof *modes);
  memset(modes + 2 * row.end, 0, 2 * (size_t)(z.count - row.end) * sizeof *modes);
  return row;
}

static double marker_table(const pse_markers *m, size_t which, int n2) {
  return pse_mesh_excess(m->tables + 2 * which * m->n_pieces, n2);
}

/* To the host's frame from ours, or back. Either way its window is undone. */
static void reframe(pse_markers *m, const pse_slab *slab, int turn, float *modes) {
  const mode_part part = modes_of(m, slab);
  set_factors(m, slab->host_cells, 2, slab->host_shift, turn);
  for (size_t index = 0; index < part.rows; index++, modes += part.length) {
    mode_row row = open_row(m, &part, index, modes);
    for (int z = row.begin; z < row.end; z++) {
      const double *p = row.factor, *q = row.along + 2 * z;
      double re = p[0] * q[0] - p[1] * q[1], im = p[0] * q[1] + p[1] * q[0];
      double real = modes[2 * z] * re - modes[2 * z + 1] * im;
      modes[2 * z + 1] = (float)(modes[2 * z] * im + modes[2 * z + 1] * re);
      modes[2 * z] = (float)real;
    }
  }
}

void pse_markers_align(pse_markers *markers, const pse_slab *slab, float *cold) {
  reframe(markers, slab, 1, cold);
}

/* From a source over n2 to the field whose gradient for each cell is in km/s. */
static double gradient_unit(const pse_markers *m) {
  return 100 * m->cells * m->box / (4 * PSE_PI * PSE_PI);
}

void pse_markers_bulk(pse_markers *markers, const pse_slab *slab, const float *cold, float *modes) {
  const mode_part part = modes_of(markers, slab);
  set_factors(markers, markers->cells, 3, slab->host_shift, 0);
  for (size_t index = 0; index < part.rows; index++, cold += part.length, modes += part.length) {
    mode_row row = open_row(markers, &part, index, modes);
    double unit = gradient_unit(markers) * row.factor[0];
    for (int z = row.begin; z < row.end; z++) {
      int n2 = row.across + (row.first + z) * (row.first + z);
      double factor = unit * row.along[2 * z] * marker_table(markers, PSE_BULK, n2) / n2;
      for (int c = 2 * z; c < 2 * z + 2; c++)
        modes[c] = (float)(factor * cold[c]);
    }
  }
}

void pse_markers_solve(pse_markers *markers, const pse_slab *slab, float *cold, float *modes) {
  const pse_markers *m = markers;
  const mode_part part = modes_of(m, slab);
  const double each = pow(m->side, -3), share = m->Omega / m->Omega_cb;
  const double pull = gradient_unit(m) * 1.5 * m->Omega_cb * m->a;
  set_factors(markers, m->cells, 3, slab->host_shift, 0);
  for (size_t index = 0; index < part.rows; index++, modes += part.length) {
    float *delta = cold + index * part.length;
    mode_row row = open_row(m, &part, index, modes);
    for (int z = row.begin; z < row.end; z++) {
      int n2 = row.across + (row.first + z) * (row.first + z);
      double sharpen = row.factor[0] * row.along[2 * z], inverse = 1.0 / n2;
      double fade = marker_table(m, PSE_TAPER, n2), linear = marker_table(m, PSE_LINEAR, n2);
      double gravity = marker_table(m, PSE_GRAVITY, n2), felt = marker_table(m, PSE_FELT, n2);
      for (int c = 2 * z; c < 2 * z + 2; c++) {
        double beyond = share * felt * (each * sharpen * modes[c] - linear * delta[c]);
        modes[c] = (float)(pull * sharpen * inverse * (gravity * delta[c] + fade * beyond));
        delta[c] = (float)(-inverse * beyond);
      }
    }
  }
  reframe(markers, slab, -1, cold);
}
