/* A PM code of its own that uses the library: plane sheets in a periodic box, with one small wave.
 *
 *   cc sheets.c $(pkg-config --cflags --libs supereasy) -o sheets
 *   ./sheets RUN/response.txt
 *
 * It prints the growth of the wave from the start until today. The four numbered steps are all
 * that a PM code has to add. Positions are in box lengths, and time in 1/H0. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <supereasy.h>

enum { SHEETS = 64, CELLS = 16, STEPS = 1000 };
static const double BOX_MPC_H = 200, TWO_PI = 6.283185307179586, AMPLITUDE = 1e-7;
static pse_error error;

static void require(pse_status status) {
  if (status != PSE_OK) {
    fprintf(stderr, "%s\n", error.message);
    exit(EXIT_FAILURE);
  }
}

/* A real code has an FFT here. */
static double complex density_mode(const double *x, int n) {
  double complex sum = 0;
  for (int p = 0; p < SHEETS; p++)
    sum += cexp(-I * TWO_PI * n * x[p]);
  return sum / SHEETS;
}

static void kick(pse_mesh *mesh, double a, double strength, const double *x, double *momentum) {
  double complex delta[CELLS / 2];
  double *power = calloc(pse_mesh_bin_count(mesh) + 1, sizeof *power);
  for (int n = 1; n < CELLS / 2; n++) {
    delta[n] = density_mode(x, n);
    int bin =
        pse_mesh_bin(mesh, n * n); /* 2. Sum the power, over all MPI ranks if there are any. */
    if (bin >= 0)
      power[bin] += creal(delta[n] * conj(delta[n]));
  }
  require(pse_mesh_update(mesh, a, power, &error)); /* 3. Update once a step. */
  free(power);
  for (int n = 1; n < CELLS / 2; n++) {
    double g = 1 + pse_mesh_excess(pse_mesh_table(mesh), n * n); /* 4. Scale Green's function. */
    for (int p = 0; p < SHEETS; p++)
      momentum[p] -=
          strength * g * 2 * cimag(delta[n] * cexp(I * TWO_PI * n * x[p])) / (TWO_PI * n);
  }
}

int main(int count, char **arguments) {
  if (count != 2) {
    fputs("usage: sheets RUN/response.txt\n", stderr);
    return EXIT_FAILURE;
  }
  /* 1. Read the table. It gives H(a), the particles' density and the initial growth rate too. */
  pse_table *table;
  pse_mesh *mesh;
  double a;
  require(pse_table_read(&table, arguments[1], &error));
  require(pse_table_value(table, "a_start", &a, &error));
  const pse_response *response = pse_table_response(table);
  const pse_expansion *expansion = pse_response_expansion(response);
  require(pse_mesh_create(&mesh, response, BOX_MPC_H, CELLS, SHEETS, &error));
  require(pse_table_schedule(table, mesh, &error));

  double x[SHEETS], momentum[SHEETS], k = TWO_PI / BOX_MPC_H, step = -log(a) / STEPS;
  double rate = pse_table_growth_rate(table, k) * a * a * pse_expansion_rate(expansion, a);
  for (int p = 0; p < SHEETS; p++) {
    double shift = AMPLITUDE * sin(TWO_PI * p / SHEETS);
    x[p] = (double)p / SHEETS + shift;
    momentum[p] = rate * shift;
  }
  double first = cabs(density_mode(x, 1));
  for (int i = 0; i < STEPS; i++, a *= exp(step)) {
    double source = 1.5 * pse_response_Omega_cb(response) / (a * pse_expansion_rate(expansion, a));
    kick(mesh, a, source * step * (i == 0 ? 0.5 : 1), x, momentum);
    double middle = a * exp(step / 2);
    for (int p = 0; p < SHEETS; p++)
      x[p] += momentum[p] * step / (middle * middle * pse_expansion_rate(expansion, middle));
  }
  printf("k %.9g growth %.9g\n", k, cabs(density_mode(x, 1)) / first);
  pse_mesh_free(mesh);
  pse_table_free(table);
  return EXIT_SUCCESS;
}
