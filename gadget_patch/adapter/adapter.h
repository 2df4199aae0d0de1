/* What the hooks in Gadget-4 call. The adapter holds no physics: it checks the run's set-up and
 * passes numbers between Gadget-4 and the library. */
#pragma once

#include "gadgetconfig.h"

#include <mpi.h>
#include <stdio.h>

#include <vector>

#include "initial.h"
#include "supereasy.h"

#if !defined(PERIODIC) || !defined(PMGRID) || !defined(SELFGRAVITY)
#error "SUPEREASY acts on the periodic mesh: it needs PERIODIC, PMGRID and SELFGRAVITY"
#endif
#if defined(PLACEHIGHRESREGION) && defined(TREEPM_NOTIMESPLIT)
#error "SUPEREASY has not been run with PLACEHIGHRESREGION and TREEPM_NOTIMESPLIT together"
#endif
#if defined(SUPEREASY_EXACT_OUTPUTS) && defined(OUTPUT_NON_SYNCHRONIZED_ALLOWED)
#error "SUPEREASY_EXACT_OUTPUTS ends steps on outputs: leave out OUTPUT_NON_SYNCHRONIZED_ALLOWED"
#endif
#if defined(LONG_X_BITS) || defined(LONG_Y_BITS) || defined(GRAVITY_TALLBOX) || defined(LONG_Z_BITS)
#error "SUPEREASY needs a periodic cube: GRAVITY_TALLBOX and LONG_X/Y/Z_BITS are not supported"
#endif
#ifdef SECOND_ORDER_LPT_ICS
#error "SUPEREASY does not support SECOND_ORDER_LPT_ICS, which assumes LCDM; use NGENIC_2LPT"
#endif

class simparticles;

namespace supereasy {

/* Part of All, so plain data: the shared-memory helper rank and restart files copy its bytes. */
struct settings {
  int method, ready_made_ics;
  char table_file[256];
  double Omega_m; /* the parameter Omega0. All.Omega0 is Omega_cb. */
  int particles;  /* cold ones, a side */
  pse_expansion expansion;
};

/* startup.cc */
[[noreturn]] void stop(const char *format, ...) __attribute__((format(printf, 1, 2)));
void redirect_Omega0();
void start(MPI_Comm communicator);
bool reads_ready_made_ics();
void note_input_name(const char *name);
void check_input_header(double time, double box_size, int files);
void adopt_particles(simparticles &particles);

template <typename Generator> void displace_unless_ready_made(Generator &generator) {
  if (!reads_ready_made_ics())
    generator.ngenic_displace_particles();
}

/* dynamics.cc */
double expansion_rate(double a);
double expansion_slope(double a);
double growth_between(double a_first, double a_last);
double table_value(const char *key);
bool changes_force();

/* A rank's part of the density's transform: `rows` rows of `length` cells from row `first`.
 * Slabs have rows along z, counted by y and x; columns have rows along x, counted by y and z. */
struct transform_part {
  bool along_z;
  long long first, rows;
};
/* These return the table for pse_mesh_excess, or NULL where there is no response to add. */
const double *update_response(const float *cells, transform_part part);
const double *update_response(const double *cells, transform_part part);

/* The factors of Green's function that are products over the axes, by a wave number n. */
class axis_table {
public:
  /* `width` is (k r_s)^2 of the longest wave. */
  explicit axis_table(double width);
  double split(int n) const { return splits[PMGRID / 2 + n]; }
  double window(int n) const { return windows[PMGRID / 2 + n]; }

private:
  double splits[PMGRID + 1], windows[PMGRID + 1];
};

/* Random numbers for the shift of the domain, fixed by the time alone. Force errors are then the
 * same in a run and its reference, and after resuming from a snapshot, and cancel between them. */
class shift_numbers {
public:
  explicit shift_numbers(int draws_per_axis) : per_axis(draws_per_axis), drawn(0) {}
  double operator()();

private:
  int per_axis, drawn;
};

/* marker_steps.cc. `shift` is that of the domain, over the box. */
const int MARKER_TYPE = 2;
bool has_markers();
void step_markers(const float *cells, transform_part part, const double *shift);
void step_markers(const double *cells, transform_part part, const double *shift);
void add_marker_potential(float *cells, transform_part part);
void add_marker_potential(double *cells, transform_part part);

/* marker_files.cc */
void add_markers_to(const char *snapshot);
std::vector<unsigned char> marker_state();
void restore_marker_state(const std::vector<unsigned char> &state, const char *origin);
std::vector<pse_marker> &held_markers();

/* Gadget-4 must not take a snapshot's markers for its own particles. */
template <typename Count> void hide_markers(Count *counts) {
  if (has_markers())
    counts[MARKER_TYPE] = 0;
}

/* Times on Gadget-4's integer timeline. */
long long output_tick(double a);
long long step_towards_output(long long step);

/* outputs.cc */
bool has_hot_particles();

/* Spherical overdensities count cold matter and baryons, whether or not hot matter is particles. */
template <typename Tree, typename Particles> void build_cold_tree(Tree &tree, Particles &all) {
  if (!has_hot_particles()) {
    tree.treebuild(all.NumPart, NULL);
    return;
  }
  std::vector<int> cold;
  for (int i = 0; i < all.NumPart; i++)
    if (all.P[i].getType() <= 1)
      cold.push_back(i);
  tree.treebuild((int)cold.size(), cold.data());
}

std::vector<unsigned char> saved_state();
void restore_state(const std::vector<unsigned char> &state, const char *origin);
void write_state_beside(const char *snapshot);
void record_spectrum(const char *gadget_file, int block, int folding, int bins, const double *k,
                     const double *power, const long long *modes, double shot_noise);

/* analysis.cc */
void analyse(simparticles &particles, int number);

/* restart.cc */
void prepare_restart_files(bool reading);
void name_new_restart_file(char *path);
void flush_restart_file(FILE *file);
void commit_restart_files();

template <typename Item, typename Transfer>
void transfer_vector(std::vector<Item> &items, Transfer transfer) {
  unsigned long long size = items.size();
  transfer(&size, sizeof size);
  if (size > 1ull << 33)
    stop("the restart file holds no state of the response");
  items.resize(size);
  transfer(items.data(), size * sizeof(Item));
}

/* `transfer` reads or writes bytes, as Gadget-4 does with the rest of a restart file. */
template <typename Transfer> void transfer_state(bool reading, Transfer transfer) {
  std::vector<unsigned char> state;
  if (!reading)
    state = saved_state();
  transfer_vector(state, transfer);
  if (reading)
    restore_state(state, "the restart file");
  if (!has_markers())
    return;
  if (!reading)
    state = marker_state();
  transfer_vector(state, transfer);
  if (reading)
    restore_marker_state(state, "the restart file");
  transfer_vector(held_markers(), transfer);
}

} // namespace supereasy
