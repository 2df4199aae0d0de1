/* The force mesh's Fourier transforms, in single precision and for any size.
 *
 * Eight neighbouring lines are copied into a buffer that fits the first cache, and transformed side
 * by side, so that all arithmetic is on whole vectors. Two real lines make one complex line. The
 * inverse is the same transform with the real and imaginary parts exchanged. */
#include "planes.h"

/* The lane that each of eight stored numbers gets. This order takes the cheapest shuffles. */
static const size_t LANE[8] = {0, 1, 4, 5, 2, 3, 6, 7};

INLINE point from_pairs(const float *pairs) {
  eight a = *(const eight *)pairs, b = *(const eight *)(pairs + 8);
  return (point){SHUFFLE8(a, b, 0, 2, 8, 10, 4, 6, 12, 14),
                 SHUFFLE8(a, b, 1, 3, 9, 11, 5, 7, 13, 15)};
}

INLINE void to_pairs(point p, float *pairs) {
  *(eight *)pairs = SHUFFLE8(p.re, p.im, 0, 8, 1, 9, 4, 12, 5, 13);
  *(eight *)(pairs + 8) = SHUFFLE8(p.re, p.im, 2, 10, 3, 11, 6, 14, 7, 15);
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
  point few[3];
  for (int length = work->cells, radix; length > 1; length /= radix) {
    radix = radix_of(length);
    if (radix == 4)
      stage(work, length, 4, few);
    else if (radix == 2)
      stage(work, length, 2, few);
    else if (radix == 3)
      stage(work, length, 3, few);
    else
      stage(work, length, radix, work->spare);
  }
}

INLINE void transform_columns(const workspace *work, float *rows, size_t stride, int inverse) {
  size_t side = (size_t)work->cells;
  point *line = work->line;
  const int *place = work->place;
  for (float *column = rows; column <= rows + side; column += BAND) {
    for (size_t j = 0; j < side; j++) {
      point p = from_pairs(column + j * stride);
      line[j] = inverse ? exchanged(p) : p;
    }
    transform_line(work);
    for (size_t j = 0; j < side; j++) {
      __builtin_prefetch(column + j * stride + BAND);
      to_pairs(inverse ? exchanged(line[place[j]]) : line[place[j]], column + j * stride);
    }
  }
}

CLONED void pse_box_transform_columns(const workspace *work, float *rows, size_t stride,
                                      int inverse) {
  if (inverse)
    transform_columns(work, rows, stride, 1);
  else
    transform_columns(work, rows, stride, 0);
}

pse_box_sizes pse_box_layout(int cells) {
  size_t side = padded(cells), doubles = side * (2 * (BAND + 1) + side);
  return (pse_box_sizes){.rows = side + GHOSTS,
                         .row = row_floats(cells),
                         .scratch = side * (2 * BAND + 3) + 2 * doubles,
                         .bins = (size_t)cells * plane_bins(cells)};
}

