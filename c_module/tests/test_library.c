/* The C interface under the sanitizers, against closed forms. The Python tests check the rest. */
#include "sample.h"

static long allocations, failing = -1;
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__wrap_malloc(size_t size) { return allocations++ == failing ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) {
  return allocations++ == failing ? NULL : __real_calloc(count, size);
}

static const double Omega[] = {0.02, 0.03, 0.05}, speed[] = {300, 900, 2000};

static int near(double value, double expected, double tolerance) {
  return fabs(value / expected - 1) < tolerance;
}

/* Einstein-de Sitter with a tenth in flows, of which the first `converted` are particles. */
static pse_status create(pse_response **response, pse_method method, size_t converted) {
  pse_expansion expansion;
  CHECK(pse_expansion_init(&expansion, 1, 0, -1, 0, 0, NULL, NULL, NULL) == PSE_OK);
  return pse_response_create(response, &expansion, method, 0.9 + (converted ? Omega[0] : 0),
                             3 - converted, Omega + converted, speed + converted, NULL);
}

static void test_limits_and_growth_rates(pse_method method) {
  const double k[] = {0, 1e9}, a[] = {0.5, 1};
  double delta[4], rate[4], g[4], ratio[4];
  pse_response *response;
  CHECK(create(&response, method, 0) == PSE_OK);
  CHECK(pse_response_solve(response, 2, k, 2, a, delta, rate, g, ratio, NULL, NULL, NULL) ==
        PSE_OK);
  double slow_rate = (sqrt(1 + 24 * 0.9) - 1) / 4;
  CHECK(near(g[2], 1 / 0.9, 1e-9) && near(g[3], 1, 1e-9));
  CHECK(near(rate[2], 1, 1e-4) && near(rate[3], slow_rate, 1e-4));
  CHECK(near(delta[2] / delta[0], 2, 1e-4) && near(delta[3] / delta[1], pow(2, slow_rate), 1e-4));
  CHECK(pse_response_solve_late(response, 2, k, 2, a, delta, rate, NULL, NULL) == PSE_OK);
  CHECK(near(rate[2], 1, 1e-4) && near(delta[3] / delta[1], pow(2, slow_rate), 1e-4));
  pse_response_free(response);
}

static void test_second_order_growth(void) {
  pse_expansion expansion;
  pse_growth growth;
  CHECK(pse_expansion_init(&expansion, 1, 0, -1, 0, 0, NULL, NULL, NULL) == PSE_OK);
  CHECK(pse_expansion_growth(&expansion, 1, 0.5, &growth, NULL) == PSE_OK);
  CHECK(near(growth.f1, 1, 1e-5) && near(growth.f2, 2, 1e-5));
  CHECK(near(growth.D2_over_D1_sq, -3.0 / 7, 1e-5));
  CHECK(near(pse_expansion_rate(&expansion, 0.25), 8, 1e-14));
}

/* An open universe without dark energy grows as 1 + 3/x + 3 sqrt(1 + x)/x^1.5 ln(sqrt(1 + x) -
 * sqrt(x)), with x = a Omega_k/Omega_m. */
static void test_curvature(void) {
  pse_expansion expansion;
  pse_growth early, late;
  CHECK(pse_expansion_init(&expansion, 0.25, 0, -1, 0, 0, NULL, NULL, NULL) == PSE_OK);
  CHECK(pse_expansion_set_curvature(&expansion, 0.8, NULL) == PSE_INVALID);
  CHECK(pse_expansion_set_curvature(&expansion, 0.1, NULL) == PSE_OK);
  CHECK(pse_expansion_set_curvature(&expansion, 0.75, NULL) == PSE_OK);
  CHECK(fabs(pse_expansion_dark_energy(&expansion)) < 1e-15);
  CHECK(near(pse_expansion_rate(&expansion, 0.5), sqrt(5), 1e-14));
  CHECK(near(pse_expansion_slope(&expansion, 1), -1.125, 1e-14));
  CHECK(pse_expansion_growth(&expansion, 0.25, 1.0 / 3, &early, NULL) == PSE_OK);
  CHECK(pse_expansion_growth(&expansion, 0.25, 1, &late, NULL) == PSE_OK);
  double exact = (2 + 2 / sqrt(3) * log(2 - sqrt(3))) / (4 + 3 * sqrt(2) * log(sqrt(2) - 1));
  CHECK(near(late.D1 / early.D1, exact, 1e-6));

  CHECK(pse_expansion_init(&expansion, 0.02, 0, -1, 0, 0, NULL, NULL, NULL) == PSE_OK);
  CHECK(pse_expansion_set_curvature(&expansion, -0.9, NULL) == PSE_INVALID); /* no big bang */
}

/* In Einstein-de Sitter with a share f of cold matter, a mode grows as a^p, with
 * p = (sqrt(1 + 24 f eigenvalue) - 1)/4. The box is so small that the flows do not cluster. */
static void test_lattice_modes(void) {
  const int waves[][3] = {{4, 0, 0}, {3, -5, 2}, {9, 9, 9}};
  pse_response *response;
  pse_lattice *lattice;
  CHECK(create(&response, PSE_MFLR, 0) == PSE_OK);
  CHECK(pse_lattice_create(&lattice, response, 1e-3, 32, 0.5, 0.1, NULL) == PSE_INVALID);
  CHECK(pse_lattice_create(&lattice, response, 1e-3, 32, 0.02, 0.5, NULL) == PSE_OK);
  for (int i = 0; i < 3; i++) {
    double matrix[9], density = 0, n2 = 0;
    pse_lattice_mode mode;
    pse_lattice_matrix(lattice, waves[i], matrix);
    CHECK(near(matrix[0] + matrix[4] + matrix[8], 1, 1e-4));
    pse_lattice_solve(lattice, waves[i], NULL, &mode);
    double fluid = (sqrt(1 + 24 * 0.9) - 1) / 4, p = (sqrt(1 + 21.6 * mode.eigenvalue) - 1) / 4;
    CHECK(near(mode.rate, p / fluid, 1e-3) && near(mode.amplitude, pow(25, fluid - p), 1e-3));
    for (int axis = 0; axis < 3; axis++) {
      density += mode.weight[axis] * waves[i][axis] * waves[i][axis];
      n2 += waves[i][axis] * waves[i][axis];
    }
    CHECK(near(density / n2, mode.amplitude, 1e-12));
  }
  pse_lattice_free(lattice);
  pse_response_free(response);
}

