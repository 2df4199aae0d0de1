/* The expansion rate, the time steps and the mesh force. */
#include "gadgetconfig.h"

#include <random>

#include "shared.h"

namespace supereasy {

/* These two read nothing but All, because the shared-memory helper rank calls them too. */
double expansion_rate(double a) { return pse_expansion_rate(&All.Supereasy.expansion, a); }
double expansion_slope(double a) { return pse_expansion_slope(&All.Supereasy.expansion, a); }

/* On scales where all matter clusters. Gadget-4 only prints it. */
double growth_between(double a_first, double a_last) {
  const settings &mine = All.Supereasy;
  pse_growth first, last;
  pse_error error;
  require(pse_expansion_growth(&mine.expansion, mine.Omega_m, a_first, &first, &error), error, "");
  require(pse_expansion_growth(&mine.expansion, mine.Omega_m, a_last, &last, &error), error, "");
  return last.D1 / first.D1;
}

double table_value(const char *key) {
  double value;
  pse_error error;
  require(pse_table_value(run.table, key, &value, &error), error, All.Supereasy.table_file);
  return value;
}

bool changes_force() { return All.Supereasy.method != PSE_NONE || table_value("sound_km_s") > 0; }

/* Gadget-4 rounds down, which can put the last output one tick before the end, and so between
 * steps. Where steps are to end on the output, each halving of the grain costs one more. */
long long output_tick(double a) {
  long long grain = 1;
#ifdef SUPEREASY_EXACT_OUTPUTS
  for (grain = 4; 2 * grain * All.Timebase_interval <= 1e-6 && grain < TIMEBASE / 4;)
    grain *= 2;
#endif
  long long tick = grain * llround(log(a / All.TimeBegin) / All.Timebase_interval / grain);
  return tick < TIMEBASE ? tick : TIMEBASE;
}

/* Steps are powers of two, so those that never pass the next output all end on it. */
long long step_towards_output(long long step) {
  long long left = (long long)All.Ti_nextoutput - All.Ti_Current;
  if (left <= 0 || step <= left)
    return step;
  for (step = 1; 2 * step <= left;)
    step *= 2;
  return step;
}

double shift_numbers::operator()() {
  int axis = drawn / per_axis, word = drawn % per_axis;
  drawn++;
  std::seed_seq place = {(int)lround(1e7 * log(All.Time)), axis, word};
  return ldexp(std::mt19937(place)(), -32);
}

axis_table::axis_table(double width) {
  for (int i = 0; i <= PMGRID; i++) {
    double n = i - PMGRID / 2, angle = M_PI * n / PMGRID;
    splits[i] = exp(-width * n * n);
    windows[i] = n == 0 ? 1 : sin(angle) / angle;
  }
}

static int wave_number(long long index) {
  return (int)(index > PMGRID / 2 ? index - PMGRID : index);
}

template <typename Real>
static void measure(const Real *cells, transform_part part, std::vector<double> &power) {
  const int reach = pse_mesh_reach(run.mesh), depth = PMGRID / 2 + 1;
  const int length = part.along_z ? depth : PMGRID, rows_per_y = part.along_z ? PMGRID : depth;
  for (long long row = 0; row < part.rows; row++, cells += 2 * length) {
    int y = wave_number((part.first + row) / rows_per_y);
    int other = wave_number((part.first + row) % rows_per_y), across = y * y + other * other;
    int room = (reach + 1) * (reach + 1) - 1 - across, extent = room < 0 ? -1 : (int)sqrt(room);
    for (int n = part.along_z ? 0 : -extent; n <= extent; n++) {
      int bin = pse_mesh_bin(run.mesh, across + n * n), z = part.along_z ? n : other;
      const Real *cell = cells + 2 * (n < 0 ? n + PMGRID : n);
      if (bin >= 0) /* a mode with z > 0 stands for its conjugate too */
        power[bin] += (z > 0 ? 2 : 1) * ((double)cell[0] * cell[0] + (double)cell[1] * cell[1]);
    }
  }
}

template <typename Real> static const double *update(const Real *cells, transform_part part) {
  static std::vector<double> local, total;
  int bins = (int)pse_mesh_bin_count(run.mesh);
  if (bins > 0) {
    local.assign(bins, 0);
    total.resize(bins);
    measure(cells, part, local);
    /* Unlike MPI_Allreduce, this pair promises every rank the same bits, and so the same state. */
    MPI_Reduce(local.data(), total.data(), bins, MPI_DOUBLE, MPI_SUM, 0, run.communicator);
    MPI_Bcast(total.data(), bins, MPI_DOUBLE, 0, run.communicator);
  }
  pse_error error;
  require(pse_mesh_update(run.mesh, All.Time, total.data(), &error), error, "the mesh force");
  if (run.rank == 0) {
    std::string history = std::string(All.OutputDir) + "supereasy.history";
    require(pse_history_append(run.mesh, history.c_str(), &error), error, "");
  }
  return changes_force() ? pse_mesh_table(run.mesh) : NULL;
}

const double *update_response(const float *cells, transform_part part) {
  return update(cells, part);
}
const double *update_response(const double *cells, transform_part part) {
  return update(cells, part);
}

} // namespace supereasy
