/* A mesh's saved state: the magic word, then little-endian doubles. docs/formats.md lists them. */
#include "internal.h"

#define STATE_MAGIC "PSESTATE"
enum { STATE_FACTS = 9, STATE_HEADER = 1 + STATE_FACTS + 3 }; /* version, facts, flag, two times */

static const char *const fact_names[STATE_FACTS] = {
    "method (NLR)", "model checksum", "order",          "angular nodes",  "box size in Mpc/h",
    "mesh size",    "measured reach", "number of bins", "number of flows"};

static void list_facts(const pse_mesh *mesh, double *facts) {
  const pse_response *r = mesh->response;
  const double values[STATE_FACTS] = {
      (double)r->method, (double)r->checksum, (double)r->order,    (double)r->angular_nodes,
      mesh->box,         (double)mesh->cells, (double)mesh->reach, (double)mesh->n_bins,
      (double)r->n_flows};
  memcpy(facts, values, sizeof values);
}

static size_t numbers_per_bin(const pse_mesh *mesh) {
  return mesh->mflr ? 4 + 4 * mesh->mflr->n_modes : 0;
}

/* Where the number `index` of a bin lives. The file does not depend on the vector layout. */
static double *bin_number(const pse_mesh *mesh, size_t bin, size_t index) {
  size_t block = bin / PSE_LANES, l = bin % PSE_LANES;
  pse_block *b = &mesh->mflr->blocks[block];
  if (index < 4) {
    double *cold[4] = {&mesh->power[bin], &b->delta_cb[l], &b->u_cb[l], &b->delta_hdm[l]};
    return cold[index];
  }
  pse_mode *mode = &mesh->mflr->modes[block * mesh->mflr->n_modes + index / 4 - 1];
  double *hot[4] = {mode->delta_re, mode->delta_im, mode->u_re, mode->u_im};
  return hot[index % 4] + l;
}

size_t pse_mesh_state_size(const pse_mesh *mesh) {
  return 8 * (1 + STATE_HEADER + mesh->n_bins * numbers_per_bin(mesh) + 1);
}

pse_status pse_mesh_save(const pse_mesh *mesh, double a, unsigned char *bytes, size_t size,
                         pse_error *error) {
  if (size != pse_mesh_state_size(mesh))
    return pse_fail(error, PSE_INVALID, "the state needs %zu bytes, not %zu",
                    pse_mesh_state_size(mesh), size);
  PSE_TRY(pse_require("the time of saving", a, mesh->a * (1 - 1e-12), PSE_A_LAST, error));
  double header[STATE_HEADER] = {PSE_STATE_VERSION};
  list_facts(mesh, header + 1);
  header[STATE_HEADER - 3] = mesh->awaits_power;
  header[STATE_HEADER - 2] = a;
  header[STATE_HEADER - 1] = mesh->a;
  memcpy(bytes, STATE_MAGIC, 8);
  unsigned char *at = bytes + 8;
  for (size_t i = 0; i < STATE_HEADER; i++, at += 8)
    pse_encode(header[i], at);
  for (size_t bin = 0; bin < mesh->n_bins; bin++)
    for (size_t i = 0; i < numbers_per_bin(mesh); i++, at += 8)
      pse_encode(*bin_number(mesh, bin, i), at);
  pse_encode(pse_crc32(0, bytes, size - 8), at);
  return PSE_OK;
}

static int agrees(double saved, double expected, double tolerance) {
  return pse_within(saved, expected * (1 - tolerance), expected * (1 + tolerance));
}

static pse_status check_state(const pse_mesh *mesh, double a, const unsigned char *bytes,
                              size_t size, pse_error *error) {
  if (size < 8 * (STATE_HEADER + 2))
    return pse_fail(error, PSE_FILE, "the saved state is cut off after %zu bytes", size);
  if (memcmp(bytes, STATE_MAGIC, 8) != 0)
    return pse_fail(error, PSE_FILE, "this is not a saved pysupereasy state");
  double header[STATE_HEADER], facts[STATE_FACTS];
  for (size_t i = 0; i < STATE_HEADER; i++)
    header[i] = pse_decode(bytes + 8 * (i + 1));
  if (!agrees(header[0], PSE_STATE_VERSION, 0))
    return pse_fail(error, PSE_FILE, "the saved state has version %g; this library reads up to %d",
                    header[0], PSE_STATE_VERSION);
  if (!agrees(pse_decode(bytes + size - 8), pse_crc32(0, bytes, size - 8), 0))
    return pse_fail(error, PSE_FILE, "the saved state is cut off or damaged: its checksum fails");
  list_facts(mesh, facts);
  for (size_t i = 0; i < STATE_FACTS; i++)
    if (!agrees(header[1 + i], facts[i], 1e-12))
      return pse_fail(error, PSE_FILE, "the saved state has %s %.12g, but this run has %.12g",
                      fact_names[i], header[1 + i], facts[i]);
  double saved_at = header[STATE_HEADER - 2], updated_at = header[STATE_HEADER - 1];
  if (!agrees(saved_at, a, 1e-9))
    return pse_fail(error, PSE_FILE,
                    "the state was saved at a = %.12g, but the run is at a = %.12g", saved_at, a);
  if (size != pse_mesh_state_size(mesh))
    return pse_fail(error, PSE_FILE, "the saved state has %zu bytes in place of %zu", size,
                    pse_mesh_state_size(mesh));
  /* Loading the state of a mesh never updated would restart the flows from linear theory. */
  if (!pse_within(updated_at, PSE_A_FIRST * (1 - 1e-12), a * (1 + 1e-9)))
    return pse_fail(error, PSE_FILE, "the saved state's last update, a = %.12g, is impossible",
                    updated_at);
  const unsigned char *at = bytes + 8 * (1 + STATE_HEADER);
  for (size_t bin = 0; bin < mesh->n_bins; bin++)
    for (size_t i = 0; i < numbers_per_bin(mesh); i++, at += 8)
      if (!pse_within(pse_decode(at),
                      i == 0   ? 0
                      : i == 1 ? 1e-150
                               : -1e150,
                      i == 0 ? 1e300 : 1e150))
        return pse_fail(error, PSE_FILE, "the saved state has an impossible number in bin %zu",
                        bin);
  return PSE_OK;
}

pse_status pse_mesh_load(pse_mesh *mesh, double a, const unsigned char *bytes, size_t size,
                         pse_error *error) {
  PSE_TRY(pse_require_time(a, error));
  PSE_TRY(check_state(mesh, a, bytes, size, error));
  const unsigned char *at = bytes + 8 * STATE_HEADER;
  mesh->a = pse_decode(at);
  if (mesh->mflr) {
    mesh->mflr->a = mesh->a;
    mesh->awaits_power = pse_decode(at - 16) != 0;
  }
  for (size_t bin = 0; bin < mesh->n_bins; bin++)
    for (size_t i = 0; i < numbers_per_bin(mesh); i++)
      *bin_number(mesh, bin, i) = pse_decode(at += 8);
  pse_mesh_tabulate(mesh);
  return PSE_OK;
}
