/* What the adapter's files share on each working rank. */
#pragma once

#include "gadgetconfig.h"

#include <string>

#include "../data/allvars.h"
#include "../data/mymalloc.h"

namespace supereasy {

struct context {
  MPI_Comm communicator;
  int rank, ranks;
  pse_table *table;
  pse_mesh *mesh;
  double Mpc_h; /* in a unit of length */
  std::string input_name;
  int input_files;
  pse_markers *markers;
  std::vector<pse_marker> held;
};
extern context run;

void require(pse_status status, const pse_error &error, const char *origin);
/* Rank 0 reads the file for all. Returns false if it cannot. */
bool read_for_all(const std::string &path, size_t most, std::vector<unsigned char> &bytes);
void create_mesh();
/* Until then, MFLR has no state. */
bool awaits_first_force();
double cold_mass();
unsigned long long marker_count();
void create_markers();
void draw_markers();
void read_markers();
bool reaches_disk(FILE *file);
/* The file is on the disk in full, or not at all. */
void write_whole(const std::string &path, const void *bytes, size_t size);

} // namespace supereasy
