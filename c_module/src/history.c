/* A run's response at each step: a header, then rows of little-endian doubles. docs/fields.md lists
 * them. Rows are only added, so a kill costs at most the last. After a resumed run has gone back in
 * time, its rows supersede those that it repeats. */
#include <errno.h>
#include <stdio.h>

#include "internal.h"

#define HISTORY_MAGIC "PSESTEPS"
enum {
  HISTORY_FACTS = 5,
  HISTORY_HEADER = 8 * (2 + HISTORY_FACTS), /* bytes, with the magic word and the version */
  HISTORY_ROW = 8 * (2 + 2 * PSE_HISTORY_NODES)
};

static const char *const history_fact_names[HISTORY_FACTS] = {
    "method (NLR)", "model checksum", "order", "angular nodes", "box size in Mpc/h"};

static void history_header(const pse_mesh *mesh, unsigned char *bytes) {
  const pse_response *r = mesh->response;
  const double values[1 + HISTORY_FACTS] = {PSE_HISTORY_VERSION,      (double)r->method,
                                            (double)r->checksum,      (double)r->order,
                                            (double)r->angular_nodes, mesh->box};
  memcpy(bytes, HISTORY_MAGIC, 8);
  for (size_t i = 0; i <= HISTORY_FACTS; i++)
    pse_encode(values[i], bytes + 8 * (i + 1));
}

void pse_history_nodes(const pse_mesh *mesh, double *k) {
  for (int j = 0; j < PSE_HISTORY_NODES; j++)
    k[j] = 2 * PSE_PI / mesh->box * exp2(j / 8.0 - 4);
}

pse_status pse_history_check(const pse_mesh *mesh, const unsigned char *bytes, size_t size,
                             pse_error *error) {
  unsigned char ours[HISTORY_HEADER];
  history_header(mesh, ours);
  if (size < HISTORY_HEADER || memcmp(bytes, ours, 8) != 0)
    return pse_fail(error, PSE_FILE, "it is cut off, or is not a history of the response");
  if (memcmp(bytes + 8, ours + 8, 8) != 0)
    return pse_fail(error, PSE_FILE, "it has version %g, but this release reads up to %d",
                    pse_decode(bytes + 8), PSE_HISTORY_VERSION);
  for (size_t i = 0; i < HISTORY_FACTS; i++) {
    double found = pse_decode(bytes + 8 * (i + 2)), expected = pse_decode(ours + 8 * (i + 2));
    if (!pse_within(found, expected * (1 - 1e-12), expected * (1 + 1e-12)))
      return pse_fail(error, PSE_FILE, "it has %s %.12g, but this run has %.12g",
                      history_fact_names[i], found, expected);
  }
  return PSE_OK;
}

static pse_status history_row(const pse_mesh *mesh, unsigned char *bytes, pse_error *error) {
  double k[PSE_HISTORY_NODES], values[1 + 2 * PSE_HISTORY_NODES] = {mesh->a};
  pse_history_nodes(mesh, k);
  PSE_TRY(pse_mesh_evaluate(mesh, mesh->a, PSE_HISTORY_NODES, k, values + 1,
                            values + 1 + PSE_HISTORY_NODES, error));
  for (size_t i = 0; i < 1 + 2 * PSE_HISTORY_NODES; i++)
    pse_encode(values[i], bytes + 8 * i);
  pse_encode(pse_crc32(0, bytes, HISTORY_ROW - 8), bytes + HISTORY_ROW - 8);
  return PSE_OK;
}

/* Where the next row goes: over a row that is cut off, or over the last if it has the same time.
 * It is 0 if the file is another run's, or if this run has begun again, and -1 on an error. */
static long history_place(const pse_mesh *mesh, FILE *file) {
  unsigned char bytes[HISTORY_HEADER + 8];
  if (fread(bytes, 1, sizeof bytes, file) != sizeof bytes)
    return ferror(file) ? -1 : 0;
  if (pse_history_check(mesh, bytes, sizeof bytes, NULL) != PSE_OK ||
      pse_within(pse_decode(bytes + HISTORY_HEADER), mesh->a, PSE_A_LAST))
    return 0;
  long size = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
  if (size < 0)
    return -1;
  long end = size - (size - HISTORY_HEADER) % HISTORY_ROW;
  if (end == HISTORY_HEADER)
    return 0;
  if (fseek(file, end - HISTORY_ROW, SEEK_SET) != 0 || fread(bytes, 1, 8, file) != 8)
    return -1;
  int repeated = pse_within(pse_decode(bytes), mesh->a * (1 - 1e-12), mesh->a * (1 + 1e-12));
  return repeated ? end - HISTORY_ROW : end;
}

pse_status pse_history_append(const pse_mesh *mesh, const char *path, pse_error *error) {
  unsigned char bytes[HISTORY_HEADER + HISTORY_ROW];
  history_header(mesh, bytes);
  PSE_TRY(history_row(mesh, bytes + HISTORY_HEADER, error));
  FILE *file = fopen(path, "r+b");
  long place = file ? history_place(mesh, file) : errno == ENOENT ? 0 : -1;
  if (place == 0)
    file = file ? freopen(path, "wb", file) : fopen(path, "wb");
  size_t skipped = place == 0 ? 0 : HISTORY_HEADER, size = sizeof bytes - skipped;
  int written = file && place >= 0 && fseek(file, place, SEEK_SET) == 0 &&
                fwrite(bytes + skipped, 1, size, file) == size;
  if (file && fclose(file) != 0)
    written = 0;
  return written ? PSE_OK : pse_fail(error, PSE_FILE, "cannot write %s: %s", path, strerror(errno));
}
