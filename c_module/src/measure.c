/* Density modes by interlaced cubic splines, and their spectra, on a tile. */
#include "internal.h"

int pse_measure_cells(int side, int lattice) {
  if (side > lattice)
    return (side + lattice - 1) / lattice * lattice;
  while (lattice % side)
    side++;
  return side;
}

int pse_measure_kept(int cells) {
  int half = (int)((cells / 4.0 + 0.5) * exp(0.5 / PSE_SHELLS_PER_LN_N2)) + 1;
  return 2 * (2 * half < cells ? half : cells / 2);
}

void pse_measure_halves(int side, size_t n, const uint64_t *id, unsigned char *half) {
  const uint64_t row = (uint64_t)side;
  for (size_t i = 0; i < n; i++) {
    uint64_t site = (id[i] - 1) % (row * row * row);
    half[i] = (site / row / row + site / row % row + site % row / 2) % 2;
  }
}

/* By which each of the two passes moves the particles, in cells. */
static double pass_shift(int pass) { return pass ? 0.25 : -0.25; }

void pse_measure_deposit(const pse_tile *tile, int pass, size_t n, const pse_point *points,
                         float *grid) {
  const size_t cells = (size_t)tile->cells, rows = (size_t)tile->grid[1].count + 4;
  for (size_t p = 0; p < n; p++) {
    int first[3];
    float weight[3][4];
    for (int axis = 0; axis < 3; axis++) {
      uint64_t place = pse_cell_place(points[p].position[axis], cells);
      double up = (uint32_t)place / PSE_TURN - 0.5 + pass_shift(pass), w[4];
      first[axis] = (int)(place >> 32) - 1 - (up < 0);
      pse_cubic_weights(up + (up < 0), w);
      for (int i = 0; i < 4; i++)
        weight[axis][i] = (float)w[i];
    }
    size_t node[4];
    for (int k = 0; k < 4; k++) {
      int z = first[2] + k;
      node[k] = (size_t)(z < 0 ? z + tile->cells : z < tile->cells ? z : z - tile->cells);
    }
    const size_t x = (size_t)(first[0] - tile->grid[0].first + 2),
                 y = (size_t)(first[1] - tile->grid[1].first + 2);
    for (size_t i = 0; i < 4; i++)
      for (size_t j = 0; j < 4; j++) {
        float *line = grid + ((x + i) * rows + y + j) * cells;
        float share = points[p].mass * weight[0][i] * weight[1][j];
        for (int k = 0; k < 4; k++)
          line[node[k]] += share * weight[2][k];
      }
  }
}

pse_status pse_measure_add(const pse_tile *tile, int pass, double mass, const float *modes,
                           float *delta, pse_error *error) {
  const int kept = tile->kept;
  double *factors = (double *)calloc(2 * (size_t)kept, sizeof *factors);
  if (!factors)
    return pse_no_memory(error);
  for (int i = 0; i < kept; i++) { /* a shift cannot be undone on a Nyquist mode */
    double x = PSE_PI * pse_mode_number(i, kept) / tile->cells;
    double size = 2 * i == kept ? 0 : i == 0 ? 1 : pow(x / sin(x), 4);
    factors[2 * i] = size * cos(2 * x * pass_shift(pass));
    factors[2 * i + 1] = size * sin(2 * x * pass_shift(pass));
  }
  const pse_span y = tile->modes[0], z = tile->modes[1];
  for (int i = 0; i < kept; i++)
    for (int j = y.first; j < y.first + y.count; j++) {
      const double *p = factors + 2 * i, *q = factors + 2 * j;
      const double row[2] = {(p[0] * q[0] - p[1] * q[1]) / (2 * mass),
                             (p[0] * q[1] + p[1] * q[0]) / (2 * mass)};
      for (int k = z.first; k < z.first + z.count; k++, modes += 2, delta += 2) {
        const double *r = factors + 2 * k, used = i || j || k;
        double re = used * (row[0] * r[0] - row[1] * r[1]),
               im = used * (row[0] * r[1] + row[1] * r[0]);
        delta[0] += (float)(modes[0] * re - modes[1] * im);
        delta[1] += (float)(modes[0] * im + modes[1] * re);
      }
    }
  free(factors);
  return PSE_OK;
}

static double real_product(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1]; }

void pse_measure_power(const pse_tile *tile, const float *cold, const float *first,
                       const float *second, double *sums) {
  const int half = tile->kept / 2;
  const pse_span y = tile->modes[0], z = tile->modes[1];
  memset(sums, 0, PSE_SHELLS * PSE_SHELL_SUMS * sizeof *sums);
  size_t at = 0;
  for (int i = 0; i < tile->kept; i++)
    for (int j = y.first; j < y.first + y.count; j++) {
      const int nx = pse_mode_number(i, tile->kept), ny = pse_mode_number(j, tile->kept);
      for (int nz = z.first; nz < z.first + z.count; nz++, at += 2) {
        int n2 = nx * nx + ny * ny + nz * nz;
        if (n2 == 0 || n2 >= half * half)
          continue;
        const double ln_n2 = log(n2), copies = nz > 0 ? 2 : 1, c[2] = {cold[at], cold[at + 1]};
        double *sum = sums + PSE_SHELL_SUMS * (size_t)(PSE_SHELLS_PER_LN_N2 * ln_n2);
        sum[PSE_SHELL_MODES] += copies;
        sum[PSE_SHELL_LN_N] += copies * ln_n2 / 2;
        sum[PSE_SHELL_COLD] += copies * real_product(c, c);
        if (!first)
          continue;
        const double a[2] = {first[at], first[at + 1]}, b[2] = {second[at], second[at + 1]};
        const double noise[2] = {a[0] - b[0], a[1] - b[1]};
        sum[PSE_SHELL_OWN] += copies * real_product(a, b);
        sum[PSE_SHELL_CROSS] += copies * (real_product(c, a) + real_product(c, b)) / 2;
        sum[PSE_SHELL_NOISE] += copies * real_product(noise, noise) / 4;
      }
    }
}
