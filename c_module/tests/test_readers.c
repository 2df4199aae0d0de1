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

static void put_extremes_in_the_table(void) {
  for (const char *at = sample_table + 1; *at; at++)
    if (strchr(" \n", at[-1]) && strchr("-0123456789", *at))
      for (size_t i = 0; i < EXTREMES; i++) {
        char text[sizeof sample_table + 32];
        int size = sprintf(text, "%.*s%g%s", (int)(at - sample_table), sample_table, extremes[i],
                           at + strcspn(at, " \n"));
        LLVMFuzzerTestOneInput((const uint8_t *)text, (size_t)size);
      }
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
    write_seed(arguments[1], "state", state, size);
  } else {
    damage_bytes(sample_table, strlen(sample_table));
    damage_bytes(state, size);
    put_extremes_in_the_table();
    put_extremes_in_the_state(state, size);
    test_no_changed_bit_of_the_state_goes_unnoticed(mesh, state, size);
    puts("test_readers passed");
  }
  free(state);
  pse_mesh_free(mesh);
  return 0;
}
