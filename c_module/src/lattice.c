/* Initial conditions that undo a particle lattice's own growth (Garrison et al. 2016). */
#include "internal.h"

#define LATTICE_STEP 0.1
#define LATTICE_FLUID 100 /* the place of the eigenvalue 1 */
enum { LATTICE_NODES = PSE_LATTICE_SHELLS + 1, LATTICE_TIMES = 2 * 72 + 1 };

/* The ends and middles of the steps from PSE_A_FIRST through the start to the target. */
typedef struct {
  size_t count, start;
  double a[LATTICE_TIMES], clock[LATTICE_TIMES]; /* ds/d ln a */
  double g_tilde[LATTICE_TIMES][LATTICE_NODES];  /* with the pressure */
  double rate[LATTICE_TIMES][LATTICE_NODES];
} lattice_history;

static void extend_history(lattice_history *history, double a) {
  double from = history->a[history->count - 1], span = log(a / from);
  int halves = span > 1e-9 ? 2 * (int)ceil(span / LATTICE_STEP) : 0;
  for (int n = 1; n <= halves; n++)
    history->a[history->count++] = from * exp(span * n / halves);
}

/* u'' = (3/2) Omega_cb a (eigenvalue + g - 1) u, by classical Runge-Kutta in ln a.
 * Gives the growth from the start to the target, and the growth rate at the start. */
static void grow_mode(const lattice_history *history, double Omega_cb, int shell, double eigenvalue,
                      double *result) {
  /* Early on, this is close to the growing mode. */
  double u = 1,
         w = history->rate[0][shell] * (sqrt(1 + 24 * eigenvalue) - 1) / 4 / history->clock[0];
  for (size_t t = 0;; t += 2) {
    if (t == history->start) {
      w /= u;
      u = 1;
      result[1] = w * history->clock[t];
    }
    if (t + 1 == history->count)
      break;
    double h = log(history->a[t + 2] / history->a[t]), du = 0, dw = 0, sum_u = 0, sum_w = 0;
    for (size_t stage = 0; stage < 4; stage++) {
      size_t half = (stage + 1) / 2, now = t + half;
      double offset = h * (double)half / 2, trial_u = u + offset * du, trial_w = w + offset * dw;
      /* Pressure can outweigh a lattice's gravity. That must not turn u over. */
      double net = eigenvalue + history->g_tilde[now][shell] - 1;
      double gravity = 1.5 * Omega_cb * history->a[now] * fmax(net, 0);
      du = history->clock[now] * trial_w;
      dw = history->clock[now] * gravity * trial_u;
      sum_u += (half == 1 ? 2 : 1) * du;
      sum_w += (half == 1 ? 2 : 1) * dw;
    }
    u += h / 6 * sum_u;
    w += h / 6 * sum_w;
  }
  result[0] = u;
}

static pse_status tabulate_growth(pse_lattice *lattice, const pse_response *response,
                                  double a_start, double a_target, pse_error *error) {
  lattice_history history;
  history.count = 1;
  history.a[0] = PSE_A_FIRST;
  extend_history(&history, a_start);
  history.start = history.count - 1;
  extend_history(&history, a_target);
  for (size_t t = 0; t < history.count; t++)
    history.clock[t] =
        1 / (pow(history.a[t], 2) * pse_expansion_rate(&response->expansion, history.a[t]));

  double k[LATTICE_NODES];
  for (int shell = 0; shell < LATTICE_NODES; shell++)
    k[shell] = PSE_PI * lattice->particles / lattice->box * shell / PSE_LATTICE_SHELLS;
  PSE_TRY(pse_response_solve(response, LATTICE_NODES, k, history.count, history.a, NULL,
                             &history.rate[0][0], &history.g_tilde[0][0], NULL, NULL, NULL, error));
  for (int shell = 0; shell < LATTICE_NODES; shell++) {
    double fluid[2], own[2];
    for (size_t t = 0; t < history.count; t++) {
      history.g_tilde[t][shell] += pse_response_pressure(response, k[shell], history.a[t]);
      if (t >= history.start)
        lattice->excess[shell] +=
            (history.g_tilde[t][shell] - 1) / (double)(history.count - history.start);
    }
    grow_mode(&history, response->Omega_cb, shell, 1, fluid);
    for (int place = 0; place <= PSE_LATTICE_EIGENVALUES; place++) {
      grow_mode(&history, response->Omega_cb, shell, (double)place / LATTICE_FLUID, own);
      lattice->growth[shell][place][0] = fluid[0] / own[0];
      lattice->growth[shell][place][1] = own[1] / fluid[1];
    }
  }
  return PSE_OK;
}

pse_status pse_lattice_create(pse_lattice **lattice, const pse_response *response, double box_Mpc_h,
                              int particles, double a_start, double a_target, pse_error *error) {
  *lattice = NULL;
  PSE_TRY(pse_require("the box size in Mpc/h", box_Mpc_h, 1e-6, 1e9, error));
  PSE_TRY(pse_require("the number of particles a side", particles, 2, 1e6, error));
  PSE_TRY(pse_require("the start's scale factor", a_start, PSE_A_FIRST * (1 - 1e-12), 1, error));
  if (a_target != 0)
    PSE_TRY(pse_require("the target's scale factor", a_target, a_start * (1 - 1e-12), 1, error));
  pse_lattice *l = (pse_lattice *)calloc(1, sizeof *l);
  if (!l)
    return pse_no_memory(error);
  l->box = box_Mpc_h;
  l->particles = particles;
  l->corrects = a_target != 0;
  pse_status status = PSE_OK;
  if (l->corrects) {
    pse_ewald_tabulate(&l->ewald);
    status = tabulate_growth(l, response, a_start, a_target, error);
  }
  if (status == PSE_OK)
    *lattice = l;
  else
    free(l);
  return status;
}

