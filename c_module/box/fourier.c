/* The force mesh's Fourier transforms, in single precision and for any size.
 *
 * Eight neighbouring lines are copied into a buffer that fits the first cache, and transformed side
 * by side, so that all arithmetic is on whole vectors. Two real lines make one complex line. The
 * inverse is the same transform with the real and imaginary parts exchanged. */
#include "planes.h"

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int lanes __attribute__((vector_size(32)));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lanes){__VA_ARGS__})
#endif

/* The lane that each of eight stored numbers gets. This order takes the cheapest shuffles. */
static const size_t LANE[8] = {0, 1, 4, 5, 2, 3, 6, 7};

INLINE point from_pairs(const float *pairs) {
  eight a = *(const eight *)pairs, b = *(const eight *)(pairs + 8);
  return (point){SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14),
                 SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15)};
}

INLINE void to_pairs(point p, float *pairs) {
  *(eight *)pairs = SHUFFLE(p.re, p.im, 0, 8, 1, 9, 4, 12, 5, 13);
  *(eight *)(pairs + 8) = SHUFFLE(p.re, p.im, 2, 10, 3, 11, 6, 14, 7, 15);
}

INLINE point plus(point a, point b) { return (point){a.re + b.re, a.im + b.im}; }
INLINE point minus(point a, point b) { return (point){a.re - b.re, a.im - b.im}; }
INLINE point plus_i(point a, point b) { return (point){a.re - b.im, a.im + b.re}; }
INLINE point minus_i(point a, point b) { return (point){a.re + b.im, a.im - b.re}; }
INLINE point scaled(point a, float x) { return (point){a.re * x, a.im * x}; }
INLINE point exchanged(point a) { return (point){a.im, a.re}; }
INLINE point conjugate(point a) { return (point){a.re, -a.im}; }

INLINE point turned(point a, const float *root) {
  return (point){a.re * root[0] - a.im * root[1], a.re * root[1] + a.im * root[0]};
}

static int radix_of(int length) {
  if (length % 4 == 0)
    return 4;
  int radix = 2;
  while (length % radix)
    radix++;
  return radix;
}

/* Each butterfly transforms points that are `gap` apart, and turns result r by root[r * turn]. */
INLINE void butterfly_2(point *x, int gap, float (*root)[2], int turn) {
  point a = x[0], b = x[gap];
  x[0] = plus(a, b);
  x[gap] = turn ? turned(minus(a, b), root[turn]) : minus(a, b);
}

INLINE void butterfly_4(point *x, int gap, float (*root)[2], int turn) {
  point a = plus(x[0], x[2 * gap]), b = minus(x[0], x[2 * gap]);
  point c = plus(x[gap], x[3 * gap]), d = minus(x[gap], x[3 * gap]);
  x[0] = plus(a, c);
  x[gap] = turn ? turned(minus_i(b, d), root[turn]) : minus_i(b, d);
  x[2 * gap] = turn ? turned(minus(a, c), root[2 * turn]) : minus(a, c);
  x[3 * gap] = turn ? turned(plus_i(b, d), root[3 * turn]) : plus_i(b, d);
}

/* The sums of opposite points meet the cosines, and their differences the sines. */
INLINE void butterfly_odd(point *x, int gap, float (*root)[2], int turn, int radix, int unit,
                          point *spare) {
  point first = x[0], total = first;
  for (int q = 1; 2 * q < radix; q++) {
    spare[q] = plus(x[q * gap], x[(radix - q) * gap]);
    spare[radix - q] = minus(x[q * gap], x[(radix - q) * gap]);
    total = plus(total, spare[q]);
  }
  x[0] = total;
  for (int r = 1; 2 * r < radix; r++) {
    point even = plus(first, scaled(spare[1], root[r * unit][0]));
    point odd = scaled(spare[radix - 1], root[r * unit][1]);
    for (int q = 2, angle = r; 2 * q < radix; q++) {
      angle += angle + r < radix ? r : r - radix;
      even = plus(even, scaled(spare[q], root[angle * unit][0]));
      odd = plus(odd, scaled(spare[radix - q], root[angle * unit][1]));
    }
    x[r * gap] = turned(plus_i(even, odd), root[r * turn]);
    x[(radix - r) * gap] = turned(minus_i(even, odd), root[(radix - r) * turn]);
  }
}

INLINE void stage(const workspace *work, int length, int radix, point *spare) {
  int cells = work->cells, gap = length / radix, blocks = cells / length, unit = cells / radix;
  float(*root)[2] = work->root;
  for (point *x = work->line, *end = x + cells; x < end; x += length)
    for (int j = 0; j < gap; j++)
      if (radix == 4)
        butterfly_4(x + j, gap, root, j * blocks);
      else if (radix == 2)
        butterfly_2(x + j, gap, root, j * blocks);
      else
        butterfly_odd(x + j, gap, root, j * blocks, radix, unit, spare);
}

/* Decimation in frequency, in place. The common radices are constants, for the compiler. */
CLONED static void transform_line(const workspace *work) {
  point few[5];
  for (int length = work->cells, radix; length > 1; length /= radix)
    switch (radix = radix_of(length)) {
    case 2:
      stage(work, length, 2, few);
      break;
    case 3:
      stage(work, length, 3, few);
      break;
    case 4:
      stage(work, length, 4, few);
      break;
    case 5:
      stage(work, length, 5, few);
      break;
    default:
      stage(work, length, radix, work->spare);
    }
}

