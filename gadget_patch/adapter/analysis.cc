/* What is measured at each output: spectra that are free of aliasing, and grids on request. */
#include "gadgetconfig.h"

#include <algorithm>

#include "density.h"

namespace supereasy {

void pass_over(const std::string &reason) {
  if (All.RestartFlag == RST_POWERSPEC)
    stop("%s", reason.c_str());
  if (run.rank == 0)
    printf("SUPEREASY warning: %s\n", reason.c_str());
}

static std::string spectrum_text(const std::vector<double> &sums, double shot_noise) {
  const double box = All.BoxSize * run.Mpc_h, volume = box * box * box;
  char line[512];
  snprintf(line, sizeof line,
           "# pysupereasy-interlaced 1 a %.17g box_Mpc_h %.17g mesh %d table %u\n"
           "# k modes P_cb P_own P_own_cb own_noise shot_noise g_tilde flows from_cold\n",
           All.Time, box, (int)(PMGRID), (unsigned)pse_table_checksum(run.table));
  std::string text = line;
  for (size_t shell = 0; shell < PSE_SHELLS; shell++) {
    const double *sum = &sums[shell * PSE_SHELL_SUMS], modes = sum[PSE_SHELL_MODES];
    if (modes == 0)
      continue;
    double k = 2 * M_PI / box * exp(sum[PSE_SHELL_LN_N] / modes), unit = volume / modes;
    double g_tilde, flows, linear = 0, from_cold, from_own;
    pse_error error;
    require(pse_mesh_evaluate(run.mesh, All.Time, 1, &k, &g_tilde, &flows, &error), error, "");
    if (run.markers)
      require(pse_markers_linear(run.markers, run.mesh, 1, &k, &linear, &error), error, "");
    pse_table_hot_shares(run.table, run.markers, 1, &flows, &linear, &from_cold, &from_own);
    snprintf(line, sizeof line, "%.12g %.0f %.10g %.10g %.10g %.10g %.10g %.10g %.10g %.10g\n", k,
             modes, unit * sum[PSE_SHELL_COLD], unit * sum[PSE_SHELL_OWN],
             unit * sum[PSE_SHELL_CROSS], unit * sum[PSE_SHELL_NOISE], volume * shot_noise, g_tilde,
             flows, from_cold);
    text += line;
  }
  return text + "# end\n";
}

static void write_spectra(simparticles &particles, int number) {
  const density matter(particles, PMGRID, pse_measure_kept(PMGRID));
  const size_t size = matter.layout.mode_floats, halves = matter.has_own() ? 2 : 0;
  if (!matter.fits(1 + halves))
    return pass_over("MaxMemSize is too small for spectra without aliasing");
  pooled<float> cold("delta", (1 + halves) * size);
  float *first = halves ? cold + size : NULL, *second = halves ? first + size : NULL;
  const double shot_noise = matter.measure(COLD, cold);
  if (halves) {
    matter.measure(FIRST_HALF, first);
    matter.measure(SECOND_HALF, second);
  }
  std::vector<double> own(PSE_SHELLS * PSE_SHELL_SUMS), sums(own);
  pse_measure_power(&matter.layout, cold, first, second, own.data());
  MPI_Reduce(own.data(), sums.data(), (int)own.size(), MPI_DOUBLE, MPI_SUM, 0, run.communicator);
  if (run.rank == 0) {
    char name[64];
    snprintf(name, sizeof name, "powerspecs/interlaced_%03d.txt", number);
    const std::string text = spectrum_text(sums, shot_noise);
    write_whole(All.OutputDir + std::string(name), text.data(), text.size());
  }
}

/* A zoom's cells hold more particles than a float can count. */
void analyse(simparticles &particles, int number) {
#ifndef PLACEHIGHRESREGION
  if (awaits_first_force())
    return;
  write_spectra(particles, number);
  write_grids(particles, number);
#endif
}

} // namespace supereasy
