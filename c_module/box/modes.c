/* The modes of a particle lattice, under the box's force or Newton's. */
#include <stdlib.h>

#include "planes.h"

/* One component of a mesh mode, with kappa in radians a cell. */
typedef struct {
  size_t size;
  double square;
  double gradient; /* the four-point derivative */
  double moved;    /* cloud-in-cell out and back, along a displacement */
  double still;    /* the same across it */
} component;

static component describe(int n, int cells) {
  double kappa = 2 * acos(-1) * n / cells, sine = sin(kappa), cosine = cos(kappa);
  component result = {(size_t)abs(n), kappa * kappa, sine * (4 - cosine) / 3, sine,
                      (2 + cosine) / 3};
  return result;
}

/* A lattice mode drives the eight mesh modes that differ from it by the lattice's period. */
static void box_matrix(component (*axes)[2], const float *own, size_t side, double *matrix) {
  for (int c = 0; c < 9; c++)
    matrix[c] = 0;
  for (int image = 0; image < 8; image++) {
    const component *c[3] = {&axes[0][image >> 2], &axes[1][image >> 1 & 1], &axes[2][image & 1]};
    double square = c[0]->square + c[1]->square + c[2]->square;
    double green = square > 0 ? 1 / square : 0;
    if (own)
      green = own[(c[0]->size * side + c[1]->size) * side + c[2]->size];
    for (int j = 0; j < 3; j++) {
      double source = green * c[j]->moved * c[(j + 1) % 3]->still * c[(j + 2) % 3]->still;
      for (int i = 0; i < 3; i++)
        matrix[3 * i + j] += c[i]->gradient * source;
    }
  }
}

enum { REACH = 3 }; /* in spacings, which no cut passes */

/* A site of the lattice's first octant, and the tide of it and its mirror images on the origin. */
typedef struct {
  int m[3];
  double tide[9];
} neighbour;

static int list_neighbours(double cut, neighbour *list) {
  int count = 0;
  for (int index = 1; index < REACH * REACH * REACH; index++) {
    const int m[3] = {index / REACH / REACH, index / REACH % REACH, index % REACH};
    double r2 = 4.0 * (m[0] * m[0] + m[1] * m[1] + m[2] * m[2]), u = r2 / (cut * cut);
    if (!(r2 < cut * cut))
      continue;
    double mass = 2 / acos(-1) * (m[0] ? 2 : 1) * (m[1] ? 2 : 1) * (m[2] ? 2 : 1);
    double pull = pow(r2, -1.5) - (CLOUD[0] + u * (CLOUD[1] + u * CLOUD[2])) / pow(cut, 3);
    double slope = -3 * pow(r2, -2.5) - (2 * CLOUD[1] + 4 * u * CLOUD[2]) / pow(cut, 5);
    neighbour *site = list + count++;
    for (int c = 0; c < 9; c++) {
      site->m[c / 3] = m[c / 3];
      site->tide[c] = mass * (4 * slope * m[c / 3] * m[c % 3] + (c % 4 == 0 ? pull : 0));
    }
  }
  return count;
}

/* phase[i][m] has the cosine and sine of the mode's phase over m sites along the axis i. */
static void add_pairs(const neighbour *list, int count, double (*phase)[REACH][2], double *matrix) {
  for (const neighbour *site = list; site < list + count; site++) {
    const double *p[3] = {phase[0][site->m[0]], phase[1][site->m[1]], phase[2][site->m[2]]};
    for (int i = 0; i < 3; i++) {
      int j = (i + 1) % 3, l = (i + 2) % 3;
      double shear = site->tide[3 * j + l] * p[i][0] * p[j][1] * p[l][1];
      matrix[4 * i] -= site->tide[4 * i] * (1 - p[0][0] * p[1][0] * p[2][0]);
      matrix[3 * j + l] -= shear;
      matrix[3 * l + j] -= shear;
    }
  }
}

void pse_box_lattice_modes(const pse_lattice *lattice, int particles, int on_mesh, const float *own,
                           double cut, double *modes) {
  neighbour list[REACH * REACH * REACH];
  int n[3], half = particles / 2, count = own ? list_neighbours(cut, list) : 0;
  double phase[3][REACH][2];
  component axes[3][2];
  for (n[0] = 0; n[0] <= half; n[0]++)
    for (n[1] = 0; n[1] <= half; n[1]++)
      for (n[2] = 0; n[2] <= half; n[2]++, modes += 5) {
        double matrix[9];
        for (int i = n[2] > 0 ? 2 : 0; on_mesh && i < 3; i++) {
          for (int image = 0; image < 2; image++)
            axes[i][image] = describe(n[i] - image * particles, 2 * particles);
          for (int m = 0; own && m < REACH; m++) {
            phase[i][m][0] = cos(2 * acos(-1) * n[i] * m / particles);
            phase[i][m][1] = sin(2 * acos(-1) * n[i] * m / particles);
          }
        }
        if (on_mesh)
          box_matrix(axes, own, (size_t)particles + 1, matrix);
        add_pairs(list, count, phase, matrix);
        pse_lattice_mode mode;
        pse_lattice_solve(lattice, n, on_mesh ? matrix : NULL, &mode);
        for (int i = 0; i < 3; i++)
          modes[i] = mode.weight[i];
        modes[3] = mode.rate;
        modes[4] = mode.amplitude;
      }
}