/* Transforms the columns n_z = 0 to cells/2 of rows that are `stride` floats apart. */
INLINE void transform_columns(const workspace *work, const float *from, float *to, size_t stride,
                              int inverse) {
  size_t side = (size_t)work->cells;
  point *line = work->line;
  const int *place = work->place;
  for (size_t column = 0; column <= side; column += POINT) {
    for (size_t j = 0; j < side; j++) {
      point p = from_pairs(from + j * stride + column);
      line[j] = inverse ? exchanged(p) : p;
    }
    transform_line(work);
    for (size_t j = 0; j < side; j++) {
      __builtin_prefetch(from + j * stride + column + POINT);
      to_pairs(inverse ? exchanged(line[place[j]]) : line[place[j]], to + j * stride + column);
    }
  }
}

void pse_box_layout(int cells, size_t *rows, size_t *row, size_t *scratch) {
  *rows = (size_t)cells + GHOSTS;
  *row = row_floats(cells);
  *scratch = padded(cells) * (2 * POINT + 5 * *row + 3);
}

workspace pse_box_workspace(int cells, float *scratch) {
  size_t side = padded(cells), plane = side * row_floats(cells);
  workspace work = {.cells = cells, .line = (point *)scratch};
  work.spare = work.line + side;
  work.half = (float *)(work.spare + side);
  work.masses[0] = (double *)(work.half + plane);
  work.masses[1] = work.masses[0] + plane;
  work.root = (float(*)[2])(work.masses[1] + plane);
  work.place = (int *)(work.root + side);
  for (int j = 0; j < cells; j++) {
    work.root[j][0] = (float)cos(2 * acos(-1) * j / cells);
    work.root[j][1] = (float)-sin(2 * acos(-1) * j / cells);
    work.place[j] = 0;
    for (int length = cells, rest = j, radix; length > 1; rest /= radix) {
      length /= radix = radix_of(length);
      work.place[j] += rest % radix * length;
    }
  }
  return work;
}

CLONED void pse_box_transform_plane(const workspace *work, const double *masses, double scale,
                                    float *plane) {
  size_t side = (size_t)work->cells, row = row_floats(work->cells);
  point *line = work->line;
  for (size_t y = 0; y < side; y += POINT) {
    for (size_t z = 0; z < side; z++)
      for (size_t l = 0; l < POINT; l++)
        ((float *)(line + z))[l] = (float)(scale / 2 * masses[z * row + y + l]);
    transform_line(work);
    for (size_t n = 0; n <= side / 2; n++) {
      point up = line[work->place[n]], down = conjugate(line[work->place[n ? side - n : 0]]);
      float pairs[2][POINT];
      to_pairs(plus(up, down), pairs[0]);
      to_pairs(conjugate(exchanged(minus(up, down))), pairs[1]);
      for (size_t l = 0; l < POINT; l++)
        memcpy(work->half + (y + l / 8 * 8 + LANE[l % 8]) * row + 2 * n, pairs[l / 8] + l % 8 * 2,
               2 * sizeof(float));
    }
  }
  transform_columns(work, work->half, plane, row, 0);
}

CLONED void pse_box_transform_across(int cells, int inverse, float *mesh, float *scratch, int first,
                                     int last) {
  workspace work = pse_box_workspace(cells, scratch);
  for (int y = first; y < last; y++) {
    float *rows = mesh + (size_t)y * row_floats(cells);
    if (inverse)
      transform_columns(&work, rows, rows, plane_floats(cells), 1);
    else
      transform_columns(&work, rows, rows, plane_floats(cells), 0);
  }
}

/* Repeats the two nodes below and the three above the real plane's edges, which the kick reads. */
static void add_ghosts(int cells, float *plane) {
  size_t side = (size_t)cells, row = row_floats(cells);
  for (size_t z = 2; z < side + 2; z++) {
    float *nodes = plane + z * row + MARGIN;
    memcpy(nodes - 2, nodes + side - 2, 2 * sizeof(float));
    memcpy(nodes + side, nodes, 3 * sizeof(float));
  }
  memcpy(plane, plane + side * row, 2 * row * sizeof(float));
  memcpy(plane + (side + 2) * row, plane + 2 * row, 3 * row * sizeof(float));
}

CLONED void pse_box_restore_planes(int cells, float *mesh, float *scratch, int first, int last) {
  workspace work = pse_box_workspace(cells, scratch);
  size_t side = (size_t)cells, row = row_floats(cells);
  for (int x = first; x < last; x++) {
    float *plane = mesh + (size_t)x * plane_floats(cells);
    transform_columns(&work, plane, work.half, row, 1);
    for (size_t y = 0; y < side; y += POINT) {
      for (size_t n = 0; n <= side / 2; n++) {
        float pairs[2][POINT];
        for (size_t l = 0; l < POINT; l++)
          memcpy(pairs[l / 8] + l % 8 * 2, work.half + (y + l / 8 * 8 + LANE[l % 8]) * row + 2 * n,
                 2 * sizeof(float));
        point a = from_pairs(pairs[0]), b = from_pairs(pairs[1]);
        if (n == 0 || 2 * n == side) { /* these are real */
          work.line[n] = (point){b.re, a.re};
        } else {
          work.line[n] = exchanged(plus_i(a, b));
          work.line[side - n] = exchanged(plus_i(conjugate(a), conjugate(b)));
        }
      }
      transform_line(&work);
      for (size_t z = 0; z < side; z++)
        *(point *)(plane + (z + 2) * row + MARGIN + y) = exchanged(work.line[work.place[z]]);
    }
    add_ghosts(cells, plane);
  }
}
