#include "box.h"

#include <math.h>
#include <stdlib.h>

/* The node below a coordinate, which may be -1, and the weight of the node above. */
static inline int locate(double coordinate, double *upper) {
  int node = (int)(coordinate + 0.5) - 1;
  *upper = coordinate - 0.5 - node;
  return node;
}

static inline size_t wrap(int node, int cells) {
  return (size_t)(node < 0 ? node + cells : node >= cells ? node - cells : node);
}

static inline int signed_index(int index, int cells) {
  return index > cells / 2 ? index - cells : index;
}

void pse_box_deposit(int cells, size_t n, const double *position, const double *mass,
                     size_t mass_stride, double shift, double *density) {
  size_t side = (size_t)cells;
  for (size_t p = 0; p < n; p++) {
    size_t node[3][2];
    double weight[3][2];
    for (int axis = 0; axis < 3; axis++) {
      int below = locate(position[3 * p + (size_t)axis] + shift, &weight[axis][1]);
      weight[axis][0] = 1 - weight[axis][1];
      node[axis][0] = wrap(below, cells);
      node[axis][1] = wrap(below + 1, cells);
    }
    for (int i = 0; i < 2; i++)
      for (int j = 0; j < 2; j++)
        for (int k = 0; k < 2; k++)
          density[(node[0][i] * side + node[1][j]) * side + node[2][k]] +=
              mass[p * mass_stride] * weight[0][i] * weight[1][j] * weight[2][k];
  }
}

void pse_box_deposit_cubic(int cells, size_t n, const double *position, const double *mass,
                           size_t mass_stride, double shift, double *density) {
  size_t side = (size_t)cells;
  for (size_t p = 0; p < n; p++) {
    size_t node[3][4];
    double weight[3][4];
    for (int axis = 0; axis < 3; axis++) {
      double up, *w = weight[axis];
      int below = locate(position[3 * p + (size_t)axis] + shift, &up);
      double down = 1 - up;
      w[0] = down * down * down / 6;
      w[1] = 2.0 / 3 - up * up * (1 - up / 2);
      w[2] = 2.0 / 3 - down * down * (1 - down / 2);
      w[3] = up * up * up / 6;
      for (int i = 0; i < 4; i++)
        node[axis][i] = wrap(below - 1 + i, cells);
    }
    for (int i = 0; i < 4; i++)
      for (int j = 0; j < 4; j++) {
        double *line = density + (node[0][i] * side + node[1][j]) * side;
        double share = mass[p * mass_stride] * weight[0][i] * weight[1][j];
        for (int k = 0; k < 4; k++)
          line[node[2][k]] += share * weight[2][k];
      }
  }
}

/* Cloud-in-cell interpolation of the four-point derivative. */
void pse_box_kick(int cells, size_t n, const double *position, const double *potential,
                  double shift, double factor, double *momentum) {
  const size_t stride[3] = {(size_t)cells * (size_t)cells, (size_t)cells, 1};
  for (size_t p = 0; p < n; p++) {
    size_t offset[3][6];
    double weight[3][2];
    for (int axis = 0; axis < 3; axis++) {
      int below = locate(position[3 * p + (size_t)axis] + shift, &weight[axis][1]);
      weight[axis][0] = 1 - weight[axis][1];
      for (int i = 0; i < 6; i++)
        offset[axis][i] = wrap(below - 2 + i, cells) * stride[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
      int u = (axis + 1) % 3, v = (axis + 2) % 3;
      const size_t *at = offset[axis];
      double slope = 0;
      for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) {
          const double *line = potential + offset[u][2 + i] + offset[v][2 + j];
          double low = 8 * (line[at[3]] - line[at[1]]) - (line[at[4]] - line[at[0]]);
          double high = 8 * (line[at[4]] - line[at[2]]) - (line[at[5]] - line[at[1]]);
          slope += weight[u][i] * weight[v][j] * (weight[axis][0] * low + weight[axis][1] * high);
        }
      momentum[3 * p + (size_t)axis] -= factor / 12 * slope;
    }
  }
}

void pse_box_drift(int cells, size_t n, const double *momentum, double factor, double *position) {
  for (size_t i = 0; i < 3 * n; i++) {
    double x = position[i] + factor * momentum[i];
    if (!(x >= 0 && x < cells)) {
      x -= cells * floor(x / cells);
      if (!(x >= 0 && x < cells)) /* rounding onto the edge; this also keeps NaN off the mesh */
        x = 0;
    }
    position[i] = x;
  }
}

void pse_box_measure(const pse_mesh *mesh, int cells, const double *transform, double *power) {
  int reach = pse_mesh_reach(mesh);
  size_t side = (size_t)cells;
  for (int x = -reach; x <= reach; x++)
    for (int y = -reach; y <= reach; y++) {
      const double *cell =
          transform + 2 * (wrap(x, cells) * side + wrap(y, cells)) * (side / 2 + 1);
      for (int z = 0; z <= reach; z++, cell += 2) {
        int bin = pse_mesh_bin(mesh, x * x + y * y + z * z);
        if (bin >= 0)
          power[bin] += (z > 0 ? 2 : 1) * (cell[0] * cell[0] + cell[1] * cell[1]);
      }
    }
}

void pse_box_potential(const pse_mesh *mesh, int cells, int last_n2, const double *window,
                       const double *hot_window, double *transform) {
  const double *table = pse_mesh_table(mesh);
  for (int i = 0; i < cells; i++)
    for (int j = 0; j < cells; j++) {
      int x = abs(signed_index(i, cells)), y = abs(signed_index(j, cells));
      double cold = -window[x] * window[y], hot = -hot_window[x] * hot_window[y];
      for (int z = 0; z <= cells / 2; z++, transform += 2) {
        int n2 = x * x + y * y + z * z;
        double excess = n2 > 0 ? pse_mesh_excess(table, n2 < last_n2 ? n2 : last_n2) : 0;
        double green = n2 > 0 ? (cold * window[z] + hot * hot_window[z] * excess) / n2 : 0;
        transform[0] *= green;
        transform[1] *= green;
      }
    }
}
