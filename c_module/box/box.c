/* Random numbers, densities for spectra and grids, and the work on the force mesh's modes. */
#include "../src/internal.h"
#include "planes.h"

void pse_box_uniform(uint64_t seed, unsigned stream, size_t n, const uint64_t *place,
                     double *numbers) {
  const uint64_t key = pse_random_key(seed, stream);
  for (size_t i = 0; i < n; i++)
    numbers[i] = pse_random(key, place[i]);
}

/* The node below a coordinate, which may be -1, and the weight of the node above. */
static inline int locate(double coordinate, double *upper) {
  int node = (int)(coordinate + 0.5) - 1;
  *upper = coordinate - 0.5 - node;
  return node;
}

/* Asks for the memory of the sixteen rows about a particle. */
INLINE void prefetch_rows(int cells, size_t row, const double *position, double shift,
                          const double *density) {
  int x = (int)(position[0] + shift + 0.5) - 2, y = (int)(position[1] + shift + 0.5) - 2;
  density += (int)position[2];
  for (int i = 0; i < 4; i++)
    for (int j = 0; j < 4; j++)
      __builtin_prefetch(density + (wrap(x + i, cells) * (size_t)cells + wrap(y + j, cells)) * row);
}

CLONED void pse_box_deposit(int cells, size_t n, const double *position, const double *mass,
                            size_t mass_stride, double shift, double *density) {
  size_t side = (size_t)cells, row = side;
  for (size_t p = 0; p < n; p++) {
    if (p + 4 < n)
      prefetch_rows(cells, row, position + 3 * (p + 4), shift, density);
    size_t node[3][4];
    double weight[3][4];
    for (int axis = 0; axis < 3; axis++) {
      double up, *w = weight[axis];
      int below = locate(position[3 * p + (size_t)axis] + shift, &up);
      pse_cubic_weights(up, w);
      for (int i = 0; i < 4; i++)
        node[axis][i] = wrap(below - 1 + i, cells);
    }
    double m = mass[p * mass_stride];
    two low = {weight[2][0], weight[2][1]}, high = {weight[2][2], weight[2][3]};
    for (int i = 0; i < 4; i++)
      for (int j = 0; j < 4; j++) {
        double *line = density + (node[0][i] * side + node[1][j]) * row;
        double share = m * weight[0][i] * weight[1][j];
        if (node[2][3] == node[2][0] + 3) {
          *(two *)(line + node[2][0]) += share * low;
          *(two *)(line + node[2][2]) += share * high;
        } else {
          for (int k = 0; k < 4; k++)
            line[node[2][k]] += share * weight[2][k];
        }
      }
  }
}

static inline size_t row_of(int cells, int x, int y) {
  return wrap(x, cells) * plane_floats(cells) + wrap(y, cells) * row_floats(cells);
}

void pse_box_measure(const pse_mesh *mesh, int cells, const float *transform, double *power) {
  int reach = pse_mesh_reach(mesh);
  for (int x = -reach; x <= reach; x++)
    for (int y = -reach; y <= reach; y++) {
      const float *cell = transform + row_of(cells, x, y);
      for (int z = 0; x * x + y * y + z * z < (reach + 1) * (reach + 1); z++, cell += 2) {
        int bin = pse_mesh_bin(mesh, x * x + y * y + z * z);
        double re = cell[0], im = cell[1];
        if (bin >= 0)
          power[bin] += (z > 0 ? 2 : 1) * (re * re + im * im);
      }
    }
}

INLINE double green(const double *table, int last_n2, const double *window,
                    const double *hot_window, const float *own, int x, int y, int z) {
  int n2 = x * x + y * y + z * z;
  if (n2 == 0)
    return 0;
  double excess = pse_mesh_excess(table, n2 < last_n2 ? n2 : last_n2);
  double cold = own ? own[z] * (double)n2 : window[x] * window[y] * window[z];
  return -(cold + hot_window[x] * hot_window[y] * hot_window[z] * excess) / n2;
}

/* The rows at -x and -y have the same factors, if they are other rows. */
INLINE void multiply_rows(int cells, int x, int y, const float *factors, float *transform) {
  for (int i = 2 * x % cells ? -x : x; i <= x; i += x ? 2 * x : 1)
    for (int j = 2 * y % cells ? -y : y; j <= y; j += y ? 2 * y : 1) {
      float *row = transform + row_of(cells, i, j);
      for (int z = 0; z < cells / 2 * 2 + 2; z++)
        row[z] *= factors[z];
    }
}

CLONED void pse_box_solve(const pse_mesh *mesh, int cells, int last_n2, const double *window,
                          const double *hot_window, const float *own, float *transform,
                          float *scratch, int first, int last) {
  const double *table = pse_mesh_table(mesh);
  int half = cells / 2;
  for (int part = first; part < last; part++) {
    int x = part % 2 ? half - part / 2 : part / 2; /* long and short parts by turns */
    for (int y = 0; y <= x; y++) {
      const float *row = own ? own + (size_t)(x * (half + 1) + y) * (size_t)(half + 1) : NULL;
      for (int z = 0; z <= half; z++)
        scratch[2 * z] = scratch[2 * z + 1] =
            (float)green(table, last_n2, window, hot_window, row, x, y, z);
      multiply_rows(cells, x, y, scratch, transform);
      if (y < x)
        multiply_rows(cells, y, x, scratch, transform);
    }
  }
}
