/* The dynamical matrix of a simple cubic lattice, by Ewald's sum (Marcos et al. 2006).
 * The spacing is 1, and so is 4 pi G rho. */
#include "internal.h"

#define EWALD_ALPHA 2.0
#define EWALD_REACH 2 /* both sums have then converged to 1e-7 */

/* Components 0 to 2 are xx, yy and zz. Component 3 + i joins the two axes other than i. */
static void add_outer(const double *v, double factor, double *sum) {
  for (int i = 0; i < 3; i++) {
    sum[i] += factor * v[i] * v[i];
    sum[3 + i] += factor * v[(i + 1) % 3] * v[(i + 2) % 3];
  }
}

static double square(const double *v) { return v[0] * v[0] + v[1] * v[1] + v[2] * v[2]; }

/* What a site m of the lattice, and of its reciprocal, adds apart from its dependence on k. */
typedef struct {
  double m[3], reciprocal[6], tide[6];
} ewald_site;

static void place_site(ewald_site *site) {
  const double alpha2 = EWALD_ALPHA * EWALD_ALPHA, r2 = square(site->m), r = sqrt(r2);
  add_outer(site->m, exp(-PSE_PI * PSE_PI * r2 / alpha2) / r2, site->reciprocal);
  /* The second derivatives of erfc(alpha r)/(4 pi r). */
  double bell = 2 * EWALD_ALPHA / sqrt(PSE_PI) * exp(-alpha2 * r2);
  double radial = (erfc(EWALD_ALPHA * r) / r + bell) / r2;
  add_outer(site->m, (3 * radial + 2 * alpha2 * bell) / (4 * PSE_PI * r2), site->tide);
  for (int i = 0; i < 3; i++)
    site->tide[i] -= radial / (4 * PSE_PI);
}

static void remainder_at(const ewald_site *sites, int count, const double *k, double *sum) {
  const double width = 4 * EWALD_ALPHA * EWALD_ALPHA;
  add_outer(k, expm1(-square(k) / width) / square(k), sum);
  for (const ewald_site *site = sites; site < sites + count; site++) {
    double image[3], phase = 0;
    for (int i = 0; i < 3; i++) {
      image[i] = k[i] + 2 * PSE_PI * site->m[i];
      phase += k[i] * site->m[i];
    }
    add_outer(image, exp(-square(image) / width) / square(image), sum);
    double relative = 1 - cos(phase);
    for (int c = 0; c < 6; c++)
      sum[c] += relative * site->tide[c] - site->reciprocal[c];
  }
}

void pse_ewald_tabulate(pse_ewald *table) {
  enum { SIDE = 2 * EWALD_REACH + 1 };
  ewald_site sites[SIDE * SIDE * SIDE];
  memset(sites, 0, sizeof sites);
  int count = 0;
  for (int index = 0; index < SIDE * SIDE * SIDE; index++) {
    ewald_site *site = &sites[count];
    for (int i = 0, rest = index; i < 3; i++, rest /= SIDE)
      site->m[i] = rest % SIDE - EWALD_REACH;
    if (square(site->m) > 0)
      place_site(&sites[count++]);
  }

  /* The corners of every cell that the sphere touches, once for each order of the axes. */
  int at[3];
  for (at[0] = 0; at[0] <= PSE_EWALD_PIECES; at[0]++)
    for (at[1] = 0; at[1] <= at[0]; at[1]++)
      for (at[2] = 0; at[2] <= at[1] && at[0] + at[1] + at[2] <= PSE_EWALD_PIECES + 3; at[2]++) {
        double k[3], sum[6] = {0, 0, 0, 0, 0, 0};
        for (int i = 0; i < 3; i++)
          k[i] = PSE_PI * sqrt(fmax(at[i], 1e-7) / PSE_EWALD_PIECES);
        remainder_at(sites, count, k, sum);
        for (int i = 0; i < 3; i++) /* this leaves an even function of each component */
          sum[3 + i] *= PSE_PI * PSE_PI / (k[(i + 1) % 3] * k[(i + 2) % 3]);
        for (int order = 0; order < 6; order++) {
          int first = order / 2, second = (first + 1 + order % 2) % 3;
          const int axis[3] = {first, second, 3 - first - second};
          double *node = table->node[at[axis[0]]][at[axis[1]]][at[axis[2]]];
          for (int i = 0; i < 3; i++) {
            node[i] = sum[axis[i]];
            node[3 + i] = sum[3 + axis[i]];
          }
        }
      }
}

void pse_ewald_matrix(const pse_ewald *table, const double *x, double *matrix) {
  int low[3];
  double share[3][2], sum[6] = {0, 0, 0, 0, 0, 0};
  for (int i = 0; i < 3; i++) {
    double place = x[i] * x[i] * PSE_EWALD_PIECES;
    low[i] = place < PSE_EWALD_PIECES ? (int)place : PSE_EWALD_PIECES - 1;
    share[i][1] = place - low[i];
    share[i][0] = 1 - share[i][1];
  }
  for (int corner = 0; corner < 8; corner++) {
    int i = corner >> 2, j = corner >> 1 & 1, l = corner & 1;
    const double *node = table->node[low[0] + i][low[1] + j][low[2] + l];
    double weight = share[0][i] * share[1][j] * share[2][l];
    for (int c = 0; c < 6; c++)
      sum[c] += weight * node[c];
  }
  double inverse = 1 / square(x);
  for (int i = 0; i < 3; i++) {
    int j = (i + 1) % 3, l = (i + 2) % 3;
    matrix[4 * i] = x[i] * x[i] * inverse + sum[i];
    matrix[3 * j + l] = matrix[3 * l + j] = x[j] * x[l] * (inverse + sum[3 + i]);
  }
}
