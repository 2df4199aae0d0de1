/* The modes of a particle lattice, under the box's force or Newton's. */
#include <math.h>

#include "box.h"

/* One component of a mesh mode, with kappa in radians a cell. */
typedef struct {
  double square;
  double gradient; /* the four-point derivative */
  double moved;    /* cloud-in-cell out and back, along a displacement */
  double still;    /* the same across it */
} component;

static component describe(int n, int cells) {
  double kappa = 2 * acos(-1) * n / cells, sine = sin(kappa), cosine = cos(kappa);
  component result = {kappa * kappa, sine * (4 - cosine) / 3, sine, (2 + cosine) / 3};
  return result;
}

/* A lattice mode drives the eight mesh modes that differ from it by the lattice's period. */
static void box_matrix(component (*axes)[2], double *matrix) {
  for (int c = 0; c < 9; c++)
    matrix[c] = 0;
  for (int image = 0; image < 8; image++) {
    const component *c[3] = {&axes[0][image >> 2], &axes[1][image >> 1 & 1], &axes[2][image & 1]};
    double square = c[0]->square + c[1]->square + c[2]->square;
    double green = square > 0 ? 1 / square : 0;
    for (int j = 0; j < 3; j++) {
      double source = green * c[j]->moved * c[(j + 1) % 3]->still * c[(j + 2) % 3]->still;
      for (int i = 0; i < 3; i++)
        matrix[3 * i + j] += c[i]->gradient * source;
    }
  }
}

void pse_box_lattice_modes(const pse_lattice *lattice, int particles, int on_mesh, double *modes) {
  int n[3], half = particles / 2;
  component axes[3][2];
  for (n[0] = 0; n[0] <= half; n[0]++)
    for (n[1] = 0; n[1] <= half; n[1]++)
      for (n[2] = 0; n[2] <= half; n[2]++, modes += 5) {
        double matrix[9];
        for (int i = n[2] > 0 ? 2 : 0; on_mesh && i < 3; i++)
          for (int image = 0; image < 2; image++)
            axes[i][image] = describe(n[i] - image * particles, 2 * particles);
        if (on_mesh)
          box_matrix(axes, matrix);
        pse_lattice_mode mode;
        pse_lattice_solve(lattice, n, on_mesh ? matrix : NULL, &mode);
        for (int i = 0; i < 3; i++)
          modes[i] = mode.weight[i];
        modes[3] = mode.rate;
        modes[4] = mode.amplitude;
      }
}
