/* The grids that a folder's grids.txt asks for. The ranks that share some planes write one file. */
#include "gadgetconfig.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "density.h"
#include "hdf5_file.h"

namespace supereasy {

static const char *const REQUEST = "grids.txt";

/* It is read at each output, so a run that has begun can still be asked. */
static bool is_asked_for(pse_grids &grids) {
  std::vector<unsigned char> text;
  if (!read_for_all(REQUEST, 1 << 26, text))
    return false;
  text.push_back(0);
  pse_error error;
  const char *fault = NULL;
  if (pse_grids_parse(&grids, run.table, (const char *)text.data(), All.Time, &error) != PSE_OK)
    fault = error.message;
  else if (grids.ready_made_ics != All.Supereasy.ready_made_ics)
    fault = "it was made for other initial conditions";
  if (fault)
    pass_over(std::string(REQUEST) + ": " + fault + "; run make-analysis again");
  return !fault;
}

static void write_field(const tiles &mesh, const float *delta, const hdf5_file *file,
                        const char *name) {
  pooled<float> grid("grid", mesh.grid_floats), modes("modes", mesh.spare_floats);
  std::copy_n(delta, mesh.mode_floats, &modes[0]);
  mesh.backward(modes, grid);
  const hsize_t side = mesh.cells, planes = mesh.grid[0].count, area = mesh.grid[1].count * side;
  for (hsize_t x = 0; !file && x < planes; x++)
    MPI_Ssend(grid + x * area, (int)area, MPI_FLOAT, 0, 0, mesh.along[1]);
  if (!file)
    return;
  const hsize_t whole[3] = {planes, side, side};
  file->create(file->id, name, H5T_NATIVE_FLOAT, 3, whole);
  std::vector<float> arrived;
  for (int part = 0; part < mesh.parts[1]; part++) {
    const pse_span y = pse_span_of(mesh.cells, mesh.parts[1], part);
    arrived.resize(y.count * side);
    for (hsize_t x = 0; x < planes; x++) {
      const hsize_t start[3] = {x, (hsize_t)y.first, 0}, shape[3] = {1, (hsize_t)y.count, side};
      if (part > 0)
        MPI_Recv(arrived.data(), (int)arrived.size(), MPI_FLOAT, part, 0, mesh.along[1],
                 MPI_STATUS_IGNORE);
      file->transfer(false, name, H5T_NATIVE_FLOAT, 3, start, shape,
                     part > 0 ? arrived.data() : grid + x * area);
    }
  }
}

static hdf5_file *new_slab(const std::string &path, const tiles &mesh, const pse_grids &grids) {
  hdf5_file *file = new hdf5_file(path, H5F_ACC_TRUNC);
  file->label(file->id, "slab_version", PSE_GRIDS_VERSION);
  file->label(file->id, "table", pse_table_checksum(run.table));
  file->label(file->id, "box_Mpc_h", All.BoxSize * run.Mpc_h);
  file->label(file->id, "scale_factor", All.Time);
  file->label(file->id, "lattice_a", grids.lattice_a);
  file->label(file->id, "mesh", mesh.cells);
  file->label(file->id, "slabs", mesh.parts[0]);
  file->label(file->id, "first_plane", mesh.grid[0].first);
  return file;
}

/* The first slab is the first to go and the last to come, so with it the set is whole. */
static void write_slabs(const pse_grids &grids, int number, float *cold, const float *hot) {
  const tiles mesh(grids.side, grids.side, 0);
  char name[64];
  snprintf(name, sizeof name, "grids_%03d_%d", number, grids.side);
  const std::string folder = All.OutputDir + std::string(name);
  const std::string path = folder + "/slab." + std::to_string(run.rank / mesh.parts[1]) + ".hdf5";
  const bool writes = mesh.grid_floats && run.rank % mesh.parts[1] == 0;
  if (run.rank == 0) {
    mkdir(folder.c_str(), 02755);
    unlink(path.c_str());
  }
  MPI_Barrier(run.communicator);
  std::unique_ptr<hdf5_file> file(writes ? new_slab(path + ".partial", mesh, grids) : NULL);
  write_field(mesh, cold, file.get(), "delta_cb");
  write_field(mesh, hot, file.get(), "delta_hdm");
  const double f_cb = All.Omega0 / All.Supereasy.Omega_m;
  for (size_t i = 0; i < mesh.mode_floats; i++)
    cold[i] = (float)(f_cb * cold[i] + (1 - f_cb) * hot[i]);
  write_field(mesh, cold, file.get(), "delta_m");
  file.reset();
  for (bool first : {false, true}) {
    if (writes && first == (run.rank == 0) && rename((path + ".partial").c_str(), path.c_str()))
      stop("cannot write %s: %s", path.c_str(), strerror(errno));
    MPI_Barrier(run.communicator);
  }
}

void write_grids(simparticles &particles, int number) {
  pse_grids grids;
  if (!is_asked_for(grids))
    return;
  const density matter(particles, grids.side, grids.side);
  if (!matter.fits(2))
    return pass_over("MaxMemSize is too small for grids of " + std::to_string(grids.side));
  const pse_tile &layout = matter.layout;
  pooled<float> cold("delta_cb", layout.mode_floats), hot("delta_hdm", layout.mode_floats);
  matter.measure(COLD, cold);
  if (matter.has_own())
    matter.measure(OWN, hot);
  pse_error error;
  require(
      pse_grids_mix(&grids, &layout, run.table, run.mesh, run.markers, All.Time, cold, hot, &error),
      error, "the grids");
  write_slabs(grids, number, cold, hot);
}

} // namespace supereasy