static void update(pse_mesh *mesh, double a) {
  double power[64];
  for (int bin = 0; bin < 64; bin++)
    power[bin] = a * a;
  CHECK(pse_mesh_update(mesh, a, power, NULL) == PSE_OK);
}

static void test_steps_allocate_nothing_and_resume_exactly(pse_method method, int cells) {
  pse_response *response;
  pse_mesh *mesh, *resumed;
  CHECK(create(&response, method, 0) == PSE_OK);
  CHECK(pse_mesh_create(&mesh, response, 200, cells, cells, NULL) == PSE_OK);
  CHECK(pse_mesh_create(&resumed, response, 200, cells, cells, NULL) == PSE_OK);
  pse_response_free(response);
  size_t size = pse_mesh_state_size(mesh);
  unsigned char *state = malloc(size);
  long before = allocations;
  update(mesh, 0.01);
  update(mesh, 0.1);
  CHECK(pse_mesh_save(mesh, 0.1, state, size, NULL) == PSE_OK);
  CHECK(pse_mesh_load(resumed, 0.1, state, size, NULL) == PSE_OK);
  update(mesh, 0.2);
  update(mesh, 0.2);
  update(resumed, 0.2);
  CHECK(allocations == before);
  for (int n2 = 3 * (cells / 2) * (cells / 2); n2 > 0; n2 = n2 / 2)
    CHECK(pse_mesh_excess(pse_mesh_table(mesh), n2) ==
          pse_mesh_excess(pse_mesh_table(resumed), n2));
  free(state);
  pse_mesh_free(mesh);
  pse_mesh_free(resumed);
}

/* Every call that allocates, up to the first that fails. */
static pse_status use_everything(void) {
  const double k[] = {0.05, 0.1, 0.3}, a = 0.002, growth[] = {1.5, 1.5, 1.5};
  double density[9], velocity[9];
  char text[sizeof sample_table + 32];
  pse_response *all = NULL, *rest = NULL;
  pse_mesh *before = NULL, *after = NULL;
  pse_mflr *flows = NULL;
  pse_table *table = NULL;
  pse_lattice *lattice = NULL;
  pse_status status;
  strcpy(text, sample_table);
  if (!(status = create(&all, PSE_MFLR, 0)) && !(status = create(&rest, PSE_MFLR, 1)) &&
      !(status = pse_response_solve(all, 3, k, 1, &a, NULL, NULL, NULL, NULL, density, velocity,
                                    NULL)) &&
      !(status = pse_mflr_create(&flows, all, 3, k, a, NULL)) &&
      !(status = pse_mflr_advance(flows, 0.003, growth, NULL)) &&
      !(status = pse_lattice_create(&lattice, all, 200, 16, a, 0.003, NULL)) &&
      !(status = pse_mesh_create(&before, all, 200, 16, 16, NULL)) &&
      !(status = pse_mesh_create(&after, rest, 200, 16, 16, NULL)) &&
      !(status = parse_with_checksum(&table, text, strlen(text)))) {
    update(before, a);
    CHECK(pse_mesh_inherit(after, before, NULL) == PSE_OK);
    status = pse_mesh_read_flows(after, 3, k, density, NULL, velocity, NULL);
  }
  pse_lattice_free(lattice);
  pse_table_free(table);
  pse_mflr_free(flows);
  pse_mesh_free(before);
  pse_mesh_free(after);
  pse_response_free(all);
  pse_response_free(rest);
  return status;
}

static void test_each_failed_allocation_is_reported(void) {
  allocations = 0;
  CHECK(use_everything() == PSE_OK);
  for (failing = allocations - 1; failing >= 0; failing--) {
    allocations = 0;
    CHECK(use_everything() == PSE_MEMORY);
  }
}

static void test_bad_arguments_name_their_cause(void) {
  pse_error error;
  pse_table *table;
  pse_mesh *mesh = sample_mesh();
  double power[8] = {NAN};
  CHECK(pse_mesh_update(mesh, 0.02, power, &error) == PSE_INVALID);
  CHECK(strstr(error.message, "measured power"));
  CHECK(pse_mesh_update(mesh, 0.005, power, &error) == PSE_INVALID);
  CHECK(strstr(error.message, "backwards") && pse_mesh_time(mesh) == 0.01);
  CHECK(pse_table_read(&table, "absent.txt", &error) == PSE_FILE && !table);
  CHECK(strstr(error.message, "absent.txt"));
  pse_mesh_free(mesh);
}

int main(void) {
  for (pse_method method = PSE_ORIGINAL; method <= PSE_GENERALISED; method++) {
    test_limits_and_growth_rates(method);
    for (int cells = 4; cells <= PSE_MAX_MESH; cells *= 2)
      test_steps_allocate_nothing_and_resume_exactly(method, cells);
  }
  test_second_order_growth();
  test_curvature();
  test_lattice_modes();
  test_each_failed_allocation_is_reported();
  test_bad_arguments_name_their_cause();
  puts("test_library passed");
  return 0;
}