workspace pse_box_workspace(int cells, float *scratch) {
  size_t side = padded(cells);
  workspace work = {.cells = cells, .line = (point *)scratch};
  work.spare = work.line + side;
  work.near = (double(*)[2][BAND + 1])(work.spare + side);
  work.carried = (double(*)[BAND])(work.near + side);
  work.root = (float(*)[2])(work.carried + side / BAND * side);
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

/* Where mode n of a band's row lies, for the stored number l of a point's two sets of pairs. */
INLINE size_t mode_at(size_t l, size_t n, size_t row) {
  return (l / 8 * 8 + LANE[l % 8]) * row + 2 * n;
}

CLONED void pse_box_transform_band(const workspace *work, float *rows) {
  size_t side = (size_t)work->cells, row = row_floats(work->cells), used = side / 2 * 2 + 2;
  const point *line = work->line;
  const int *place = work->place;
  transform_line(work);
  for (size_t n = 0; n <= side / 2; n++) {
    point up = line[place[n]], down = conjugate(line[place[n ? side - n : 0]]);
    float pairs[2 * BAND];
    to_pairs(plus(up, down), pairs);
    to_pairs(conjugate(exchanged(minus(up, down))), pairs + BAND);
    for (size_t l = 0; l < BAND; l++)
      memcpy(rows + mode_at(l, n, row), pairs + 2 * l, 2 * sizeof(float));
  }
  for (size_t l = 0; l < BAND; l++)
    memset(rows + l * row + used, 0, (row - used) * sizeof(float));
}

void pse_box_transform_across(int cells, int inverse, float *mesh, float *scratch, int first,
                              int last) {
  workspace work = pse_box_workspace(cells, scratch);
  for (int y = first; y < last; y++)
    pse_box_transform_columns(&work, mesh + (size_t)y * row_floats(cells), plane_floats(cells),
                              inverse);
}

/* Four lanes of four points, from lane l on, become four numbers in each of four rows. */
INLINE void transpose(const point *line, const int *place, size_t l, float *rows, size_t row) {
  four v[4];
  for (int i = 0; i < 4; i++)
    v[i] = *(const four *)((const float *)(line + place[i]) + l);
  four a = SHUFFLE4(v[0], v[1], 0, 4, 1, 5), b = SHUFFLE4(v[2], v[3], 0, 4, 1, 5);
  four c = SHUFFLE4(v[0], v[1], 2, 6, 3, 7), d = SHUFFLE4(v[2], v[3], 2, 6, 3, 7);
  *(four *)rows = SHUFFLE4(a, b, 0, 1, 4, 5);
  *(four *)(rows + row) = SHUFFLE4(a, b, 2, 3, 6, 7);
  *(four *)(rows + 2 * row) = SHUFFLE4(c, d, 0, 1, 4, 5);
  *(four *)(rows + 3 * row) = SHUFFLE4(c, d, 2, 3, 6, 7);
}

INLINE void restore_band(const workspace *work, float *rows) {
  size_t side = (size_t)work->cells, row = row_floats(work->cells);
  point *line = work->line;
  for (size_t n = 0; n <= side / 2; n++) {
    four two_pairs[BAND / 2];
    for (size_t l = 0; l < BAND; l += 2) {
      const float *first = rows + mode_at(l, n, row), *second = rows + mode_at(l + 1, n, row);
      two_pairs[l / 2] = SHUFFLE4(*(const four *)first, *(const four *)second, 0, 1, 4, 5);
    }
    point a = from_pairs((float *)two_pairs), b = from_pairs((float *)two_pairs + BAND);
    if (n == 0 || 2 * n == side) { /* these modes are real */
      line[n] = (point){b.re, a.re};
    } else {
      line[n] = exchanged(plus_i(a, b));
      line[side - n] = exchanged(plus_i(conjugate(a), conjugate(b)));
    }
  }
  transform_line(work);
  for (size_t l = 0; l < BAND; l += 4)
    for (size_t z = 0; z < side; z += 4)
      transpose(line, work->place + z, (l + 8) % BAND, rows + l * row + z, row);
  for (size_t l = 0; l < BAND; l++)
    for (size_t z = 0; z < GHOSTS; z++)
      rows[l * row + side + z] = rows[l * row + z];
}

CLONED void pse_box_restore_planes(int cells, float *mesh, float *scratch, int first, int last) {
  workspace work = pse_box_workspace(cells, scratch);
  size_t side = (size_t)cells, row = row_floats(cells);
  for (int x = first; x < last; x++) {
    float *plane = mesh + (size_t)x * plane_floats(cells);
    pse_box_transform_columns(&work, plane, row, 1);
    memset(plane + side * row, 0, (padded(cells) - side) * row * sizeof(float));
    for (size_t y = 0; y < side; y += BAND)
      restore_band(&work, plane + y * row);
    for (size_t y = 0; y < GHOSTS; y++)
      memcpy(plane + (side + y) * row, plane + y * row, row * sizeof(float));
  }
}
