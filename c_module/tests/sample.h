/* What the C tests share. */
#ifndef SUPEREASY_SAMPLE_H
#define SUPEREASY_SAMPLE_H

#include <stdio.h>

#include "../src/internal.h"

#define CHECK(condition)                                                                           \
  do {                                                                                             \
    if (!(condition)) {                                                                            \
      fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                      \
      abort();                                                                                     \
    }                                                                                              \
  } while (0)

/* A table without its last line. */
static const char sample_table[] =
    "pysupereasy-table 1\nmethod 2\norder 1\nangular_nodes 2\nk_bins 8\nh 0.7\nOmega_b 0.05\n"
    "Omega_cb 0.29\nOmega_converted 0\nOmega_radiation 9e-5\nw0 -1\nwa 0\na_start 0.01\n"
    "continued 0\nD2_over_D1_sq -0.43\nf2 2\nexpansion 1\n0.01 1000\nflows 2\n0.004 500\n"
    "0.006 1500\ngrowth_rates 3\n0.01 0.99\n0.1 0.98\n1 0.97\n";

/* The same with all that version 4 adds. */
static const char sample_table_4[] =
    "pysupereasy-table 4\nmethod 2\norder 1\nangular_nodes 2\nk_bins 8\nh 0.7\nOmega_b 0.05\n"
    "Omega_cb 0.29\nOmega_converted 0\nOmega_radiation 9e-5\nw0 -1\nwa 0\na_start 0.01\n"
    "continued 0\nD2_over_D1_sq -0.43\nf2 2\nOmega_k 0\nlattice_a 0\nmarkers 0\nmarker_cells 0\n"
    "marker_seed 0\nmarker_first_id 0\nsound_km_s 5\nsaturation_km_s 9\nschedule_times 2\n"
    "expansion 1\n0.01 100\nflows 1\n0.01 100\ngrowth_rates 2\n0.01 0.99\n1 0.97\n"
    "match 2\n0.01 1.1 1\n1 0.9 1.2\nschedule 4\n0.001 0.1 0.1 1 1 1\n0.001 1 0.2 0 0 0\n"
    "1 0.1 0 1 1 1\n1 1 0 0.5 0 0\n";

/* `text` has room for 32 more bytes. */
static inline pse_status parse_with_checksum(pse_table **table, char *text, size_t size) {
  unsigned long checksum = pse_crc32(0, (const unsigned char *)text, size);
  size += (size_t)sprintf(text + size, "crc32 %lu\n", checksum);
  return pse_table_parse(table, "sample", text, size, NULL);
}

/* An 8^3 mesh of the sample table, at a = 0.01. */
static inline pse_mesh *sample_mesh(void) {
  char text[sizeof sample_table + 32];
  const double power[8] = {1, 1, 1, 1, 1, 1, 1, 1};
  pse_table *table;
  pse_mesh *mesh;
  strcpy(text, sample_table);
  CHECK(parse_with_checksum(&table, text, strlen(text)) == PSE_OK);
  CHECK(pse_mesh_create(&mesh, pse_table_response(table), 100, 8, 8, NULL) == PSE_OK);
  CHECK(pse_mesh_update(mesh, 0.01, power, NULL) == PSE_OK);
  pse_table_free(table);
  return mesh;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
