/* Damaged tables and states, in a fixed order. Given a folder, it writes a fuzzer's seeds there. */
#include "sample.h"

static void write_seed(const char *folder, const char *name, const void *bytes, size_t size) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "wb");
  CHECK(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

/* Every length, and every byte changed. A copy of the exact size lets the sanitizer see overruns.
 */
static void damage_bytes(const void *whole, size_t size) {
  for (size_t at = 0; at < size; at++) {
    uint8_t *cut = malloc(at + 1), *changed = malloc(size);
    LLVMFuzzerTestOneInput(memcpy(cut, whole, at + 1), at + 1);
    memcpy(changed, whole, size);
    for (int bit = 0; bit < 8; bit++) {
      changed[at] ^= (uint8_t)(1 << bit);
      LLVMFuzzerTestOneInput(changed, size);
      changed[at] ^= (uint8_t)(1 << bit);
    }
    free(cut);
    free(changed);
  }
}

static const double extremes[] = {0,   -1,   0.5,    5e-324, 1e-300, 1e-150, 1e-30,   1e-6,
                                  1e9, 1e30, -1e150, 1e150,  1e300,  NAN,    INFINITY};
#define EXTREMES (sizeof extremes / sizeof *extremes)

static void put_extremes_in_the_table(const char *table) {
  for (const char *at = table + 1; *at; at++)
    if (strchr(" \n", at[-1]) && strchr("-0123456789", *at))
      for (size_t i = 0; i < EXTREMES; i++) {
        char text[sizeof sample_table_4 + 32];
        int size = sprintf(text, "%.*s%g%s", (int)(at - table), table, extremes[i],
                           at + strcspn(at, " \n"));
        LLVMFuzzerTestOneInput((const uint8_t *)text, (size_t)size);
      }
}

/* At a = 1 and k = 1/sqrt(10), the shares are 3/4 of the response and 1/2 of the pressure. */
static void test_the_schedule_weighs_the_force(void) {
  char text[sizeof sample_table_4 + 32];
  const double power[8] = {1, 1, 1, 1, 1, 1, 1, 1}, k = sqrt(0.1);
  pse_table *table;
  pse_mesh *mesh;
  double g_tilde;
  CHECK(parse_with_checksum(&table, strcpy(text, sample_table_4), strlen(sample_table_4)) ==
        PSE_OK);
  CHECK(pse_mesh_create(&mesh, pse_table_response(table), 2 * PSE_PI / k, 8, 8, NULL) == PSE_OK);
  CHECK(pse_mesh_update(mesh, 1, power, NULL) == PSE_OK);
  CHECK(pse_table_schedule(table, mesh, NULL) == PSE_OK);
  CHECK(pse_mesh_evaluate(mesh, 1, 1, &k, &g_tilde, NULL, NULL) == PSE_OK);
  double pressure = -0.1 * 0.05 * 0.05 / (1.5 * 0.29 + 0.1 * 0.09 * 0.09);
  CHECK(fabs(pse_mesh_excess(pse_mesh_table(mesh), 1) - 0.75 * (g_tilde - 1) - pressure / 2) <
        1e-12);
  pse_mesh_free(mesh);
  pse_table_free(table);
}

static void put_extremes_in_the_state(unsigned char *state, size_t size) {
  for (unsigned char *at = state + 8; at < state + size; at += 8) {
    double kept = pse_decode(at);
    for (size_t i = 0; i < EXTREMES; i++) {
      pse_encode(extremes[i], at);
      LLVMFuzzerTestOneInput(state, size);
    }
    pse_encode(kept, at);
  }
}

static void test_no_changed_bit_of_the_state_goes_unnoticed(pse_mesh *mesh, unsigned char *state,
                                                            size_t size) {
  for (size_t bit = 0; bit < 8 * size; bit++) {
    state[bit / 8] ^= (unsigned char)(1 << bit % 8);
    CHECK(pse_mesh_load(mesh, 0.01, state, size, NULL) == PSE_FILE);
    state[bit / 8] ^= (unsigned char)(1 << bit % 8);
  }
  CHECK(pse_mesh_load(mesh, 0.01, state, size, NULL) == PSE_OK);
}

int main(int count, char **arguments) {
  pse_mesh *mesh = sample_mesh();
  size_t size = pse_mesh_state_size(mesh);
  unsigned char *state = malloc(size);
  CHECK(pse_mesh_save(mesh, 0.01, state, size, NULL) == PSE_OK);
  if (count > 1) {
    write_seed(arguments[1], "table", sample_table, strlen(sample_table));
    write_seed(arguments[1], "table_4", sample_table_4, strlen(sample_table_4));
    write_seed(arguments[1], "state", state, size);
  } else {
    damage_bytes(sample_table, strlen(sample_table));
    damage_bytes(state, size);
    damage_bytes(sample_table_4, strlen(sample_table_4));
    put_extremes_in_the_table(sample_table);
    put_extremes_in_the_table(sample_table_4);
    test_the_schedule_weighs_the_force();
    put_extremes_in_the_state(state, size);
    test_no_changed_bit_of_the_state_goes_unnoticed(mesh, state, size);
    puts("test_readers passed");
  }
  free(state);
  pse_mesh_free(mesh);
  return 0;
}
