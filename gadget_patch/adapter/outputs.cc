/* Saved state, and the spectra of hot and total matter. */
#include "gadgetconfig.h"

#include <errno.h>
#include <unistd.h>

#include "shared.h"

namespace supereasy {

bool has_hot_particles() { return table_value("Omega_converted") > 0; }

bool awaits_first_force() {
  return pse_mesh_bin_count(run.mesh) > 0 && pse_mesh_time(run.mesh) == 0;
}

std::vector<unsigned char> saved_state() {
  std::vector<unsigned char> state(pse_mesh_state_size(run.mesh));
  pse_error error;
  require(pse_mesh_save(run.mesh, All.Time, state.data(), state.size(), &error), error, "saving");
  return state;
}

/* Ranks read their restart files in turn, so nothing here may be collective. */
void restore_state(const std::vector<unsigned char> &state, const char *origin) {
  create_mesh();
  pse_error error;
  require(pse_mesh_load(run.mesh, All.Time, state.data(), state.size(), &error), error, origin);
}

/* Some file systems have no fsync, and say so. */
bool reaches_disk(FILE *file) {
  return fflush(file) == 0 &&
         (fsync(fileno(file)) == 0 || errno == EINVAL || errno == ENOSYS || errno == ENOTSUP);
}

void write_whole(const std::string &path, const void *bytes, size_t size) {
  std::string partial = path + ".partial";
  FILE *file = fopen(partial.c_str(), "wb");
  if (!file || fwrite(bytes, 1, size, file) != size || !reaches_disk(file) || fclose(file) != 0 ||
      rename(partial.c_str(), path.c_str()) != 0)
    stop("cannot write %s: %s", path.c_str(), strerror(errno));
}

void write_state_beside(const char *snapshot) {
  if (run.rank != 0 || !run.mesh || pse_mesh_time(run.mesh) == 0)
    return;
  std::vector<unsigned char> state = saved_state();
  write_whole(std::string(snapshot) + ".supereasy", state.data(), state.size());
}

/* Called for each of the three foldings. Spectra of single particle types are passed over. */
void record_spectrum(const char *gadget_file, int block, int folding, int bins, const double *k,
                     const double *power, const long long *modes, double shot_noise) {
  static std::string text;
  std::string path = gadget_file;
  size_t name = path.rfind('/') + 1, number = path.rfind('_');
  if (run.rank != 0 || path.find('_', name) != number || awaits_first_force())
    return;

  const pse_response *response = pse_table_response(run.table);
  double f_cb = pse_response_Omega_cb(response) / pse_response_Omega_m(response);
  double box = All.BoxSize * run.Mpc_h, volume = box * box * box;
  char line[512];
  if (block == 0) {
    snprintf(line, sizeof line,
             "# pysupereasy-spectra 1 a %.17g box_Mpc_h %.17g mesh %d\n"
             "# k %s P_m g_tilde modes shot_noise folding\n",
             All.Time, box, (int)(PMGRID),
             has_hot_particles() ? "P_particles P_flows" : "P_cb P_hdm");
    text = line;
  }
  for (int i = 0; i < bins; i++) {
    if (modes[i] == 0)
      continue;
    double wave = k[i] / run.Mpc_h, P = power[i] * volume, g_tilde, ratio;
    pse_error error;
    require(pse_mesh_evaluate(run.mesh, All.Time, 1, &wave, &g_tilde, &ratio, &error), error, "");
    snprintf(line, sizeof line, "%.10g %.10g %.10g %.10g %.10g %lld %.10g %d\n", wave, P,
             P * pow(ratio, 2), P * pow(f_cb * g_tilde, 2), g_tilde, modes[i], shot_noise * volume,
             folding);
    text += line;
  }
  if (block == 2) {
    text += "# end\n";
    write_whole(path.replace(name, number - name, "supereasy"), text.data(), text.size());
  }
}

} // namespace supereasy
