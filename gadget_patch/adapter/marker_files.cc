/* Markers in snapshots and restart files. They join a snapshot once Gadget-4 has written it. */
#include "gadgetconfig.h"

#include <algorithm>
#include <array>

#include "hdf5_file.h"

namespace supereasy {

static const char *const GROUP = "PartType2";
static const size_t CHUNK = 1 << 16;

/* The header's count of markers, after setting it if `count` is given. */
static uint64_t header_count(const hdf5_file &file, const char *name,
                             const uint64_t *count = NULL) {
  hid_t header = file.sure(H5Gopen2(file.id, "Header", H5P_DEFAULT));
  hid_t counts = file.sure(H5Aopen(header, name, H5P_DEFAULT)), space = H5Aget_space(counts);
  std::vector<uint64_t> values(std::max<hssize_t>(H5Sget_simple_extent_npoints(space), 3));
  H5Sclose(space);
  file.sure(H5Aread(counts, H5T_NATIVE_UINT64, values.data()));
  if (count) {
    values[MARKER_TYPE] = *count;
    file.sure(H5Awrite(counts, H5T_NATIVE_UINT64, values.data()));
  }
  return values[MARKER_TYPE];
}

struct columns {
  explicit columns(size_t n) : id(n), position(3 * n), velocity(3 * n), mass(n), contrast(n) {}

  void transfer(bool reading, const hdf5_file &file, hsize_t first) {
    auto column = [&](const char *name, hid_t type, hsize_t width, void *values) {
      const hsize_t start[2] = {first, 0}, shape[2] = {id.size(), width};
      file.transfer(reading, std::string(GROUP) + "/" + name, type, width > 1 ? 2 : 1, start, shape,
                    values);
    };
    column("ParticleIDs", H5T_NATIVE_UINT64, 1, id.data());
    column("Coordinates", H5T_NATIVE_DOUBLE, 3, position.data());
    column("Velocities", H5T_NATIVE_DOUBLE, 3, velocity.data());
    column("Masses", H5T_NATIVE_DOUBLE, 1, mass.data());
    column("StartContrast", H5T_NATIVE_DOUBLE, 1, contrast.data());
  }

