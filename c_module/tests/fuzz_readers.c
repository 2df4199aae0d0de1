/* Any bytes as a table or as saved state. What a reader accepts must then give a finite force.
 * Each input is also tried with a correct checksum, so that it reaches the checks behind it. */
#include "sample.h"

static void step_and_check(pse_mesh *mesh, double a) {
  static double power[4096];
  for (size_t bin = 0; bin < pse_mesh_bin_count(mesh); bin++)
    power[bin] = 1e4 * a * a;
  if (pse_mesh_update(mesh, a, power, NULL) == PSE_OK)
    for (int n2 = 1; n2 <= 48; n2++)
      CHECK(isfinite(pse_mesh_excess(pse_mesh_table(mesh), n2)));
}

static void use_table(pse_table *table) {
  pse_mesh *mesh;
  CHECK(isfinite(pse_table_growth_rate(table, 0.05)));
  const pse_response *response = pse_table_response(table);
  for (double a = 1e-3; a < 1.1; a *= 10)
    CHECK(pse_within(pse_expansion_rate(pse_response_expansion(response), a), 1e-30, 1e30));
  CHECK(pse_mesh_create(&mesh, response, 100, 8, 8, NULL) == PSE_OK);
  CHECK(pse_table_schedule(table, mesh, NULL) == PSE_OK);
  double a = response->n_match > 0 ? 0.0095 : 0.0011;
  step_and_check(mesh, a);
  step_and_check(mesh, 1.09 * a);
  pse_mesh_free(mesh);
  pse_table_free(table);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static pse_mesh *mesh;
  if (!mesh)
    mesh = sample_mesh();
  char *text = malloc(size + 32);
  memcpy(text, data, size);
  pse_table *table;
  pse_error error;
  if (pse_table_parse(&table, "input", (const char *)data, size, &error) == PSE_OK ||
      parse_with_checksum(&table, text, size) == PSE_OK)
    use_table(table);

  unsigned char *state = (unsigned char *)text;
  if (size >= 8)
    pse_encode(pse_crc32(0, state, size - 8), state + size - 8);
  if (pse_mesh_load(mesh, 0.01, data, size, &error) == PSE_OK ||
      pse_mesh_load(mesh, 0.01, state, size, &error) == PSE_OK) {
    step_and_check(mesh, 0.01);
    step_and_check(mesh, 0.011);
  }
  free(text);
  return 0;
}