void pse_lattice_free(pse_lattice *lattice) { free(lattice); }
void pse_lattice_set_mesh(pse_lattice *lattice, int cells) { lattice->cells = cells; }

static double dot(const double *u, const double *v) {
  return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
}

/* Sets x to k over the Nyquist frequency, and tells whether that mode is corrected. */
static int locate_mode(const pse_lattice *lattice, const int *n, double *x) {
  for (int i = 0; i < 3; i++)
    x[i] = 2.0 * n[i] / lattice->particles;
  return lattice->corrects && dot(x, x) > 0 && dot(x, x) <= 1 + 1e-12;
}

void pse_lattice_matrix(const pse_lattice *lattice, const int *n, double *matrix) {
  double x[3];
  if (locate_mode(lattice, n, x)) {
    pse_ewald_matrix(&lattice->ewald, x, matrix);
    return;
  }
  for (int c = 0; c < 9; c++)
    matrix[c] = dot(x, x) > 0 ? x[c / 3] * x[c % 3] / dot(x, x) : 0;
}

/* Rayleigh's iteration from v. The adjugate stands for the inverse, which is singular at the end.
 */
static double nearest_eigenvector(const double *matrix, double *v) {
  double value = 0;
  for (int round = 0; round < 8; round++) {
    const double image[3] = {dot(matrix, v), dot(matrix + 3, v), dot(matrix + 6, v)};
    double length2 = dot(v, v), m[9], next[3] = {0, 0, 0};
    value = dot(v, image) / length2;
    if (dot(image, image) / length2 - value * value < 1e-13)
      break;
    for (int c = 0; c < 9; c++)
      m[c] = matrix[c] - (c % 4 == 0 ? value : 0);
    for (int j = 0; j < 3; j++) {
      const double *p = m + 3 * ((j + 1) % 3), *q = m + 3 * ((j + 2) % 3);
      for (int i = 0; i < 3; i++)
        next[i] += (p[(i + 1) % 3] * q[(i + 2) % 3] - p[(i + 2) % 3] * q[(i + 1) % 3]) * v[j];
    }
    if (!(dot(next, next) > 1e-60 * length2))
      break;
    double scale = 1 / sqrt(dot(next, next));
    for (int i = 0; i < 3; i++)
      v[i] = next[i] * scale;
  }
  return value;
}

/* The piece of a table from 0 to `top` that holds `at`, and the place within it. */
static int split_place(double at, int top, double *within) {
  at = at > 0 ? fmin(at, top) : 0;
  int piece = at < top ? (int)at : top - 1;
  *within = at - piece;
  return piece;
}

/* Adds `excess` times what the mesh makes of k k/k^2, as a mean over its shifts. */
static void add_response(const pse_lattice *lattice, const int *n, double excess, double *matrix) {
  double gradient[3], moved[3], still[3], square = 0, window = 1;
  for (int i = 0; i < 3; i++) {
    if (2 * abs(n[i]) >= lattice->cells)
      return;
    double kappa = 2 * PSE_PI * n[i] / lattice->cells, cosine = cos(kappa);
    double sinc2 = n[i] == 0 ? 1 : 2 * (1 - cosine) / (kappa * kappa);
    moved[i] = sin(kappa);       /* cloud-in-cell out and back, along a displacement */
    still[i] = (2 + cosine) / 3; /* and across it */
    gradient[i] = moved[i] * (4 - cosine) / 3;
    square += kappa * kappa;
    window *= sinc2 * sinc2;
  }
  for (int c = 0; c < 9; c++)
    matrix[c] += excess / (square * window) * gradient[c / 3] * moved[c % 3] * still[(c + 1) % 3] *
                 still[(c + 2) % 3];
}

void pse_lattice_solve(const pse_lattice *lattice, const int *n, const double *matrix,
                       pse_lattice_mode *mode) {
  const pse_lattice_mode fluid = {1, {1, 1, 1}, 1, 1};
  double x[3], total[9], s, e, factor[2], excess = 0;
  *mode = fluid;
  if (!locate_mode(lattice, n, x))
    return;
  if (matrix)
    memcpy(total, matrix, sizeof total);
  else
    pse_ewald_matrix(&lattice->ewald, x, total);
  int shell = split_place(sqrt(dot(x, x)) * PSE_LATTICE_SHELLS, PSE_LATTICE_SHELLS, &s);
  if (lattice->cells > 0) {
    excess = (1 - s) * lattice->excess[shell] + s * lattice->excess[shell + 1];
    add_response(lattice, n, excess, total);
  }
  double v[3] = {x[0], x[1], x[2]};
  mode->eigenvalue = nearest_eigenvector(total, v) - excess;

  int place = split_place(mode->eigenvalue * LATTICE_FLUID, PSE_LATTICE_EIGENVALUES, &e);
  const double(*inner)[2] = lattice->growth[shell] + place;
  const double(*outer)[2] = lattice->growth[shell + 1] + place;
  for (int i = 0; i < 2; i++)
    factor[i] = (1 - s) * ((1 - e) * inner[0][i] + e * inner[1][i]) +
                s * ((1 - e) * outer[0][i] + e * outer[1][i]);
  mode->amplitude = factor[0];
  mode->rate = factor[1];
  /* Along v/(v.k) in place of k/k^2, which leaves the density as it is. */
  for (int i = 0; i < 3; i++)
    mode->weight[i] = n[i] == 0 ? 0 : factor[0] * v[i] * dot(x, x) / (dot(v, x) * x[i]);
}