  std::vector<uint64_t> id;
  std::vector<double> position, velocity, mass, contrast;
};

static std::array<double, 3> snapshot_units() {
  double mass = cold_mass() * pse_markers_Omega(run.markers) / All.Omega0;
  return {{All.BoxSize, 1e5 / All.UnitVelocity_in_cm_per_s * pow(All.Time, -1.5),
           mass / marker_count()}};
}

/* `powers` are those of a, h, length, mass and velocity, which readers take the units from. */
static void create_column(const hdf5_file &file, hid_t group, const char *name, hid_t type,
                          hsize_t count, hsize_t width, std::vector<double> powers) {
  const hsize_t shape[2] = {count, width};
  hid_t data = file.create(group, name, type, width > 1 ? 2 : 1, shape);
  if (powers.empty())
    return;
  const char *const units[5] = {"a", "h", "length", "mass", "velocity"};
  for (int i = 0; i < 5; i++)
    file.label(data, (std::string(units[i]) + "_scaling").c_str(), powers[i]);
  file.label(data, "to_cgs",
             pow(All.UnitLength_in_cm, powers[2]) * pow(All.UnitMass_in_g, powers[3]) *
                 pow(All.UnitVelocity_in_cm_per_s, powers[4]));
}

static void create_group(const hdf5_file &file, hsize_t count) {
  hid_t group = file.sure(H5Gcreate2(file.id, GROUP, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
#ifdef OUTPUT_IN_DOUBLEPRECISION
  hid_t real = H5T_NATIVE_DOUBLE;
#else
  hid_t real = H5T_NATIVE_FLOAT;
#endif
  bool narrow = sizeof(MyIDType) == 4 && table_value("marker_first_id") + marker_count() < 4e9;
  create_column(file, group, "ParticleIDs", narrow ? H5T_NATIVE_UINT32 : H5T_NATIVE_UINT64, count,
                1, {});
  create_column(file, group, "Coordinates", real, count, 3, {1, -1, 1, 0, 0});
  create_column(file, group, "Velocities", real, count, 3, {0.5, 0, 0, 0, 1});
  create_column(file, group, "Masses", real, count, 1, {0, -1, 0, 1, 0});
  create_column(file, group, "StartContrast", H5T_NATIVE_FLOAT, count, 1, {});
  file.label(group, "BackgroundOmega", pse_markers_background(run.markers));
}

static std::string file_name(const std::string &base, int number, int files) {
  return base + (files > 1 ? "." + std::to_string(number) : "") + ".hdf5";
}

/* The first of the ranks that share a file. */
static int first_rank(int number, int files) {
  return (int)((long long)number * run.ranks / files);
}

static void write_file(const std::string &name, const std::vector<uint64_t> &counts, int end) {
  hdf5_file file(name, H5F_ACC_RDWR);
  uint64_t here = 0, total = marker_count(), done = 0;
  for (int rank = run.rank; rank < end; rank++)
    here += counts[rank];
  create_group(file, here);
  std::vector<pse_marker> some(CHUNK);
  for (int rank = run.rank; rank < end; rank++)
    for (size_t first = 0; first < counts[rank]; first += CHUNK) {
      size_t n = std::min<size_t>(CHUNK, counts[rank] - first);
      if (rank != run.rank)
        MPI_Recv(some.data(), (int)(n * sizeof(pse_marker)), MPI_BYTE, rank, 0, run.communicator,
                 MPI_STATUS_IGNORE);
      columns part(n);
      pse_markers_export(snapshot_units().data(), n, rank == run.rank ? &run.held[first] : &some[0],
                         part.id.data(), part.position.data(), part.velocity.data(),
                         part.mass.data(), part.contrast.data());
      part.transfer(false, file, done);
      done += n;
    }
  header_count(file, "NumPart_ThisFile", &here);
  header_count(file, "NumPart_Total", &total);
}

void add_markers_to(const char *snapshot) {
  if (!run.markers || pse_markers_time(run.markers) == 0)
    return;
  if (fabs(pse_markers_time(run.markers) / All.Time - 1) > 1e-12)
    stop("the snapshot at a = %.9g falls between two steps of the markers", All.Time);
  if (run.rank == 0) {
    std::vector<unsigned char> state = marker_state();
    write_whole(std::string(snapshot) + ".markers", state.data(), state.size());
  }
  std::vector<uint64_t> counts(run.ranks);
  uint64_t held = run.held.size(); /* and once all have told it, Gadget-4's files are closed */
  MPI_Allgather(&held, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, run.communicator);
  const int files = All.NumFilesPerSnapshot;
  const int number = (int)(((run.rank + 1LL) * files - 1) / run.ranks);
  const int writer = first_rank(number, files);
  if (run.rank == writer)
    write_file(file_name(snapshot, number, files), counts, first_rank(number + 1, files));
  for (size_t first = 0; run.rank != writer && first < held; first += CHUNK)
    MPI_Ssend(&run.held[first], (int)(std::min<size_t>(CHUNK, held - first) * sizeof(pse_marker)),
              MPI_BYTE, writer, 0, run.communicator);
  MPI_Barrier(run.communicator);
}

static void read_file(const std::string &name, uint64_t part, uint64_t parts) {
  hdf5_file file(name, H5F_ACC_RDONLY);
  uint64_t count = header_count(file, "NumPart_ThisFile"), end = count * (part + 1) / parts;
  for (uint64_t first = count * part / parts; first < end; first += CHUNK) {
    size_t n = std::min<size_t>(CHUNK, end - first), held = run.held.size();
    columns read(n);
    read.transfer(true, file, first);
    run.held.resize(held + n);
    pse_error error;
    require(pse_markers_import(run.markers, snapshot_units().data(), n, read.id.data(),
                               read.position.data(), read.velocity.data(), read.mass.data(),
                               read.contrast.data(), &run.held[held], &error),
            error, name.c_str());
  }
}

void read_markers() {
  std::string path = run.input_name + ".markers";
  std::vector<unsigned char> state;
  if (!read_for_all(path, 2000000000, state))
    stop("cannot read %s, and the markers cannot go on without their state", path.c_str());
  restore_marker_state(state, path.c_str());
  for (int number = 0; number < run.input_files; number++) {
    int first = first_rank(number, run.input_files);
    int readers = std::max(first_rank(number + 1, run.input_files) - first, 1);
    if (run.rank >= first && run.rank < first + readers)
      read_file(file_name(run.input_name, number, run.input_files), run.rank - first, readers);
  }
  unsigned long long found = run.held.size();
  MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM, run.communicator);
  if (found != marker_count())
    stop("%s has %llu markers, but this run has %llu", run.input_name.c_str(), found,
         marker_count());
}

std::vector<unsigned char> marker_state() {
  std::vector<unsigned char> state(pse_markers_state_size(run.markers));
  pse_markers_save(run.markers, state.data());
  return state;
}

void restore_marker_state(const std::vector<unsigned char> &state, const char *origin) {
  create_markers();
  pse_error error;
  require(pse_markers_load(run.markers, run.mesh, state.data(), state.size(), &error), error,
          origin);
}

std::vector<pse_marker> &held_markers() { return run.held; }

} // namespace supereasy
